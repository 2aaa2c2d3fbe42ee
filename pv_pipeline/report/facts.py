"""The rows that the pages put into words and tables."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from pv_pipeline.lake.database import Connection, literal

Row = dict[str, Any]

MOST_FINDINGS = 200  # In any one list. The warehouse has the rest.

# An outage of last spring must not hide the system that needs a visit today.
_RANKED_FINDINGS = """(
    select *, if(is_past, 'past', severity) as status,
        list_position(['error', 'warning', 'past', 'info'], status) as rank,
        case code when 'outage' then 1 when 'too_little_data' then 3 else 2 end as urgency
    from findings
) as findings"""
_WORST_FIRST = "rank, urgency, last_date desc nulls first, system_id, code, message"


def system_ids(warehouse: Connection) -> list[str]:
    return sorted(row["system_id"] for row in _rows(warehouse, "select system_id from systems"))


def of_systems(warehouse: Connection, ids: Sequence[str]) -> list[Row]:
    """Each system's row of the mart, with its file's facts and its rows of some small tables."""
    chosen = f"system_id between {literal(min(ids))} and {literal(max(ids))}"
    systems = _rows(
        warehouse,
        f"""select
            systems.* exclude (gamma_pct_per_c), systems.gamma_pct_per_c as datasheet_gamma,
            mart.* exclude (system_id, name, simulated, technology, mounting),
            n_days, is_confounded, coalesce(systems.name, system_id) as title,
            bright_wm2, bright_delta_t_c
        from systems
        join system_performance as mart using (system_id)
        left join records using (system_id)
        left join gamma_estimates using (system_id)
        left join (
            -- The strongest light that is usual here: k alone would extrapolate.
            select system_id, max(bin_wm2) as bright_wm2,
                arg_max(delta_t_mean_c, bin_wm2) as bright_delta_t_c
            from delta_t_bins where period = 'all' and bin_wm2 <= 1000 and share_pct >= 2
            group by system_id
        ) using (system_id)
        where {chosen}""",
    )
    lists = {
        "findings": f"""select *, count(*) over (partition by system_id, severity = 'info') as total
            from {_RANKED_FINDINGS} where {chosen}
            qualify row_number() over (partition by system_id order by {_WORST_FIRST})
                <= {MOST_FINDINGS}
            order by {_WORST_FIRST}""",
        "models": f"from thermal_models where {chosen} order by rmse_c, model",
        "gaps": f"from gap_advice where {chosen} order by gap_cm",
        "screened": f"""select system_id, flag, max(n_removed) as n
            from screening_summary where {chosen} group by system_id, flag order by n desc, flag""",
    }
    for name, query in lists.items():
        by_system = defaultdict(list)
        for row in _rows(warehouse, query):
            by_system[row["system_id"]].append(row)
        for system in systems:
            system[name] = by_system[system["system_id"]]
    return systems


def mart(warehouse: Connection) -> list[Row]:
    """Worst first. A system that was never accepted has findings, but no figures and no page."""
    return _rows(
        warehouse,
        f"""select
            system_id, mart.* exclude (system_id), coalesce(name, system_id) as title,
            mart.system_id is not null as has_page, coalesce(status, 'ok') as status,
            coalesce(rank, 4) as rank, coalesce(codes, []) as codes
        from system_performance as mart
        full join (
            select system_id, min(rank) as rank, arg_min(status, rank) as status,
                list(code order by {_WORST_FIRST}) as codes,
                first(urgency order by {_WORST_FIRST}) as urgency,
                first(last_date order by {_WORST_FIRST}) as last_seen
            from {_RANKED_FINDINGS} where severity != 'info' group by system_id
        ) using (system_id)
        order by rank, urgency, last_seen desc nulls first, lower(title), system_id""",
    )


def fleet_findings(warehouse: Connection) -> list[Row]:
    return _rows(
        warehouse,
        f"""select findings.*, coalesce(name, system_id) as title,
            systems.system_id is not null as has_page,
            count(*) over (partition by severity = 'info') as total
        from {_RANKED_FINDINGS} left join systems using (system_id)
        qualify row_number() over (partition by severity = 'info' order by {_WORST_FIRST})
            <= {MOST_FINDINGS}
        order by {_WORST_FIRST}""",
    )


def _rows(warehouse: Connection, query: str) -> list[Row]:
    result = warehouse.execute(query)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]
