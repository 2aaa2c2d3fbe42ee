"""Module temperature from weather: fitted models, an energy balance, and the best roof gap.

Start at `tables.thermal_tables`, which the fit step calls for each system. It goes through:

    system_model    a system's file and readings, as an installation and its observations
    observations    the split into days to fit and days to score
    fits            six temperature models, fitted and scored
    energy_balance  the model of Guimarães et al. (2022), whose compiled core is in physics/
    gaps            that model, run for each gap between module and roof

Nothing here reads or writes a file. docs/studies/roof-gap.md describes the method.
"""
