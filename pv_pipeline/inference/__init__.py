"""From logger files never seen before to a system file: what `inspect` and `add` find."""
