"""Each maker's export gives its true energy, with no key but the columns' names."""

import pytest

from tests.loggers.makers import HOURS, MAKERS


@pytest.mark.parametrize("maker", MAKERS)
def test_an_export_gives_its_true_energy(read, maker):
    export = MAKERS[maker]()
    found = read(export.files, {"ac_power": export.ac_power}, zone=export.timezone)
    assert not found.refusal
    values = found.frame[export.ac_power].sum(axis=1)
    day = found.frame["ts"].dt.tz_convert(export.timezone).dt.day
    energy_wh = {
        "power": values.sum() * HOURS,
        "interval": values.sum(),
        "day counter": values.groupby(day.to_numpy()).max().sum(),
    }
    assert energy_wh[export.kind] / 1000 == pytest.approx(export.energy_kwh, rel=0.002)
    assert set(day) == {13, 14, 15}
    assert len(found.rejected) <= 1  # A total.


def test_a_legend_gives_the_units(read):
    found = read(MAKERS["kostal"]().files, {"dc_current": "DC1 I"})
    assert 10 < found.frame["DC1 I"].max() < 14


def test_each_inverter_of_a_script_has_its_own_strings(read):
    channels = {
        "dc_power": ["Pdc1", "Pdc2"],
        "dc_voltage": "Udc2",
        "poa_global": "Device 3 value 1",
    }
    export = MAKERS["solar_log_script"]()
    frame = read(export.files, channels).frame
    dc_kwh = frame[["Pdc1", "Pdc2"]].sum().sum() * HOURS / 1000
    assert dc_kwh == pytest.approx(1.04 * export.energy_kwh, rel=0.001)
    assert set(frame["Udc2"]) == {395}
    assert 800 < frame["Device 3 value 1"].max() < 1000
