"""`pv-pipeline report`: the pages, from the warehouse as it stands."""

import click

from pv_pipeline.cli.options import lake_option
from pv_pipeline.core.counting import plural
from pv_pipeline.lake.paths import Lake


@click.command()
@lake_option
def report(lake: Lake) -> None:
    """Write report/index.html and one page per system. Every run does this too."""
    from pv_pipeline.lake.lock import holding
    from pv_pipeline.lake.warehouse import open_warehouse
    from pv_pipeline.report.pages import write_report

    # The lock would make a folder, so first see that this is a lake with a warehouse.
    with open_warehouse(lake):
        pass
    with holding(lake, lambda message: click.echo(message, err=True)):
        index, *pages = write_report(lake)
    click.echo(f"Wrote {index} and {plural(len(pages), 'system page')}.")
