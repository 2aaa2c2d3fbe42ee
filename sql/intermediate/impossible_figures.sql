-- Results that physics rules out. Each is a sign of a bad input, and is withheld wherever it would
-- be published. One row per system, figure and period.
--
-- Columns
--   figure  [varchar] pr, or ledger for the rated energy and the steps that rest on it.
--   period  [varchar] 'all', a year as 'YYYY' or a month as 'YYYY-MM'.
with periods as (
    select
        system_id,
        period,
        min(date) as first_date,
        max(date) as last_date,
        ratio(sum(pr.energy), sum(pr.rated)) as pr,
        ratio(sum(design_kwh), sum(rated_kwh)) as design_share,
        ratio(sum(snow_kwh + outage_kwh + clipping_kwh + soiling_kwh), sum(rated_kwh)) as lost_share
    from (
        select *, unnest(periods_of(date) || [strftime(date, '%Y')]) as period
        from daily_losses
        left join (select system_id, date, pr from daily_insolation) using (system_id, date)
    )
    group by all
)

-- Frost and a generous rating can lift the PR past 1, but not by a fifth.
select system_id, 'pr' as figure, period, first_date, last_date from periods where pr > 1.2
union all
select system_id, 'ledger', period, first_date, last_date
from periods
where design_share < -0.2 or lost_share > 1.2
