"""The rows that the pages put into words and tables."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from pv_pipeline.lake.sql.database import Connection, literal

Row = dict[str, Any]

MOST_FINDINGS = 50  # In any one list. The warehouse has the rest.

# Only a day whose light is known has an expected energy to set its own against.
DAYS = """(
    select system_id, date, days.energy_kwh, coverage_pct, is_estimated, irradiance_basis,
        outage_kwh, soiling_kwh, snow_kwh, performance_index, days.soiling_ratio,
        if(days.expected_kwh + days.energy_kwh is null, null, expected_logged_kwh) as due_kwh,
        coalesce(unmeasured_kwh > 0.1 * days.energy_kwh, coverage_pct < 80) as is_partial
    from daily_performance as days left join daily_losses using (system_id, date)
)"""

_SYSTEMS = """select
        systems.* exclude (gamma_pct_per_c),
        mart.* exclude (system_id, name, simulated, technology, mounting, energy_basis),
        status.* exclude (system_id, currency, last_date),
        coalesce(systems.name, system_id) as title, systems.gamma_pct_per_c as datasheet_gamma,
        n_days, is_confounded, gamma.gamma_scatter_low, gamma.gamma_scatter_high,
        n_satellite_days, {uses_open_meteo} as uses_open_meteo,
        loss_summary.* exclude (system_id, currency, age_factor, dirt_factor)
    from systems
    join system_performance as mart using (system_id)
    join system_status as status using (system_id)
    left join records using (system_id)
    left join gamma_estimates as gamma using (system_id)
    left join light_sources using (system_id)
    left join loss_summary using (system_id)
    where {chosen} order by system_id"""
_USES_OPEN_METEO = """weather_provider = 'open-meteo' and latitude + longitude is not null
    or regexp_matches(weather_services, 'open.?meteo', 'i')"""

_MONTHS = f"""from (
        select system_id, strftime(date, '%Y-%m') as period,
            min(date) as first_date, max(date) as last_date, count(*) as n_days,
            count(due_kwh) as n_judged, count_if(is_partial) as n_partial,
            count_if(is_estimated) as n_spread, sum(energy_kwh) as made_kwh,
            sum(energy_kwh) filter (due_kwh is not null) as judged_kwh, sum(due_kwh) as due_kwh
        from {DAYS} where {{chosen}} and energy_kwh is not null group by all
    ) full join (
        select system_id, period, columns('_kwh$')
        from energy_losses where {{chosen}} and length(period) = 7
    ) using (system_id, period)
    order by period"""

_FINDINGS = """select *, count(*) over (partition by system_id, standing) as total
    from (
        select *, case when needs_action then 'open' when acknowledged then 'known'
            when severity = 'info' or ongoing then 'note' else 'past' end as standing,
            (select max(note) from events
                where events.system_id = findings.system_id and events.code = findings.code
                    and coalesce(since::date <= last_date, true)
                    and coalesce(until > first_date, true)) as note
        from findings where {chosen}
    )
    qualify row_number() over (partition by system_id, standing order by {order}) <= {most}
    order by {order}"""
_WORST_FIRST = """needs_action desc, if(needs_action, lost_kwh, null) desc nulls last, severity,
    last_date desc nulls first, code, message"""

_DETAILS = {
    "findings": _FINDINGS,
    "models": "from thermal_models where {chosen} order by rmse_c, model",
    "gaps": "from gap_advice where {chosen} order by gap_cm",
    "screened": """select system_id, flag, max(n_removed) as n
        from screening_summary where {chosen} group by system_id, flag order by n desc, flag""",
    "inverters": """select system_id, inverter, sum(energy_kwh) as energy_kwh,
            max(date) as last_date, median(share_pct) filter (not is_recent) as usual_share_pct,
            sum(energy_kwh) filter (is_recent) as recent_kwh,
            100 * recent_kwh / nullif(sum(recent_kwh) over (partition by system_id), 0) as share_pct
        from (
            select *, date > max(date) over (partition by system_id) - 7 as is_recent
            from inverter_performance where {chosen}
        )
        group by system_id, inverter order by length(inverter), inverter""",
}


def among(system_ids: Sequence[str]) -> str:
    """A condition on system_id. Its range lets DuckDB skip the other systems' blocks."""
    span = f"system_id between {literal(min(system_ids))} and {literal(max(system_ids))}"
    return f"{span} and system_id in ({', '.join(map(literal, system_ids))})"


def system_ids(warehouse: Connection) -> list[str]:
    return sorted(row["system_id"] for row in _rows(warehouse, "select system_id from systems"))


def of_systems(warehouse: Connection, ids: Sequence[str]) -> list[Row]:
    """Each system's figures and its file's facts, with its rows of some small tables."""
    return _systems_with(warehouse, ids, _DETAILS)


def of_period(warehouse: Connection, ids: Sequence[str], first: date, last: date) -> list[Row]:
    """The same for a statement, with the period's days and the findings that touch it."""
    lists = {
        "days": f"""select system_id, date, energy_kwh, due_kwh, irradiance_basis, outage_kwh,
                soiling_kwh
            from {DAYS}
            where {{chosen}} and date between '{first}' and '{last}' and energy_kwh is not null""",
        "findings": f"""from findings where {{chosen}} and severity != 'info'
            and coalesce(first_date <= '{last}' and last_date >= '{first}', true)
            order by first_date, code""",
    }
    return _systems_with(warehouse, ids, lists)


def fleet(warehouse: Connection) -> list[Row]:
    """In order of rank. A system that was never accepted has a status, but no page."""
    return _rows(
        warehouse,
        f"""select
            status.*, mart.* exclude (system_id, last_date),
            coalesce(mart.name, system_id) as title, mart.system_id is not null as has_page,
            losses.degradation_pct_per_year, losses.degradation_low, losses.degradation_high,
            losses.soiling_loss_pct,
            {_USES_OPEN_METEO} as uses_open_meteo
        from system_status as status
        left join system_performance as mart using (system_id)
        left join systems using (system_id)
        left join light_sources using (system_id)
        left join loss_summary as losses using (system_id)
        order by rank""",
    )


def fleet_findings(warehouse: Connection) -> dict[str, list[Row]]:
    """What is new, and what needs action, in order of rank: one finding of a kind per system."""
    conditions = {
        "news": """list_contains(if(needs_action, began, ended), findings.code)
            and not acknowledged and severity != 'info'""",
        "open": "needs_action",
    }
    return {
        name: _rows(
            warehouse,
            f"""select *, count(*) over () as total from (
                select findings.*, coalesce(name, system_id) as title, rank, price_per_kwh,
                    systems.currency, systems.system_id is not null as has_page,
                    if(needs_action, 'open', 'past') as standing
                from findings
                join system_status using (system_id)
                left join systems using (system_id)
                where {condition}
                qualify 1 = row_number() over (
                    partition by system_id, findings.code
                    order by ongoing desc, lost_kwh desc, first_date desc, message
                )
            )
            order by needs_action desc, rank, {_WORST_FIRST} limit {MOST_FINDINGS}""",
        )
        for name, condition in conditions.items()
    }


def _systems_with(warehouse: Connection, ids: Sequence[str], lists: dict[str, str]) -> list[Row]:
    chosen = among(ids)
    systems = _rows(warehouse, _SYSTEMS.format(chosen=chosen, uses_open_meteo=_USES_OPEN_METEO))
    for name, query in {"months": _MONTHS, **lists}.items():
        by_system = defaultdict(list)
        sql = query.format(chosen=chosen, order=_WORST_FIRST, most=MOST_FINDINGS)
        for row in _rows(warehouse, sql):
            by_system[row["system_id"]].append(row)
        for system in systems:
            system[name] = by_system[system["system_id"]]
    return systems


def _rows(warehouse: Connection, query: str) -> list[Row]:
    result = warehouse.execute(query)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]
