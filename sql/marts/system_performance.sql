-- The mart: each system's main figures over its whole record. One row per system. A figure is NULL
-- where its input is missing, and a finding says what to add.
--
-- Key: system_id
-- Check: first_date <= last_date
-- Check: temp_module_min_c <= temp_module_mean_c <= temp_module_max_c
-- Check: ross_k_low <= ross_k <= ross_k_high
-- Check: f_m_low <= f_m <= f_m_high
-- Check: gamma_low <= gamma_pct_per_c <= gamma_high
-- Check: degradation_low <= degradation_pct_per_year <= degradation_high
-- Check: best_gap_low_cm <= best_gap_cm <= best_gap_high_cm
-- Check: soiling_loss_low <= soiling_loss_pct <= soiling_loss_high
--
-- Columns
--   simulated        [not null]
--   first_date       [date] First day with readings.
--   last_date        [date] Last day with readings.
--   ross_k           [double] Ross coefficient: slope of ΔT on irradiance over the heating hours
--                    (°C·m²/W).
--   ross_k_low       [double] Lower end of its 95 % interval (°C·m²/W).
--   ross_k_high      [double] Upper end of its 95 % interval (°C·m²/W).
--   gamma_pct_per_c  [double] Measured temperature coefficient of power, at 25 °C (%/°C).
--   best_gap_cm      [double, 0 to 500] The smallest roof gap that is as good as any (cm).
--   best_gap_low_cm  [double] The smallest of the gaps whose energy is within gap_advice.margin_pct
--                    of the highest (cm).
--   best_gap_high_cm  [double] The largest of them, among the gaps that were tried (cm).
--   gap_gain_pct     [double] Energy that a change from the present gap to the best one would win
--                    (%).
--   is_orientation_estimated  [boolean, not null] Whether its figures use the fitted tilt and
--                    azimuth, since its system file gives none, or one that the power rules out.
--   n_findings       [bigint, not null, >= 0] Its findings, of any severity.
--   worst_severity   [varchar, one of info warning error] The severity of its worst finding.
with finding_counts as (
    select
        system_id,
        count(*) as n,
        arg_min(severity, list_position(['error', 'warning', 'info'], severity)) as worst_severity
    from findings
    group by system_id
),

equal_gaps as (
    select system_id, min(gap_cm) as best_gap_low_cm, max(gap_cm) as best_gap_high_cm
    from gap_advice
    where is_within_margin
    group by system_id
)

select
    system_id,
    systems.name,
    systems.simulated,
    systems.technology,
    systems.mounting,
    records.first_date,
    records.last_date,
    light.peak_sun_hours,
    heat.temp_module_min_c,
    heat.temp_module_mean_c,
    heat.temp_module_max_c,
    heat.t98_c,
    ross.k as ross_k,
    ross.k_low as ross_k_low,
    ross.k_high as ross_k_high,
    ross.ventilation_class,
    factors.f_m,
    factors.f_m_low,
    factors.f_m_high,
    records.specific_yield_kwh_kwp,
    if(figure is null, records.pr, null) as pr,
    if(figure is null, records.pr_25c, null) as pr_25c,
    gamma.gamma_pct_per_c,
    gamma.gamma_low,
    gamma.gamma_high,
    gamma.negative_gamma_share_pct,
    heat.thermal_loss_pct,
    heat.mounting_loss_pct,
    gaps.gap_cm as best_gap_cm,
    gaps.energy_vs_current_pct as gap_gain_pct,
    coalesce(finding_counts.n, 0) as n_findings,
    finding_counts.worst_severity,
    ross.delta_t_1000_c,
    systems.energy_basis,
    light_sources.irradiance_basis,
    light_sources.temp_module_basis,
    gamma.gamma_scatter_low,
    gamma.gamma_scatter_high,
    losses.availability_pct,
    losses.degradation_pct_per_year,
    losses.degradation_low,
    losses.degradation_high,
    losses.degradation_basis,
    losses.soiling_loss_pct,
    losses.soiling_loss_low,
    losses.soiling_loss_high,
    equal_gaps.best_gap_low_cm,
    equal_gaps.best_gap_high_cm,
    light.rear_gain_pct,
    records.energy_kwh,
    records.estimated_kwh,
    records.n_incomplete_days,
    orientations.fitted_tilt_deg,
    orientations.fitted_azimuth_deg,
    coalesce(orientations.is_used, false) as is_orientation_estimated
from systems
left join orientations using (system_id)
left join records using (system_id)
left join gamma_estimates as gamma using (system_id)
left join (select * from mounting_factors where period = 'all') as factors using (system_id)
left join module_temperatures as heat using (system_id)
left join (select * from irradiance_summary where period = 'all') as light using (system_id)
left join (select * from ross_coefficients where period = 'all') as ross using (system_id)
left join (select * from gap_advice where is_best) as gaps using (system_id)
left join equal_gaps using (system_id)
left join light_sources using (system_id)
left join loss_summary as losses using (system_id)
left join (select system_id, figure from impossible_figures where figure = 'pr' and period = 'all')
    using (system_id)
left join finding_counts using (system_id)
order by system_id
