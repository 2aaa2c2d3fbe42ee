"""From the files of `readings` to its published rows. The files lack two things.

- The array's own flags: outage, snow, clipping and curtailed. The daily account judges the array
  after screening, and its verdicts are a row a day in `array_states`.
- An irradiance that only repeats another column. A home would hold the satellite's three times.
"""

from pv_pipeline.core.flags import SPOILED_BY, Flag

_MODELLED = "coalesce(poa_modelled, sat_poa)"
_RESTORED = f"""{_MODELLED} as poa_modelled,
    coalesce(poa_effective, {_MODELLED} + poa_rear_effective) as poa_effective"""

_POWER = "coalesce(ac_power, dc_power)"
# A reading just under the limit counts too if its irradiance should have reached it. Else only the
# hot ones among the brightest would be left, and γ would come out too small.
_AT_LIMIT = f"""({_POWER} >= clipped_above_w
    or {_POWER} >= 0.85 * clipped_above_w and poa_effective >= clipped_above_wm2)"""
_HOLDS = {
    Flag.OUTAGE: f"""outage_hours & hour_bit > 0
        or stopped_hours & hour_bit > 0 and {_POWER} <= off_below_w""",
    Flag.SNOW: "is_snow",
    Flag.CLIPPING: f"not is_export_limit and {_AT_LIMIT}",
    Flag.CURTAILED: f"""curtailed_hours & hour_bit > 0 or is_export_limit and {_AT_LIMIT}""",
}


def as_published(stored: str) -> str:
    """A SELECT of the readings as they are published, from one of their files."""
    names = {flag: str(flag.name).lower() for flag in _HOLDS}
    verdicts = ", ".join(f"coalesce({_HOLDS[flag]}, false) as in_{names[flag]}" for flag in names)
    # Not if(): DuckDB 1.1 cannot read it in a view that a later version has stored.
    lists = " || ".join(
        f"case when in_{name} then ['{name}'] else [] end" for name in names.values()
    )
    marks = [f"in_{name}" for name in names.values()]
    replaced = [f"case when {' or '.join(marks)} then flags || {lists} else flags end as flags"]
    for figure, spoiling in SPOILED_BY.items():
        if spoiled := [f"in_{name}" for flag, name in names.items() if flag & spoiling]:
            replaced.append(f"ok_{figure} and not ({' or '.join(spoiled)}) as ok_{figure}")
    return f"""select * exclude (hour_bit, {", ".join(marks)}) replace ({", ".join(replaced)})
        from (
            select stored.*, 1 << hour(local_time) as hour_bit, {verdicts}
            from (select * replace ({_RESTORED}) from ({stored})) as stored
            left join array_states
                on array_states.system_id = stored.system_id and date = local_time::date
        )"""
