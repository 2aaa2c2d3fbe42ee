# Dagster's settings. `dagster dev` reads this file; `pv-pipeline` copies it into each lake.
telemetry:
  enabled: false

# No invitation to a newsletter over the first page.
nux:
  enabled: false

freshness:
  enabled: true

retention:
  schedule:
    purge_after_days: 90
  sensor:
    purge_after_days: 7
