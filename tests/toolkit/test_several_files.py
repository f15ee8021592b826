"""Archives, and one table in several files or sheets."""

import bz2
import gzip
import lzma
import shutil
import zipfile
from math import inf
from pathlib import Path

import openpyxl
import pytest

from support.stock_tables import read
from wareopt_toolkit import text
from wareopt_toolkit.errors import InputError

MARCH = "Pallet,Received,Shipped,Height (mm)\nP1,2025-03-30,2025-03-31,900\nP2,2025-03-31,,900\n"
APRIL = "April\nHeight (mm);Pallet;Arrival;Shipped;Note\n900;P2;31.03.2025;02.04.2025;x\n900;P3;01.04.2025;;\n"
STAYS = [(0, 1), (1, 3), (2, inf)]


def zipped(members):
    with zipfile.ZipFile("t.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return Path("t.zip")


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_compressed_file(write, packer):
    assert read(write("t.dat", packer.compress(MARCH.encode()))).stays == [(0, 1), (1, inf)]


def test_a_pallet_that_is_in_stock_in_one_file_has_left_in_the_next():
    assert read(MARCH, APRIL).stays == read(APRIL, MARCH).stays == STAYS


def test_an_archive_may_hold_other_things_beside_the_table():
    others = {"__MACOSX/._3.csv": b"\0\5", "readme.txt": "Stock", "items.csv": "SKU,Height (m)\nA,1", "a.pdf": "%PDF"}
    stock = read(zipped({"2025/3.csv": MARCH, "2025/4.csv.gz": gzip.compress(APRIL.encode()), **others}))
    assert stock.stays == STAYS
    assert "did not read t.zip/a.pdf, t.zip/items.csv, t.zip/readme.txt" in stock.said


def test_a_tar_file(write):
    write("months/3.csv", MARCH), write("months/4.csv", APRIL)
    assert read(Path(shutil.make_archive("t", "gztar", "months"))).stays == STAYS


def test_a_sheet_a_month():
    book = openpyxl.Workbook()
    for table, separator in ((MARCH, ","), (APRIL, ";")):
        sheet = book.create_sheet()
        for line in table.splitlines():
            sheet.append(line.split(separator))
    book.save("t.xlsx")
    assert read(Path("t.xlsx"), sheet="*").stays == STAYS


def test_a_day_in_two_exports_counts_once_and_two_sites_count_twice():
    header, day = "Day,Item,Qty", ["2,A,-1", "2,A,-1"]
    overlapping = read([header, "1,A,9", *day], [header, *day, "3,A,-1"], pallet_height="1m")
    assert [quantity for *_, quantity in overlapping.rows] == [9, -1, -1, -1]
    sites = read([header, "1,A,9", "2,A,-1", "3,A,-2"], [header, "1,A,5", "2,A,-1", "3,A,-3"], pallet_height="1m")
    assert len(sites.rows) == 6


def test_a_fault_names_its_own_file():
    assert "(line t1.csv:5)" in read(MARCH, APRIL + "900;P4;05.04.2025;04.04.2025;").said
    with pytest.raises(InputError, match=r"t1.csv: has no column 'Height \(mm\)', as t.csv has"):
        read(MARCH, APRIL.replace("(mm)", "(cm)"))


def test_the_limit_is_on_all_that_is_unpacked(monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(zipped(dict.fromkeys(("3.csv", "4.csv"), MARCH + "\n" * 6000)))


def test_a_damaged_archive_is_refused(write):
    with pytest.raises(InputError, match="damaged or cut short"):
        read(write("t.gz", gzip.compress(MARCH.encode())[:-12]))
    with pytest.raises(InputError, match="holds no file"):
        read(zipped({}))
