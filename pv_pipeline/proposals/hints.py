"""What the user already knows about the files, and so need not be guessed."""

from dataclasses import dataclass, field
from typing import Any

SOURCE_KEYS = (
    *("where", "where_not", "timestamp", "date_order", "decimal", "encoding", "sheet"),
    *("stamps", "device", "origin"),
)


@dataclass(frozen=True)
class Hints:
    """The channels' columns, units and signs, a source's other keys, and the system's own."""

    channels: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    signs: dict[str, list[int]] = field(default_factory=dict)
    where: dict[str, str] = field(default_factory=dict)
    where_not: dict[str, tuple[str, ...]] = field(default_factory=dict)
    timestamp: tuple[str, ...] = ()
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    stamps: str | None = None
    device: str | None = None
    origin: str | None = None
    facts: dict[str, Any] = field(default_factory=dict)

    def source_keys(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in SOURCE_KEYS if getattr(self, key)}
