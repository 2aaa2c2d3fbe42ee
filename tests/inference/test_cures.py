"""Each cure that a message prints is applied, and must give the array's true energy."""

import re
import shlex
from typing import NamedTuple

import pytest

from pv_pipeline.cli import main
from pv_pipeline.cli.hints import keys_of
from pv_pipeline.core.errors import UserError
from pv_pipeline.inference.energy_checks import total_kwh
from pv_pipeline.inference.keys import read_keys
from pv_pipeline.inference.reading import propose_file
from tests.inference.sites import USED, lifetime_kwh, log
from tests.inference.test_kinds import labelled
from tests.loggers.makers import EAST, HOURS, LOAD, WEST, kwh, text
from tests.loggers.reading import workbook, write_files

PAC = {"Pac [W]": EAST}
PLAIN = log(PAC)
ENERGY = kwh(EAST)


class Cure(NamedTuple):
    content: str | bytes
    advice: str  # A pattern for the message.
    options: str = ""  # What a user would type. \1 is the pattern's group, as it was printed.
    exported_again: str | dict[str, str] | None = None
    first_options: str = ""
    energy_kwh: float = ENERGY


def stamped(form):
    return text(PAC, ("Time", form))


def sheets(**powers):
    tables = {name: log({"Pac [W]": power}).splitlines() for name, power in powers.items()}
    return workbook(**{name: [row.split(",") for row in rows] for name, rows in tables.items()})


HALVES = log({"Pac [W]": EAST + 0.5}).replace(".5", ",5")
TWO = {"A": PAC, "B": {"Pac [W]": WEST}}
ONE_DAY = "".join(stamped("%H:%M").splitlines(keepends=True)[:97])
CURES = {
    "day or month": Cure(
        ONE_DAY.replace("\n", "\n03/06/2024 ", 96),
        r'Set date_order = "(\w+)"',
        r"--date-order \1",
        energy_kwh=kwh(EAST[:96]),
    ),
    "decimals or thousands": Cure(
        log({"Pac": EAST.map(lambda watts: f"{watts:,.0f}" if watts >= 1000 else "0")}),
        r'Set decimal = "(.)"',
        r"--decimal \1",
        first_options="--set ac_power.unit=MW",
        energy_kwh=kwh(EAST[EAST >= 1000]),
    ),
    "unknown form of time": Cure(
        stamped("day %j of %Y at %H%M"),
        "set timestamp_format",
        "--timestamp-format 'day %j of %Y at %H%M'",
    ),
    "wrong form of time": Cure(
        PLAIN, "Correct the format, or remove it", first_options="--timestamp-format %d.%m.%Y"
    ),
    "unnamed count of seconds": Cure(
        "Pac [W],s\n" + "".join(f"{watts},{at.timestamp():.0f}\n" for at, watts in EAST.items()),
        r'set timestamp = (".+?")',
        r"--timestamp \1",
    ),
    "misspelt time": Cure(
        PLAIN, r'Did you mean (".+?")', r"--timestamp \1", first_options="--timestamp Tiem"
    ),
    "no date": Cure(
        ONE_DAY,
        "Put the date in the file's name",
        exported_again={"2023-05-01.csv": ONE_DAY},
        energy_kwh=kwh(EAST[:96]),
    ),
    "wrong header_row": Cure(
        f"Roof\n{PLAIN}", "Give the number of their line", "--header-row 2", None, "--header-row 5"
    ),
    "a heading too few": Cure(
        log({"Serial": 7} | PAC).replace(",Serial", "").replace(",", ";"),
        r'set header_row = (0) and name the columns by their numbers, like ("column 3")',
        r"--header-row \1 --channel ac_power=\2",
    ),
    "names with spaces": Cure(
        log({"Serial no": 7, "AC power of roof": EAST}).replace(",", " "),
        r"set header_row = (0) and name the columns by their numbers",
        r"--header-row \1 --channel 'ac_power=column 3'",
    ),
    "no headings": Cure(PLAIN.partition("\n")[2], r'use (--channel ac_power=".+?")', r"\1"),
    "unknown name": Cure(log({"Xyzzy": EAST}), r'use (--channel ac_power=".+?")', r"\1"),
    "power for each m²": Cure(
        log({"POA [W/m2]": EAST / 5, "E [W/m2]": EAST}), r"use (--channel .+?unit=W)", r"\1"
    ),
    "decimal commas between commas": Cure(
        HALVES,
        "export it with semicolons",
        exported_again=log({"Pac [W]": EAST + 0.5}).replace(",", ";").replace(".", ","),
    ),
    "two sheets": Cure(sheets(East=EAST, West=WEST), "or with `sheet`", "--sheet East"),
    "misspelt sheet": Cure(
        sheets(East=EAST), r'it has only (".+?")', r"--sheet \1", first_options="--sheet Est"
    ),
    "another system": Cure(
        labelled("Site", {"B": TWO["B"], "A": PAC}), "Choose another with --where", "--where Site=A"
    ),
    "misspelt system": Cure(
        labelled("Site", TWO), r'there are (".+?")', r"--where Site=\1", None, "--where Site=C"
    ),
    "rows of one system": Cure(
        labelled("Level", {"1.5": PAC, "2.75": TWO["B"]}).replace("Level", "Level [V]"),
        r'set device = "column"',
        "--set 'device=Level [V]'",
        energy_kwh=kwh(EAST, WEST),
    ),
    "another array": Cure(
        log({"Sys1 Pac [W]": WEST, "Sys2 Pac [W]": EAST}), r'with (--channel ac_power=".+?")', r"\1"
    ),
    "unit without a column": Cure(
        log({"Xyzzy": EAST / 1000}),
        "Name one as well, with ac_power=COLUMN",
        "--set ac_power.unit=kW --set ac_power=Xyzzy",
        first_options="--set ac_power.unit=kW",
    ),
    "unit left open": Cure(
        log({"Yield": 1000 * lifetime_kwh(EAST) / 40}),
        r"(--set pdc0_kw=)… would settle it",
        r"\g<1>0.15",
        energy_kwh=ENERGY / 40,
    ),
    "energy in each row": Cure(
        log({"Generation": EAST * HOURS}), r'set its unit to "(\w+)"', r"--set ac_power.unit=\1"
    ),
    "foreign unit": Cure(
        log({"Pac [VA]": EAST}),
        r"give the true unit there: (\w+)",
        r"--channel ac_power=Pac --set ac_power.unit=\1",
        first_options="--channel ac_power=Pac",
    ),
    "the counter is the right one": Cure(
        log({"Pac [W]": WEST, "Eac [kWh]": lifetime_kwh(EAST)}),
        r'(".+?") gives .* If it is the right one, make it ac_power',
        r"--channel ac_power=\1",
    ),
}


def inspect(folder, content, options):
    """All that is said of the file, and its energy unless it is refused."""
    [path] = write_files(folder, content)
    given = main.get_command(None, "inspect").make_context("", [str(path), *shlex.split(options)])
    for name in ("file", "output_format", "timezone"):
        del given.params[name]
    try:
        proposal = propose_file(str(path), "UTC", read_keys(keys_of(given.params), "UTC"))
    except UserError as error:
        return str(error), None
    said = " ".join([*proposal.trial.refusals.values(), *proposal.doubts])
    if not proposal.output:
        return f"{said} {proposal.why_unused()}", None
    return said, None if proposal.trial.refusals else total_kwh([proposal], proposal.output).sum()


@pytest.mark.parametrize("name", CURES)
def test_a_cure_cures(tmp_path, name):
    cure = CURES[name]
    right = pytest.approx(cure.energy_kwh, rel=0.005)
    said, energy_kwh = inspect(tmp_path, cure.content, cure.first_options)
    assert energy_kwh != right
    advice = re.search(cure.advice, said)
    assert advice, said
    content = cure.exported_again or cure.content
    said, energy_kwh = inspect(tmp_path, content, advice.expand(cure.options))
    assert energy_kwh == right, said


@pytest.mark.parametrize(
    "columns",
    [
        {"Meter number": 4711, "Consumed [kWh]": (LOAD - EAST) * HOURS / 1000},
        {"Net [W]": LOAD - EAST},
        {"Xyzzy": LOAD - EAST},
        {"Energy [Wh]": (LOAD - EAST) * HOURS},
        {"Import [W]": LOAD - USED, "Export [W]": EAST - USED, "Load [W]": LOAD},
    ],
    ids=["consumed", "net", "unknown name", "bare name", "both ways"],
)
def test_a_net_meter_is_never_proposed_as_production(tmp_path, columns):
    said, energy_kwh = inspect(tmp_path, log(columns), "")
    assert (energy_kwh, "--channel" in said, "production meter" in said) == (None, False, True)
