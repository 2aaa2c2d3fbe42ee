"""The files of `readings` are compact, and what they leave out comes back in the view."""

import numpy as np
import pyarrow as pa
import pytest

from pv_pipeline.lake import parquet
from pv_pipeline.lake.incremental.derived import Derived, arrow_schema
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.sql.tables import Tables

NAMES = ("interval_s", "irradiance_basis", "sat_poa", "poa_modelled", "poa_rear_effective")
# Those columns and poa_effective; then poa_modelled and poa_effective as they are published.
CASES = {
    "satellite": ((900, "satellite", 500.26, 500.26, 0, 500.26), (500, 500)),
    "horizontal": ((900, "horizontal", 500.26, 611.7, 20.5, 632.2), (612, 632.5)),
    "a sensor's own": ((900, "sensor", 500.26, 500.26, 0, 500.26), (500, 500.26)),
    "a weather file's own": ((3600, "satellite", 500.26, 500.26, 0, 500.26), (500.26, 500.26)),
    "twilight": ((900, "satellite", 0.312, 0.312, 0, 0.312), (0.25, 0.25)),
    "no rear irradiance": ((900, "sensor", 500.26, 500.26, None, None), (500, None)),
    "no irradiance": ((900, None, None, None, 0, None), (None, None)),
}


@pytest.fixture(scope="module")
def derived(tmp_path_factory):
    derived = Derived(Lake(tmp_path_factory.mktemp("stored")), "roof")
    rows = [dict(zip((*NAMES, "poa_effective"), row, strict=True)) for row, _ in CASES.values()]
    rows = [row | {"source_file": case} for row, case in zip(rows, CASES, strict=True)]
    month = pa.Table.from_pylist(rows, arrow_schema("readings"))
    derived.write_months(["2024-05"], [("2024-05", month)])
    return derived


def test_estimates_are_rounded_and_measurements_are_not(derived):
    with Tables(derived.lake, ["roof"]) as tables:
        rows = tables.rows(
            "readings", "select source_file, (poa_modelled, poa_effective) from readings"
        )
    assert dict(rows) == {case: published for case, (_, published) in CASES.items()}


def test_the_satellites_irradiance_is_stored_once(derived):
    first = parquet.read(derived.path("readings", "2024-05"))[:1]
    stored = [first[name].to_numpy()[0] for name in ("sat_poa", "poa_modelled", "poa_effective")]
    np.testing.assert_equal(stored, [500, np.nan, np.nan])
