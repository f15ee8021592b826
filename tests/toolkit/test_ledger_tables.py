"""One small ledger and one set of counts, laid out as the usual systems and spreadsheets do. All synthetic."""

from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from support.stock_tables import read
from wareopt_toolkit.errors import InputError

ITEMS = "Material;Units per pallet;Pallet height (cm);Pallet weight (kg)\n007;40;120;480\nB2;600;145;720\nC;1;;\n"
FIGURES = {"007": (1.2, 480, 40, 0), "B2": (1.45, 720, 600, 0)}
MOVES = [(13, 6, "007", 80), (13, 18, "B2", 1200), (14, 6, "007", -40), (15, 12, "B2", -1050)]
ROWS = [(day - 13 + (hour - 6) / 24, item, quantity) for day, hour, item, quantity in MOVES]


def table(header, row):
    return [header, *(row(datetime(2025, 3, day, hour), item, quantity) for day, hour, item, quantity in MOVES)]


def sap(quantity):
    return f"{abs(quantity):,}".replace(",", ".") + "-" * (quantity < 0)


def odoo(quantity):
    return "Partners/Vendors,WH/Stock/Shelf 1" if quantity > 0 else "WH/Stock,Partners/Customers"


RULE = "-" * 40
FORMS = {
    "signed": table("time,sku,qty", lambda t, i, q: f"{t},{i},{q:+}"),
    "brackets": table(
        "Date,Item,Quantity", lambda t, i, q: f"{t:%m/%d/%Y %I:%M %p},{i}," + (f'"({-q:,})"' if q < 0 else f'"{q:,}"')
    ),
    "in and out": table("Date,Item,In,Out", lambda t, i, q: f"{t},{i},{max(q, 0) or ''},{max(-q, 0) or ''}"),
    "received and issued": table(
        "Timestamp,Product,Received,Issued", lambda t, i, q: f"{t},{i},{max(q, 0)},{max(-q, 0)}"
    ),
    "direction": table("Date,SKU,Direction,Qty", lambda t, i, q: f"{t},{i},{'IN' if q > 0 else 'OUT'},{abs(q)}"),
    "letters": table("Date,SKU,Type,Qty", lambda t, i, q: f"{t},{i},{'R' if q > 0 else 'I'},{abs(q)}"),
    "words and signs": table(
        "Date,SKU,Transaction type,Qty", lambda t, i, q: f"{t},{i},{'Receipt' if q > 0 else 'Pick'},{q}"
    ),
    "a direction under any name": table(
        "Date,SKU,What,Qty", lambda t, i, q: f"{t},{i},{'Receipt' if q > 0 else 'Issue'},{abs(q)}"
    ),
    "Excel's dates": table("Date,SKU,Qty", lambda t, i, q: f"{45716 + t.day + t.hour / 24},{i},{q}"),
    "Odoo's field names": table(
        "date,product_id,location_id,location_dest_id,qty_done", lambda t, i, q: f"{t},{i},{odoo(q)},{abs(q)}"
    ),
    "phrases": table(
        "Date,SKU,Type,Qty", lambda t, i, q: f"{t},{i},{'Checked in' if q > 0 else 'Shipped in full'},{abs(q)}"
    ),
    "zeros dropped": table("time,sku,qty", lambda t, i, q: f"{t},{i.lstrip('0').lower()},{q}"),
    "MB51": table(
        "Material;Material Description;Plant;Storage Location;Movement Type;Material Document;Item;Posting Date;"
        "Time of Entry;Qty in Un. of Entry;Unit of Entry;Amount in LC",
        lambda t, i, q: f"{i};Box;1000;0001;{101 if q > 0 else 601};49000;1;{t:%d.%m.%Y;%T};{sap(q)};PC;1,50",
    ),
    "MB51 in German": table(
        "Material\tWerk\tLOrt\tBwA\tBuch.dat.\tUhrzeit\tMenge in ErfassME\tEME",
        lambda t, i, q: f"{i}\t1000\t0001\t101\t{t:%d.%m.%Y}\t{t:%T}\t{abs(q)},000{'-' * (q < 0)}\tST",
    ),
    "MB51 as a printed list": [
        "15.03.2025   Material Document List   1",
        *(
            part
            for line in table(
                "|Material|MvT|Pstng Date|Time    | Quantity|BUn|",
                lambda t, i, q: f"|{i:8}|101|{t:%d.%m.%Y|%T}|{sap(q):>9}|PC |",
            )
            for part in (RULE, line)
        ),
        "|*       |   |          |        |     190 |PC |",
    ],
    "MSEG": table(
        "MBLNR,BWART,MATNR,WERKS,LGORT,SHKZG,MENGE,MEINS,BUDAT_MKPF,CPUTM_MKPF",
        lambda t, i, q: f"49,999,{i:0>18},1000,0001,{'S' if q > 0 else 'H'},{abs(q)}.000,ST,{t:%Y%m%d,%H%M%S}",
    ),
    "movement types alone": table(
        "Material,Movement type,Date,Quantity", lambda t, i, q: f"{i},{101 if q > 0 else 261},{t},{abs(q)}"
    ),
    "Odoo": [
        *table(
            "Date,Reference,Product,Lot/Serial Number,Source Package,From,To,Quantity,Unit,Status",
            lambda t, i, q: f"{t},WH/IN/1,[{i}] Box,,,{odoo(q)},{abs(q)}.00,Units,Done",
        ),
        "2025-03-14 09:00:00,WH/INT/1,[007] Box,,,WH/Stock/Shelf 1,WH/Stock/Shelf 2,5.00,Units,Done",
        "2025-03-14 09:00:00,WH/OUT/2,[007] Box,,,WH/Stock,Partners/Customers,5.00,Units,Cancelled",
    ],
    "Business Central": table(
        "Posting Date,Entry Type,Document No.,Item No.,Description,Location Code,Quantity,Invoiced Quantity,"
        "Remaining Quantity,Unit of Measure Code,Open,Entry No.",
        lambda t, i, q: f"{t:%m/%d/%Y %H:%M},{'Purchase' if q > 0 else 'Sale'},1,{i},,MAIN,{q},0,0,PALLET,No,3",
    ),
    "ERPNext": table(
        "Date,Item,Item Name,Stock UOM,In Qty,Out Qty,Warehouse,Voucher Type,Voucher #",
        lambda t, i, q: f"{t:%d-%m-%Y %T},{i},Box,Nos,{max(q, 0)},{min(q, 0)},Stores - W,Stock Entry,MAT-1",
    ),
    "a transfer between two storage locations": [
        *table("Material,SLoc,MvT,Date,Quantity", lambda t, i, q: f"{i},0001,{101 if q > 0 else 601},{t},{q}"),
        "007,0001,311,2025-03-14 09:00:00,-7",
        "007,0002,311,2025-03-14 09:00:00,7",
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_moves(form):
    stock = read(FORMS[form], items=ITEMS)
    assert (stock.rows, stock.items, stock.rack.ledger.counts) == (ROWS, FIGURES, False)


@pytest.mark.parametrize(
    ("cells", "separator", "quantities"),
    [
        ("921,000 68,000-", ";", [921, -68]),
        ("1.122 1 2 3 4 5-", ";", [1122, 1, 2, 3, 4, -5]),
        ("1.200 40-", ";", [1200, -40]),
        ("1.200,500 0,250-", ";", [1200.5, -0.25]),
        ("1.125 -40", ",", [1.125, -40]),
        ("1,200 (40)", "\t", [1200, -40]),
        ("1'200 \u221240", ";", [1200, -40]),
    ],
)
def test_thousands_are_told_from_decimals(cells, separator, quantities):
    rows = [("time_s", "item", "qty"), *((str(n), "007", cell) for n, cell in enumerate(cells.split()))]
    assert list(read(map(separator.join, rows), items=ITEMS).rack.ledger.quantity) == quantities


def test_a_running_balance_gives_the_opening_stock_and_corrections():
    lines = [
        "2025-03-13,007,10,0,110,A",
        "2025-03-13,007,0,-5,15,B",
        "2025-03-14,007,0,-30,80,A",
        "2025-03-15,007,0,0,70,A",
    ]
    for rows in (lines, lines[::-1]):
        stock = read(["Date,Item,In Qty,Out Qty,Balance Qty,Warehouse", *rows], items=ITEMS)
        assert [quantity for *_, quantity in stock.rows] == [-5, 10, -30, -10]
        assert stock.items["007"][3] == 120
    assert (
        read(["Date,Item,In Qty,Out Qty,Balance Qty,Warehouse", *lines], items=ITEMS, store="b").items["007"][3] == 20
    )


def test_an_undated_row_is_opening_stock_before_an_item_and_a_sum_after_it():
    stock = read("Item,Date,Qty\n007,,50\n007,2025-03-13,-20\n007,,30", items=ITEMS)
    assert (stock.rows, stock.items["007"][3]) == ([(0, "007", -20)], 50)


def test_a_few_minus_signs_do_not_make_an_unknown_kind_a_receipt():
    with pytest.raises(InputError, match=r"has 'Delivery'.*--events"):
        read("time_s,item,type,qty\n0,007,Receipt,400\n1,007,Delivery,200\n2,007,Adjustment,-3", items=ITEMS)


def test_a_move_with_no_quantity_is_one_unit():
    assert read("order_type,sku,time_s\ndelivery,A,0\nretrieval,A,50", pallet_height="1m").rack.ledger.quantity == [
        1,
        -1,
    ]


def test_quantities_in_pallets_are_not_divided_again():
    assert read("time_s,item,pallets,uom\n0,007,2,EA\n9,007,-1,EA", items=ITEMS).rack.ledger.quantity == [80, -40]
    assert read("time_s,item,qty,uom\n0,007,2,PAL\n9,007,-1,EA", items=ITEMS).rack.ledger.quantity == [80, -1]


COUNTS = [(0, "007", 80), (0, "B2", 600), (1, "007", 0), (2, "007", 41), (2, "B2", 600)]
COUNT_FORMS = {
    "a column a day": "Material,2025-03-13,2025-03-14,2025-03-15\n007,80,0,41\nB2,600,600,600",
    "a pivot table": "Sum of Qty,Column Labels\nRow Labels,13-Mar,14-Mar,15-Mar,Grand Total\n"
    "007,80,,41,121\nB2,600,600,600,1800\nGrand Total,680,600,641,1921",
    "an index with no name": ",31.12.2024,01.01.2025,02.01.2025\n007,80,0,41\nB2,600,,600",
    "items under any name": "Nummer,2025-03-13,2025-03-14,2025-03-15\n007,80,0,41\nB2,600,600,600",
    "numbered days": "SKU;Description;Day 1;Day 2;Day 3\n007;Box;80;0;41\nB2;Bag;600;600;600",
    "a column an item": "Date,007,B2\n2025-03-13,80,600\n2025-03-14,0,600\n2025-03-15,41,600",
    "a row a count": "Day,SKU,On hand\n0,007,80\n0,B2,600\n1,007,-3\n2,007,41\n2,B2,600",
    "a row a bin": "Date,SKU,Bin,Stock\n2025-03-13,007,A,50\n2025-03-13,007,B,30\n2025-03-13,B2,C,600\n"
    "2025-03-14,007,A,0\n2025-03-15,007,A,41\n2025-03-15,B2,C,600",
}


@pytest.mark.parametrize("form", COUNT_FORMS)
def test_every_form_gives_the_same_counts(form):
    stock = read(COUNT_FORMS[form], items=ITEMS)
    assert (stock.rows, stock.items, stock.rack.ledger.counts) == (COUNTS, FIGURES, True)


def test_two_columns_for_one_day_are_refused():
    with pytest.raises(InputError, match="more than one column 'Day 2'"):
        read("SKU,Day 1,Day 2,Day 2\n007,1,2,3", items=ITEMS)


def test_counts_in_a_file_a_month():
    first, second = "SKU,2025-03-13,2025-03-14\n007,80,\nB2,600,600", "SKU,2025-03-15,2025-03-16\nB2,600,600\n007,41,41"
    assert [row for row in read(first, second, items=ITEMS).rows if row[1] == "007"] == [
        (0, "007", 80),
        (1, "007", 0),
        (2, "007", 41),
        (3, "007", 41),
    ]


def test_a_workbook_holds_counts_under_real_dates_and_the_items_beside_them():
    book = openpyxl.Workbook()
    for row in (["SKU", *(datetime(2025, 3, day) for day in (13, 14, 15))], [7, 80, 0, 41], ["B2", 600, 600, 600]):
        book.active.append(row)
    sheet = book.create_sheet("Items")
    for line in ITEMS.splitlines():
        sheet.append(line.split(";"))
    book.save("t.xlsx")
    assert read(Path("t.xlsx"), items=Path("t.xlsx")).rows == COUNTS


@pytest.mark.parametrize(
    ("items", "figures"),
    [
        (
            "SKU,Ti,Hi,Case height (in),Base height (in),Case weight (lb),Tare (lb)\n007,8,5,10,6,20,50",
            (1.4224, 385.553515, 40),
        ),
        ("No.,Layers,Cases per layer,Units per case,Case height (mm)\n007,4,5,2,250", (1.144, 0, 40)),
        ("Item,Layers,Case height (mm),Pallet height (mm),Qty per pallet\n007,4,250,150,40", (1.15, 0, 40)),
        ("Item,Layers,Height (cm),Pallet qty,Gross weight (t)\n007,4,25,40,0.5", (1.144, 500, 40)),
        ("Material;Height;Unit of dimension;UPP;Gross weight;Weight unit\n007;120;CM;40;12,5;KG", (1.2, 500, 40)),
        ("Item,Height (m),Units/pallet\n007,1.1,40\n007,1.2,50", (1.2, 0, 40)),
    ],
)
def test_an_item_table_gives_a_loaded_pallet(items, figures):
    assert read("time_s,item,qty\n0,007,80\n9,007,-1", items=items).items["007"][:3] == pytest.approx(figures)


def test_a_ledger_may_carry_its_own_figures_or_take_them_from_options():
    assert read("time_s,item,qty,Pallet height (m),UPP\n0,A,80,1.3,40\n9,A,-1,,").items == {"A": (1.3, 0, 40, 0)}
    assert read("time_s,item,qty\n0,A,80\n9,A,-1", pallet_height="130cm", units_per_pallet="40").items["A"][:3] == (
        1.3,
        0,
        40,
    )


def test_an_item_with_stock_and_no_moves_needs_its_slots_too():
    items = "SKU,Height (m),UPP,Opening stock\nA,1,10,0\nB,,10,25\nC,2,10,0"
    stock = read("time_s,item,qty\n0,A,80\n9,A,-1", items=items)
    assert stock.items == {"A": (1, 0, 10, 0), "B": (1, 0, 10, 25)}
    assert "drawn from the known ones: 'B'" in stock.said


def test_an_item_that_is_missing_is_named():
    ledger = "time_s,item,qty\n0,007,80\n5,X9,7\n9,007,-1"
    with pytest.raises(InputError, match=r"does not list 'X9'.*--skip-unlisted"):
        read(ledger, items=ITEMS)
    skipped = read(ledger, items=ITEMS, skip_unlisted=True)
    assert (list(skipped.items), "'X9'" in skipped.said) == (["007"], True)
    stood_in = read(ledger, items=ITEMS, pallet_height="2m", units_per_pallet="7")
    assert (stood_in.items["X9"][:3], "does not list 'X9'" in stood_in.said) == ((2, 480, 7), True)


@pytest.mark.parametrize(
    ("lines", "items", "message", "options"),
    [
        ("time_s,item,qty\n0,007,8\n9,007,1", ITEMS, "never negative.*--counts.*--moves", {"counts": True}),
        ("time_s,item,type,qty\n0,007,Z1,8\n9,007,Z2,1", ITEMS, "'Z1', 'Z2'.*--events", {"events": "Z1+Z3,Z2"}),
        ("time_s,item,qty,unit\n0,007,8,CS\n9,007,-1,EA", ITEMS, "more than one unit", {"columns": ["unit=none"]}),
        ("time_s,item,qty\n0,A,800\n9,A,-100", "item,height_m\nA,1", "units fill a pallet", {"units_per_pallet": "50"}),
        ("time_s,item,qty\n0,A,8\n9,A,-1", None, "has no height column.*--items", {"pallet_height": "1.2"}),
        (
            "time_s,item,qty\n0,A,8\n9,A,-1",
            "item,height_m,upp\nA,0.2,50",
            "one unit's.*--item-column",
            {"item_columns": ["height=height_m"]},
        ),
        ("time_s;item;qty\n0;007;1,125\n9;007;-1", ITEMS, "could be 1125 or 1.125", {"decimal": "comma"}),
    ],
)
def test_what_cannot_be_known_is_asked_and_the_answer_settles_it(lines, items, message, options):
    with pytest.raises(InputError, match=message):
        read(lines, items=items)
    assert len(read(lines, items=items, **options).rows) == 2
