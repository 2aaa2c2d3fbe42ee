"""Cells to numbers in the stored units.

Start at `conversion.Converter`. `evidence` notes what a file shows of its decimal mark and its
order of dates, and `conventions` settles them over all of a source's files.
"""
