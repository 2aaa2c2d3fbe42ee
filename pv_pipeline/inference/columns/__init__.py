"""Which column feeds which channel: by its name, its unit and how its values behave."""
