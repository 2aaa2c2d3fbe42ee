"""One piece of news."""

from dataclasses import dataclass
from typing import Literal

from pv_pipeline.core.findings import KINDS

# passed: it began and ended between two runs. withdrawn: the figures no longer show that it was.
Change = Literal["began", "worsened", "passed", "ended", "withdrawn"]

RUN_FAILED = "run_failed"


@dataclass(frozen=True)
class News:
    change: Change
    code: str  # A finding's, or "run_failed".
    detail: str
    incident: str  # All news of one fault shares it.
    system_id: str | None = None  # None for the run itself.
    name: str | None = None
    lost_kwh: float | None = None
    lost_money: float | None = None
    currency: str | None = None
    advice: str = ""  # Where there is better than its kind's.
    has_stopped: bool = False  # By the last reading, but too lately to be called over.
    part: str | None = None  # The name of the inverter or string that it is about.

    @property
    def is_over(self) -> bool:
        return self.change not in ("began", "worsened")

    @property
    def title(self) -> str:
        if self.code == RUN_FAILED:
            return "The run failed"
        return KINDS[self.code].headline(not (self.is_over or self.has_stopped), self.part)

    @property
    def next_step(self) -> str:
        if self.is_over:
            return ""
        if self.has_stopped:
            return "Nothing yet: it had stopped by the last reading, but may come back."
        if self.code == RUN_FAILED:
            return "Mend that, then see that `pv-pipeline run` goes through."
        return self.advice or KINDS[self.code].advice


def worst_first(news: News) -> tuple[object, ...]:
    """A sort key: what lasts before what is over; in each, the run, then the largest loss."""
    stage = {"began": 0, "worsened": 0, "passed": 1}.get(news.change, 2), news.has_stopped
    return stage, news.code != RUN_FAILED, -(news.lost_kwh or 0), news.system_id or "", news.code
