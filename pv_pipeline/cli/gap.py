"""`pv-pipeline gap`: compare roof gaps on a weather file or on a system's own weather."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pv_pipeline.cli.options import format_option, lake_option
from pv_pipeline.cli.printing import print_json, print_table
from pv_pipeline.core.errors import UserError
from pv_pipeline.lake.paths import Lake
from pv_pipeline.thermal.materials import ROOFS, Roof

if TYPE_CHECKING:
    import pandas as pd

# An azimuth counted from the south faces the pole. That matters from this tilt and latitude.
_TILTED_DEG, _OUTSIDE_TROPICS_DEG = 5, 15
_EXCESS_HEAT = 1.1  # Arrays that their system file describes well calibrate to about this or less.
_SHARE = click.FloatRange(0, 1)
# For people: each column's heading and decimal places.
_SHOWN = {
    "temp_peak_c": ("peak °C", 1),
    "temp_mean_c": ("daylight mean °C", 1),
    "t98_c": ("T98 °C", 1),
    "energy_vs_open_rack_pct": ("energy vs open rack %", 2),
    "energy_vs_current_pct": ("vs as built %", 2),
    "peak_power_vs_open_rack_pct": ("full sun vs open rack %", 2),
}


@click.command()
@click.option(
    "--roof",
    "material",
    type=click.Choice(list(ROOFS), case_sensitive=False),
    help="The roof's material. With --system, the default is the system's own.",
)
@click.option(
    "--weather",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A typical year: TMY3, EPW, or PVGIS's or NSRDB's CSV.",
)
@click.option("--tilt", type=click.FloatRange(0, 90), metavar="DEG", help="From the horizontal.")
@click.option(
    "--azimuth", type=click.FloatRange(0, 360), metavar="DEG", help="Clockwise from north."
)
@click.option(
    "--system",
    "system_id",
    metavar="ID",
    help="Use this system's weather, and calibrate on its sensors if it has any.",
)
@click.option("--absorptivity", type=_SHARE, metavar="A", help="The roof's solar absorptivity.")
@click.option("--emissivity", type=_SHARE, metavar="E", help="The roof's thermal emissivity.")
@click.option(
    "--insulation",
    type=click.FloatRange(0, 20),
    metavar="R",
    help="Under the roof, in m²·K/W. Default: none.",
)
@click.option(
    "--array",
    type=click.IntRange(1, 1000),
    nargs=2,
    metavar="ROWS COLUMNS",
    help="Modules up the slope and across it. Default: 2 6.",
)
@click.option(
    "--margin",
    type=click.FloatRange(0, 100),
    metavar="PCT",
    help="Gaps within this much of the highest energy count as equal. Default: 0.25.",
)
@format_option("json", help="How to print the rows.")
@lake_option
def gap(
    material: str | None,
    weather: Path | None,
    tilt: float | None,
    azimuth: float | None,
    system_id: str | None,
    absorptivity: float | None,
    emissivity: float | None,
    insulation: float | None,
    array: tuple[int, int] | None,
    margin: float | None,
    output_format: str,
    lake: Lake,
) -> None:
    """Compare gaps between the modules and the roof.

    \b
    pv-pipeline gap --roof steel --weather site.epw --tilt 15 --azimuth 180
    pv-pipeline gap --system library

    The metal roofs are new and bright. For weathered or painted metal, give --absorptivity and
    --emissivity.
    """
    surface = _given(absorptivity=absorptivity, emissivity=emissivity, insulation_m2k_w=insulation)
    layout = dict(zip(("rows", "columns"), array or (), strict=False))
    margins = _given(margin_pct=margin)
    if system_id is not None and not _given(weather=weather, tilt=tilt, azimuth=azimuth):
        advice, notes = _for_system(lake, system_id, material, surface, layout, margins)
    elif system_id is None and material and weather and tilt is not None and azimuth is not None:
        roof = replace(ROOFS[material], **surface)
        advice, notes = _for_weather_file(weather, tilt, azimuth, roof, layout, margins)
    else:
        raise click.UsageError(
            "Give --roof with --weather, --tilt and --azimuth; or --system in place of those three."
        )
    _print(advice, notes, output_format)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _for_weather_file(
    path: Path,
    tilt: float,
    azimuth: float,
    roof: Roof,
    layout: dict[str, Any],
    margins: dict[str, Any],
) -> tuple[pd.DataFrame, list[str]]:
    from pv_pipeline.thermal.energy_balance import Installation
    from pv_pipeline.thermal.gaps import compare_gaps, short_record_caveat
    from pv_pipeline.weather.typical_year import read_weather_file

    site = read_weather_file(path, tilt, azimuth)
    installation = Installation(tilt, roof, **layout)
    advice = compare_gaps(site.weather, installation, **margins).assign(is_calibrated=False)
    notes = [
        f"{site.place}: {_describe(roof, installation.rows, installation.columns)}",
        "With no measurements to calibrate on, temperatures may be several °C off.",
        *site.notes,
    ]
    faces_pole = azimuth % 360 < 45 or azimuth > 315 if site.latitude > 0 else 135 < azimuth < 225
    if faces_pole and tilt > _TILTED_DEG and abs(site.latitude) > _OUTSIDE_TROPICS_DEG:
        notes.append("This array faces away from the equator. Azimuth 0 is north, and 180 south.")
    return advice, notes + short_record_caveat(advice)


def _for_system(
    lake: Lake,
    system_id: str,
    material: str | None,
    surface: dict[str, Any],
    layout: dict[str, Any],
    margins: dict[str, Any],
) -> tuple[pd.DataFrame, list[str]]:
    from pv_pipeline.lake.incremental.fit_window import FitWindow
    from pv_pipeline.thermal.system_model import installation_of, model_system
    from pv_pipeline.thermal.tables import gap_advice

    window = FitWindow.stored(lake, system_id)
    system = window.system
    material = material or system.roof_material
    if material is None:
        raise UserError(f"{system_id} has no roof_material. Give --roof, or add it to its file.")
    roof = replace(ROOFS[material], **surface)
    # Where the system file names no roof, --roof describes the one that the array stands on.
    if system.roof_material is None and (system.gap_cm is not None or system.mounting):
        system = system.model_copy(update={"roof_material": material})
    built = replace(installation_of(system), **layout)
    if built.roof and built.roof.name == material:
        built = replace(built, roof=roof)

    model = model_system(window.readings(), system, built)
    advice, caveats = gap_advice(model, roof, **margins)
    if advice.empty:
        raise UserError(f"{system_id}: {caveats[0].message}")
    notes = [f"{system_id}: {_describe(roof, built.rows, built.columns)}"]
    if model.is_calibrated:
        place = f"{built.gap_cm:g} cm over {built.roof.name}" if built.roof else "on an open rack"
        notes.append(f"Calibrated on its own module temperatures, as an array {place}.")
    excess = model.installation.heating_factor / model.open_rack.heating_factor
    if excess > _EXCESS_HEAT:
        notes.append(
            f"It holds {excess - 1:.0%} more heat than its gap explains, and every gap below keeps "
            "that excess. Look for blocked air flow, or give --insulation if the roof has any."
        )
    return advice, notes + [finding.message for finding in model.assumptions + caveats]


def _describe(roof: Roof, rows: int, columns: int) -> str:
    return (
        f"{rows} × {columns} modules over {roof.name} "
        f"(absorptivity {roof.absorptivity:g}, emissivity {roof.emissivity:g})."
    )


def _print(advice: pd.DataFrame, notes: list[str], output_format: str) -> None:
    from pv_pipeline.thermal.gaps import verdict

    click.echo("\n".join(notes) + "\n", err=True)
    rows = advice.astype(object).where(advice.notna(), None)
    if output_format == "json":
        print_json(list(rows.columns), rows.to_numpy().tolist())
    else:
        _print_for_people(rows.to_dict("records"))
    click.echo("\n".join(verdict(advice)), err=output_format == "json")


def _print_for_people(rows: list[dict[Any, Any]]) -> None:
    # Unlike a float, a Decimal keeps its trailing zeros, so the columns line up.
    shown = {name: style for name, style in _SHOWN.items() if rows[0][name] is not None}
    cells = [
        [
            "open rack" if row["gap_cm"] is None else f"{row['gap_cm']:g} cm",
            *(Decimal(f"{row[name]:z.{places}f}") for name, (_, places) in shown.items()),
            ", ".join(_remarks(row)),
        ]
        for row in rows
    ]
    print_table(["gap", *(heading for heading, _ in shown.values()), ""], cells)
    click.echo()


def _remarks(row: dict[str, Any]) -> list[str]:
    remarks = ["best"] if row["is_best"] else ["as good"] if row["is_within_margin"] else []
    return [*remarks, "as built"] if row["is_current"] else remarks
