-- What each system's file says, as of the last time it was accepted. One row per system.
--
-- Key: system_id
-- Step: ingest, from system_files
--
-- Columns
--   name                  Its name for people.
--   simulated             Whether its readings are simulated, not measured.
--   retired               Whether it is no longer expected to send readings.
--   timezone              The logger's clock.
--   latitude              Latitude (degrees north).
--   longitude             Longitude (degrees east).
--   technology            Module technology: mono_si, poly_si, hjt, a_si, cdte, cigs or other.
--   mounting              Mounting type: free_standing, flat_roof, retrofitted, bipv or facade.
--   roof_material         The roof under the modules.
--   gap_cm                Air gap between modules and roof (cm).
--   tilt_deg              Tilt from the horizontal (degrees).
--   azimuth_deg           Direction faced, clockwise from north (degrees).
--   pdc0_kw               Array power at standard test conditions (kW).
--   pac0_kw               Inverter limit (kW).
--   area_m2               Module area (m²).
--   size_category         1 up to 12 kW, 2 below 72 kW, 3 up to 425 kW, 4 above.
--   gamma_pct_per_c       Datasheet temperature coefficient of power (%/°C).
--   beta_pct_per_c        Datasheet temperature coefficient of voltage (%/°C).
--   alpha_pct_per_c       Datasheet temperature coefficient of current (%/°C).
--   vmp_v                 Array voltage at standard test conditions (V).
--   imp_a                 Array current at standard test conditions (A).
--   gamma_used_pct_per_c  The coefficient behind expected power and heat losses: the datasheet's,
--                         else one typical of the technology (%/°C).
--   loss_factor           Product of the age, dirt, mismatch, cable and inverter factors.
--   heating_start         Start of the heating hours on the logger's clock, if the file sets it.
--   heating_end           End of the heating hours on the logger's clock, if the file sets it.
--   screening             Whether faulty readings are kept out of the figures.
--   channels              The channels that are measured on site.
--   energy_basis          Where its energy is measured: ac, or dc where no AC is logged.
--   tracker               single_axis for a horizontal north–south tracker.
--   n_planes              How many ways the array faces.
--   age_factor            The share of power kept after ageing, as [losses] assumes it.
--   dirt_factor           The share of power kept under dirt, as [losses] assumes it.
--   price_per_kwh         What a kWh is worth, in its currency.
--   currency              The currency of the price.
--   weather_provider      The service that its weather is fetched from.
--   max_angle_deg         A tracker's largest rotation from the horizontal (degrees).
--   gcr                   A tracker's ground coverage ratio: row width over row pitch.
--   backtracking          Whether a tracker turns back at low sun, so that its rows stay unshaded.
--   bifaciality           The modules' rear efficiency, as a share of the front's.
create table systems (
    system_id varchar,
    name varchar,
    simulated boolean,
    retired boolean,
    timezone varchar,
    latitude double,
    longitude double,
    technology varchar,
    mounting varchar,
    roof_material varchar,
    gap_cm double,
    tilt_deg double,
    azimuth_deg double,
    pdc0_kw double,
    pac0_kw double,
    area_m2 double,
    size_category integer,
    gamma_pct_per_c double,
    beta_pct_per_c double,
    alpha_pct_per_c double,
    vmp_v double,
    imp_a double,
    gamma_used_pct_per_c double,
    loss_factor double,
    heating_start time,
    heating_end time,
    screening boolean,
    channels varchar[],
    energy_basis varchar,
    tracker varchar,
    n_planes integer,
    age_factor double,
    dirt_factor double,
    price_per_kwh double,
    currency varchar,
    weather_provider varchar,
    max_angle_deg double,
    gcr double,
    backtracking boolean,
    bifaciality double
)
