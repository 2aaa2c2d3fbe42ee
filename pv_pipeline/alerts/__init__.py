"""The news of a run, and its delivery.

facts (the warehouse) ─ judging (what was told) ─► news ─ wording ─ delivery ─► targets
"""
