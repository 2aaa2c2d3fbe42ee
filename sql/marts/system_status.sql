-- How each system is doing at its last reading, ranked by what it is losing. One row per system,
-- including any whose file was never accepted. An acknowledged fault is neither a loss nor news.
--
-- Key: system_id
--
-- Columns
--   rank                  [bigint, not null, >= 1] 1 for the system that is losing the most energy.
--                         Those that lose none follow in the order of status.
--   status                [varchar, not null, one of fault dirty silent check unknown known idle
--                         ok] fault: output is being lost to an outage or underperformance. dirty:
--                         to dirt. silent: the logger, or its power, has stopped.
--                         check: another finding needs
--                         action. unknown: there are no readings. Where no finding needs action,
--                         known: an acknowledged loss of output goes on; idle: it gives nothing,
--                         perhaps under snow or in the polar night; else ok.
--   code                  [varchar, one of $finding_codes] The finding behind the status.
--   since                 [date] That finding's first day.
--   doubt                 [varchar, one of $finding_codes] A finding that needs action and may
--                         falsify what is said of the output, such as a wrong unit, or a wrong
--                         clock under modelled light.
--   losing_kwh_per_week   [double] What its ongoing findings take in a week, at the rate of their
--                         last seven days in finding_days (kWh).
--   losing_cost_per_week  [double] What that is worth, in the system's currency.
--   n_to_do               [bigint, not null, >= 0] Its findings that need action.
--   began                 [varchar[], not null, one of $finding_codes] The codes of those that
--                         began in the record's last 14 days. For a silent logger, the days are the
--                         calendar's.
--   ended                 [varchar[], not null, one of $finding_codes] The codes of warnings that
--                         ended in the record's last 14 days.
--   last_date             [date] Last day with readings.
--   energy_30d_kwh        [double, >= 0] Energy in the record's last 30 days (kWh).
--   vs_expected_30d_pct   [double, >= 0] Energy over expected energy in those days, for the time
--                         that has both (%).
--   snow_30d_pct          [double] The share of that expected energy that snow took (%).
with faults as (
    select
        system_id,
        code,
        findings.first_date,
        findings.last_date,
        finding_id,
        part,
        lost_kwh,
        needs_action,
        case
            when code in ('outage', 'underperforming', 'tracker_stalled') then 'fault'
            when code = 'soiled' then 'dirty'
            when code in ('no_new_data', 'power_missing') then 'silent'
            when code = 'too_little_data' then 'unknown'
            else 'check'
        end as status,
        list_position(['fault', 'dirty', 'silent', 'check', 'unknown'], status) as urgency,
        code in ('unit_suspect', 'rating_suspect', 'energy_suspect')
            or code in ('clock_offset', 'weather_mismatch') and irradiance_basis != 'sensor'
            as is_doubt,
        severity = 'error' as is_error,
        if(code = 'no_new_data', current_date, records.last_date) - 14 as news_after
    from findings
    left join records using (system_id)
    left join light_sources using (system_id)
    where severity != 'info' and not acknowledged and (needs_action or not ongoing)
),

-- An outage that is only a note is an array that gives nothing, most likely under snow.
known as (
    select system_id, max(if(acknowledged, 'known', 'idle')) as known_status
    from findings
    where ongoing and (
        acknowledged and code in ('outage', 'underperforming', 'tracker_stalled', 'soiled')
        or code = 'outage' and severity = 'info'
    )
    group by system_id
),

losing as (
    select system_id, sum(weekly_kwh) as losing_kwh_per_week
    from (
        select
            system_id,
            7 * sum(days.lost_kwh) / least(7, last_date - first_date + 1) as weekly_kwh
        from faults
        join finding_days as days using (system_id, finding_id)
        where needs_action and date > last_date - 7
        group by system_id, finding_id, first_date, last_date
    )
    group by system_id
),

worst as (
    from faults
    where needs_action
    qualify 1 = row_number() over (
        partition by system_id
        order by urgency, not is_error, lost_kwh desc, first_date desc, code, finding_id
    )
),

news as (
    select
        system_id,
        count(*) filter (needs_action) as n_to_do,
        min(code) filter (needs_action and is_doubt) as doubt,
        list_sort(list(distinct code) filter (needs_action and first_date > news_after)) as began,
        list_sort(list(distinct code) filter (not needs_action and last_date > news_after)) as ended
    from faults
    group by system_id
),

-- Only a day whose light is known has an expected energy to set its own against.
recent as (
    select
        system_id,
        sum(days.energy_kwh) as energy_30d_kwh,
        100 * ratio(sum(judged.energy_kwh), sum(expected_logged_kwh)) as vs_expected_30d_pct,
        100 * ratio(sum(snow_kwh), sum(expected_logged_kwh)) as snow_30d_pct,
        list_max(arg_max(days.energy_kwh, date, 3) filter (days.energy_kwh is not null)) = 0
            and count(days.energy_kwh) >= 3 as is_idle
    from daily_performance as days
    join records using (system_id)
    left join (from daily_losses where expected_kwh is not null) as judged using (system_id, date)
    where date between records.last_date - 29 and records.last_date
    group by system_id
),

states as (
    select
        system_id,
        coalesce(
            worst.status,
            known_status,
            case when is_idle then 'idle' when records.last_date is null then 'unknown' else 'ok' end
        ) as status,
        nullif(code, 'too_little_data') as code,
        worst.first_date as since,
        part,
        doubt,
        losing_kwh_per_week,
        price_per_kwh * losing_kwh_per_week as losing_cost_per_week,
        systems.currency,
        coalesce(n_to_do, 0) as n_to_do,
        coalesce(began, []) as began,
        coalesce(ended, []) as ended,
        records.last_date,
        energy_30d_kwh,
        vs_expected_30d_pct,
        snow_30d_pct,
        urgency,
        is_error
    from systems
    full join news using (system_id)
    left join worst using (system_id)
    left join known using (system_id)
    left join losing using (system_id)
    left join records using (system_id)
    left join recent using (system_id)
)

select
    system_id,
    row_number() over (
        order by losing_kwh_per_week desc nulls last, urgency nulls last, is_error desc,
            status = 'ok', status, system_id
    ) as rank,
    * exclude (system_id, urgency, is_error)
from states
order by rank
