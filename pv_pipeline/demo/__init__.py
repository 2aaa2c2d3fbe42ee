"""The demo's systems, and the simulator behind them, which shares no model with the analysis.

Start at `fleet`, which lists the systems. `simulator` makes a healthy array under `weather`;
`faults`, `losses` and `plant` add faults, years of losses, and inverters with strings.
"""
