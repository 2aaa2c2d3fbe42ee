"""Findings on the system file itself: what it lacks, and what `add` had to guess."""

from collections.abc import Iterator

from pv_pipeline.config.systems import System
from pv_pipeline.core.channels import ENERGY_OF
from pv_pipeline.core.counting import listed
from pv_pipeline.core.findings import Finding
from pv_pipeline.weather.module_temperature import assumed_mounting
from pv_pipeline.weather.orientation import missing_geometry, sensor_surface

# A doubt opens with its subject. A wrong guess at one of these gives the wrong energy.
_ENERGY_SUBJECTS = (*ENERGY_OF, *ENERGY_OF.values(), "rows")


def unconfirmed_guesses(system: System, system_file: str) -> Iterator[Finding]:
    """A guess stays a finding until the user deletes it from a source's `doubts`."""
    doubts = [doubt for source in system.sources for doubt in source.doubts]
    # With a rating, a wrong unit shows as `rating_suspect`.
    units = [] if system.pdc0_kw else [f"{channel}.unit" for channel in ENERGY_OF]
    urgent = [each for each in doubts if each.partition(":")[0] in (*_ENERGY_SUBJECTS, *units)]
    if doubts:
        listing = " ".join(dict.fromkeys([*urgent, *doubts]))
        yield Finding(
            "guess_unconfirmed",
            "warning" if urgent else "info",
            f"Parts of {system_file} are guesses. {listing} Correct what is wrong, then delete "
            "these lines from `doubts` in that file.",
        )


def missing_inputs(system: System) -> Iterator[Finding]:
    """One note on the keys and channels that would unlock more figures, the most useful first."""
    sentences = list(_assumptions(system))
    if wanted := [*_for_performance(system), *_for_studies(system)]:
        (first, gain), *others = wanted
        more = "; ".join(f"{what} for {figures}" for what, figures in others)
        sentences[:0] = [f"Add {first} to get {gain}.", *([f"After that: {more}."] if more else [])]
    if sentences:
        yield Finding("missing_input", "info", " ".join(sentences))


def _has_satellite(system: System) -> bool:
    return bool(system.weather) or any(source.is_satellite for source in system.sources)


def _for_performance(system: System) -> Iterator[tuple[str, str]]:
    """What an owner needs, none of which takes a sensor."""
    has_sensor = "poa_global" in system.channels
    has_weather = _has_satellite(system) or system.has_horizontal_sensor
    geometry = missing_geometry(system)
    if system.energy_basis and not system.planes:  # The fit of the orientation speaks of the rest.
        geometry = [key for key in geometry if key in ("latitude", "longitude")]
    if not has_sensor and (geometry or not has_weather):
        satellite = ['satellite weather ([weather] provider = "open-meteo", or a downloaded file)']
        needed = listed(geometry + ([] if has_weather else satellite))
        yield needed, "the light on the array, and with it expected energy, PR and the losses"
    elif geometry:
        use = "a stand-in for the light sensor" if has_weather else "checks against the sun"
        use = "the sensor's light on the other planes" if sensor_surface(system) else use
        yield listed(geometry), use
    if has_sensor and not system.knows_sensor_plane:
        yield "has_sensor = true to the sensor's [[planes]] table", "a PR for all the planes"
    if system.bifaciality and "poa_rear" not in system.channels:
        yield "the channel poa_rear", "a PR that counts the light on the rear"
    elif "poa_rear" in system.channels and not system.bifaciality:
        yield "bifaciality", "a PR that counts the light on the rear"
    if not system.energy_basis:
        yield "the channel ac_power", "energy, yield and PR"
    elif system.pdc0_kw is None:
        yield "pdc0_kw", "yield, PR and expected energy"
    if system.mounting is None:
        is_measured = "temp_module" in system.channels
        yield "mounting", "a class that suits it" if is_measured else "the cost of its heat"
    if system.roof_material is None and system.mounting not in ("free_standing", "facade"):
        yield "roof_material", "advice on the roof gap"


def _for_studies(system: System) -> Iterator[tuple[str, str]]:
    channels, datasheet = system.channels, system.datasheet
    if system.technology is None:
        yield "technology", "a place in the comparison of technologies"
    if not channels & {"poa_global", "ghi", "temp_module", "temp_air"}:
        if _has_satellite(system):
            yield "the channels poa_global, temp_module and temp_air", "measured k, γ and f_m"
        return
    by_channel = {
        "poa_global": "γ" if system.has_horizontal_sensor else "k, γ and f_m",
        "temp_module": "ΔT, k, γ and f_m",
        "temp_air": "ΔT, k and the temperature models",
    }
    if {"poa_global", "temp_module"} <= channels and system.energy_basis:
        by_channel |= {
            "ac_power": "f_m",
            "dc_voltage": "the voltage coefficient",
            "dc_current": "the current coefficient",
        }
        if system.area_m2:
            by_channel["dc_power"] = "efficiency"
        for key, value, channel, figures in [
            ("area_m2", system.area_m2, "dc_power", "efficiency"),
            ("datasheet.vmp_v", datasheet.vmp_v, "dc_voltage", "voltage slopes in %"),
            ("datasheet.imp_a", datasheet.imp_a, "dc_current", "current slopes in %"),
        ]:
            if value is None and channel in channels:
                yield key, figures
    for channel, figures in by_channel.items():
        if channel not in channels:
            yield f"the channel {channel}", figures


def _assumptions(system: System) -> Iterator[str]:
    if system.weather and not system.fetches_weather:
        yield "No weather is fetched until both latitude and longitude are set."
    if not (
        "poa_global" in system.channels or system.has_horizontal_sensor or _has_satellite(system)
    ):
        return
    if system.datasheet.gamma_pct_per_c is None:
        yield (
            f"Expected power and heat losses assume γ = {system.gamma_pct_per_c} %/°C, typical of "
            f"{system.technology or 'crystalline'} modules, until datasheet.gamma_pct_per_c is set."
        )
    if system.mounting is None and "temp_module" not in system.channels:
        yield f'Module temperature is modelled as for mounting = "{assumed_mounting(system)}".'
