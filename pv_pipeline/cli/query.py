"""`pv-pipeline query`: read-only SQL on the warehouse."""

import sys
from pathlib import Path

import click

from pv_pipeline.cli.options import format_option, lake_option
from pv_pipeline.cli.printing import print_json, print_table
from pv_pipeline.lake.paths import Lake

_MOST_TABLE_ROWS = 10_000  # A table is laid out in memory, and nobody reads more on a screen.


@click.command()
@click.argument("sql")
@lake_option
@format_option("csv", "json", help="How to print the rows. JSON is a list of objects.")
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the rows to this .csv, .parquet or .xlsx file instead.",
)
def query(sql: str, lake: Lake, output_format: str, output: Path | None) -> None:
    """Run read-only SQL on the warehouse. Try "show tables"."""
    from pv_pipeline.lake.query import exports
    from pv_pipeline.lake.query.read_only import answering

    with answering(lake, sql) as result:
        columns = exports.unique_names(result)
        if output:
            exports.write_file(result, output)
            click.echo(f"Wrote {output}", err=True)
        elif output_format == "csv":
            exports.write_csv(result, sys.stdout)
        elif output_format == "json":
            print_json(columns, result.fetchall())
        else:
            print_table(columns, result.fetchmany(_MOST_TABLE_ROWS))
            if result.fetchone():
                click.echo("There are more rows. Use --format csv for all of them.", err=True)
