"""The report: a page for the fleet, one per system, and owners' statements. Each is one file."""
