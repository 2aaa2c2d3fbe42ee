"""Downloads from weather services among a system's files. Each service's are one source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import cos, hypot, radians
from pathlib import Path
from typing import Any

from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.core.errors import UserError
from pv_pipeline.weather.downloads import Download, recognise

_FAR_KM = 80  # Beyond the coarsest service's grid.
_KM_PER_DEGREE = 111


@dataclass
class WeatherFiles:
    service: str
    paths: list[str] = field(default_factory=list)
    channels: list[str] = field(default_factory=list)
    rows: int = 0
    doubts: list[str] = field(default_factory=list)


def sort_out_weather(
    paths: Sequence[str], facts: Mapping[str, Any]
) -> tuple[list[WeatherFiles], list[str], dict[str, str]]:
    """The downloads, the other paths, and why a typical year or a damaged download is refused."""
    services: dict[str, WeatherFiles] = {}
    others, refusals = [], {}
    for path in paths:
        try:
            download = recognise(Path(path))
        except UserError as error:
            refusals[path] = str(error)
            continue
        except OSError:
            download = None  # The logger's reader has the message for it.
        if not download:
            others.append(path)
            continue
        files = services.setdefault(download.service, WeatherFiles(download.service))
        files.paths.append(path)
        files.rows += len(download.rows)
        files.channels = [name for name in CHANNELS if name in {*files.channels, *download.rows}]
        files.doubts = files.doubts or _doubts(download, facts)
    return list(services.values()), others, refusals


def _doubts(download: Download, facts: Mapping[str, Any]) -> list[str]:
    needed = ["latitude", "longitude"]
    if not facts.keys() & {"planes", "tracker"}:
        needed += ["tilt_deg", "azimuth_deg"]
    doubts = []
    is_placed = download.latitude is not None and download.longitude is not None
    place = f"The file is for {download.latitude}, {download.longitude}" if is_placed else ""
    if missing := [key for key in needed if key not in facts]:
        doubts.append(
            f"For the irradiance on the modules, set {', '.join(missing)}."
            + f" {place}." * is_placed
        )
    if download.latitude is not None and download.longitude is not None:
        north = download.latitude - facts.get("latitude", download.latitude)
        east = (download.longitude - facts.get("longitude", download.longitude) + 180) % 360 - 180
        km = _KM_PER_DEGREE * hypot(north, east * cos(radians(download.latitude)))
        if km > _FAR_KM:
            doubts.append(f"{place}, which is {km:,.0f} km from the site.")
    return doubts
