"""`pv-pipeline capacity-test`: an acceptance test after ASTM E2848."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pv_pipeline.api import open_lake
from pv_pipeline.cli.options import format_option, lake_option
from pv_pipeline.cli.printing import print_table
from pv_pipeline.lake.paths import Lake

if TYPE_CHECKING:
    from pv_pipeline.performance.capacity import CapacityTest


def _numbers(_context: click.Context, _option: object, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(each) for each in text.split(",")]
    except ValueError:
        raise click.BadParameter(
            "write three numbers with commas between, like 800,25,2."
        ) from None


@click.command("capacity-test")
@click.option("--system", "system_id", required=True, metavar="ID", help="The system to test.")
@click.option("--since", required=True, metavar="DATE", help="The first day, like 2024-05-01.")
@click.option("--until", required=True, metavar="DATE", help="The last day, which is included.")
@click.option(
    "--model",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A PVsyst hourly file with E_Grid, GlobInc, T_Amb and WindVel.",
)
@click.option(
    "--conditions",
    metavar="G,TA,WIND",
    callback=_numbers,
    help="The reporting conditions, in W/m², °C and m/s. Default: from the readings.",
)
@click.option(
    "--pass-ratio", type=float, metavar="RATIO", help="The lowest ratio to pass. Default: 0.95."
)
@click.option(
    "--min-irradiance", type=float, metavar="W/M2", help="Drop dimmer points. Default: 400."
)
@click.option(
    "--irradiance-band",
    "irradiance_band_pct",
    type=float,
    metavar="PCT",
    help="Fit within this much of the reporting irradiance. Default: 20.",
)
@click.option(
    "--outlier-sigma",
    type=float,
    metavar="N",
    help="Drop residuals beyond so many standard errors; 0 keeps all. Default: 2.",
)
@click.option(
    "--model-days", type=int, metavar="N", help="The model's days around the test. Default: 60."
)
@click.option(
    "--sensor-uncertainty",
    "sensor_uncertainty_pct",
    type=float,
    metavar="PCT",
    help="Of pyranometer and meter together, to add to the ratio's. Default: 0.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the report here, and not to the lake's report/capacity/.",
)
@format_option("json", help="How to print the result.")
@lake_option
def capacity_test(
    lake: Lake,
    system_id: str,
    since: str,
    until: str,
    model: Path | None,
    conditions: list[float] | None,
    output: Path | None,
    output_format: str,
    **criteria: float | None,
) -> None:
    """Test a plant's capacity after ASTM E2848, and write a one-page report.

    It uses the screened readings of the last run. Exit status: 0 with a result, whether it is a
    pass or a fail; 2 where the data allow none.
    """
    given = {name: value for name, value in criteria.items() if value is not None}
    result = open_lake(lake.root).capacity_test(
        system_id, since, until, model, conditions, report=output or True, **given
    )
    if output_format == "json":
        click.echo(json.dumps(result.to_dict(), indent=2, ensure_ascii=False))
    else:
        _print(result)
    click.echo("\n".join([*result.notes, f"Wrote {result.report}"]), err=True)


def _print(result: "CapacityTest") -> None:
    sides = {"measured": result.measured} | ({"model": result.modelled} if result.modelled else {})
    for name, side in sides.items():
        print_table([f"{name} points", "left"], list(side.filters.items()))
        click.echo()
    irradiance, temp_air, wind_speed = result.conditions
    click.echo(
        f"Reporting conditions: {irradiance:.1f} W/m², {temp_air:.2f} °C, {wind_speed:.2f} m/s\n"
        "P = G·(a1 + a2·G + a3·Ta + a4·wind), in kW\n"
    )
    rows = [
        (name, *side.coefficients, side.power_kw, float(f"{side.uncertainty_kw:.3g}"))
        for name, side in sides.items()
    ]
    print_table(["", "a1", "a2", "a3", "a4", "kW", "± kW"], rows)
    click.echo(f"\n{result.verdict}")
