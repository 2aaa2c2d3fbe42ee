"""`add` writes a system file that reads the files it copied, and overwrites nothing."""

import os
import re
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from pv_pipeline.cli import main
from pv_pipeline.config.system_files import load_system
from pv_pipeline.lake.paths import Lake
from pv_pipeline.lake.stores.manifest import find_files
from tests.loggers.reading import read_paths, write_files
from tests.loggers.test_inspect import AC, AIR, DAYS, MODULE, WIND, G, logger_file

ROOF = logger_file({"POA": G, "Module temp": MODULE, "Air temp": AIR})


class Adder:
    def __init__(self, folder):
        self.inbox, self.lake = folder / "inbox", Lake(folder / "lake")

    def __call__(self, files, *options, system_id="roof", status=0):
        paths = map(str, write_files(self.inbox, files))
        return self.invoke(system_id, *paths, *options, status=status)

    def invoke(self, *arguments, status=0):
        options = ["--lake", str(self.lake.root), "--timezone", "UTC"]
        done = CliRunner().invoke(main, ["add", *options, *map(str, arguments)])
        assert done.exit_code == status, done.output
        assert "Traceback" not in done.output
        return done

    def sources(self, system_id="roof"):
        """What each source reads, from the files that a run would find."""
        return [
            read_paths(
                [file.location for _, file in sorted(find_files(self.lake, source.files).items())],
                **source.model_dump(exclude={"files"}),
            )
            for source in load_system(self.lake.system_file(system_id)).sources
        ]

    def contents(self):
        return {path: path.read_bytes() for path in self.lake.root.rglob("*") if path.is_file()}


@pytest.fixture
def add(tmp_path):
    return Adder(tmp_path)


def by_day(prefix, text):
    header, *rows = text.splitlines(keepends=True)
    days = sorted({row[:10] for row in rows})
    return {f"{prefix}{d}.csv": header + "".join(r for r in rows if r[:10] == d) for d in days}


def test_it_makes_the_lake_copies_the_files_and_says_what_is_next(add):
    done = add(ROOF)
    assert (add.lake.raw / "roof" / "log.csv").read_text() == ROOF
    assert add.sources()[0]["Module temp"] == pytest.approx(list(MODULE))
    assert f"pv-pipeline run --lake {add.lake.root}" in done.stderr


def test_every_example_in_the_system_file_is_valid_once_it_is_uncommented(add):
    add(ROOF)
    path = add.lake.system_file("roof")
    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", path.read_text()))
    system = load_system(path)
    assert (system.pdc0_kw, system.datasheet.vmp_v, system.sources[0].stamps) == (5.4, 354, "end")


def test_a_guessed_unit_is_written_with_its_doubt(add):
    add(logger_file({"Pac": AC / 1000}))
    assert add.sources()[0]["Pac"] == pytest.approx(list(AC))
    assert "ac_power.unit: The header gives no unit" in add.lake.system_file("roof").read_text()


def test_one_loggers_files_are_one_source_though_a_column_was_added(add):
    later = DAYS.assign(local_time=DAYS["local_time"] + pd.Timedelta(days=3), Wind=WIND)
    add(by_day("", DAYS.to_csv(index=False)) | {"later.txt": later.to_csv(index=False)})
    [source] = add.sources()
    assert source["Wind"] == [None] * len(DAYS) + list(WIND)


@pytest.mark.parametrize("prefixes", [("met_", "roof_", "inv_"), ("met/", "roof/", "inv/")])
def test_several_loggers_become_several_sources_with_the_fullest_first(add, prefixes):
    texts = [logger_file({"Wind": WIND, "Outside temp": AIR}), ROOF, logger_file({"Pac": AC})]
    add({k: v for pair in zip(prefixes, texts, strict=True) for k, v in by_day(*pair).items()})
    sources = add.sources()
    assert [list(each.frame)[3:] for each in sources] == [
        *(["POA", "Module temp", "Air temp"], ["Pac"], ["Wind"])
    ]
    assert [len(each.times) for each in sources] == [len(DAYS)] * 3


@pytest.mark.parametrize(
    "prefixes", [("inv1_", "inv2_"), ("a/", "b/"), ("2001123456_", "2001123457_")]
)
def test_two_loggers_of_one_make_do_not_hide_each_other(add, prefixes):
    first, second = (logger_file({"Pac": share * AC}) for share in (1, 2))
    done = add(by_day(prefixes[0], first) | by_day(prefixes[1], second))
    assert [sum(each["Pac"]) for each in add.sources()] == [AC.sum(), 2 * AC.sum()]
    assert "another logger" in " ".join(done.stdout.split())


def test_exports_that_overlap_are_one_logger(add):
    header, *rows = logger_file({"Pac": AC}).splitlines(keepends=True)
    add({"export.csv": header + "".join(rows[:120]), "export (1).csv": header + "".join(rows[20:])})
    assert len(add.sources()) == 1


def test_a_logger_outside_the_timeline_is_pointed_out(add):
    done = add({"roof.csv": ROOF, "inv.csv": logger_file({"Pac": AC}).replace("2024", "2023")})
    assert "Only 0 of its 3 days" in done.stdout


def test_folders_are_kept_where_they_hold_the_date(add):
    text = "Time,POA\n10:00,500\n"
    write_files(add.inbox, {"2023/05/01.csv": text, "2023/05/02.csv": text, ".DS_Store": b"\0"})
    add.invoke("roof", add.inbox)
    assert add.sources()[0].times == ["2023-05-01 10:00", "2023-05-02 10:00"]


def labelled(column, labels):
    rows = (DAYS[["local_time"]].assign(**{column: x}, Pac=n * AC) for n, x in enumerate(labels, 1))
    return pd.concat(rows).to_csv(index=False)


@pytest.mark.parametrize("column", ["Site", "customer"])
@pytest.mark.parametrize(
    ("system_id", "options", "share"), [("roof", [], 1), ("barn", [], 2), ("roof", ["=Shed"], 3)]
)
def test_a_file_of_several_systems_gives_one(add, column, system_id, options, share):
    where = [f"--where={column}{option}" for option in options]
    done = add(labelled(column, ["House", "Barn", "Shed"]), *where, system_id=system_id)
    assert sum(add.sources(system_id)[0]["Pac"]) == share * AC.sum()
    assert ("3 systems" in done.stdout) == (not options)


def test_all_loggers_choose_the_same_system(add):
    weather = labelled("Site", ["Barn", "House"]).replace("Pac", "POA")
    add({"power.csv": labelled("Site", ["House", "Barn"]), "weather.csv": weather})
    sources = load_system(add.lake.system_file("roof")).sources
    assert [source.where for source in sources] == [{"Site": "House"}] * 2


@pytest.mark.parametrize("column", ["Inverter", "Unit"])
def test_a_row_for_each_inverter_is_one_system(add, column):
    add(labelled(column, ["INV-1", "INV-2"]))
    assert sum(add.sources()[0]["Pac"]) == 3 * AC.sum()


def test_a_users_system_file_is_never_overwritten(add):
    write_files(add.lake.systems, {"roof.toml": "# mine"})
    before = add.contents()
    assert "is there already" in add(ROOF, status=2).stderr
    assert add.contents() == before


def test_a_different_raw_file_is_never_overwritten_and_the_same_one_is_no_obstacle(add):
    write_files(add.lake.raw, {"roof/b.csv": "mine"})
    before = add.contents()
    assert "differs" in add({"a.csv": ROOF, "b.csv": ROOF}, status=2).stderr
    assert add.contents() == before
    [in_place] = write_files(add.lake.raw, {"barn/old/log.csv": ROOF})
    add.invoke("barn", in_place)
    assert len(add.sources("barn")[0].times) == len(DAYS)


def test_a_bad_file_is_left_out_and_stops_no_other(add):
    done = add({"log.csv": ROOF, "photo.csv": bytes(range(256))}, status=1)
    assert "photo.csv: Left out. It is a binary file" in done.stderr
    assert len(add.sources()[0].outcomes) == 1


def test_an_open_date_order_is_flagged_or_can_be_given(add):
    text = "Time,POA\n01/05/2023 10:00,500\n"
    assert "date_order" in add(text, status=1).stderr
    assert "CHECK: A file is refused" in add.lake.system_file("roof").read_text()
    add(text, "--date-order=mdy", system_id="barn")
    assert add.sources("barn")[0].times == ["2023-01-05 10:00"]


def test_a_column_that_nothing_explains_can_be_named(add):
    text = logger_file({"x7": AC})
    assert "--channel" in add(text, status=2).stderr
    add(text, "--channel", "ac_power=X7")
    assert add.sources()[0]["x7"] == list(AC)


@pytest.mark.parametrize(
    ("system_id", "options", "cause"),
    [
        ("../roof", [], "cannot be a system's id"),
        (".roof", [], "cannot be a system's id"),
        ("roof", ["--timezone", "Europe/Berln"], '"Europe/Berlin"'),
        ("roof", ["--channel", "poa=POA"], "is not a channel"),
        ("roof", ["--channel", "poa_global=PAO"], "no column"),
        ("roof", ["--where", "site"], "like --where site=A"),
        ("roof", ["--where", "site=A"], "no column"),
        ("roof", ["--where", "POA=A"], "No row"),
    ],
)
def test_a_slip_is_explained_and_changes_nothing(add, system_id, options, cause):
    assert cause in add(ROOF, *options, system_id=system_id, status=2).stderr
    assert not add.lake.root.exists()


def test_it_warns_when_another_system_would_read_the_new_files(add):
    wide = 'timezone = "UTC"\n[[sources]]\nfiles = "raw/**/*.csv"\nchannels = { poa_global = "G" }'
    write_files(add.lake.systems, {"old.toml": wide})
    assert "systems/old.toml would read these files too" in add(ROOF).stderr


def test_ids_and_file_names_are_never_read_as_patterns(add):
    names = ["[a]*_2024.csv", os.fsdecode(b"caf\xe9 2024.csv")]
    add(dict(zip(names, (ROOF, logger_file({"Pac": AC})), strict=True)), system_id="Süd [1]")
    assert [len(each.times) for each in add.sources("Süd [1]")] == [len(DAYS)] * 2


@settings(max_examples=40)
@given(st.text("\"'\\#[]{}=\n\t\x7f\x1b\u2028%$é日😀", max_size=8))
def test_the_system_file_is_valid_whatever_the_columns_are_called(tmp_path_factory, text):
    add = Adder(Path(tmp_path_factory.mktemp("names")))
    add(logger_file({f"POA {text}": G, f"spare {text}": WIND, f"GHI {text}": G}))
    [source] = add.sources()
    assert list(source.frame.iloc[:, -1]) == list(G)
