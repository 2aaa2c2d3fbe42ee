"""However a file is stored, it gives the same readings."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile
from datetime import date, datetime, time

import pandas as pd
import pytest

from tests.loggers.reading import workbook

TEXT = "Time,G,Süd [°F]\n2023-05-01 10:00,500.5,86\n2023-05-01 10:05,510,95\n"
CHANNELS = {"poa_global": "G", "temp_module": "Süd"}
TIMES = ["2023-05-01 10:00", "2023-05-01 10:05"]
NAMES = ["Time", "G", "Süd [°F]"]
ROWS = [[datetime(2023, 5, 1, 10), 500.5, 86], [datetime(2023, 5, 1, 10, 5), 510, 95]]


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def xls(rows):
    """The least that an Excel 97 file needs: a compound file around one sheet's records."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    cells = b""
    for y, row in enumerate(rows):
        for x, cell in enumerate(row):
            if isinstance(cell, str):
                text = struct.pack("<HHHHB", y, x, 0, len(cell), 1) + cell.encode("utf-16-le")
                cells += record(0x204, text)
            else:
                is_date = isinstance(cell, datetime)
                value = (cell - datetime(1899, 12, 30)).total_seconds() / 86400 if is_date else cell
                cells += record(0x203, struct.pack("<HHHd", y, x, is_date, value))
    head = begin(5) + b"".join(record(0xE0, struct.pack("<HH16x", 0, style)) for style in (0, 22))
    head += record(0x85, struct.pack("<IHBB", len(head) + 17, 0, 1, 0) + b"A") + record(0x0A)
    stream = (head + begin(0x10) + cells + record(0x0A)).ljust(4096, b"\0")

    def entry(name, kind, child, start, size):
        label = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBB3i36xiQ", label, len(label), kind, 1, -1, -1, child, start, size)

    header = struct.pack("<16x5H6x9i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0)
    header = bytes.fromhex("d0cf11e0a1b11ae1") + header + struct.pack("<109i", 0, *[-1] * 108)
    chains = struct.pack("<128i", -3, -2, *range(3, 10), -2, *[-1] * 118)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return header + chains + folder.ljust(512, b"\0") + stream


STORED = {
    **{
        encoding: TEXT.encode(encoding)
        for encoding in (
            "utf-8",
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "latin-1",
            "cp850",
        )
    },
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "no last line end": TEXT.rstrip(),
    "padded by a memory card": TEXT + "\0" * 300,
    "gzip": gzip.compress(TEXT.encode("cp1252")),
    "bzip2": bz2.compress(TEXT.encode()),
    "bzip2, fast": bz2.compress(TEXT.encode(), 1),
    "xz": lzma.compress(TEXT.encode()),
    "zip": zipped({"log.csv": TEXT, "__MACOSX/._log.csv": b"\0\5\26\7"}),
    "zip of a folder": zipped({"./log.csv": TEXT, "./.DS_Store": b"\0\5"}),
    "html": "<html><body><table><tr><td>Roof</table><table><tr><th rowspan=2>Time<th colspan=2>Roof"
    "<tr><th>G<th>S&uuml;d<br>[&deg;F]<tr><td>2023-05-01&nbsp;10:00<td><b>500.5</b><td>86"
    "<tr><td>2023-05-01 10:05</td><td>510</td><td>95</td></tr></table></body></html>",
    "excel's xml": '<?xml version="1.0"?><Workbook><Worksheet><Table>'
    + "".join(
        "<Row>" + "".join(f"<Cell><Data>{cell}</Data></Cell>" for cell in row) + "</Row>"
        for row in (NAMES, *ROWS)
    )
    + "</Table></Worksheet></Workbook>",
    "xlsx": workbook(Empty=[], Log=[NAMES, *ROWS], Blank=[[None]]),
    "xlsx in a zip": zipped({"log.xlsx": workbook(Log=[NAMES, *ROWS])}),
    "xls": xls([NAMES, *ROWS]),
    "parquet": pd.DataFrame(ROWS, columns=NAMES).to_parquet(),
    "parquet, indexed": pd.DataFrame(ROWS, columns=NAMES).set_index("Time").to_parquet(),
}


@pytest.mark.parametrize("form", STORED)
def test_the_content_tells_how_a_file_is_stored(read, form):
    found = read({"log.dat": STORED[form]}, CHANNELS)
    assert (found.times, found["G"], found["Süd"]) == (TIMES, [500.5, 510], [30, 35])
    assert found.rejected == []


@pytest.mark.parametrize(
    ("name", "code_page"),
    [("Nasłonecznienie", "cp1250"), ("Радиация", "cp1251"), ("日射量", "cp932"), ("辐照度", "gbk")],
)
def test_the_system_files_names_tell_the_code_page(read, name, code_page):
    found = read(f"Time,{name}\n2023-05-01 10:00,500\n".encode(code_page), {"poa_global": name})
    assert found[name] == [500]


def test_a_rare_code_page_can_be_named(read):
    text = "Time,Радиация\n2023-05-01 10:00,500\n".encode("koi8-r")
    assert read(text, {"poa_global": "Радиация"}, encoding="koi8-r")["Радиация"] == [500]


def test_a_zip_gives_all_its_tables_and_sets_notes_aside(read):
    later = TEXT.replace("05-01", "05-02")
    found = read(zipped({"1.csv": TEXT, "2.csv": later, "readme.txt": "Exported by the portal"}))
    assert found["G"] == [500.5, 510, 500.5, 510]
    assert len(found.rejected) == 1


def test_a_workbook_may_have_date_cells_beside_time_cells(read):
    rows = [
        ["Date", "Time", "G"],
        [date(2023, 5, 1), time(0), 1.234],
        [date(2023, 5, 1), time(9), 2],
    ]
    found = read(workbook(Log=rows))
    assert (found.times, found["G"]) == (["2023-05-01 00:00", "2023-05-01 09:00"], [1.234, 2])


def test_sheets_that_disagree_are_refused_until_one_is_chosen(read):
    book = workbook(East=[NAMES, *ROWS], West=[NAMES, *([when, 7, 8] for when, *_ in ROWS)])
    assert "`sheet`" in read(book).refusal
    assert read(book, sheet="west")["G"] == [7, 7]
    assert '"East", "West"' in read(book, sheet="North").refusal


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\r\n \r\n", "empty"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 9, "binary"),
        (b"Logger restarted\n", "no table"),
        (STORED["gzip"][:-12], "damaged"),
        (STORED["xlsx"][:-200], "damaged"),
        (STORED["parquet"][:-20], "Parquet"),
    ],
    ids=["empty", "blank", "image", "note", "cut gzip", "cut xlsx", "cut parquet"],
)
def test_a_bad_file_is_refused_and_stops_no_other(read, content, cause):
    found = read({"a.csv": TEXT, "b.csv": content, "c.csv": TEXT.replace("05-01", "05-02")})
    assert [outcome.rows_loaded for outcome in found.outcomes] == [2, 0, 2]
    assert cause in found.outcomes[1].refusal
