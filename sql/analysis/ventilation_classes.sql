-- The published Ross coefficients by kind of mounting, after Nordmann and Clavadetscher (2003).
-- One row per class.
--
-- Key: ventilation_class
--
-- Columns
--   ventilation_class  [varchar, one of sloped_well_cooled free_standing flat_roof
--                      sloped_not_so_well_cooled facade_transparent facade_opaque
--                      sloped_poorly_ventilated] How well the modules are cooled.
--   k                  [double, not null, > 0] The class's Ross coefficient (°C·m²/W).
--   mountings          [varchar[], not null, one of $mountings] The mounting types that can have
--                      this class.
select ventilation_class, k::double as k, mountings
from (
    values
        ('sloped_well_cooled', 0.020, ['retrofitted', 'bipv']),
        ('free_standing', open_rack_k(), ['free_standing']),
        ('flat_roof', 0.026, ['flat_roof']),
        ('sloped_not_so_well_cooled', 0.034, ['retrofitted', 'bipv']),
        ('facade_transparent', 0.046, ['facade']),
        ('facade_opaque', 0.054, ['facade']),
        ('sloped_poorly_ventilated', 0.056, ['retrofitted', 'bipv'])
) as classes (ventilation_class, k, mountings)
