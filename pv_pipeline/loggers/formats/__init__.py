"""Bytes to cells: containers, delimited text, workbooks and the layout of a table."""
