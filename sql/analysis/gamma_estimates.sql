-- The temperature coefficient of power, γ, and the five estimates behind it. One row per system.
-- An estimate is NULL where the temperature did not vary enough for it.
--
-- Key: system_id
-- Check: gamma_low <= gamma_scatter_low <= gamma_scatter_high <= gamma_high
-- Check: gamma_low <= gamma_pct_per_c <= gamma_high
--
-- Columns
--   gamma_pct_per_c           [double] Best estimate of the change of power, over that at 25 °C
--                             (%/°C).
--   gamma_low                 [double] Lower end of its 95 % interval, with the allowance: the one
--                             to compare with a datasheet. NULL with too few weeks (%/°C).
--   gamma_high                [double] Upper end of that interval (%/°C).
--   gamma_scatter_low         [double] Lower end of the 95 % interval from the record's scatter
--                             alone: the one to compare with another period on the same sensors
--                             (%/°C).
--   gamma_scatter_high        [double] Upper end of that interval (%/°C).
--   allowance_pct_per_c       [double, not null, > 0] What spectrum and the irradiance sensor's own
--                             temperature can add to γ outdoors, and no record shows (%/°C).
--   is_confounded             [boolean, not null] Whether the estimates disagree beyond chance, by
--                             over 0.15 %/°C. The intervals are then widened.
--   is_withheld               [boolean, not null] Whether the estimate has power rise with heat,
--                             which physics rules out. γ and its intervals are then NULL.
--   anchor                    [varchar, one of same_hour_air same_light_air same_hour_module
--                             same_light_module whole_record] The safest estimate that the record
--                             supports. The intervals centre on it, and the others count as far as
--                             they agree with it.
--   same_hour_air             [double] γ from warm and cool air at one time of day, within weeks
--                             (%/°C).
--   same_light_air            [double] γ from warm and cool air in like irradiance, within weeks
--                             (%/°C).
--   same_hour_module          [double] As same_hour_air, by module temperature alone (%/°C).
--   same_light_module         [double] As same_light_air, by module temperature alone (%/°C).
--   whole_record              [double] Mean corrected power coefficient of the bins from 300 W/m²
--                             (%/°C).
--   negative_gamma_share_pct  [double, 0 to 100] Share of the binned readings in bins whose plain
--                             power slope is negative (%).
with thresholds as (
    select
        -- In %/°C: a tenth of a usual γ. A looser estimate with no interval would only mislead.
        0.04 as max_error_without_interval,
        -- In %/°C: a third of a usual γ, and more than the allowance for silicon.
        0.15 as max_disagreement,
        -- Below this, the sun's angle and low-irradiance losses outweigh the temperature.
        300 as min_bin_wm2
),

estimators (estimator, safety_rank, least_swing_c) as (
    -- Module temperature must swing further than air, since its sensor's errors count as swing.
    values
        ('same_hour_air', 1, 0.7),
        ('same_light_air', 2, 0.3),
        ('same_hour_module', 3, 1.5),
        ('same_light_module', 4, 1.0),
        ('whole_record', 5, null)
),

-- A week with rain on dirty glass, or a shadow, scatters widely and so counts for less.
weeks as (
    select
        *,
        unexplained / df as scatter,
        1 / (scatter + median(scatter) over (partition by system_id, estimator) + 1e-9)
            as week_weight
    from gamma_sums
),

fits as (
    select
        system_id,
        estimator,
        sum(week_weight * denominator) as total_denominator,
        sum(week_weight * zz) as total_zz,
        ratio(sum(week_weight * numerator), total_denominator) as gamma,
        sum(zt) / sqrt(sum(zz) * sum(weight)) as swing_c,
        sqrt(sum(week_weight ** 2 * scatter * zz)) / total_denominator as error_if_independent
    from weeks
    group by system_id, estimator
),

pulls as (
    select
        *,
        week_weight * (numerator - gamma * denominator) / total_denominator as pull,
        week_weight * zz / total_zz as share
    from weeks
    join fits using (system_id, estimator)
    join estimators using (estimator)
    where swing_c >= least_swing_c
),

within_weeks as (
    select
        system_id,
        estimator,
        100 * any_value(gamma) as gamma,
        100 * half_width(pull, share) as margin
    from pulls, thresholds
    group by system_id, estimator
    having margin is not null
        or 100 * abs(any_value(error_if_independent)) < any_value(max_error_without_interval)
),

power_bins as (
    select *, n * bin_wm2 ** 2 as weight from temperature_coefficients where quantity = 'power'
),

across_seasons as (
    select
        system_id,
        'whole_record' as estimator,
        weighted_mean(corrected_pct_per_c, weight) as gamma,
        weighted_mean(corrected_scatter_high - corrected_pct_per_c, weight) as margin
    from power_bins, thresholds
    where bin_wm2 >= min_bin_wm2 and corrected_high is not null
    group by system_id
),

estimates as (
    select
        *,
        first(estimator) over safest_first as anchor,
        first(gamma) over safest_first as anchor_gamma,
        first(margin) over safest_first as anchor_margin,
        abs(gamma - anchor_gamma) as distance,
        -- The inverse of its squared error, with its distance from the anchor taken for its bias.
        1 / ((margin / 2) ** 2 + distance ** 2 + 1e-12) as inverse_variance
    from (select * from within_weeks union all select * from across_seasons)
    join estimators using (estimator)
    window safest_first as (partition by system_id order by margin is null, safety_rank)
),

combined as (
    select
        system_id,
        anchor,
        anchor_gamma,
        coalesce(weighted_mean(gamma, inverse_variance), anchor_gamma) as best_gamma,
        if(best_gamma < 0, anchor_gamma, null) as centre,
        bool_or(distance > max_disagreement and distance ** 2 > margin ** 2 + anchor_margin ** 2)
            as disagree,
        sqrt(
            anchor_margin ** 2
                + if(disagree, weighted_mean((2 * distance) ** 2, inverse_variance), 0)
        ) as scatter_margin,
        map(list(estimator), list(gamma)) as gamma_by
    from estimates, thresholds
    group by system_id, anchor, anchor_gamma, anchor_margin
),

negative_shares as (
    select system_id, sum(if(slope_per_c < 0, share_pct, 0)) as negative_gamma_share_pct
    from power_bins
    join irradiance_bins using (system_id, bin_wm2)
    where period = 'all' and slope_per_c is not null
    group by system_id
)

select
    system_id,
    if(best_gamma < 0, best_gamma, null) as gamma_pct_per_c,
    centre - sqrt(scatter_margin ** 2 + allowance_pct_per_c ** 2) as gamma_low,
    centre + sqrt(scatter_margin ** 2 + allowance_pct_per_c ** 2) as gamma_high,
    centre - scatter_margin as gamma_scatter_low,
    centre + scatter_margin as gamma_scatter_high,
    allowance_pct_per_c,
    coalesce(disagree, false) as is_confounded,
    coalesce(best_gamma >= 0, false) as is_withheld,
    anchor,
    gamma_by['same_hour_air'] as same_hour_air,
    gamma_by['same_light_air'] as same_light_air,
    gamma_by['same_hour_module'] as same_hour_module,
    gamma_by['same_light_module'] as same_light_module,
    gamma_by['whole_record'] as whole_record,
    negative_gamma_share_pct
from coefficient_allowances
left join combined using (system_id)
left join negative_shares using (system_id)
order by system_id
