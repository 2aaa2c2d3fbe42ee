"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from pv_pipeline.lake.paths import DEFAULT_LAKE, LAKE_VARIABLE, Lake

lake_option = click.option(
    "--lake",
    type=click.Path(file_okay=False, path_type=Path),
    envvar=LAKE_VARIABLE,
    default=DEFAULT_LAKE,
    metavar="DIR",
    callback=lambda _context, _option, folder: Lake(folder.expanduser().resolve()),
    help=f"The lake's folder. Default: ${LAKE_VARIABLE}, else ./{DEFAULT_LAKE}.",
)


def format_option(*formats: str, help: str) -> Callable[[Any], Any]:
    """`--format`, as `output_format`: a table for people, or one of these for programs."""
    choices = click.Choice(["table", *formats])
    return click.option("--format", "output_format", type=choices, default="table", help=help)
