"""Account for each system's energy over its whole record."""

from pv_pipeline.pipeline.task import Task, Work


def run(*tasks: Task) -> Work:
    return Work()
