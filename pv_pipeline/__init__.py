"""Nightly thermal and performance figures for solar arrays, from raw logger files.

    import pv_pipeline as pv

    lake = pv.open_lake("data_lake")
    lake.add("roof", ["may.csv", "june.csv"], timezone="Europe/Berlin", pdc0_kw=5.4)
    result = lake.run()

    lake.table("findings")
    lake.query("select date, energy_kwh from daily_performance where system_id = ?", ["roof"])
    lake.readings("roof", "2024-05-01", "2024-05-07")

    pv.read_logger("may.csv", timezone="Europe/Berlin")  # With no lake.
    pv.schema("system_performance")  # The pandera schema that guards a table.

Rows come as pandas DataFrames. A fault that you can mend is a `UserError`, which says how.
"""

from pv_pipeline import _released_paths

TYPE_CHECKING = False
if TYPE_CHECKING:
    from pv_pipeline.api import Lake, RunResult, UserError, open_lake, read_logger, schema

__all__ = ["Lake", "RunResult", "UserError", "open_lake", "read_logger", "schema"]

_released_paths.install()


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from pv_pipeline import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
