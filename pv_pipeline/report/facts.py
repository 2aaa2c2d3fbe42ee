"""The queries behind the pages' sentences and tables."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from pv_pipeline.lake.sql.database import Connection, literal

Row = dict[str, Any]

MOST_FINDINGS = 50  # In any one list. The warehouse has the rest.

# Energy is compared with what was expected over the same time, on days with known irradiance.
DAYS = """(
    select system_id, date, days.energy_kwh, coverage_pct, is_estimated, irradiance_basis,
        outage_kwh, soiling_kwh, snow_kwh, clipping_kwh, performance_index, days.soiling_ratio,
        shading_kwh, curtailment_kwh, step_kwh,
        if(days.expected_kwh + days.energy_kwh is null, null, expected_logged_kwh)
            as compared_expected_kwh,
        days.is_complete, days.estimated_kwh
    from daily_performance as days left join daily_losses using (system_id, date)
)"""
_NAMED_FINDINGS = """(
    select findings.*, coalesce(name, part) as part_name from findings
    left join (select system_id, part, min(name) as name from part_ratings group by all)
        using (system_id, part)
)"""

# A system whose file was never accepted has a status, but no page.
_SYSTEMS = """select
        system_id,
        systems.* exclude (system_id, gamma_pct_per_c),
        mart.* exclude (system_id, name, simulated, technology, mounting, energy_basis),
        status.* exclude (system_id, currency, last_date),
        coalesce(systems.name, system_id) as title, mart.system_id is not null as has_page,
        systems.gamma_pct_per_c as datasheet_gamma,
        n_days, is_confounded, n_satellite_days,
        weather_provider = 'open-meteo' and latitude + longitude is not null
            or regexp_matches(weather_services, 'open.?meteo', 'i') as uses_open_meteo,
        measured_age_factor, measured_dirt_factor, soiling_ratio_now, soiling_kwh_per_week,
        last_cleaning, contract_availability_pct
    from system_status as status
    left join systems using (system_id)
    left join system_performance as mart using (system_id)
    left join records using (system_id)
    left join gamma_estimates using (system_id)
    left join light_sources using (system_id)
    left join loss_summary using (system_id)
    where {chosen} order by rank"""

_MONTHS = f"""from (
        select system_id, strftime(date_trunc('month', date), '%Y-%m') as period,
            min(date) as first_date, max(date) as last_date, count(*) as n_days,
            count_if(not is_complete) as n_incomplete, count_if(is_estimated) as n_spread,
            sum(energy_kwh) as made_kwh, sum(estimated_kwh) as estimated_kwh,
            count(compared_expected_kwh) as n_compared,
            sum(energy_kwh) filter (compared_expected_kwh is not null) as compared_kwh,
            sum(compared_expected_kwh) as compared_expected_kwh
        from {DAYS} where {{chosen}} and energy_kwh is not null
        group by system_id, date_trunc('month', date)
    ) full join (
        select system_id, period, columns('_kwh$')
        from energy_losses where {{chosen}} and length(period) = 7
    ) using (system_id, period) left join (
        select system_id, strftime(date, '%Y-%m') as period, sum(days.lost_kwh) as new_shading_kwh
        from finding_days as days join findings using (system_id, finding_id)
        where {{chosen}} and code = 'shading' and severity != 'info' group by all
    ) using (system_id, period) left join (
        select system_id, period, budget_kwh, full_budget_kwh, weather_adjusted_kwh,
            columns('^(weather|outage|curtailment|soiling|energy)_kwh$') as 'budget_\\0'
        from budget_performance where {{chosen}}
    ) using (system_id, period)"""
# The month begun, and the twelve before it.
_RECENT_MONTHS = f"""from ({_MONTHS}) where n_days > 0
    qualify row_number() over (partition by system_id order by period desc) <= 13
    order by period"""

_STANDING = """case when needs_action then 'open' when acknowledged then 'known'
    when severity = 'info' or ongoing then 'note' else 'past' end"""
_WORST_FIRST = """needs_action desc, if(needs_action, lost_kwh, null) desc nulls last, severity,
    last_date desc nulls first, code, message"""
_FINDINGS = f"""select *, count(*) over (partition by system_id, standing) as total
    from (
        select *, {_STANDING} as standing,
            (select max(note) from events
                where events.system_id = findings.system_id and events.code = findings.code
                    and coalesce(since::date <= last_date, true)
                    and coalesce(until > first_date, true)) as note
        from {_NAMED_FINDINGS} as findings where {{chosen}}
    )
    qualify row_number() over (partition by system_id, standing order by {_WORST_FIRST})
        <= {MOST_FINDINGS}
    order by {_WORST_FIRST}"""

_DETAILS = {
    "months": f"{_MONTHS} order by period",
    "findings": _FINDINGS,
    "delta_t": "from delta_t_bins where {chosen} and period = 'all' order by bin_wm2",
    "models": "from thermal_models where {chosen} order by rmse_c, model",
    "gaps": "from gap_advice where {chosen} order by gap_cm",
    "screened": """select system_id, flag, max(n_removed) as n
        from screening_summary where {chosen} group by system_id, flag order by n desc, flag""",
    "clear_days": "from yearly_performance where {chosen} and clear_day_kwh is not null",
    "parts": """from (from part_performance where {chosen} and period = 'all')
        left join (
            select system_id, kind, part, map(list(period), list(vs_peers_pct)) as recent_pct
            from (
                from part_performance where {chosen} and period != 'all'
                qualify dense_rank() over (partition by system_id order by period desc) <= 2
            )
            group by all
        ) using (system_id, kind, part)
        order by vs_peers_pct, part""",
}


def among(system_ids: Sequence[str]) -> str:
    """A condition on system_id. Its range lets DuckDB skip the other systems' blocks."""
    span = f"system_id between {literal(min(system_ids))} and {literal(max(system_ids))}"
    return f"{span} and system_id in ({', '.join(map(literal, system_ids))})"


def system_ids(warehouse: Connection) -> list[str]:
    return sorted(row["system_id"] for row in _rows(warehouse, "select system_id from systems"))


def of_systems(warehouse: Connection, ids: Sequence[str]) -> list[Row]:
    """Each system's figures and its file's facts, with its rows of some small tables."""
    return _systems_with(warehouse, among(ids), _DETAILS)


def of_period(warehouse: Connection, ids: Sequence[str], first: date, last: date) -> list[Row]:
    """The same for a statement: the period's days, and its findings with those still open."""
    in_period = f"date between '{first}' and '{last}'"
    lists = {
        "months": _DETAILS["months"],
        "days": f"from {DAYS} where {{chosen}} and {in_period} and energy_kwh is not null",
        "findings": f"""select *,
                coalesce(n_days > 0, first_date <= '{last}' and last_date >= '{first}', true)
                    as is_in_period
            from {_NAMED_FINDINGS} as findings left join (
                select finding_id, count_if({in_period}) as n_days, min(loss) as loss,
                    count(*) <= max(date) - min(date) as has_breaks,
                    sum(lost_kwh) filter ({in_period}) as period_kwh
                from finding_days where {{chosen}} group by finding_id
            ) using (finding_id)
            where {{chosen}} and severity != 'info' and code != 'too_little_data'
                and (is_in_period or needs_action)
            order by first_date, code, message""",
    }
    return _systems_with(warehouse, among(ids), lists)


def fleet(warehouse: Connection) -> list[Row]:
    """Every system in order of rank, with its latest months."""
    return _systems_with(warehouse, "true", {"months": _RECENT_MONTHS})


def fleet_findings(warehouse: Connection) -> dict[str, list[Row]]:
    """What is new, and what needs action, in order of rank: one finding of a kind per system."""
    lists = {
        "news": (
            """list_contains(if(needs_action, began, ended), findings.code)
                and not acknowledged and severity != 'info'""",
            "if(ongoing, first_date, findings.last_date) desc",
        ),
        "open": ("needs_action", "lost_kwh desc"),
    }
    return {
        name: _rows(
            warehouse,
            f"""select *, count(*) over () as total from (
                select findings.*, rank, {_STANDING} as standing,
                    count(*) over alike - 1 as n_alike
                from {_NAMED_FINDINGS} as findings join system_status using (system_id)
                where {condition}
                window alike as (partition by system_id, findings.code)
                qualify 1 = row_number() over (alike order by ongoing desc, {first}, message)
            )
            order by needs_action desc, rank, {_WORST_FIRST} limit {MOST_FINDINGS}""",
        )
        for name, (condition, first) in lists.items()
    }


def _systems_with(warehouse: Connection, chosen: str, lists: dict[str, str]) -> list[Row]:
    systems = _rows(warehouse, _SYSTEMS.format(chosen=chosen))
    for name, query in lists.items():
        by_system = defaultdict(list)
        for row in _rows(warehouse, query.format(chosen=chosen)):
            by_system[row["system_id"]].append(row)
        for system in systems:
            system[name] = by_system[system["system_id"]]
    return systems


def _rows(warehouse: Connection, query: str) -> list[Row]:
    result = warehouse.execute(query)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]
