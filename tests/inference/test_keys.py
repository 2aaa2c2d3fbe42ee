"""`add --set` and `add --fleet` write what the user knows, and check it before anything else."""

import datetime as dt

import pytest
from click.testing import CliRunner

from pv_pipeline.cli import main
from pv_pipeline.config.system_files import load_system
from pv_pipeline.inference.adding import add_system
from tests.inference.sites import log
from tests.loggers.makers import EAST, LOAD
from tests.loggers.reading import workbook, write_files

ROOF = log({"Pac [W]": EAST})


def system(add, system_id="roof"):
    return load_system(add.lake.system_file(system_id))


def setting(*pairs):
    return [f"--set={pair}" for pair in pairs]


def test_keys_are_typed_as_the_system_file_wants_them(add):
    add(
        ROOF,
        *setting("name=2024", "pdc0_kw=6", "latitude=-33.9", "longitude=18.4", "retired=true"),
        *setting("datasheet.gamma_pct_per_c=-0.35", "losses.dirt=0.95", "stamps=middle"),
        *setting("weather.provider=open-meteo", "weather.url=http://weather.lan:8080"),
        *setting('analysis.heating_hours=["08:00", "12:00"]', "date_order=ymd"),
        *setting('events={kind = "ignore", since = 2024-06-13, until = 2024-06-13}'),
        *setting(*["planes={tilt_deg = 10, azimuth_deg = 90, pdc0_kw = 3}"] * 2),
    )
    roof = system(add)
    assert (roof.name, roof.pdc0_kw, roof.latitude, roof.retired) == ("2024", 6, -33.9, True)
    assert (roof.datasheet.gamma_pct_per_c, roof.losses.dirt) == (-0.35, 0.95)
    assert roof.weather.url == "http://weather.lan:8080"
    assert roof.analysis.heating_hours == (dt.time(8), dt.time(12))
    assert (roof.events[0].until, len(roof.planes)) == (dt.datetime(2024, 6, 14), 2)
    assert (roof.sources[0].stamps, roof.sources[0].date_order) == ("middle", "ymd")


@pytest.mark.parametrize("name", ['[West] "Süd" = 1 # a\\b', "x\ntimezone = 'UTC'"])
def test_a_name_stays_text(add, name):
    add(ROOF, f"--set=name={name}")
    assert system(add).name == name


def test_a_channel_takes_its_columns_its_signs_or_only_its_unit(add):
    text = log({"Site.id": "007", "x": EAST + LOAD, "y": LOAD, "Tmod": 80})
    keys = setting("ac_power=x", "ac_power=y", "channels.ac_power.signs=[1, -1]")
    add(text, *keys, *setting("temp_module.unit=F", "where.Site.id=007"))
    [source] = system(add).sources
    assert source.where == {"Site.id": "007"}
    assert source.channels["ac_power"].model_dump() == {
        **{"columns": ("x", "y"), "unit": None, "signs": (1, -1)}
    }
    assert source.channels["temp_module"].unit == "F"


def test_python_gives_keys_nested_and_typed(add):
    keys = {"datasheet": {"vmp_v": 354}, "ac_power": {"column": "Pac", "unit": "kW"}, "name": None}
    add_system(add.lake, "roof", write_files(add.inbox, ROOF), "UTC", keys)
    assert system(add).datasheet.vmp_v == 354
    assert system(add).sources[0].channels["ac_power"].unit == "kW"


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        (["pdc_kw=5"], "Did you mean pdc0_kw?"),
        (["pdc0_kw=5 kW"], "pdc0_kw cannot be '5 kW'"),
        (["pdc0_kw=5", "pdc0_kw=6"], "given twice"),
        (["azimuth_deg=-90"], "south is 180"),
        (["gamma_pct_per_c=-0.4"], "datasheet.gamma_pct_per_c"),
        (["stamps=ende"], 'Did you mean "end"?'),
        (["ac_power.unit=hp"], 'no unit "hp"'),
        (["ac_power=Pax"], "no column"),
        (["temp_air.unit=F"], "no column was found for temp_air"),
        (["channels.power=Pac"], "Did you mean"),
        (["events=[{kind}]"], "not valid TOML"),
        (["files=*.csv"], "cannot be set"),
        (["timezone=CET"], "already given"),
        (["pdc0_kw"], "like --set pdc0_kw=5.4"),
    ],
)
def test_a_bad_key_is_explained_and_nothing_is_written(add, pairs, cause):
    assert cause in add(ROOF, *setting(*pairs), status=2).stderr
    assert not add.lake.root.exists()


@pytest.fixture
def add_fleet(add):
    write_files(add.inbox, {"a/may.csv": ROOF, "b [2]/x.csv": ROOF, "photo.csv": b"\0\1\2"})

    def run(content, *options, status=0, name="fleet.csv"):
        [path] = write_files(add.inbox, {name: content})
        arguments = ["add", "--fleet", str(path), "--lake", str(add.lake.root), *options]
        done = CliRunner().invoke(main, arguments)
        assert done.exit_code == status, done.output
        assert "Traceback" not in done.output
        return done

    return run


FLEETS = {
    "commas": "system_id,files,timezone,pdc0_kw,name\n101,a/*.csv,UTC,5.4,Süd\nbarn,b [2],CET,,\n",
    "remarks": "system_id,files,timezone,pdc0_kw,name,Notes\n101,a,UTC,5.4,Süd,Call first\n"
    "barn,b [2],CET,,,\n",
    "german_excel": "sep=;\r\nSystem ID;Files;Time zone;pdc0_kw;Name;\r\n101;a\\*.csv;UTC;5,4;Süd;"
    "\r\n;;;;;\r\nbarn;b [2]/x.csv;CET;;;\r\n".encode("cp1252"),
    "unicode_text": "system_id\tfiles\ttimezone\tpdc0_kw\tname\n101\t**/may.csv\tUTC\t5.4\tSüd\n"
    "barn\tb*/*\tCET\n".encode("utf-16"),
    "workbook": workbook(
        Notes=[["Our clients"]],
        Fleet=[
            ["Spring 2024"],
            ["system_id", "files", "timezone", "pdc0_kw", "name"],
            [101, "a", "UTC", 5.4, "Süd"],
            ["barn", "b [2]; a/may.csv", "CET"],
        ],
    ),
}


@pytest.mark.parametrize("kind", FLEETS)
def test_a_fleet_is_read_as_people_save_it(add, add_fleet, kind):
    add_fleet(FLEETS[kind], name="fleet.xlsx" if kind == "workbook" else "fleet.csv")
    first, second = system(add, "101"), system(add, "barn")
    assert (first.pdc0_kw, first.name, second.pdc0_kw, second.timezone) == (5.4, "Süd", None, "CET")
    assert sum(add.sources("101")[0]["Pac [W]"]) == EAST.sum()


def test_a_bad_row_stops_no_other_and_options_fill_empty_cells(add, add_fleet):
    rows = ["one,a,,", "two,none/*.csv,,", "../three,a,,", "four,a,,95", "five,photo.csv,,"]
    rows += ["one,a,,", "six,a,,5,4", "seven,a,CET,20"]
    content = "\n".join(["system_id,files,timezone,tilt_deg", *rows])
    done = add_fleet(content, "--timezone=UTC", "--set=tilt_deg=30", status=1)
    assert add.lake.system_ids() == ["one", "seven"]
    assert [system(add, each).tilt_deg for each in ("one", "seven")] == [30, 20]
    assert all(f"fleet.csv, line {line} (" in done.stderr for line in range(3, 9))
    assert "No system was added" in add_fleet(content, "--timezone=UTC", status=2).stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("system_id,file,timezone\nroof,a,UTC", 'no column files. Is it "file"?'),
        ("system_id,files,timezone\n", "no row"),
        ("system_id,files,timezone,name,Name\nroof,a,UTC", "more than one column"),
        (b"\0\1\2", "fleet.csv: "),
        ("", "fleet.csv: "),
    ],
)
def test_a_fleet_file_that_cannot_be_used_adds_nothing(add, add_fleet, content, cause):
    assert cause in add_fleet(content, status=2).stderr
    assert not add.lake.root.exists()
