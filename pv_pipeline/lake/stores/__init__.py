"""`store/`: the rows as they were read, and the manifest of raw files. Start at `system_stores`."""
