"""Cells to moments: dates, times and the logger's wall clock."""
