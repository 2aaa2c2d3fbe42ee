"""The `pv-pipeline` command. Heavy libraries are imported inside the commands that need them."""

import atexit
import os
import sys
import traceback
from contextlib import suppress
from typing import Any

import click

from pv_pipeline.api.result import explain
from pv_pipeline.cli.add import add
from pv_pipeline.cli.alerts import alerts
from pv_pipeline.cli.capacity_test import capacity_test
from pv_pipeline.cli.demo import demo
from pv_pipeline.cli.gap import gap
from pv_pipeline.cli.inspect import inspect
from pv_pipeline.cli.query import query
from pv_pipeline.cli.report import report
from pv_pipeline.cli.run import run
from pv_pipeline.cli.ui import ui

NOTHING_DONE = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (
            click.ClickException,
            click.exceptions.Exit,
            click.Abort,
            BrokenPipeError,
            SystemExit,
        ):
            raise
        except BaseException as error:  # Dagster turns an interrupt into a kind of its own.
            # Python's own status for a crash is 1, which here would claim that it published.
            click.echo(explain(error) or traceback.format_exc(), err=True)
            ctx.exit(NOTHING_DONE)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="pv-pipeline")
def main() -> None:
    """Thermal and performance figures for solar arrays, from raw logger files."""


main.add_command(inspect)
main.add_command(add)
main.add_command(run)
main.add_command(query)
main.add_command(ui)
main.add_command(report)
main.add_command(alerts)
main.add_command(capacity_test)
main.add_command(gap)
main.add_command(demo)


def script() -> None:
    """`main`, in a process that ends without taking its modules apart, which is slow."""
    status: list[int] = []

    @atexit.register  # The first handler runs last, when the libraries have tidied up.
    def leave() -> None:
        with suppress(OSError, ValueError, IndexError):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status[0])

    try:
        main(prog_name="pv-pipeline")
    except SystemExit as end:
        status += [end.code] if isinstance(end.code, int) else []
        raise
