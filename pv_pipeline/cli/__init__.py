"""The `pv-pipeline` command. Heavy libraries are imported inside the commands that need them."""

import re
import traceback
from typing import Any

import click

from pv_pipeline.cli.add import add
from pv_pipeline.cli.demo import demo
from pv_pipeline.cli.gap import gap
from pv_pipeline.cli.inspect import inspect
from pv_pipeline.cli.query import query
from pv_pipeline.cli.report import report
from pv_pipeline.cli.run import run
from pv_pipeline.cli.ui import ui
from pv_pipeline.core.errors import UserError

NOTHING_DONE = 2


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except (Exception, KeyboardInterrupt) as error:
            # Python's own status for a crash is 1, which here would claim that it published.
            click.echo(_explain(error) or traceback.format_exc(), err=True)
            ctx.exit(NOTHING_DONE)


def _explain(error: BaseException) -> str | None:
    """The cause and the cure, if the error, or one that Dagster wrapped in it, is not a bug."""
    if isinstance(error, UserError):
        return str(error)
    if isinstance(error, KeyboardInterrupt) or "Interrupted" in type(error).__name__:
        return "Interrupted. The next run takes up the work."
    if re.search("No space left|disk is full|disk I/O error|File too large|quota", str(error)):
        return (
            f"The disk is full ({str(error).splitlines()[0]}). The last warehouse is whole. Free "
            "some space, and the next run finishes the job."
        )
    if isinstance(error, OSError):
        return f"{error}. Check the path and its permissions, and try again."
    return _explain(error.__cause__) if error.__cause__ else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="pv-pipeline")
def main() -> None:
    """Thermal and performance figures for solar arrays, from raw logger files."""


main.add_command(gap)


main.add_command(inspect)
main.add_command(add)
main.add_command(run)
main.add_command(query)
main.add_command(ui)
main.add_command(report)
main.add_command(demo)
