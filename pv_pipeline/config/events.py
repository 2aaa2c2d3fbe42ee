"""The `[[events]]` of a system file: what the user knows, and the readings cannot tell."""

import datetime as dt
import re
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from pv_pipeline.config.settings import Settings
from pv_pipeline.core.channels import MAPPABLE
from pv_pipeline.core.errors import nearest
from pv_pipeline.core.findings import KINDS

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

EventKind = Literal[
    "rescale", "ignore", "resize", "cleaning", "acknowledge", "curtailment", "excused"
]


class EventRule(NamedTuple):
    meaning: str
    keys: str  # Besides `note`.
    needed: tuple[str, ...] = ()  # At least one key of each group.


EVENT_KINDS: dict[EventKind, EventRule] = {
    "rescale": EventRule(
        "A channel was logged in another unit or calibration.",
        "since until channel scale offset",
        ("channel", "scale offset"),
    ),
    "ignore": EventRule(
        "These readings are wrong. They are flagged, not deleted.", "since until channel"
    ),
    "resize": EventRule(
        "The array had this size then. A day has the size of its noon.",
        "since until pdc0_kw pac0_kw",
        ("pdc0_kw pac0_kw",),
    ),
    "cleaning": EventRule("The modules were washed.", "date", ("date",)),
    "acknowledge": EventRule(
        "You know of this finding. It is listed as known, and sends no alert.",
        "since until code",
        ("code",),
    ),
    "curtailment": EventRule(
        "The grid ordered the plant down. It is no fault.", "since until limit_kw"
    ),
    "excused": EventRule(
        "The contract does not count an outage in this time against the operator.", "since until"
    ),
}


class Event(Settings):
    kind: EventKind
    since: dt.datetime | None = None
    """A date or a time on the logger's clock. Without it, from the start of the record."""
    until: dt.datetime | None = None
    """The same. A date includes its day, and a time is excluded."""
    channel: str | None = None
    """The channel. An `ignore` event without one covers them all."""
    scale: float = 1.0
    """Value × `scale` + `offset`, before range limits and screening."""
    offset: float = 0.0
    """In the channel's stored unit."""
    pdc0_kw: float | None = Field(default=None, gt=0)
    """The array's power at STC then."""
    pac0_kw: float | None = Field(default=None, gt=0)
    """The inverter's limit then."""
    limit_kw: float = Field(default=0.0, ge=0)
    """The power that the grid allowed."""
    date: dt.date | None = None
    """The day of the cleaning."""
    code: str | None = None
    """The finding's code."""
    note: str | None = None
    """Your own words, on any event."""

    def covers(self, local_times: "NDArray[np.datetime64]") -> "NDArray[np.bool_]":
        import numpy as np

        since = np.datetime64(self.since or dt.datetime.min, "us")
        until = np.datetime64(self.until or dt.datetime.max, "us")
        return (local_times >= since) & (local_times < until)

    def record(self) -> dict[str, Any]:
        """Its row of the `events` table. Only a curtailment has a limit."""
        return self.model_dump() | ({} if self.kind == "curtailment" else {"limit_kw": None})

    @field_validator("since", "until", "date", mode="before")
    @classmethod
    def _read_moment(cls, moment: Any, field: Any) -> Any:
        if isinstance(moment, str) and re.match(r"\d{4}-\d\d-\d\d", moment := moment.strip()):
            moment = (dt.date if len(moment) == 10 else dt.datetime).fromisoformat(moment)
        if not isinstance(moment, dt.date) or getattr(moment, "tzinfo", None):
            raise ValueError(
                "write a date like 2024-05-13, or a time on the logger's clock like "
                "2024-05-13T12:00:00, with no offset."
            )
        if field.field_name == "date":
            return moment.date() if isinstance(moment, dt.datetime) else moment
        if isinstance(moment, dt.datetime):
            return moment
        is_end = field.field_name == "until" and moment < dt.date.max
        return dt.datetime.combine(moment + dt.timedelta(days=is_end), dt.time())

    @field_validator("channel", "code")
    @classmethod
    def _check_name(cls, name: str, field: Any) -> str:
        known = MAPPABLE if field.field_name == "channel" else KINDS
        if name not in known:
            closest = nearest(name, known)
            cure = f'Did you mean "{closest}"?' if closest else f"Use one of {', '.join(known)}."
            raise ValueError(f'there is no {field.field_name} "{name}". {cure}')
        return name

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        _, allowed, needed = EVENT_KINDS[self.kind]
        if foreign := sorted(self.model_fields_set - {"kind", "note", *allowed.split()}):
            raise ValueError(
                f'an event of kind "{self.kind}" has no {foreign[0]}. Its keys are '
                f"{', '.join(allowed.split())} and note."
            )
        for choices in map(str.split, needed):
            if all(getattr(self, key) == Event.model_fields[key].default for key in choices):
                raise ValueError(f'an event of kind "{self.kind}" needs {" or ".join(choices)}.')
        if self.scale == 0:
            raise ValueError('a scale of 0 would erase the channel. Use kind = "ignore" for that.')
        if self.since and self.until and self.since >= self.until:
            raise ValueError("since must come before until.")
        return self
