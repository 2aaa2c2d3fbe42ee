"""Cells to numbers in the stored units."""
