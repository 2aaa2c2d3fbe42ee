"""Alerts: what has changed in the findings since the user was last told, and its delivery.

Start at `announcing.announce`, which ends every run. It reads the warehouse (`findings`), compares
that with what was sent (`tracking`, `state`), and hands the `news` to `delivery`. Whether a fault
exists, lasts and what it costs is decided upstream, in `performance` and `quality`.
"""
