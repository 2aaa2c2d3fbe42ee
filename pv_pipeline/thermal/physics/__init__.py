"""The compiled core of the energy balance. Everything is per m² of module, in SI units and K.

Start at `balance.heat_balance`, the heat flows at one moment. `solver` steps it through time.
"""
