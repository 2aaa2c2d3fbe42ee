"""What the user writes: the system file, as pydantic models, and the nightly schedule.

Start at `systems.System`. `system_files.load_system` reads a file and words its errors, and
`reference` writes the manual's tables from the models.
"""
