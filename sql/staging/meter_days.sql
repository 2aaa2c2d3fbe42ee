-- What each inverter, meter or power column counted. One row per system, month of readings, day
-- and column. Energy counted across a month's end is in the later month's rows, under its own day.
--
-- Step: refine, from logger_rows, systems
--
-- Columns
--   month       First day of the month whose readings gave it.
--   date        The day, on the logger's clock.
--   basis       ac or dc.
--   inverter    The logger's column, or the name of the device.
--   role        output for a column of ac_power or dc_power. A column of ac_energy or dc_energy is
--               an own_meter if its source has such a column too, and else a site_meter.
--   is_metered  Whether the column holds energy, and not power.
--   energy_kwh  Its energy; NULL if that is more than the array's rating allows (kWh).
--   excess_kwh  What it counted on such a day (kWh).
--   spread_kwh  The part of that which is a share of what was counted over several days (kWh).
--   hours       The time that its values account for (h).
create table meter_days (
    system_id varchar,
    month date,
    date date,
    basis varchar,
    inverter varchar,
    role varchar,
    is_metered boolean,
    energy_kwh double,
    excess_kwh double,
    spread_kwh double,
    hours double
)
