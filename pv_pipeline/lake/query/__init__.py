"""Reading the published warehouse, and exporting rows from it. Start at `warehouse`."""
