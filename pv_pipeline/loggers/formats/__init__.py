"""Bytes to cells of text, whatever the container and the layout.

Start at `tables.read_cells`. `containers` unpacks, and a module for each format yields `Cells`.
`detection` finds the table in a file, `header` its names and units, `time_columns` its time.
"""
