"""Something that the user should know about a system."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

Severity = Literal["info", "warning", "error"]


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Severity
    message: str  # What happened, and what to do about it.
    first_date: date | None = None
    last_date: date | None = None
