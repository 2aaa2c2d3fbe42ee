"""Simulated records in a lake, run as far as the ledger needs."""

from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.publish.build import publish
from pv_pipeline.pipeline.task import Task, perform

STEPS = ("ingest", "refine", "account", "summarise")


def add(lake, system_id, truth, readings, satellite=None, **keys):
    """Columns are named after their channels; `kwh` is a day's total."""
    sources = []
    for origin, frame in (("site", readings), ("satellite", satellite)):
        if frame is not None:
            frame.to_parquet(lake.write(f"raw/{system_id}/{origin}.parquet", b""))
            channels = {name: name for name in frame.columns.drop("local_time")}
            if channels.pop("kwh", None):
                channels["ac_power"] = {"column": "kwh", "unit": "kWh"}
            files = f"raw/{system_id}/{origin}.parquet"
            sources.append({"files": files, "origin": origin, "channels": channels})
    lake.describe(system_id, **truth.system_keys() | {"sources": sources} | keys)


def meter_only(readings):
    return readings[["local_time", "ac_power"]]


def daily_totals(readings):
    """Of hourly readings."""
    kwh = readings.groupby(readings["local_time"].dt.normalize())["ac_power"].sum() / 1000
    return kwh.rename("kwh").reset_index()


def do_step(driver, step):
    lake = Lake(driver.root)
    lake.create()
    tasks = [Task(step, lake, system_id) for system_id in lake.system_ids()]
    if step in ("summarise", "account"):
        return perform(*tasks)
    return [perform(task) for task in tasks]


def publish_tables(driver):
    assert publish(Lake(driver.root)).violations == []


def run(driver):
    """The night's work without the thermal fits and the report, which take most of its time."""
    for step in STEPS:
        do_step(driver, step)
    publish_tables(driver)
    assert not driver.rows("from findings where severity = 'error'")
