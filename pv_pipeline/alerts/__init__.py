"""The news of a run, and its delivery."""
