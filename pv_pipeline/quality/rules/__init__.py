"""The screening rules, a module for each kind of fault, with its thresholds at the top.

`measure` turns readings into features of each day, `screen` finds the faulty days in the whole
record, `flag` picks the readings within them, and `report` words the findings.
"""
