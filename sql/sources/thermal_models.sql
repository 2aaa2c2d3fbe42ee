-- Models of module temperature, fitted to the system and scored on days left out of the fit: those
-- whose day of the year divides by 5, at 100 W/m² or more. One row per system and model.
--
-- Key: system_id, model
-- Step: fit, from readings
--
-- Columns
--   model       Which model: ross, faiman, sapm, pvsyst, faiman_lagged or energy_balance.
--   parameters  The fitted values. For the first four models they are the keyword arguments of
--               ross, faiman, sapm_module and pvsyst_cell in pvlib.temperature.
--   rmse_c      Root mean square error on the held-out days (°C).
--   bias_c      Mean of modelled minus measured on the held-out days (°C).
--   error_pct   Mean absolute error over the mean measured temperature in °C; NULL if that mean is
--               not above zero (%).
--   is_best     Whether this model has the lowest RMSE. The simpler model wins a tie.
--   n           How many held-out readings were scored.
--   n_days      How many held-out days were scored.
--   first_date  The first day of the window that the fit and the score are drawn from.
--   last_date   The last day of that window.
create table thermal_models (
    system_id varchar,
    model varchar,
    parameters json,
    rmse_c double,
    bias_c double,
    error_pct double,
    is_best boolean,
    n bigint,
    n_days bigint,
    first_date date,
    last_date date
)
