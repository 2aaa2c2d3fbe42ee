"""`pv-pipeline query`: read-only SQL on the warehouse."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pv_pipeline.cli.options import lake_option
from pv_pipeline.cli.printing import print_json, print_table
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import Lake

if TYPE_CHECKING:
    from pv_pipeline.lake.database import Connection

_ONLY_READS = "query only reads. Give it a SELECT; --output writes that to a file."
# A read-only database refuses changes to itself, but these reach other files.
_WRITE_ELSEWHERE = {"COPY", "COPY_DATABASE", "EXPORT", "ATTACH", "LOAD", "PREPARE"}
_MOST_TABLE_ROWS = 10_000


@click.command()
@click.argument("sql")
@lake_option
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    help="How to print the rows. JSON is a list of objects.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the rows to this .csv, .parquet or .xlsx file instead.",
)
def query(sql: str, lake: Lake, output_format: str, output: Path | None) -> None:
    """Run read-only SQL on the warehouse. Try "show tables"."""
    import duckdb

    from pv_pipeline.lake import exports
    from pv_pipeline.lake.warehouse import open_warehouse

    with open_warehouse(lake) as warehouse:
        try:
            kinds = _statement_kinds(warehouse, sql)
            if not kinds or kinds & _WRITE_ELSEWHERE:
                raise UserError(_ONLY_READS)
            result = warehouse.execute(sql)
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
        except duckdb.Error as error:
            raise UserError(_ONLY_READS if "read-only mode" in str(error) else str(error)) from None


def _statement_kinds(warehouse: "Connection", sql: str) -> set[str]:
    """EXPLAIN ANALYZE runs its statement, so that statement's kind is the one that counts."""
    kinds = set()
    for statement in warehouse.extract_statements(sql):
        explained = re.search(
            r"(?is)\bexplain\s*(?:analy[sz]e\b|\([^()]*analy[sz]e[^()]*\))(.*)", statement.query
        )
        if statement.type.name == "EXPLAIN" and explained:
            kinds |= _statement_kinds(warehouse, explained[1])
        else:
            kinds.add(statement.type.name)
    return kinds
