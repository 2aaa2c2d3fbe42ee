-- Energy against the budget, as it stands and adjusted for the weather (IEC 61724-3), with the steps
-- between them, of which a loss is positive. Only the time whose energy was measured is compared.
-- One row per month and year with such time, for each system with a [budget].
--
-- Key: system_id, period
--
-- Columns
--   period                          [varchar, matches \d{4}(-\d\d)?] A year as 'YYYY' or a month as
--                                   'YYYY-MM'.
--   measured_pct                    [double, 0 to 100] The share of the period that is compared,
--                                   weighted by the budget (%).
--   full_budget_kwh                 [double, >= 0] The budget of the whole period, after
--                                   degradation (kWh).
--   budget_kwh                      [double, >= 0] The budget of the measured time (kWh).
--   weather_adjusted_kwh            [double, >= 0] budget_kwh times each month's insolation over
--                                   the budget's; NULL without either (kWh).
--   weather_kwh                     [double] budget_kwh less weather_adjusted_kwh; negative in a
--                                   sunny period (kWh).
--   outage_kwh                      [double] Lost to outages, excused or not (kWh).
--   curtailment_kwh                 [double] Lost to the grid's orders, an export limit or a full
--                                   battery (kWh).
--   soiling_kwh                     [double] Lost to soiling (kWh).
--   other_kwh                       [double] The rest of budget_kwh less energy_kwh, with any step
--                                   that is NULL: temperature, snow, the budget's own errors (kWh).
--   energy_kwh                      [double, >= 0] Energy made in the measured time (kWh).
--   energy_vs_budget_pct            [double, >= 0] energy_kwh over budget_kwh (%).
--   energy_vs_weather_adjusted_pct  [double, >= 0] energy_kwh over weather_adjusted_kwh: the energy
--                                   performance index (%).
--   insolation_kwh_m2               [double, >= 0] Insolation in the plane over the measured time
--                                   (kWh/m²).
--   budget_insolation_kwh_m2        [double, >= 0] The budget's, over the same time (kWh/m²).
with days as (
    select
        system_id,
        date,
        day.energy_kwh,
        outage_kwh,
        curtailment_kwh,
        soiling_kwh,
        inferred_kwh,
        day.insolation_kwh_m2,
        rated_kwh / pdc0_kw as reference_yield,
        coalesce(unmeasured_kwh + inferred_kwh, 0) = 0 as is_whole,
        -- A day with a hole counts by the share of its possible energy that fell outside the hole.
        greatest(day.energy_kwh + snow_kwh + outage_kwh + clipping_kwh + other_kwh, 0) as logged_kwh,
        coalesce(ratio(logged_kwh, logged_kwh + unmeasured_kwh), 1) as share
    from daily_energy as energy
    join daily_performance as day using (system_id, date)
    left join daily_losses using (system_id, date)
    where system_id in (select system_id from budgets)
        and day.energy_kwh is not null
        -- Without an account of the day, the size of a hole is unknown, so the day is left out.
        and (energy.is_complete or rated_kwh is not null)
),

-- The reference yield covers just the time whose energy is known. It includes the rear of bifacial
-- modules, which a budget's insolation does not, so the whole days give the front's share of it.
insolation_days as (
    select
        *,
        ratio(
            sum(insolation_kwh_m2) filter (is_whole and reference_yield > 0) over month,
            sum(reference_yield) filter (is_whole and insolation_kwh_m2 > 0) over month
        ) as front_share,
        coalesce(
            if(is_whole, insolation_kwh_m2, null),
            reference_yield * coalesce(front_share, 1),
            insolation_kwh_m2
        ) as measured_kwh_m2
    from days
    window month as (partition by system_id, month_of(date))
),

measured_months as (
    select
        system_id,
        month_of(date) as first_day,
        sum(share) as n_days,
        n_days / day(last_day(any_value(date))) as month_share,
        sum(columns('^(energy|outage|curtailment|soiling)_kwh$')),
        -- Insolation that is mostly inferred from the energy cannot judge that energy.
        case when sum(if(measured_kwh_m2 is null, energy_kwh, coalesce(inferred_kwh, 0)))
                <= sum(energy_kwh) / 2
            then sum(measured_kwh_m2) * ratio(n_days, sum(share) filter (measured_kwh_m2 >= 0))
        end as insolation_kwh_m2
    from insolation_days
    group by system_id, first_day
),

years as (
    select
        system_id,
        year(first_day) as year,
        min(min(first_day)) over (partition by system_id) as first_month
    from measured_months
    group by system_id, year
),

budget_months as (
    select
        system_id,
        make_date(year, budgets.month, 1) as first_day,
        greatest(date_diff('month', coalesce(since, first_month), first_day), 0) // 12 as age_years,
        budget_kwh * (1 + degradation_pct_per_year / 100) ** age_years as full_budget_kwh,
        budget_insolation_kwh_m2 as full_insolation_kwh_m2
    from years
    join budgets using (system_id)
),

months as (
    select
        *,
        month_share * full_budget_kwh as budget_kwh,
        month_share * full_insolation_kwh_m2 as budget_insolation_kwh_m2,
        full_budget_kwh * ratio(insolation_kwh_m2, full_insolation_kwh_m2) as adjusted_kwh,
        unnest([strftime(first_day, '%Y'), strftime(first_day, '%Y-%m')]) as period
    from budget_months
    left join measured_months using (system_id, first_day)
),

periods as (
    select
        system_id,
        period,
        sum(columns('_kwh(_m2)?$')),
        avg(coalesce(month_share, 0)) as time_share,
        -- In a year, a month whose insolation is unknown counts with its budget as it stands.
        case when count(adjusted_kwh) > 0
            then sum(coalesce(adjusted_kwh, budget_kwh))
        end as weather_adjusted_kwh
    from months
    group by system_id, period
    having count(month_share) > 0
)

select
    system_id,
    period,
    least(100 * coalesce(ratio(budget_kwh, full_budget_kwh), time_share), 100) as measured_pct,
    full_budget_kwh,
    budget_kwh,
    weather_adjusted_kwh,
    budget_kwh - weather_adjusted_kwh as weather_kwh,
    outage_kwh,
    curtailment_kwh,
    soiling_kwh,
    budget_kwh - list_sum([weather_kwh, outage_kwh, curtailment_kwh, soiling_kwh, energy_kwh])
        as other_kwh,
    energy_kwh,
    100 * ratio(energy_kwh, budget_kwh) as energy_vs_budget_pct,
    100 * ratio(energy_kwh, weather_adjusted_kwh) as energy_vs_weather_adjusted_pct,
    insolation_kwh_m2,
    budget_insolation_kwh_m2
from periods
order by system_id, period
