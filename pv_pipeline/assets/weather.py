"""The asset that fetches satellite weather."""

import dagster as dg

weather_assets: list[dg.AssetsDefinition] = []
