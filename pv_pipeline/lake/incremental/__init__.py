"""`derived/`: what each step computed, and what it can skip tonight. Start at `checkpoints`."""
