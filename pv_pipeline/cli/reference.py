"""The command reference, made from the commands' own help. `make docs` prints it to a page."""

import inspect
import textwrap

import click

from pv_pipeline.cli import main

_OPENING = """\
# Commands

`make docs` writes this page from the code. `pv-pipeline COMMAND --help` prints the same.

Results go to standard output, and progress and messages to standard error. The exit status is 0
when the command is done, whatever it found; 1 when a run published but refused a file or a system;
and 2 when nothing was done."""


def command_reference() -> str:
    commands = main.commands.items()
    jobs = [(f"[`{name}`](#{name})", each.get_short_help_str(200)) for name, each in commands]
    sections = [_section(name, each) for name, each in commands]
    return "\n\n".join([_OPENING, _table(("Command", "Job"), jobs), *sections]) + "\n"


def _section(name: str, command: click.Command) -> str:
    context = click.Context(command, info_name=name)
    usage = " ".join(command.collect_usage_pieces(context))
    # \b is Click's mark for lines that must not be wrapped, which here are examples.
    paragraphs = [
        textwrap.indent(each.removeprefix("\b\n"), "    ") if each.startswith("\b") else each
        for each in inspect.cleandoc(command.help or "").split("\n\n")
    ]
    options = (each for each in command.params if isinstance(each, click.Option))
    records = filter(None, (each.get_help_record(context) for each in options))
    table = _table(("Option", "Meaning"), [(f"`{form}`", meaning) for form, meaning in records])
    return "\n\n".join([f"## {name}", f"`pv-pipeline {name} {usage}`", *paragraphs, table])


def _table(headings: tuple[str, str], rows: list[tuple[str, str]]) -> str:
    escaped = ([cell.replace("|", r"\|") for cell in row] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ("---", "---"), *escaped))


if __name__ == "__main__":
    print(command_reference(), end="")
