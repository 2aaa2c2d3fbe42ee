"""Measured records with their sensors hidden. benchmarks/irradiance.py runs all years."""

import pandas as pd
import pytest

from benchmarks import irradiance
from tests.lakes import LakeDriver
from tests.quality.real_systems import long_systems


@pytest.fixture(scope="module")
def hidden(real_data, tmp_path_factory):
    lake, records = LakeDriver(tmp_path_factory.mktemp("hidden")), long_systems(real_data)
    year = pd.read_parquet(real_data / "pvdaq" / "system_33.parquet").loc["2016"]
    for source in records["pvdaq_33"]["sources"]:
        source["files"] = str(lake.write("raw/golden.csv", year.reset_index()))
    irradiance.build(lake, records)
    return lake


@pytest.mark.parametrize("case", irradiance.CASES)
def test_a_years_light_and_k_are_near_the_hidden_sensors(hidden, case):
    errors = irradiance.errors(hidden, case)
    if case == "satellite":
        assert abs(errors["year, mean"]) < 6
        assert pd.isna(errors["k, error"])
    else:
        assert abs(errors["year, mean"]) < 3
        assert abs(errors["k, error"]) < 0.003
