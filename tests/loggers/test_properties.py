"""Readings written in any mix of forms come back the same, and no damage gives a traceback."""

import gzip
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from pv_pipeline.cli import main
from tests.loggers.reading import read_paths, workbook, write_files
from tests.loggers.test_bytes import STORED, zipped
from tests.loggers.test_layouts import LAYOUTS

ZONE = "Europe/Berlin"
CHANNELS = {"poa_global": "G", "temp_module": "Süd", "ac_power": "P"}
# Column -> unit -> the scale and offset from the stored value to the written one.
UNITS = {
    "G": {"W/m²": (1, 0), "kW/m^2": (1e-3, 0)},
    "Süd": {"°C": (1, 0), "°F": (1.8, 32), "K": (1, 273.15)},
    "P": {"W": (1, 0), "kW": (1e-3, 0)},
}
TIME_FORMS = [
    *(["%Y-%m-%d %H:%M:%S"], ["%Y-%m-%dT%H:%M:%S%z"], ["%d/%m/%Y %H:%M:%S"], ["%Y%m%d%H%M%S"]),
    *(
        ["%m/%d/%Y %I:%M:%S %p"],
        ["%d.%m.%y %H:%M:%S"],
        ["%d-%b-%y %H:%M:%S"],
        ["epoch"],
        ["serial"],
    ),
    *(["%d.%m.%Y", "%H:%M:%S"], ["%m/%d/%y", "%I:%M:%S %p"], ["%B %d, %Y", "%H:%M:%S"]),
]
NO_VALUE = ["", "NAN", "---", "#N/A", "-999", "-6999", "-7999", "-9999"]


def time_cell(moment, form, mark):
    local = moment.astimezone(ZoneInfo(ZONE))
    if form == "epoch":
        return f"{moment.timestamp():.0f}"
    if form == "serial":
        days = (local.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(days=1)
        return f"{days:.8f}".replace(".", mark)
    return local.strftime(form)


def number_cell(value, mark, thousands):
    return f"{value:,.5f}".translate({ord(","): thousands, ord("."): mark})


@st.composite
def readings(draw):
    """Moments with their values. Days past the 12th and years past '31 show the dates' order."""
    ordinary = st.datetimes(datetime(2032, 1, 1), datetime(2036, 12, 1)).map(
        lambda day: day.replace(day=13 + day.day % 8, microsecond=0)
    )
    start, step, fewest = draw(
        st.tuples(ordinary, st.sampled_from([1, 60, 300, 900, 3600]), st.just(1))
        # Through the autumn and the spring change of the clock.
        | st.tuples(
            st.sampled_from([datetime(2032, 10, 30, 23), datetime(2032, 3, 27, 23)]),
            st.sampled_from([1800, 3600]),
            st.just(8),
        )
    )
    tenths = [(0, 14_000), (-300, 800), (0, 30_000_000)]
    values = st.tuples(*(st.none() | st.integers(*ends).map(lambda n: n / 10) for ends in tenths))
    rows = draw(st.lists(values, min_size=fewest, max_size=20))
    return {start.replace(tzinfo=UTC) + timedelta(seconds=n * step): r for n, r in enumerate(rows)}


@st.composite
def tables(draw, expected):
    """The readings as rows of text, with what loggers and people put around them."""
    pick = lambda *options: draw(st.sampled_from(options))  # noqa: E731
    forms, mark = pick(*TIME_FORMS), pick(".", ",")
    thousands = pick("", " ", "," if mark == "." else ".")
    units = {name: pick(*known) for name, known in UNITS.items()}
    order = draw(st.permutations(range(len(UNITS))))

    def row(times, cells):
        return [*times, *(cells[n] for n in order)]

    times = ["Date", "Time"] if len(forms) == 2 else [pick("Timestamp", "Zeit", "")]
    blanks = [""] * len(times)
    header = pick(
        [row(times, [f"{name} [{unit}]" for name, unit in units.items()])],
        [row(times, list(units)), row(blanks, list(units.values()))],
        [
            row(blanks, ["Box 1", "Box 1", "Meter"]),
            row(times, list(units)),
            row(blanks, list(units.values())),
        ],
    )
    body = []
    for moment, values in sorted(expected.items(), reverse=pick(False, True)):
        scales = (UNITS[name][unit] for name, unit in units.items())
        cells = [
            pick(*NO_VALUE) if value is None else number_cell(value * a + b, mark, thousands)
            for value, (a, b) in zip(values, scales, strict=True)
        ]
        body.append(row([time_cell(moment, form, mark) for form in forms], cells))
    at = draw(st.integers(1, len(body)))
    body[at:at] = pick([], [[]], [["Logger restarted"]], header)
    title = pick([], [["Roof report"], []], [["Plant", "Library"], ["Interval", "5"], []])
    return [*title, *header, *body, *pick([], [row(["Total", *blanks[1:]], ["1", "2", "3"])])]


@st.composite
def stored(draw, rows):
    pick = lambda *options: draw(st.sampled_from(options))  # noqa: E731
    if pick(*[False] * 7, True):
        return workbook(Log=rows, Empty=[])
    separator, end, quote_all = pick(*",;\t"), pick("\n", "\r\n", "\r"), pick(False, True)
    lines = [
        separator.join(f'"{cell}"' if quote_all or separator in cell else cell for cell in row)
        for row in rows
    ]
    text = end.join([*pick([], [f"sep={separator}"]), *lines, ""])
    data = text.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    return pick(bytes, gzip.compress, lambda data: zipped({"log.csv": data}))(data)


@settings(max_examples=100)
@given(readings(), st.data())
def test_any_mix_of_forms_reads_back_the_same(tmp_path_factory, expected, data):
    content = data.draw(stored(data.draw(tables(expected))))
    found = read_paths(write_files(tmp_path_factory.getbasetemp(), content), CHANNELS, ZONE)
    assert found.refusal is None
    assert list(found.frame["ts"]) == list(expected)
    for name, values in zip(UNITS, zip(*expected.values(), strict=True), strict=True):
        assert found[name] == pytest.approx(list(values), abs=1e-4)


SAMPLES = [
    content.encode() if isinstance(content, str) else content
    for content in (
        *STORED.values(),
        *LAYOUTS.values(),
        "Date;Time;Inverter;G\n21.05.23;1000;a;1,5\n21.05.23;1000;b;2\n21.05.23;1005;a;3\n",
        "Year,DOY,Hour,Minute,G\n2023,141,9,30,1\n2023,141,9,35,2\n",
    )
]
DEBRIS = [
    *(b'"', b"\n", b"\r", b",", b";", b":", b".", b"-", b"\0", b"\xff\xfe", b"\xc3", b"9" * 20),
    *(b"1e999", b"24:00", b"9999-12-31", b"+99:99", b"Time", b"G", "٣²".encode()),
]


@st.composite
def damaged(draw):
    data = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        lost = draw(st.sampled_from([0, 0, 1, 1, 3, 20, len(data)]))
        debris = st.sampled_from(DEBRIS) | st.binary(max_size=3) | st.sampled_from(SAMPLES)
        data = data[:start] + draw(debris) + data[start + lost :]
    return data


@settings(max_examples=150)
@given(damaged())
def test_a_damaged_file_gives_readings_or_a_refusal(tmp_path_factory, content):
    files = {"2023-05-21.csv": content, "good.csv": "Time,G\n2024-01-01 12:00,777\n"}
    found = read_paths(
        write_files(tmp_path_factory.getbasetemp(), files), {"poa_global": "G"}, ZONE
    )
    bad, good = found.outcomes
    assert bad.refusal is None or (bad.rows_loaded == 0 and bad.refusal.endswith("."))
    assert (good.refusal, good.rows_loaded) == (None, 1)


@pytest.mark.filterwarnings("error:overflow encountered in scalar")
@settings(max_examples=50)
@given(damaged())
def test_inspect_explains_any_damaged_file(tmp_path_factory, content):
    [path] = write_files(tmp_path_factory.getbasetemp(), {"2023-05-21.csv": content})
    done = CliRunner().invoke(main, ["inspect", str(path)])
    assert "Traceback" not in done.output
    assert "Rows" in done.stdout or done.stderr.startswith(str(path))
