"""Weather files as NSRDB, NASA POWER, PVGIS and Open-Meteo give them out."""

from contextlib import closing
from pathlib import Path

from pv_pipeline.core.errors import UserError
from pv_pipeline.loggers.formats.containers import explaining_damage, open_parts
from pv_pipeline.weather.downloads import nasa_power, nsrdb, open_meteo, pvgis
from pv_pipeline.weather.downloads.tables import TYPICAL_YEAR, Download, plain_text

__all__ = ["Download", "recognise"]

_PVSYST = (
    "It is a PVsyst simulation: a model of the plant, and no measurement. To compare a system "
    "with it, give it as `file` under [budget], or to `capacity-test --model`."
)
_SERVICES = (nsrdb, nasa_power, pvgis, open_meteo)
_TITLE_LINES = 5
_HEAD_BYTES = 8192
_LARGEST_BYTES = 200_000_000


def recognise(path: Path) -> Download | None:
    """The file's weather, or None if no known service made it, which its first lines tell.

    Raises UserError for a typical year, a simulation, or a download that is damaged or not hourly.
    """
    with explaining_damage(), closing(open_parts(str(path))) as parts:  # type: ignore[type-var]
        part = next(parts, None)
        if part is None or part.kind != "text":
            return None
        start = part.stream.read(_HEAD_BYTES)
        head = plain_text(start).lstrip()
        if head.upper().startswith("LOCATION,") and "DATA PERIODS" in head.upper():
            raise UserError(TYPICAL_YEAR)
        if "\nDate (MM/DD/YYYY),Time (HH:MM)," in head:
            raise UserError(TYPICAL_YEAR)
        if head.lstrip('"').upper().startswith("PVSYST"):
            raise UserError(_PVSYST)
        # Even under a title. As a logger's file, it would pass for a sensor on the wrong clock.
        openings = [head.split("\n", n)[-1] for n in range(_TITLE_LINES + 1)]
        service = next((each for each in _SERVICES if any(map(each.made, openings))), None)
        if service is None:
            return None
        rest = part.stream.read(_LARGEST_BYTES)
        if len(rest) == _LARGEST_BYTES or next(parts, None):
            raise UserError("It holds too much weather at once. Give each year a file of its own.")
    try:
        download: Download = service.read(plain_text(start + rest))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise UserError(
            f"It starts like a download from {service.NAME}, but is damaged, cut short or was "
            "changed in a spreadsheet. Download it again, and keep it as it comes."
        ) from None
    return download
