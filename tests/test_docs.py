"""The manual's queries, commands, examples and links work as printed."""

import glob
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib.resources import files
from pathlib import Path
from urllib.parse import unquote

import dagster as dg
import pandas as pd
import pytest
from click.testing import CliRunner

from pv_pipeline.cli import main
from pv_pipeline.cli.reference import command_reference
from pv_pipeline.config import reference
from pv_pipeline.config.systems import System
from pv_pipeline.core.reference import finding_reference
from pv_pipeline.lake.paths import LAKE_VARIABLE
from pv_pipeline.lake.sql.reference import table_reference
from tests.alerts.targets import webhook
from tests.contract.plants import plant, pvsyst
from tests.lakes import LakeDriver, no_dagster
from tests.manual import BLOCK, DOCS, PAGES, ROOT, blocks_of, commands_of, lines_of, make, text_of
from tests.weather import homes

DAYS = ("2024-05-13", "2024-05-15")


def examples(language):
    return [
        pytest.param(code, id=f"{page.name}-{number}")
        for page in PAGES
        for number, (kind, code) in enumerate(blocks_of(page), 1)
        if kind == language
    ]


def invoke(words, **variables):
    """As the shell would, but in this process, to spare the imports."""
    expanded = [each for word in words for each in glob.glob(word) or [word]]  # noqa: PTH207
    with no_dagster():
        done = CliRunner(env=variables).invoke(main, expanded)
    assert done.exit_code == 0, f"{words}: {done.output}"
    assert done.output
    return done.stdout


def shell(line, monkeypatch):
    words = shlex.split(line, comments=True)
    if words[0] == "pv-pipeline":
        return invoke(words[1:])
    if words[0] == "export":
        return monkeypatch.setenv(*words[1].split("=", 1))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.check_output(["sh", "-ec", line], env=os.environ | {"PATH": path}, text=True)


def set_keys(path, lines):
    """Edit a system file as the reader is told to."""
    text = text_of(path)
    if lines[0].startswith("[["):
        text, lines = "\n".join([text, *lines, ""]), []
    for line in lines:
        place = rf"(?m)^(# )?{line.split()[0]} = (\[\n(.*\n)*?\]|.*)"
        text, found = re.subn(place, line, text, count=1)
        assert found, f"{path.name} has no place for {line}"
    path.write_text(text, encoding="utf-8")


@pytest.mark.parametrize("sql", examples("sql"))
def test_a_query_gives_rows_on_the_demo(demo, sql):
    assert demo[0].rows(sql)


@pytest.mark.parametrize("example", examples("toml"))
def test_an_example_is_a_system_file_or_part_of_one(example):
    keys = tomllib.loads(example)
    source = {"files": "*.csv", "channels": {"poa_global": "G"}}
    if keys.keys() - System.model_fields.keys():
        keys = {"sources": keys}  # Lines from within a source.
    sources = keys.get("sources", {})
    keys["sources"] = [source | each for each in ([sources] if type(sources) is dict else sources)]
    System.model_validate({"timezone": "UTC", "latitude": 50, "longitude": 9} | keys)


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for kind, code in blocks_of(DOCS / "tutorial.md"):
        if kind == "sh":
            *_, printed = (shell(line, monkeypatch) for line in code.splitlines())
        elif kind == "toml":
            comment, *lines = code.splitlines()
            set_keys(tmp_path / comment.removeprefix("# "), lines)
        else:
            assert code in printed
    assert "863" in text_of(tmp_path / "my_lake/report/2016-08/serf.html")


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder with the files that the manual's examples name."""
    folder = LakeDriver(tmp_path)
    export = homes.readings(*DAYS)[["local_time", "ac_power"]]
    for name in ("may.csv", "export/may.csv", "smith/may.csv"):
        folder.write(name, export.rename(columns={"ac_power": "AC power (W)"}))
    folder.write("nsrdb.csv", homes.nsrdb(*DAYS))
    clients = {"system_id": ["smith"], "files": ["smith/*.csv"], "timezone": ["Europe/Berlin"]}
    pd.DataFrame(clients).to_excel(tmp_path / "clients.xlsx", index=False)
    shutil.copy(files("pvlib") / "data" / "723170TYA.CSV", tmp_path / "typical_year.csv")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_commands(lake, *names, **variables):
    for name in names:
        for words in commands_of(ROOT / name if name == "README.md" else DOCS / name, lake):
            if words[0] != "ui" and "--scheduler" not in words:
                invoke(words, **{LAKE_VARIABLE: str(lake)}, **variables)


ON_A_NEW_LAKE = [
    "guides/weather.md",
    "README.md",
    "reference/lake.md",
    "guides/run-nightly.md",
    "guides/alerts.md",
]
ON_THE_DEMO = [
    "guides/query.md",
    "guides/report.md",
    "studies/roof-gap.md",
    "guides/capacity-test.md",
]


def test_every_page_with_commands_is_run():
    covered = {*ON_A_NEW_LAKE, *ON_THE_DEMO, "guides/add-systems.md", "tutorial.md"}
    assert {page.name for page in PAGES if commands_of(page)} <= {Path(n).name for n in covered}


def test_the_commands_that_need_servers_have_options_that_exist():
    """The tests of the UI and of the cluster run them."""
    for name, *words in commands_of(DOCS / "guides/run-nightly.md"):
        assert main.commands[name].make_context(name, words).params["lake"].root.name == "my_lake"


def test_the_lines_with_make_lead_to_commands_that_are_run():
    """The fixture `demo` runs the first, the UI's tests the second, and the third is running."""
    recipes = [make(line, "--dry-run").stdout for line in lines_of(ROOT / "README.md", "make")]
    commands = [" ".join(Path(each.strip()).name.split()[:2]) for each in recipes]
    assert commands == ["pv-pipeline demo", "pv-pipeline ui", "pytest --numprocesses"]


def test_the_commands_work_on_a_new_lake(desk):
    lake = LakeDriver(desk / "my_lake")
    with webhook() as hook:
        run_commands(lake.root, *ON_A_NEW_LAKE, PV_PIPELINE_ALERTS=hook.url)
    assert hook.messages[-1]["title"] == "pv-pipeline: test"
    assert lake.rows("select system_id from systems order by all") == [("home",), ("roof",)]
    assert lake.mart("home").pr_25c == pytest.approx(homes.PR_25C, abs=0.03)


def test_the_commands_that_add_systems_work(desk):
    run_commands(desk / "my_lake", "guides/add-systems.md")
    assert {path.stem for path in (desk / "my_lake" / "systems").iterdir()} >= {"roof", "smith"}


def test_the_commands_and_code_work_on_the_demo(desk, demo, monkeypatch):
    bulk = shutil.ignore_patterns("dagster", "raw")
    lake = shutil.copytree(demo[0].root, desk / "copy", symlinks=True, ignore=bulk)
    # A made-up model, of the size of sim_open_rack and with its summer.
    model = plant().eval("temp_air = temp_air + 3")
    (desk / "pvsyst.csv").write_text(pvsyst(model), encoding="utf-8")
    run_commands(lake, *ON_THE_DEMO)
    assert (desk / "findings.xlsx").exists()
    assert (lake / "report" / "2023-07" / "sim_home.html").exists()
    monkeypatch.setenv(LAKE_VARIABLE, str(lake))
    for example in examples("python"):
        if not example.id.startswith("python-api.md"):  # The tests of the API run that page.
            exec(example.values[0], names := {})
            if "hot_roofs" in names:
                dg.Definitions.validate_loadable(names["defs"])
                assert names["hot_roofs"]().metadata["systems"] > 0


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", text_of(page)))
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", BLOCK.sub("", text_of(page))):
        name, _, anchor = unquote(link).partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_generated_references_are_current():
    assert text_of(DOCS / "reference/commands.md") == command_reference(), "Run `make docs`."
    assert text_of(DOCS / "reference/tables.md") == table_reference(), "Run `make docs`."
    assert text_of(DOCS / "reference/findings.md") == finding_reference(), "Run `make docs`."


def test_every_key_of_a_system_file_is_described():
    page = text_of(DOCS / "reference/system-file.md")
    assert page == reference.filled(page), "Run `make docs`."
    keys = {key for model in reference.MODELS.values() for key in model.model_fields}
    assert keys <= set(re.findall(r"`\[*(\w+)[\]`]", page))


def test_the_index_leads_to_every_page_and_every_picture_is_shown():
    index = text_of(DOCS / "README.md")
    paths = [page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md")]
    assert [path for path in paths if f"({path})" not in index] == ["README.md"]
    shown = re.findall(r"([\w-]+\.png)\)", "".join(map(text_of, PAGES)))
    assert [each.name for each in DOCS.rglob("*.png") if each.name not in shown] == []
