"""What pandera found, in a form that needs no pandera to pass around and to store."""

from dataclasses import asdict, dataclass
from pathlib import Path

from pv_pipeline.core.counting import plural
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.files import read_json, write_json


@dataclass(frozen=True)
class Violation:
    """One rule that some of a table's rows break."""

    table: str
    system_id: str | None  # None where the whole table is at fault, as for a wrong type.
    column: str | None
    rule: str
    n_rows: int
    example: str

    def __str__(self) -> str:
        subject = f"{self.table}.{self.column}" if self.column else self.table
        rows = f" in {plural(self.n_rows, 'row')}" if self.n_rows else ""
        return f'{subject} breaks the rule "{self.rule}"{rows} ({self.example})'


class SchemaError(UserError):
    """Rows that must not be stored or published."""

    def __init__(self, violations: list[Violation]) -> None:
        super().__init__(violations)
        self.violations = violations

    def __str__(self) -> str:
        return (
            f"Nothing was published, because {'; '.join(map(str, self.violations[:5]))}. The last "
            "warehouse stands. If you edited the table's file in sql/, mend it; else it is a bug."
        )


def save(path: Path, violations: list[Violation]) -> None:
    if violations:
        write_json(path, list(map(asdict, violations)))
    else:
        path.unlink(missing_ok=True)


def load(path: Path) -> list[Violation]:
    return [Violation(**fields) for fields in read_json(path, [])]
