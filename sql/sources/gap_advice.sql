-- What other gaps between modules and roof would give, from the energy balance on the system's own
-- weather. One row per system with a roof material and gap, and one for an open rack.
--
-- Key: system_id, gap_cm
-- Step: fit, from readings
--
-- Columns
--   roof_material            The roof under the modules.
--   gap_cm                   From the module's frame to the roof; NULL for an open rack (cm).
--   temp_peak_c              Highest temperature of the back of the module, on weather averaged
--                            over 20 minutes (°C).
--   temp_mean_c              Its mean in daylight, from 20 W/m² up (°C).
--   t98_c                    Its 98th percentile over all hours, night included; NULL with fewer
--                            than 270 whole days of weather in 10 different months (°C).
--   energy_vs_open_rack_pct  DC energy against an open rack; negative for a loss (%).
--   peak_power_vs_open_rack_pct  DC power in full sun, the brightest 5 % of the daylight, against an
--                            open rack; negative for a loss (%).
--   energy_vs_current_pct    DC energy against the system as built; positive for a gain, and NULL
--                            if its gap is unknown (%).
--   is_best                  Whether this is the smallest gap within the margin. True in one row
--                            per system, and never for the open rack.
--   is_current               Whether this is the system as built.
--   is_within_margin         Whether this gap's energy is within margin_pct of the highest of any
--                            gap. Several such rows mean that the optimum is flat.
--   margin_pct               How much less energy still counts as equally good (%).
--   t98_under_70c            Whether T98 stays under 70 °C, up to which IEC TS 63126 accepts an
--                            ordinary module.
--   t98_under_80c            Whether T98 stays under 80 °C, the limit of that standard's Level 1.
--   n_days                   How many days of weather the row rests on.
--   is_calibrated            Whether the model was fitted to the system's own module temperatures.
create table gap_advice (
    system_id varchar,
    roof_material varchar,
    gap_cm double,
    temp_peak_c double,
    temp_mean_c double,
    t98_c double,
    energy_vs_open_rack_pct double,
    peak_power_vs_open_rack_pct double,
    energy_vs_current_pct double,
    is_best boolean,
    is_current boolean,
    is_within_margin boolean,
    margin_pct double,
    t98_under_70c boolean,
    t98_under_80c boolean,
    n_days bigint,
    is_calibrated boolean
)
