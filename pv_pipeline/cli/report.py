"""`pv-pipeline report`: the pages, from the warehouse as it stands."""

import click

from pv_pipeline.api import open_lake
from pv_pipeline.cli.options import lake_option
from pv_pipeline.core.counting import plural
from pv_pipeline.lake.paths import Lake


@click.command()
@lake_option
def report(lake: Lake) -> None:
    """Write report/index.html and one page per system. Every run does this too."""
    index, *pages = open_lake(lake.root).report(lambda message: click.echo(message, err=True))
    click.echo(f"Wrote {index} and {plural(len(pages), 'system page')}.")
