"""Expected energy, losses, ageing, soiling and underperformance. No I/O."""
