"""Reference values that Python, SQL and the report share. In SQL each is a macro."""

# The Ross coefficient of a free-standing array (°C·m²/W), after Nordmann and Clavadetscher (2003).
OPEN_RACK_K = 0.021
