-- What the user should know about each system, worst first. One row per finding.
--
-- Key: finding_id
-- Check: first_date <= last_date
--
-- Columns
--   finding_id    [varchar] Follows from the system, the code, the part and the first day alone.
--   severity      [not null]
--   first_date    [date, null] First day affected, if it has dates. Later days can move it, as for
--                 `soiled`.
--   last_date     [date] Last day affected, if it has dates.
--   is_past       [boolean, not null] Whether it is a fault that ended over 30 days before the
--                 system's last reading. Faults that still bend the figures are never past.
--   ongoing       [boolean, not null] Whether it still holds at the system's last reading.
--   acknowledged  [boolean, not null] Whether an acknowledge event has its code and shares a day
--                 with it.
--   needs_action  [boolean, not null] Whether it is a warning or an error, not acknowledged, that
--                 is ongoing or still bends the figures.
with short_records as (
    select
        system_id,
        'too_little_data' as code,
        if(n_days is null, 'warning', 'info') as severity,
        first_date,
        last_date,
        case when n_days is null
            then 'There are no readings yet. See ingested_files for what became of its files.'
            else format(
                'The readings cover only {} {}. Figures from less than two weeks follow that '
                || 'weather, and may have no interval. Add more files.',
                n_days, if(n_days = 1, 'day', 'days')
            )
        end as message
    from systems
    left join records using (system_id)
    where coalesce(n_days, 0) < 14 and len(channels) > 0  -- With weather alone, none are due.
),

-- A record that ended long ago, in a lake where all did, is an archive and not an emergency. And
-- many inverters write nothing through the polar night, when the noon sun is under 5°.
silent_loggers as (
    select
        system_id,
        'no_new_data' as code,
        if(last_date >= current_date - 90 or lake_is_live, 'warning', 'info') as severity,
        last_date as first_date,
        last_date,
        format(
            'The last reading is from {}. If the system still runs, check the logger and the '
            || 'transfer of its files. If not, set retired = true.',
            last_date
        ) as message
    from (select *, bool_or(abs(last_date - current_date) <= 3) over () as lake_is_live from records)
    join systems using (system_id)
    where last_date < current_date - 3
        and not retired
        and not coalesce(
            last_date > current_date - 120
            and abs(latitude + 23.44 * cos(2 * pi() * (dayofyear(last_date + 3) + 10) / 365)) > 85
            and abs(latitude + 23.44 * cos(2 * pi() * (dayofyear(current_date - 3) + 10) / 365)) > 85,
            false
        )
),

future_records as (
    select
        system_id,
        'future_readings' as code,
        'warning' as severity,
        last_date as first_date,
        last_date,
        format(
            'There are readings dated as late as {}. Check the logger''s clock and date_order; '
            || 'readings.source_file names their files.',
            last_date
        ) as message
    from records
    where last_date > current_date + 2
),

impossible_ratios as (
    select
        system_id,
        'rating_suspect' as code,
        'warning' as severity,
        first_date,
        last_date,
        format('The performance ratio is {:.2f}, which no array reaches. ', pr) || if(
            pr < 0,
            'The meter seems to count generation as negative. Use a column that does not.',
            'Check pdc0_kw, the units of power and irradiance, and the sensor''s plane.'
        ) as message
    from records
    where coalesce(pr_25c, pr) > 1.25 or pr < -0.05
),

-- The limits lie well beyond each mounting's published class, since calm sites run warmer.
hot_systems as (
    select
        system_id,
        'runs_hot' as code,
        'warning' as severity,
        first_date,
        last_date,
        format(
            'In full sun the modules run {:.0f} °C over the air, where a {} mounting should stay '
            || 'under {} °C. Look for blocked air flow behind them.',
            delta_t_1000_c, replace(mounting, '_', ' '), highest_c
        ) as message
    from ross_coefficients
    join records using (system_id)
    join systems using (system_id)
    join (
        values
            ('free_standing', 34),
            ('flat_roof', 40),
            ('retrofitted', 45),
            ('bipv', 65),
            ('facade', 65)
    ) as limits (mounting, highest_c) using (mounting)
    where period = 'all' and delta_t_1000_c - 1000 * (k - k_low) > highest_c
),

confounded_coefficients as (
    select
        system_id,
        'coefficient_confounded' as code,
        'info' as severity,
        first_date,
        last_date,
        'Sound ways to estimate γ disagree here, usually because dirt or the spectrum moves with '
        || 'the season. Its interval is widened to show that; gamma_estimates has each estimate.'
            as message
    from gamma_estimates
    join (select system_id, first_date, last_date from records) using (system_id)
    where is_confounded and not is_withheld
),

withheld_figures as (
    select
        system_id,
        'figure_withheld' as code,
        'info' as severity,
        coalesce(min(first_date) filter (length(period) = 7), min(first_date)) as first_date,
        coalesce(max(last_date) filter (length(period) = 7), max(last_date)) as last_date,
        format(
            'In {} the array made more than its rating allows for the irradiance, so the PR and the '
            || 'rated energy of that time are withheld. Check the irradiance sensor, pdc0_kw and '
            || 'the units.',
            case count(distinct period) filter (length(period) = 7)
                when 0 then 'the record as a whole'
                when 1 then any_value(period) filter (length(period) = 7)
                else count(distinct period) filter (length(period) = 7) || ' months'
            end
        ) as message
    from impossible_figures
    group by system_id

    union all
    select
        system_id,
        'figure_withheld',
        'info',
        first_date,
        last_date,
        'γ is withheld: by this record, power would rise with heat. Check that the module sensor '
        || 'is on a module and the irradiance sensor in its plane. Shade under a low sun does it too.'
    from gamma_estimates
    join (select system_id, first_date, last_date from records) using (system_id)
    where is_withheld
),

days_without_rear as (
    select
        system_id,
        'missing_input' as code,
        'info' as severity,
        format(
            'The poa_rear sensor gave nothing on {} from {} to {}, so there is no PR for that '
            'time. Check it, or remove bifaciality to go by the front alone.',
            if(count(*) = 1, '1 day', count(*) || ' days'), min(date), max(date)
        ) as message
    from daily_sums
    join systems using (system_id)
    where bifaciality is not null and logged_kwh_m2 > 0 and not coalesce(bifacial.front > 0, false)
    group by system_id
),

-- Each step says what it lacks; the user reads it as one note.
missing_inputs as (
    select
        system_id,
        code,
        severity,
        string_agg(message, ' ' order by not starts_with(message, 'Add '), message) as message
    from (from step_findings union all by name from days_without_rear)
    where code = 'missing_input' and severity = 'info'
    group by all
),

-- A further rule needs only system_id, code, severity and message.
everything as (
    select * exclude (dates, daily_lost_kwh, loss)
    from step_findings
    where code != 'missing_input' or severity != 'info'
    union all by name select * from missing_inputs
    union all by name select * from short_records
    union all by name select * from silent_loggers
    union all by name select * from future_records
    union all by name select * from impossible_ratios
    union all by name select * from hot_systems
    union all by name select * from confounded_coefficients
    union all by name select * from withheld_figures
),

dated as (
    select
        everything.* replace (
            coalesce(ongoing, everything.last_date >= record_end, true) as ongoing
        ),
        everything.last_date < record_end - 30 as is_old,
        -- These stay in the figures until the system file is corrected.
        code in ('unit_suspect', 'rating_suspect') or severity = 'error' as bends_figures,
        exists (
            from events
            where events.system_id = everything.system_id
                and kind = 'acknowledge'
                and events.code = everything.code
                and coalesce(since::date <= everything.last_date, true)
                and coalesce(until > everything.first_date, true)
        ) as acknowledged
    from (select distinct * from everything) as everything
    left join (select system_id, last_date as record_end from records) using (system_id)
)

select
    system_id,
    code,
    severity,
    first_date,
    last_date,
    message,
    coalesce(severity = 'warning' and is_old and not (ongoing or bends_figures), false) as is_past,
    ongoing,
    acknowledged,
    severity != 'info' and not acknowledged and (ongoing or bends_figures)
        as needs_action,
    lost_kwh,
    part,
    -- Findings that share all four, such as two refused files, are told apart by their order.
    left(md5(concat_ws(
        '|', system_id, code, part, first_date,
        row_number() over (
            partition by system_id, code, part, first_date order by severity desc, message
        )
    )), 12) as finding_id
from dated
order by list_position(['error', 'warning', 'info'], severity), system_id, first_date, code, message
