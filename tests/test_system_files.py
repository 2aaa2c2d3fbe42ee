from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from pv_pipeline.config.system_files import load_system, parse_system
from pv_pipeline.config.systems import TYPICAL_GAMMA, System
from pv_pipeline.core.errors import UserError

ZONE = 'timezone = "Europe/Berlin"\n'
SOURCE = '[[sources]]\nfiles = "raw/*.csv"\n'
CHANNELS = '[sources.channels]\npoa_global = "G"\n'


def system_file(top="", source="", channels=""):
    return f"{ZONE}{top}\n{SOURCE}{source}\n{CHANNELS}{channels}\n"


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "roof.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_system(path, "systems/roof.toml")

    return load


def test_a_zone_and_one_source_are_enough(load):
    system = load(system_file())
    assert system.channels == {"poa_global"}
    assert system.analysis.screening
    assert system.losses.product == pytest.approx(0.98**3 * 0.96)


@pytest.mark.parametrize(
    ("written", "columns", "unit"),
    [
        ('"T1"', ("T1",), None),
        ('["T1", " T2 "]', ("T1", "T2"), None),
        ('{ column = "T1", unit = "F" }', ("T1",), "F"),
        ('{ columns = ["T1", "T2"], unit = "K" }', ("T1", "T2"), "K"),
    ],
)
def test_each_way_to_map_a_channel(load, written, columns, unit):
    mapped = load(system_file(channels=f"temp_air = {written}")).sources[0].channels["temp_air"]
    assert (mapped.columns, mapped.unit) == (columns, unit)


INVERTERS = 'ac_power = ["Inv 1", "Inv 2"]\n'
PLANE = "[[planes]]\ntilt_deg = 20\nazimuth_deg = 90\npdc0_kw = 2\nhas_sensor = true\n"


def inverter(column, pdc0_kw=3):
    return f'[[inverters]]\ncolumn = "{column}"\npdc0_kw = {pdc0_kw}\n'


def test_an_inverter_is_found_by_its_column_in_any_case(load):
    system = load(system_file(inverter("INV 1") + inverter("Inv 2 @ B", 4), channels=INVERTERS))
    assert [system.inverter(name).pdc0_kw for name in ("Inv 1", "inv 2 @ B")] == [3, 4]
    assert system.inverter("Inv 2") is None


SLIPS = [
    (system_file(inverter("Inv1"), channels=INVERTERS), ["inverters[1]", 'mean "Inv 1"?']),
    (system_file(inverter("G")), ['no power channel has the column "G"', "ac_power"]),
    (system_file(inverter("Inv 1") + inverter("inv 1"), channels=INVERTERS), ["twice"]),
    (system_file("pdc0_kw = 6\n" + inverter("Inv 1", 3000), channels=INVERTERS), ["3000 kW"]),
    (system_file("gcr = 0.4"), ["gcr describes a tracker", 'tracker = "single_axis"']),
    (system_file('tracker = "single_axis"\ngcr = 40'), ["gcr cannot be 40", "fraction"]),
    (system_file("bifaciality = 70"), ["bifaciality cannot be 70", "0.7 for 70 %"]),
    (system_file(PLANE * 2), ["several [[planes]] have has_sensor"]),
    (system_file('[[events]]\nkind = "excused"\nlimit_kw = 3'), ['"excused" has no limit_kw']),
    (SOURCE + CHANNELS, ["timezone is missing", 'timezone = "Europe/Berlin"']),
    (ZONE, ["sources is missing", "pv-pipeline add"]),
    (system_file().replace("[[sources]]", "[sources]"), ["[[sources]] with double brackets"]),
    (system_file().replace("Berlin", "Berln"), ["timezone", '"Europe/Berlin"']),
    (system_file(source='timezone = "Mars"'), ['"Mars" is not a time zone', "UTC-07:00"]),
    (system_file("lattitude = 52"), ['"lattitude"', "Did you mean latitude?"]),
    (system_file("dirt = 0.9"), ['"dirt"', "belongs under [losses]"]),
    (system_file(source="pdc0_kw = 5"), ['"pdc0_kw" in sources[1]', "at the top"]),
    (system_file(channels="pdc0_kw = 5"), ['"pdc0_kw"', "at the top"]),
    (system_file(source='temp_air = "T"'), ['"temp_air"', "belongs under [sources.channels]"]),
    (system_file(channels="temp_air = 5"), ["temp_air.columns cannot be 5", "double quotes"]),
    (system_file("latitude = 152"), ["latitude cannot be 152", "less than or equal to 90"]),
    (system_file("azimuth_deg = -20"), ["azimuth_deg", "clockwise from north"]),
    (system_file("pdc0_kw = nan"), ["pdc0_kw", "finite"]),
    (system_file("pdc0_kw = true"), ["pdc0_kw cannot be true"]),
    (system_file('mounting = "retrofit"'), ["mounting", 'Did you mean "retrofitted"?']),
    (system_file("[datasheet]\ngamma_pct_per_c = -0.004"), ["gamma_pct_per_c", "percent: -0.4"]),
    (system_file("[datasheet]\ngamma_pct_per_c = 0.4"), ["gamma_pct_per_c", "less than"]),
    (system_file("[losses]\ndirt = 2"), ["losses.dirt", "0.98 for a loss of 2 %"]),
    (system_file("[losses]\ndirt = 0.02"), ["losses.dirt", "0.98 for a loss of 2 %"]),
    (system_file('[analysis]\nheating_hours = "7-13"'), ["heating_hours", '["07:00", "13:00"]']),
    (system_file('[analysis]\nheating_hours = ["13:00", "07:00"]'), ["heating_hours", "before"]),
    (system_file(source='encoding = "ansi7"'), ["sources[1].encoding", '"cp1251"']),
    (system_file(channels='temp_modul = "T"'), ['"temp_modul"', "Did you mean temp_module?"]),
    (system_file(channels='ac_power = { column = "P", unit = "hp" }'), ["ac_power", "W, kW, MW"]),
    (system_file(channels='ac_power = { unit = "kW" }'), ["ac_power.columns", 'column = "T1"']),
    (system_file(channels='ac_power = ["P", "p"]'), ["ac_power", '"p" twice']),
    (system_file("pdc0_kw = 5,4"), ["line 2", "`pdc0_kw = 5,4`", "decimals with a point"]),
    (system_file("pdc0_kw = 5 kW"), ["line 2", "without its unit"]),
    (system_file("name = “Roof”"), ["line 2", "straight quotes"]),
    (system_file("name = Roof"), ["line 2", "double quotes"]),
    (system_file("retired = True"), ["line 2", "lower case"]),
    (system_file("longitude = −105"), ["line 2", "plain hyphen"]),
    (system_file(ZONE), ["line 2", "each key once"]),
    (system_file().replace("raw/", "C:\\Users\\"), ["line 4", "forward slashes"]),
    (system_file().replace("raw/*", "raw\\new"), ["sources[1].files", "forward slashes"]),
    (system_file('name = "#1 Покрив"').encode("cp1251"), ["line 2", "UTF-8"]),
    (system_file('name = "表の屋根"').encode("cp932"), ["line 2", "UTF-8"]),
]


@pytest.mark.parametrize(("content", "words"), SLIPS, ids=[" ".join(words) for _, words in SLIPS])
def test_an_error_names_the_file_the_key_and_the_cure(load, content, words):
    with pytest.raises(UserError, match=r"^systems/roof\.toml: ") as error:
        load(content)
    for word in words:
        assert word in str(error.value)


def test_every_wrong_value_is_named_at_once(load):
    with pytest.raises(UserError) as error:
        load(system_file("latitude = 152\ntilt_deg = 100"))
    assert [line.split()[1] for line in str(error.value).splitlines()] == ["latitude", "tilt_deg"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_unicode_reads_however_an_editor_saved_it(load, encoding, line_end):
    content = system_file('name = "Покрив #1"').replace("\n", line_end).encode(encoding)
    assert load(content).name == "Покрив #1"


def test_a_code_page_does_no_harm_in_a_comment(load):
    assert load(system_file("tilt_deg = 30  # in °").encode("cp1252")).tilt_deg == 30


@pytest.mark.parametrize(
    ("pdc0_kw", "category"), [(12, 1), (12.1, 2), (71.9, 2), (72, 3), (425, 3), (425.1, 4)]
)
def test_size_categories(load, pdc0_kw, category):
    assert load(system_file(f"pdc0_kw = {pdc0_kw}")).size_category == category


def test_the_datasheets_gamma_beats_the_technologys(load):
    cdte = 'technology = "cdte"\n'
    assert load(system_file(cdte)).gamma_pct_per_c == TYPICAL_GAMMA["cdte"]
    assert load(system_file(cdte + "[datasheet]\ngamma_pct_per_c = -0.3")).gamma_pct_per_c == -0.3


def test_typical_gammas_are_the_medians_of_the_cec_library():
    from pvlib.pvsystem import retrieve_sam

    modules = retrieve_sam("CECMod").T
    gamma, kind = pd.to_numeric(modules["gamma_r"]), modules["Technology"]
    thin_film, made_by = ~kind.str.endswith("c-Si"), modules.index.str.match
    groups = {
        "mono_si": kind == "Mono-c-Si",
        "poly_si": kind == "Multi-c-Si",
        "hjt": (kind == "Mono-c-Si") & made_by("SANYO"),
        "a_si": thin_film & made_by("Kaneka|NexPower|Sharp|Xunlight"),
        "cdte": thin_film & made_by("First_Solar"),
        "cigs": thin_film & made_by("Avancis|Miasole|Solar_Frontier|Stion"),
        "other": kind.notna(),
    }
    medians = {name: round(gamma[chosen].median(), 2) for name, chosen in groups.items()}
    assert medians == TYPICAL_GAMMA


def system_with(**keys):
    source = {"files": "*.csv", "channels": {"ac_power": "P"}}
    return parse_system({"timezone": "UTC", "sources": [source], **keys}, "roof.toml")


def test_a_date_includes_its_day_and_a_time_in_until_is_excluded():
    ends = [date(2024, 5, 13), datetime(2024, 5, 13, 12), "2024-05-13", "2024-05-13T00:00:00"]
    system = system_with(events=[{"kind": "ignore", "until": until} for until in ends])
    moments = np.array(["2024-05-13T11:59", "2024-05-13T12:00", "2024-05-14"], "datetime64[s]")
    assert [event.covers(moments).sum() for event in system.events] == [2, 1, 2, 0]
    assert System.model_validate(system.model_dump(mode="json", exclude_defaults=True)) == system


def test_a_day_has_the_size_of_the_last_event_that_covers_it():
    events = [
        {"kind": "resize", "until": "2024-04-30", "pdc0_kw": 4},
        {"kind": "resize", "until": "2023-12-31", "pdc0_kw": 2},
    ]
    days = np.array(["2023-12-31", "2024-01-01", "2024-04-30", "2024-05-01"], "datetime64[D]")
    assert list(system_with(pdc0_kw=6, events=events).rating_on(days)) == [2, 4, 4, 6]


PLANE = {"tilt_deg": 10, "azimuth_deg": 90, "pdc0_kw": 3}


def test_planes_add_up_to_the_rating():
    assert system_with(planes=[PLANE, PLANE]).pdc0_kw == 6


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"events": [{"kind": "wash"}]}, "Use one of rescale, ignore, resize, cleaning"),
        ({"events": [{"kind": "cleaning"}]}, "needs date"),
        ({"events": [{"kind": "cleaning", "date": "13.5.2024"}]}, "like 2024-05-13"),
        ({"events": [{"kind": "ignore", "scale": 2}]}, "has no scale"),
        ({"events": [{"kind": "ignore", "channel": "temp_modul"}]}, 'mean "temp_module"'),
        ({"events": [{"kind": "acknowledge", "code": "outtage"}]}, 'mean "outage"'),
        ({"events": [{"kind": "rescale", "channel": "ac_power"}]}, "needs scale or offset"),
        ({"events": [{"kind": "ignore", "since": "2024-02-01", "until": "2024-01-01"}]}, "before"),
        ({"events": {"kind": "ignore"}}, "double brackets"),
        ({"planes": [PLANE], "pdc0_kw": 6}, "add up to 3 kW"),
        ({"planes": [PLANE], "tracker": "single_axis"}, "not both"),
        ({"weather": {"provider": "openmeteo"}}, 'mean "open-meteo"'),
    ],
)
def test_a_mistake_in_events_planes_or_weather_is_explained(keys, cure):
    with pytest.raises(UserError, match=cure):
        system_with(**keys)
