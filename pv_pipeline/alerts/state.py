"""What has been told, and what waits. It is one file, replaced whole, that no rebuild touches."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from secrets import token_hex

from pydantic import TypeAdapter, ValidationError

from pv_pipeline.alerts.news import News
from pv_pipeline.lake.files import replacing
from pv_pipeline.lake.paths import Lake


@dataclass
class Incident:
    """One fault as the user was told of it, whatever the findings have called it since."""

    code: str
    subjects: list[str]
    since: date  # The earliest start that it has had.
    first: date  # Its latest finding's.
    last: date
    told_on: date  # The system's last reading when it was last news.
    key: str = field(default_factory=lambda: token_hex(4))
    is_open: bool = True
    acknowledged: bool = False
    lost_kwh: float | None = None
    told_share: float | None = None  # Of the expected energy, that it was losing then.
    finding_id: str | None = None  # Its latest finding's. None from a release that had no ids.
    part: str | None = None


@dataclass
class SystemState:
    """What the user has been told of one system."""

    history_until: date | None = None  # What had ended by then is not news.
    incidents: list[Incident] = field(default_factory=list)
    conditions: list[tuple[str, str]] = field(default_factory=list)  # Code and subject.
    silent_after: date | None = None


@dataclass
class Failure:
    """Of the runs since the last that went through."""

    causes: list[str]
    detail: str
    systems: list[str]  # That the last was for; empty for all.


@dataclass
class Alert:
    """News for the targets, sent or waiting."""

    news: News
    at: datetime
    taken_by: list[str] = field(default_factory=list)  # Targets' fingerprints.
    is_waiting: bool = True
    unanswered_by: list[str] = field(default_factory=list)


@dataclass
class State:
    # Kept twice, so that a run by hand, in a shell without the URLs, uses up no alert.
    printed: dict[str, SystemState] = field(default_factory=dict)
    posted: dict[str, SystemState] = field(default_factory=dict)
    failure: Failure | None = None
    postings: list[Alert] = field(default_factory=list)
    salt: str = field(default_factory=lambda: token_hex(16))

    @property
    def waiting(self) -> list[Alert]:
        return [each for each in self.postings if each.is_waiting]


_JSON = TypeAdapter(State)


def path_of(lake: Lake) -> Path:
    return lake.root / "alerts" / "state.json"


def load(lake: Lake, warn: Callable[[str], None]) -> State:
    try:
        return _JSON.validate_json(path_of(lake).read_bytes())
    except FileNotFoundError:
        return State()
    except ValidationError:
        warn(f"{path_of(lake)} is damaged, so alerts start afresh: what is ongoing is told again.")
        return State()


def save(lake: Lake, state: State) -> None:
    with replacing(path_of(lake), durable=True) as draft:
        draft.write_bytes(_JSON.dump_json(state))
