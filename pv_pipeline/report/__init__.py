"""The report: a page for the fleet, one for each system, and statements for owners.

Each page is one HTML file that works offline, made from the warehouse alone. Start at
`pages.write_report`. `facts` queries the rows that become sentences and tables, and `accounts` sums
them over months. `answers`, `thermal_summary` and `statements` write the sentences. `chart_data`
and `evidence` give the numbers that the scripts in `static/` draw.
"""
