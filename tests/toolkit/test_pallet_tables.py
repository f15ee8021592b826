"""One small history, written in the ways that exports write it. Every table goes through the same reader."""

import math
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import polars as pl
import pytest

from wareopt.v1.rack_pb2 import History, Rack
from wareopt_toolkit.errors import InputError
from wareopt_toolkit.problems.origins import Reading
from wareopt_toolkit.tables.options import HistoryOptions
from wareopt_toolkit.tables.stock import read_stock

HEADER = "Pallet,Received,Shipped,Height (mm)"
PALLETS = [
    ("P9", datetime(2024, 1, 31, 6), datetime(2024, 1, 31, 12, 30), 1422),
    ("P10", datetime(2024, 1, 31, 6), datetime(2024, 2, 1, 0, 15), 921),
    ("P11", datetime(2024, 1, 31, 14, 5), None, 1100),
]
HISTORY = History(arrival_s=[0, 0, 29100], departure_s=[23400, 65700, math.inf], height_m=[1.422, 0.921, 1.1])


def csv(header=HEADER, when="%Y-%m-%d %H:%M", height=str, separator=",", blank=""):
    stamp = when if callable(when) else lambda moment: moment.strftime(when)
    rows = [[name, stamp(came), stamp(left) if left else blank, height(mm)] for name, came, left, mm in PALLETS]
    return "".join(separator.join(row) + "\n" for row in [header.split(","), *rows])


def serial(moment):
    return (moment - datetime(1899, 12, 30)) / timedelta(days=1)


def seconds(moment):
    return (moment - PALLETS[0][1]).total_seconds()


CLEAN = csv()
LINES = CLEAN.splitlines(keepends=True)
APART = "Pallet,Received date,Received time,Ship Date,Ship Time,Height (mm)"


@pytest.fixture
def notes():
    return []


@pytest.fixture
def read(write, notes):
    def read(content, **options):
        rack = Rack()
        path = write("t.csv", content) if isinstance(content, str | bytes) else content
        said = []
        read_stock(path, HistoryOptions(**options), None, said, rack)
        notes.extend(note for note in said if not isinstance(note, Reading))
        return rack.history

    return read


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": csv(separator="\t").encode("utf-16"),
    "code page": csv("Palette,Eingang,Ausgang,Höhe [mm]").encode("cp1252"),
    "line ends": CLEAN.replace("\n", "\r", 1).replace("\n", "\r\n").rstrip(),
    "decimal commas": csv(HEADER.replace("mm", "m"), height=lambda mm: str(mm / 1000).replace(".", ","), separator=";"),
    "thousands points": csv(height=lambda mm: f"{mm:,}".replace(",", "."), separator=";"),
    "thousands commas": csv(height=lambda mm: f'"{mm:,}"'),
    "no-break spaces": csv(height=lambda mm: f"\xa0{mm:,}".replace(",", "\xa0")),
    "units in the cells": csv(HEADER.replace(" (mm)", ""), height=lambda mm: f"{mm / 10} cm"),
    "a row of units": LINES[0].replace(" (mm)", "") + ",,,[mm]\n" + "".join(LINES[1:]),
    "sep line": "sep=|\n" + csv(separator="|"),
    "title": "Stock report; site 4\n\nFrom:,2024-01-31,Height (mm)\n" + CLEAN,
    "empty rows": "\n\n" + "\n,,,\n  \n".join(LINES),
    "rows reversed": LINES[0] + "".join(LINES[:0:-1]),
    "totals": CLEAN + "Total:,,,3443\n",
    "two exports joined": CLEAN + CLEAN,
    "spaces and quotes": csv(when='"%Y-%m-%d %H:%M" ', separator=", "),
    "quoted newlines": csv(HEADER + ",Note", height=lambda mm: f'{mm},"a, ""b""\nP1,c"'),
    "inch marks": csv(HEADER + ",Note", height=lambda mm: f'{mm},48" wide'),
    "a column with no name": csv(HEADER + ",", height=lambda mm: f"{mm},damaged"),
    "snake case": csv("lpn,received_at,shipped_at,pallet_height_mm"),
    "camel case": csv("PalletID,ArrivalDateTime,DepartureTime,HeightInMM"),
    "capitals": csv("SSCC,DATEIN,DATEOUT,HEIGHTMM"),
    "seconds": csv(when=lambda moment: str(seconds(moment))),
    "minutes": csv("id,arrival (min),departure (min),height_mm", when=lambda moment: str(seconds(moment) / 60)),
    "Unix time": csv(when=lambda moment: str(seconds(moment) + 1.7e9)),
    "Unix milliseconds": csv(when=lambda moment: f"{1000 * (seconds(moment) + 1.7e9):.0f}"),
    "Excel dates": csv(when=lambda moment: f"{serial(moment):.5f}"),
    "Excel dates, year 9999": csv(when=lambda moment: f"{serial(moment):.9f}", blank="2958465"),
    "Unix nanoseconds, zero": csv(when=lambda moment: f"{seconds(moment) + 1.7e9:.0f}000000000", blank="0"),
    "the date once more": csv(APART, "%F,%F %T", blank=","),
    "ISO with offsets": csv(when="%Y-%m-%dT%H:%M:%S.000+05:30"),
    "ISO basic": csv(when="%Y%m%dT%H%M%SZ"),
    "digits only": csv(when="%Y%m%d%H%M%S", blank="00000000000000"),
    "day first": csv(when="%d/%m/%Y %H:%M"),
    "month first, 12 hours": csv(when="%m/%d/%y %I:%M:%S\u202f%p"),
    "year first, short": csv(when="%y-%m-%d %H:%M"),
    "points": csv(when="%d.%m.%Y %H.%M.%S"),
    "month names": csv(when='"%A, %B %d, %Y at %I:%M %p"'),
    "Oracle": csv(when="%d-%b-%y %I.%M.%S.000000 %p"),
    "date and time apart": csv(APART, "%d.%m.%Y,%H:%M", blank=","),
    "date and time named unlike": csv(APART.replace("Received date", "Receipt Date"), "%F,%T", blank=","),
    "SAP": csv(APART, "%Y%m%d,%H%M%S", blank="00000000,000000"),
    "Excel date and time apart": csv(APART, lambda moment: f"{serial(moment):.8f}".replace(".", ",0."), blank=","),
    "time beside the date": csv("Pallet,In,Time,Out,Time,Height (mm)", "%F,%T", blank=","),
    "one date for the row": "Date,In,Out,Height (mm),Id\n2024-01-31,06:00,12:30,1422,1\n2024-01-31,06:00,24:15,921,2\n"
    "2024-01-31,14:05,,1100,3",
    **{f"in stock as {blank}": csv(blank=blank) for blank in ("NULL", "-", "9999-12-31 23:59", "1900-01-01 00:00")},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_history(read, form):
    assert read(FORMS[form]) == HISTORY


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("t.xlsx")


@pytest.mark.parametrize("error", ["#N/A", "#VALUE!", "#DIV/0!"])
@pytest.mark.parametrize("is_workbook", [True, False])
def test_a_departure_that_is_a_spreadsheet_error_is_not_taken_for_stock(read, notes, tmp_path, error, is_workbook):
    workbook({"Data": [HEADER.split(","), *PALLETS, ("P12", datetime(2024, 1, 31, 15), error, 900)]})
    assert read(tmp_path / "t.xlsx" if is_workbook else f"{CLEAN}P12,2024-01-31 15:00,{error},900") == HISTORY
    assert f"skipped 1 row for an unreadable departure, such as '{error}' (line 5)" in notes[0]


def test_a_format_whose_error_cells_cannot_be_seen_gets_a_warning(read, notes, tmp_path):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = (
        f"<table:table-row>{''.join(map(cell.format, line.strip().split(',')))}</table:table-row>" for line in LINES
    )
    with zipfile.ZipFile("t.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="Data">{"".join(rows)}</table:table>')
    assert read(tmp_path / "t.ods") == HISTORY
    assert "error cells such as #N/A count as blank" in notes[0]


def test_ids_that_are_spreadsheet_errors_do_not_make_pallets_the_same(read):
    assert len(read(CLEAN + "#N/A,2024-01-31 15:00,,900\n" * 2).arrival_s) == 5


def test_a_workbook_is_searched_for_the_table_and_its_rows_keep_their_numbers(read, notes, tmp_path):
    table = [
        [],
        ["Stock"],
        [None, *HEADER.split(",")],
        *([None, *pallet] for pallet in PALLETS),
        [None, "Printed by: office"],
    ]
    workbook({"Notes": [["Read me"]], "Empty": [], "Data": table})
    assert read(tmp_path / "t.xlsx") == HISTORY
    assert "holding no data (line 7)" in notes[0]


def test_a_workbook_with_two_tables_asks_which(read, tmp_path):
    apart = [
        [name, came.date(), came.time(), left and left.date(), left and left.time(), mm]
        for name, came, left, mm in PALLETS
    ]
    workbook({"May": [HEADER.split(","), ["P1", time(6), time(7), 900]], "June": [APART.split(","), *apart]})
    with pytest.raises(InputError, match="sheets 'May', 'June' could each be it; add --sheet"):
        read(tmp_path / "t.xlsx")
    assert read(tmp_path / "t.xlsx", sheet="june") == HISTORY


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_parquet(read, tmp_path, zone):
    table = pl.DataFrame(PALLETS, schema=HEADER.split(","), orient="row").with_columns(other=pl.lit([1]))
    table.with_columns(pl.col(pl.Datetime).dt.replace_time_zone(zone)).write_parquet("t.parquet")
    assert read(tmp_path / "t.parquet") == HISTORY


def one(came, left, height="1000"):
    return f"{HEADER}\nP1,{came},{left},{height}\n"


@pytest.mark.parametrize(
    ("came", "left", "options", "hours"),
    [
        ("2024-03-31T01:30+01:00", "2024-03-31T03:30+02:00", {}, 1),
        ("2024-03-31 01:30 CET", "2024-03-31 03:30 CEST", {}, 1),
        ("2024-03-31 01:30", "2024-03-31 03:30", {}, 2),
        ("2024-03-31 01:30", "2024-03-31 03:30", {"time_zone": "Europe/Berlin"}, 1),
        ("2024-03-31 01:30", "2024-03-31 01:30Z", {"time_zone": "Europe/Berlin"}, 1),
        ("2024-10-27 01:30", "2024-10-27 03:30", {"time_zone": "Europe/Berlin"}, 3),
        ("2024-10-27 02:45", "2024-10-27 02:15", {"time_zone": "Europe/Berlin"}, 0.5),
        ("01/02/2024 00:00", "02/02/2024 01:00", {"date_order": "day-first"}, 25),
        ("01/02/2024 00:00", "02/02/2024 01:00", {"date_order": "month-first"}, 31 * 24 + 1),
        ("12:30 AM", "12:30 PM", {}, 12),
        ("0630", "1400", {}, 7.5),
        ("11 pm", "1 am", {}, 2),
        ("2024-01-31", "2024-02-02", {}, 48),
        ("45000", "45001", {"time_unit": "excel"}, 24),
        ("45000", "48600", {"time_unit": "s"}, 1),
    ],
)
def test_stays_are_real_time(read, came, left, options, hours):
    history = read(one(came, left), **options)
    assert history.departure_s[0] - history.arrival_s[0] == 3600 * hours


def test_options_name_the_columns_and_the_unit(read):
    table = csv("Unit,Day,Clock,Gone,Size (mm)", "%F,%T", lambda mm: str(mm / 10), blank="").replace("30:00", "30")
    table = table.replace("31,12", "31 12").replace("01,00", "01 00")
    columns = ["pallet_id=unit", "received=Day+Clock", "departure=GONE", "height=Size"]
    assert read(table, columns=columns, height_unit="cm") == HISTORY


def test_seconds_of_the_day_go_with_their_dates(read):
    assert read("date,in,out,height_m\n2024-01-30,100,200,1\n2024-01-31,100,200,1").arrival_s == [0, 86400]


def test_one_slip_does_not_turn_excel_dates_into_seconds(read, notes):
    history = read("in,out,height_m\n" + "45000.03125,45001.03125,1\n" * 20 + "450000.5,45001.5,1")
    assert list(history.departure_s) == [86400] * 20
    assert "unreadable arrival, such as '450000.5' (line 22)" in notes[1]


def test_one_broken_row_among_many_is_skipped(read, notes):
    assert len(read("in,out,height_m\n" + "0,9,1\n" * 200 + "0,9,1,4").height_m) == 200
    assert "more cells than the header (line 202)" in notes[0]


def test_inches_are_exact(read):
    assert read(one(0, 1, "48").replace("(mm)", "(in)")).height_m == [1.2192]


def test_every_faulty_row_is_counted_with_its_lines(read, notes):
    faulty = ["A,,,900", "B,2024-01-31 07:00,soon,900", "C,2024-01-31 07:00,2024-01-31 06:00,900"]
    faulty += [f"D{n},2024-01-31 07:00,,{height}" for n, height in enumerate(("", "0", "n/a", "-5", "tall", "1"))]
    history = read(LINES[0] + '"P9\n"' + CLEAN[len(LINES[0]) + 2 :] + "\n".join(faulty))
    assert list(history.arrival_s) == [0] * 3 + [3600] * 6 + [29100]
    assert set(history.height_m) == {0.9, *HISTORY.height_m}
    assert [note.removeprefix("t.csv: ") for note in notes] == [
        "skipped 1 row for an unreadable departure, such as 'soon' (line 7).",
        "skipped 1 row for a departure before the arrival (line 8).",
        "pallets with no arrival count as opening stock, there from the first instant: 1 of 10.",
        "pallets with no departure count as still in stock: 8 of 10.",
        "pallets with no usable height were given one drawn from the known heights: 6 of 10 "
        "(lines 9, 10, 11, 12, 13, ...).",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (one("01/02/2024 06:00", ""), "t.csv:2: '01/02/2024' could have the day or the month first.*--date-order"),
        (one("31/01/2024 06:00", "02/15/2024 06:00"), "has the month first, but '31/01/2024' has the day first"),
        (one("45000", "45001"), "could be an Excel date or seconds; add --time-unit"),
        (one("2024-01-31 06:00", "2024-01-31 07:00Z"), "no offset from UTC, but others have; add --time-zone"),
        (csv(HEADER.replace("mm", "m")), r"t.csv:2: is this pallet really 1,422 m tall.*--height-unit"),
        (csv(HEADER.replace(" (mm)", "")), "has no unit. Is a typical pallet really 1,100 m tall"),
        (csv(height=lambda mm: str(mm // 1000 + 1)), r"really 0.002 m tall"),
        (csv(HEADER.replace("mm", "m"), height=lambda mm: f"1,{mm}"), "more cells than the header"),
        ("in;out;height_m\n1,500;2,500;1", "could be 1500 or 1.5; add --decimal"),
        (csv("Pallet,Foo,Shipped,Height (mm)"), "has no arrival column among 'Pallet', 'Foo'.*--column arrival="),
        (csv(HEADER + ",Height (in)", height=lambda mm: f"{mm},40"), "could each be the height; add --column height="),
        (csv(when="week %U") + csv(when="week %W"), "is not a time"),
        ("day,in,out,height_m\nMon,6:00,7:00,1\nTue,6:00,7:00,1", "'day' must hold dates"),
        (CLEAN.replace("P10", '"P10'), "t.csv:3: a quote opens here"),
        (LINES[0], "has a header, but no rows"),
        ("".join(LINES[1:]), "has no arrival column"),
        ("", "is empty"),
        ("<html><table>", "is a web page"),
        (b"PK\x03\x04 broken", "is not a readable workbook"),
        (b"\xd0\xcf\x11\xe0 broken", "is not a readable workbook"),
        (b"PAR1 broken", "is not a readable Parquet file"),
        (bytes(range(256)) * 4, "has no arrival column|a quote opens"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_what_cannot_be_known_is_asked(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_zone": "Berlin"}, "did you mean 'Europe/Berlin'"),
        ({"columns": ["arival=Received"]}, "did you mean 'arrival'"),
        ({"columns": ["arrival=Gone"]}, "has no column 'Gone' for arrival"),
        ({"columns": ["arrival"]}, "write NAME=HEADER"),
        ({"encoding": "klingon"}, "is not an encoding"),
    ],
)
def test_wrong_options_are_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)
