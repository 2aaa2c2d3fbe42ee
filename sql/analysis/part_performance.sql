-- Each inverter and string, ranked against its siblings. One row per system, part, and month or
-- whole record. The degradation is in the whole record's row.
--
-- Key: system_id, kind, part, period
--
-- Columns
--   period        [varchar, matches all|\d{4}-\d\d] 'all', or a month as 'YYYY-MM'.
--   vs_peers_pct  [double, >= 0] Its energy over the median sibling's, while both ran and on days
--                 on which it gave nothing: 100 is as good as they are. Parts without ratings are
--                 taken to be of one size (%).
--   rank          [bigint, >= 1] 1 for the best of its kind in that period.
--   pr            [double, >= 0] Its performance ratio, over the days with a whole insolation; NULL
--                 without its rating.
with periods as (
    select
        system_id,
        part,
        kind,
        period,
        sum(energy_kwh) as energy_kwh,
        100 * ratio(sum(compared_kwh), sum(peers_kwh)) as vs_peers_pct,
        sum(lost_kwh) as lost_kwh,
        ratio(
            sum(energy_kwh) filter (insolation_kwh_m2 is not null),
            sum(insolation_kwh_m2) filter (energy_kwh is not null)
        ) as kwh_per_sun_hour
    from (select *, unnest(periods_of(date)) as period from part_days)
    left join (select system_id, date, insolation_kwh_m2 from daily_insolation) using (system_id, date)
    group by all
)

select
    periods.* exclude (kwh_per_sun_hour),
    rank() over (partition by system_id, kind, period order by vs_peers_pct desc) as rank,
    kwh_per_sun_hour / pdc0_kw as pr,
    name,
    pdc0_kw,
    if(period = 'all', columns('^degradation_.*'), null)  as '\0'
from periods
join part_ratings using (system_id, kind, part)
order by system_id, kind, period, rank, part
