-- How far a temperature coefficient of power or current, measured outdoors, can lie from the
-- laboratory's however long the record is. One row per system. docs/methods/intervals.md has the
-- sources.
--
-- Columns
--   spectrum_pct_per_c   Warm air holds more water, which shifts the spectrum (%/°C).
--   sensor_pct_per_c     The irradiance sensor has a temperature coefficient of its own (%/°C).
--   allowance_pct_per_c  The two together, as independent errors (%/°C).
select
    system_id,
    -- Lee and Panchula's spectral factor, for 6.5 % more precipitable water per °C.
    case technology
        when 'a_si' then 0.31
        when 'cdte' then 0.22
        when 'cigs' then 0.02
        else 0.07
    end::double as spectrum_pct_per_c,
    -- A first-class pyranometer may move by 4 % in 50 °C.
    4 / 50 as sensor_pct_per_c,
    sqrt(spectrum_pct_per_c ** 2 + sensor_pct_per_c ** 2) as allowance_pct_per_c
from systems
