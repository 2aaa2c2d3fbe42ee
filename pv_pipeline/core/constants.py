"""Reference values that Python, SQL and the report share. In SQL each is a macro."""

# The Ross coefficient of a free-standing array (°C·m²/W), after Nordmann and Clavadetscher (2003).
OPEN_RACK_K = 0.021

# Two meters of one output agree to within this share, or one of them is not what it is said to be.
METER_TOLERANCE = 0.1
