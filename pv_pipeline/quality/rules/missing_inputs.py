"""Telling the user which key or channel would unlock more figures."""

from collections.abc import Iterator

from pv_pipeline.config.systems import System
from pv_pipeline.core.findings import Finding


def missing_inputs(system: System) -> Iterator[Finding]:
    for message in _messages(system):
        yield Finding("missing_input", "info", message)


def _messages(system: System) -> Iterator[str]:
    channels = system.channels
    has_power = bool(channels & {"ac_power", "dc_power"})
    by_channel = {
        "poa_global": "nearly every figure",
        "temp_module": "ΔT, the Ross coefficient, expected power and the temperature coefficients",
        "temp_air": "ΔT, the Ross coefficient and the temperature models",
        "ac_power": "the mounting factor, yield and performance ratio",
        "dc_voltage": "the voltage coefficient",
        "dc_current": "the current coefficient",
    }
    for channel, figures in by_channel.items():
        if channel not in channels:
            yield f"Add the channel {channel} to get {figures}."

    is_on_roof = system.mounting not in ("free_standing", "facade")
    by_key = [
        ("pdc0_kw", system.pdc0_kw, has_power, "expected power, the mounting factor, yield and PR"),
        ("mounting", system.mounting, True, "a class that suits the mounting, and corrected power"),
        ("technology", system.technology, True, "a place in the comparison of technologies"),
        ("roof_material", system.roof_material, is_on_roof, "advice on the roof gap"),
        ("longitude", system.longitude, True, "a check of the clock against the sun"),
        ("area_m2", system.area_m2, "dc_power" in channels, "efficiency against temperature"),
        (
            "datasheet.vmp_v",
            system.datasheet.vmp_v,
            "dc_voltage" in channels,
            "voltage slopes in %",
        ),
        (
            "datasheet.imp_a",
            system.datasheet.imp_a,
            "dc_current" in channels,
            "current slopes in %",
        ),
    ]
    for key, value, is_relevant, figures in by_key:
        if value is None and is_relevant:
            yield f"Set {key} to get {figures}."

    if system.area_m2 and "dc_power" not in channels:
        yield "Add the channel dc_power to get efficiency against temperature."
    if system.datasheet.gamma_pct_per_c is None:
        yield (
            f"Expected power and heat losses assume γ = {system.gamma_pct_per_c} %/°C, which is "
            f"typical of {system.technology or 'crystalline'} modules. Set "
            "datasheet.gamma_pct_per_c to use the real value."
        )
