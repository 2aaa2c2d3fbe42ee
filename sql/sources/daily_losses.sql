-- Where each day's rated energy went, and how the array performed. Each step takes its share of
-- what the one before it left, and a loss is positive. One row per day of the record, for each
-- system with light and energy.
--
-- Key: system_id, date
-- Step: account, from loss_inputs, events
--
-- Columns
--   date                 The day, on the logger's clock.
--   rated_kwh            pdc0_kw times the light in the plane, over the time whose energy is
--                        known; NULL without pdc0_kw (kWh).
--   heat_kwh             Lost against the same light at 25 °C; negative in the cold. With no
--                        temperature at all it is 0, and design takes it in (kWh).
--   design_kwh           What the array loses when clean, whole and as young as at the record's
--                        start: glass, weak light, cables, inverter, shade, its rating (kWh).
--   ageing_kwh           Lost to ageing since the record's start; 0 in under two years (kWh).
--   soiling_kwh          Lost to dirt (kWh).
--   snow_kwh             Lost to snow (kWh).
--   outage_kwh           Lost while all or part of the array was down and the logger worked (kWh).
--   clipping_kwh         Held down by the inverter, an export limit or a full battery (kWh).
--   other_kwh            What no step explains; negative where the array made more (kWh).
--   energy_kwh           Energy delivered: rated_kwh less the eight steps (kWh).
--   unmeasured_kwh       Estimate of what the array should have made while no power was logged. It
--                        is outside the sum (kWh).
--   inferred_kwh         The part of energy_kwh that was made while no light was known. Its rated
--                        energy and losses are inferred from it, at the usual shares (kWh).
--   expected_kwh         What a clean and whole array of this age would have made of the day's
--                        known light, within its inverter or export limit (kWh).
--   expected_logged_kwh  The same over the time whose energy is known, to set beside it (kWh).
--   soiling_ratio        Output over that of a clean array; NULL with under 30 bright days.
--   ageing_ratio         Output over that at the record's start, by the measured rate; NULL in
--                        under two years.
--   performance_index    Output for the light, corrected for heat and season. 1 is a clean and
--                        whole array at the record's start; NULL on a day too dark to tell.
--   index_scatter        Standard deviation of that index on a day with such light, as a share.
create table daily_losses (
    system_id varchar,
    date date,
    rated_kwh double,
    heat_kwh double,
    design_kwh double,
    ageing_kwh double,
    soiling_kwh double,
    snow_kwh double,
    outage_kwh double,
    clipping_kwh double,
    other_kwh double,
    energy_kwh double,
    unmeasured_kwh double,
    inferred_kwh double,
    expected_kwh double,
    expected_logged_kwh double,
    soiling_ratio double,
    ageing_ratio double,
    performance_index double,
    index_scatter double
)
