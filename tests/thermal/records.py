"""The measured records by which the thermal figures are judged."""

from tests.quality.real_systems import field_systems, long_systems

# From a test report, the CEC's list or the datasheet (%/°C).
LABORATORY_GAMMA = {
    "albuquerque": -0.297,
    "henderson": -0.442,
    "pvdaq_34": -0.458,
    "nise_hit": -0.33,
}


def measured_records(folder):
    """System files, with Albuquerque a second time without the sensor in its plane."""
    records = long_systems(folder)
    del records["pvdaq_34_as_logged"]
    module = {"technology": "hjt", "pdc0_kw": 0.21, "area_m2": 1.25}
    records["nise_hit"] = field_systems(folder)["nise_hit"] | module
    array, weather = records["albuquerque"]["sources"]
    channels = {name: column for name, column in array["channels"].items() if name != "poa_global"}
    sources = [array | {"channels": channels}, weather]
    return records | {"albuquerque_horizontal": records["albuquerque"] | {"sources": sources}}
