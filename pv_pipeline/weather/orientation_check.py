"""The fitted orientation against the system file: which of them to use, and what to tell."""

from typing import Any, NamedTuple

import numpy as np

from pv_pipeline.config.systems import System
from pv_pipeline.core.counting import listed
from pv_pipeline.core.findings import Finding
from pv_pipeline.weather.orientation import Surface, angle_between, is_disputed, missing_geometry
from pv_pipeline.weather.orientation_fit import MIN_CLEAR_DAYS, OrientationFit

# A plane is plainly wrong this far from the fit: twice the error of a sound fit, or a rough one's.
MAX_ANGLE_DEG, MAX_ROUGH_ANGLE_DEG = 12, 25
# Below this fitted tilt, the array may as well be a low east–west roof.
FLAT_DEG = 5


class OrientationCheck(NamedTuple):
    records: list[dict[str, Any]]  # The rows of `orientations`.
    findings: list[Finding]


def check_orientation(fit: OrientationFit | None, system: System) -> OrientationCheck:
    missing = missing_geometry(system)
    if fit is None:
        why = f"An estimate from the power takes {MIN_CLEAR_DAYS} clear days of hourly readings."
        return OrientationCheck([], [_ask_for(missing, why)] if missing else [])

    fitted = _rounded(fit.best.surfaces[0]) if fit.layout == "plane" else None
    given = Surface(*(_given_or(system, key, fitted) for key in ("tilt_deg", "azimuth_deg")))
    has_keys = system.tilt_deg is not None or system.azimuth_deg is not None
    is_wrong = has_keys and (bool(fitted) or not missing) and _is_plainly_wrong(given, fit)
    used = given if missing and fitted else None
    if is_wrong and system.analysis.screening and not is_disputed(system):
        used = fitted

    findings = []
    if is_wrong:
        findings = [_wrong(fit, system, is_replaced=used is not None and used == fitted)]
    elif missing and used:
        findings = [_estimated(used, missing, fit)]
    elif missing and fit.layout:
        findings = [Finding("orientation_suspect", "info", _other_layout(fit, system))]
    elif missing:
        why = "No single plane fits the power: shade, a battery or an export limit can hide it."
        findings = [_ask_for(missing, why)]
    record = {
        "layout": fit.layout,
        "fitted_tilt_deg": fitted and fitted.tilt_deg,
        "fitted_azimuth_deg": fitted and fitted.azimuth_deg,
        "n_clear_days": len(fit.days.dates),
        "error_pct": round(100 * fit.best.error, 1),
        "is_rough": fit.is_rough,
        "is_used": used is not None,
        "tilt_used_deg": used and used.tilt_deg,
        "azimuth_used_deg": used and used.azimuth_deg,
    }
    return OrientationCheck([record], findings)


def _given_or(system: System, key: str, fitted: Surface | None) -> float:
    value = getattr(system, key)
    return float(getattr(fitted, key, 0) if value is None else value)


def _rounded(surface: Surface) -> Surface:
    """To whole degrees, so that a refit seldom changes what is used."""
    tilt, azimuth = (float(np.round(angle)) for angle in surface[:2])
    return Surface(min(tilt, 90), azimuth % 360, surface.share)


def _is_plainly_wrong(given: Surface, fit: OrientationFit) -> bool:
    if fit.layout == "plane":
        limit = MAX_ROUGH_ANGLE_DEG if fit.is_rough else MAX_ANGLE_DEG
        [fitted] = fit.best.surfaces
        # Even a rough fit has a sound azimuth, so the turn about the vertical is judged alone too.
        turned = fitted._replace(azimuth_deg=given.azimuth_deg)
        if angle_between(given, fitted) <= limit and angle_between(turned, fitted) <= MAX_ANGLE_DEG:
            return False
    return fit.layout is not None and fit.rules_out(given)


def _ask_for(missing: list[str], why: str) -> Finding:
    gain = "the sunlight on the array from horizontal or satellite data"
    return Finding("missing_input", "info", f"Add {listed(missing)} to get {gain}. {why}")


def _estimated(used: Surface, missing: list[str], fit: OrientationFit) -> Finding:
    values = " and ".join(f"{key} = {getattr(used, key):g}" for key in missing)
    sentences = [
        f"The orientation is an estimate from the power on {len(fit.days.dates)} clear days: "
        f"{values}. Put the true values in the system file, if you know them."
    ]
    if fit.is_rough:
        sentences.append("The tilt is rough: the record is short, or the array is shaded.")
    if used.tilt_deg < FLAT_DEG:
        sentences.append("A low east–west roof looks flat too: give that as [[planes]].")
    return Finding("missing_input", "info", " ".join(sentences))


def _wrong(fit: OrientationFit, system: System, is_replaced: bool) -> Finding:
    keys = {"tilt_deg": system.tilt_deg, "azimuth_deg": system.azimuth_deg}
    given = " and ".join(f"{key} = {value:g}" for key, value in keys.items() if value is not None)
    opening = f"The power on {len(fit.days.dates)} clear days does not fit {given}."
    if fit.layout != "plane":
        return Finding("orientation_suspect", "warning", f"{opening} {_other_layout(fit, system)}")
    fitted, sentences = _rounded(fit.best.surfaces[0]), [opening]
    from_south = Surface(fitted.tilt_deg, (system.azimuth_deg or 0) + 180)
    if system.azimuth_deg is not None and angle_between(from_south, fitted) <= MAX_ANGLE_DEG:
        sentences.append("Azimuth counts from north here: south is 180, where PVGIS has 0.")
    if is_replaced:
        sentences.append("The figures use the estimate below in its place.")
    sentences.append("Check the array, then put this in the system file:")
    return Finding("orientation_suspect", "warning", " ".join(sentences) + _lines(fitted))


def _other_layout(fit: OrientationFit, system: System) -> str:
    cure = "If that is right, give this in place of tilt_deg and azimuth_deg"
    if fit.layout == "tracker":
        return (
            f'No single plane fits the power, but a tracker does. {cure}:\ntracker = "single_axis"'
        )
    planes = "".join(
        f"\n[[planes]]{_lines(_rounded(plane))}\npdc0_kw = "
        + (f"{plane.share * system.pdc0_kw:.4g}" if system.pdc0_kw else "(its modules' kW)")
        for plane in fit.best.surfaces
    )
    roof = "No single plane fits the power, but two back to back do, as on an east–west roof."
    return f"{roof} {cure}, at the end of the system file:{planes}"


def _lines(surface: Surface) -> str:
    return f"\ntilt_deg = {surface.tilt_deg:g}\nazimuth_deg = {surface.azimuth_deg:g}"
