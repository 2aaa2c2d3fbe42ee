"""docs/reference/findings.md, from the kinds in `findings`. `make docs` writes it."""

from pv_pipeline.core.findings import KINDS, Family

_OPENING = """\
# Findings

`make docs` writes this page from the code.

A finding is one fault or note, with its dates, its part and its cost: a row of the table
[`findings`](tables.md#findings). Its `message` has the details.
[Screening](../methods/screening.md) raises those about sensors and clocks, and the
[daily account](../methods/verdicts.md) those about the array.

| Handling | A warning or an error of this kind |
| --- | --- |
| Alert | Is [sent](../guides/alerts.md) at once, and is on the system's to-do list. |
| To do | Is on the system's to-do list in the report. |
| Note | Asks for nothing. Nor does any finding whose `severity` is `info`. |

An `acknowledge` [event](system-file.md) marks a finding as known. Each heading below is an
asset check in Dagster."""

_HANDLING = {"now": "Alert", "soon": "To do", "never": "Note"}


def finding_reference() -> str:
    return "\n\n".join([_OPENING, *map(_section, Family)]) + "\n"


def _section(family: Family) -> str:
    rows = [
        f"| `{code}` | {kind.title} | {_HANDLING[kind.urgency]} | {kind.advice} |"
        for code, kind in KINDS.items()
        if kind.family is family
    ]
    head = ["| Code | Headline | Handling | Next step |", "| --- | --- | --- | --- |"]
    table = "\n".join([*head, *rows])
    return f"## `{family.name.lower()}`\n\n{family.value}\n\n{table}"


if __name__ == "__main__":
    print(finding_reference(), end="")
