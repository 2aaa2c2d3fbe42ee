-- The enriched readings without the quiet rows of the night, which are half of them and add
-- nothing to a sum of light, energy or faults.
create view daytime_readings as
from enriched_readings
where is_daylight
    or greatest(poa_global, poa_best, sat_poa, output_w) > 0
    or len(flags) > 0
    -- With no light to go by, every module temperature counts.
    or (poa_best is null and temp_module is not null and not has_irradiance)
