"""The manual's queries, commands, examples and links work as printed."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.parse import unquote

import pytest

from pv_pipeline.config.source import Source
from pv_pipeline.config.systems import Analysis, Datasheet, Losses, System
from pv_pipeline.core.channels import CHANNELS
from pv_pipeline.core.flags import SPOILED_BY, Flag
from pv_pipeline.lake.table_reference import table_reference
from tests.quality.cases import SCREENING_CODES

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r"(?ms)^```(\w*)\n(.*?)^```$")


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(language):
    return [
        pytest.param(code, id=f"{page.name}-{number}")
        for page in PAGES
        for number, (kind, code) in enumerate(BLOCK.findall(text_of(page)), 1)
        if kind == language
    ]


def shell(script, folder, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", script],
        cwd=folder,
        env=os.environ | {"PATH": path} | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, script + done.stderr
    return done.stdout


def set_keys(path, lines):
    """Edit a system file as the reader is told to."""
    text = text_of(path)
    for line in lines:
        text, found = re.subn(rf"(?m)^(# )?{line.split()[0]} = .*", line, text, count=1)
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
    System.model_validate({"timezone": "UTC"} | keys)


def test_the_walk_from_a_logger_file_to_the_report(tmp_path):
    variables, printed = {}, ""
    for kind, code in BLOCK.findall(text_of(DOCS / "first-system.md")):
        if kind == "sh":
            printed = shell(code, tmp_path, **variables)
            variables |= dict(re.findall(r"(?m)^export (\w+)=(.*)", code))
        elif kind == "toml":
            comment, *lines = code.splitlines()
            set_keys(tmp_path / comment.removeprefix("# "), lines)
        else:
            assert printed.endswith(code)
    assert "RSF II, inverter 2" in text_of(tmp_path / "my_lake" / "report" / "index.html")


def test_the_exports_write_their_files(demo, tmp_path):
    [script] = [code for kind, code in BLOCK.findall(text_of(DOCS / "queries.md")) if kind == "sh"]
    shell(script, tmp_path, PV_PIPELINE_LAKE=str(demo[0].root))
    assert {path.suffix for path in tmp_path.iterdir()} == {".csv", ".xlsx", ".parquet"}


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


def test_the_table_reference_is_current():
    assert text_of(DOCS / "tables.md") == table_reference(), "Run `make docs`."


def test_every_key_and_unit_of_a_system_file_is_described():
    keys = {
        key for model in (System, Source, Datasheet, Losses, Analysis) for key in model.model_fields
    }
    units = {unit for channel in CHANNELS.values() for unit in channel.units}
    described = set(re.findall(r"`\[*([\w/]+)\]*`", text_of(DOCS / "system-file.md")))
    assert keys | units | set(CHANNELS) <= described


def test_every_rule_is_described_with_what_it_removes():
    page = text_of(DOCS / "screening.md")
    assert [code for code in SCREENING_CODES if f"`{code}`" not in page] == []
    rows = re.findall(r"(?m)^\| `(\w+)` \|((?:[ ×]+\|){7})$", page)
    assert {name: ["×" in cell for cell in cells.split("|")[:-1]] for name, cells in rows} == {
        flag.name.lower(): [flag in spoilers for spoilers in SPOILED_BY.values()] for flag in Flag
    }
