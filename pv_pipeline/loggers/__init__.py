"""Logger files to readings: UTC times, and values in the stored units.

Start at `reader.SourceReader`. It takes each of a source's files through

    formats/      bytes to cells
    selection     the columns and rows that the source names
    timestamps/   cells to moments
    values/       cells to numbers
    loading       whole days, with repeated times and devices' rows merged
    outcomes      whether the file loads, or why not

Later, `source_month` and `meters/` turn stored rows into power, and `joining` puts a system's
sources on one timeline. What is ambiguous is refused with a cure, and never guessed here.
"""
