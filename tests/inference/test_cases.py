"""Owners' exports go through `add` and `run` with no editing, and give the right answers.

All are systems of one lake: the shared cases, the makers' layouts, and further sites.
"""

import csv
import shutil
import tomllib

import pytest

from pv_pipeline.core.errors import UserError
from pv_pipeline.inference.adding import add_system
from pv_pipeline.lake.paths import Lake
from tests.conftest import SHARED_DATA
from tests.inference.sites import EAST, LATE, SITES, WEST, log, log_of_rows
from tests.lakes import LakeDriver
from tests.loggers.makers import MAKERS
from tests.loggers.reading import write_files

ROWS = [
    row | {"folder": table.parent / row["case"]}
    for table in sorted(SHARED_DATA.parent.glob("*cases/expected.csv"))
    for row in csv.DictReader(table.read_text("utf-8").splitlines())
]
FOLDERS = {row["case"]: row["folder"] for row in ROWS}
REFUSALS = [row for row in ROWS if row["what"].startswith("refusal_")]
ROWS = [row for row in ROWS if row not in REFUSALS]

ENERGY = "select sum(energy_kwh) from daily_performance where system_id = $1"
READINGS = "from readings where system_id = $1"
NUMBERS = {
    "energy_kwh": ENERGY,
    "energy_kwh_after_advice": ENERGY,
    "energy_kwh_ac_or_dc": ENERGY,
    "incomplete_days": "select count(*) from daily_performance "
    "where system_id = $1 and not is_complete",
    "ac_power_readings": f"select count(ac_power) {READINGS}",
    "dc_voltage_mean_v": f"select avg(dc_voltage) {READINGS} and dc_voltage > 0",
    "temp_module_mean_c": f"select avg(temp_module) {READINGS}",
    "wind_mean_or_none_ms": f"select avg(wind_speed) {READINGS}",
}
TEXTS = {
    "first_ts_utc": f"select (min(ts) at time zone 'UTC')::text {READINGS}",
    "first_date": "select min(date)::text from daily_performance "
    "where system_id = $1 and energy_kwh > 0",
}


def add_case(lake, case, timezone):
    facts = FOLDERS[case] / "facts.toml"
    files = sorted(path for path in facts.parent.iterdir() if path.is_file() and path != facts)
    system_file = add_system(Lake(lake.root), case, files, timezone).system_file
    if facts.exists():
        system_file.write_text(f"{facts.read_text()}\n{system_file.read_text()}")


def all_that_is_said(lake, case):
    files = lake.rows("select path, message from ingested_files where system_id = ?", case)
    return " ".join([str(files), *lake.findings(case)["message"]])


def follow_advice(lake, case):
    """Give the later files a second source, with the column's new name."""
    path = lake.root / "systems" / f"{case}.toml"
    [source] = tomllib.loads(path.read_text())["sources"]
    renamed = source["channels"]["ac_power"].replace("Pac", "AC_Power")
    second = f'[[sources]]\nfiles = "{source["files"]}"\nchannels.ac_power = "{renamed}"\n'
    path.write_text(path.read_text() + second)


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    lake = LakeDriver(folder / "lake")
    cases = {row["case"]: row["timezone"] for row in ROWS}
    later = [case for case in cases if (FOLDERS[case] / "later").is_dir()]
    for case in later:
        add_case(lake, case, cases[case])
    two = {"WR1 Pac [W]": EAST, "WR2 Pac [W]": WEST}
    june = write_files(folder / "joins", log_of_rows({"WR1 Pac [W]": EAST}, ~LATE))
    add_system(Lake(lake.root), "joins", june, "Europe/Berlin")
    whole = write_files(folder / "left_out", log(two))
    add_system(Lake(lake.root), "left_out", whole, "Europe/Berlin", {"ac_power": "WR1 Pac [W]"})
    lake.build("ingest")
    lake.write("raw/joins/later.csv", log_of_rows(two, LATE))
    for case in later:
        shutil.copytree(FOLDERS[case] / "later", lake.root / "raw" / case, dirs_exist_ok=True)
    for row in ROWS:
        if row["what"] == "energy_kwh_after_advice":
            # The same case once more, for a user who changes nothing.
            for part in ("raw/{}", "systems/{}.toml"):
                copy = shutil.copytree if part.startswith("raw") else shutil.copy
                copy(lake.root / part.format(row["case"]), lake.root / part.format("unedited"))
            unedited = lake.root / "systems" / "unedited.toml"
            unedited.write_text(unedited.read_text().replace(row["case"], "unedited"))
            follow_advice(lake, row["case"])

    for case in cases.keys() - later:
        add_case(lake, case, cases[case])
    for name, maker in MAKERS.items():
        export = maker()
        add_system(Lake(lake.root), name, export.write(folder / name), export.timezone)
    for name, (files, _) in SITES.items():
        add_system(Lake(lake.root), name, write_files(folder / name, files), "Europe/Berlin")
    lake.build()
    return lake


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['case']}-{row['what']}")
def test_a_case_gives_its_answer(fleet, row):
    lake, case, what, value = fleet, row["case"], row["what"], row["value"]
    findings = lake.findings(case)
    if what in NUMBERS:
        found = lake.value(NUMBERS[what], case)
        if found is not None or what != "wind_mean_or_none_ms":
            assert found == pytest.approx(float(value), rel=0.05 if "ac_or_dc" in what else 0.015)
    elif what in TEXTS:
        assert lake.value(TEXTS[what], case) == value
    elif what == "no_warning":
        assert set(findings.query("severity != 'info'")["code"]) <= {"no_new_data"}
    elif what == "finding":
        assert value in set(findings["code"])
    elif what == "no_finding":
        assert value not in set(findings["code"])
    elif what == "no_channel":
        [(empty, others)] = lake.rows(f"select count({value}), count(ac_power) {READINGS}", case)
        assert (empty, others > 0) == (0, True)
    else:
        assert what == "file_named"
        assert value in all_that_is_said(lake, case)
    assert lake.value("select count(*) from systems where system_id = ?", case) == 1


@pytest.mark.parametrize("row", REFUSALS, ids=lambda row: row["case"])
def test_a_case_is_refused_with_a_true_cure(tmp_path, row):
    try:
        added = add_system(Lake(tmp_path), row["case"], [row["folder"]], row["timezone"])
        [refusal] = added.refusals.values()
    except UserError as error:
        refusal = str(error)
    assert (row["value"] in refusal) == (row["what"] == "refusal_has")


@pytest.mark.skipif(not ROWS, reason="the cases are not at ../shared/cases")
def test_a_renamed_column_is_named_until_the_user_follows_the_advice(fleet):
    assert "AC_Power" in all_that_is_said(fleet, "unedited")


@pytest.mark.parametrize("name", MAKERS)
def test_a_makers_export_gives_its_energy(fleet, name):
    assert fleet.value(ENERGY, name) == pytest.approx(MAKERS[name]().energy_kwh, rel=0.005)


@pytest.mark.parametrize("name", SITES)
def test_a_site_gives_its_arrays_energy(fleet, name):
    assert fleet.value(ENERGY, name) == pytest.approx(SITES[name][1], rel=0.005)


def test_an_inverters_new_column_is_named_unless_it_was_always_left_out(fleet):
    [(system_id, message)] = fleet.rows(
        "select system_id, message from findings where code = 'column_added'"
    )
    assert system_id == "joins"
    assert 'later.csv has a new column "WR2 Pac [W]"' in message


def test_no_sound_site_has_suspect_energy_or_a_day_before_its_first_row(fleet):
    sql = """select system_id from findings where code = 'energy_suspect'
        union select system_id from daily_performance where date < '2024-06-13'"""
    assert not SITES.keys() & set(fleet.frame(sql)["system_id"])


def test_inverters_can_be_compared_though_their_total_was_logged(fleet):
    sql = "select count(distinct inverter) from inverter_performance where system_id = ?"
    names = ["total_under_the_sites_name", "counters_and_their_total", "entities_of_two_inverters"]
    assert [fleet.value(sql, name) for name in names] == [2, 2, 2]
