"""The work of a night on one system, a module per step. Workers run these side by side."""
