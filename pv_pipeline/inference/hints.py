"""What the user already knows about the files, and so need not be guessed."""

from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Hints:
    channels: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    signs: dict[str, list[int]] = field(default_factory=dict)
    keys: dict[str, Any] = field(default_factory=dict)  # A source's other keys.
    facts: dict[str, Any] = field(default_factory=dict)  # The system's own.

    def with_keys(self, **keys: Any) -> "Hints":
        return replace(self, keys=self.keys | keys)
