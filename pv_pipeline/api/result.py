"""What a run did, and what became of one that went wrong."""

import re
from dataclasses import dataclass

from pv_pipeline.alerts.news import News
from pv_pipeline.core.errors import UserError


@dataclass(frozen=True)
class RunResult:
    """A run that published the warehouse. One that did not raises an error instead."""

    new_files: int
    new_rows: int
    n_systems: int  # This and the next two are of the whole lake.
    n_readings: int
    n_rejected: int
    refusals: list[str]  # Each file or system that was refused, with cause and cure.
    warnings: list[str]  # Of files and columns that are not being read.
    needs_action: dict[str, list[str]]  # System -> its findings' codes, or idle. Worst first.
    n_past_faults: int
    news: list[News]  # What began, got much worse or ended since the last run, worst first.
    notes: list[str]  # Of users' own tables, figures that an upgrade changed, and unsent alerts.
    failure: str | None  # What went wrong after publishing, such as writing the report.
    seconds: float
    run_id: str  # In the Dagster UI.

    @property
    def ok(self) -> bool:
        """Whether all input reached the tables, and all output was written."""
        return not self.refusals and not self.failure


def is_interrupt(error: BaseException) -> bool:
    return isinstance(error, KeyboardInterrupt) or "Interrupted" in type(error).__name__


def explain(error: BaseException) -> str | None:
    """The cause and the cure, if the error, or one that Dagster wrapped in it, is not a bug."""
    if isinstance(error, UserError):
        return str(error)
    if is_interrupt(error):
        return "Interrupted. The next run takes up the work."
    if re.search("No space left|disk is full|disk I/O error|File too large|quota", str(error)):
        return (
            f"The disk is full ({str(error).splitlines()[0]}). The last warehouse is whole. Free "
            "some space, and the next run finishes the job."
        )
    if isinstance(error, OSError):
        return f"{error}. Check the path and its permissions, and try again."
    return explain(error.__cause__) if error.__cause__ else None
