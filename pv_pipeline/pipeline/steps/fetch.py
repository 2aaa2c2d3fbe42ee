"""Fetch weather for the systems that ask for it, all together, so that one quota counts all."""

from pv_pipeline.lake.stores.snapshot import SystemSnapshot, accepted_keys
from pv_pipeline.pipeline.task import Task, Work


def run(*tasks: Task) -> Work:
    snapshots = {
        task.system_id: SystemSnapshot.load(task.lake, task.system_id)
        for task in tasks
        if "weather" in accepted_keys(task.lake, task.system_id)
    }
    asking = {
        name: each for name, each in snapshots.items() if each and each.system.fetches_weather
    }
    if not asking:
        return Work()
    from pv_pipeline.pipeline.fetching import fetch_weather  # It loads pandas.

    return fetch_weather(tasks[0].lake, asking, tasks[0].progress)
