"""What did the array do? One account of each day, from which losses and findings follow. No I/O.

Start at `account`, which runs the rest in this order:

features, record   the readings by the hour, and a system's whole record
parts, tracker     inverters and strings against their siblings; a stalled tracker
stops, limits      hours without power, and hours that a limit held down
baseline, shading  what the array makes of a given irradiance, at a given position of the sun
index              a daily performance index against each reference, with its scatter
snow, faults       days under snow; sudden and lasting falls of the index
trends             soiling and degradation
ledger, incidents  the kWh by cause, and the findings that add them up
"""
