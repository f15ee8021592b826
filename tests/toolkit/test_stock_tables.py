"""Pallet tables that are not a clean row a pallet: none may shrink the rack in silence. All synthetic."""

import re
from datetime import datetime, timedelta
from math import inf

import numpy as np
import pytest

from support.stock_tables import DAY, read
from wareopt_toolkit.errors import InputError

HEADER = "Pallet,Received,Shipped,Height (mm)"


def test_a_column_of_pallets_multiplies_its_row():
    stock = read(
        "Receipt,No. of pallets,Received,Shipped,Height (m),Weight "
        "(kg)\nR1,26,2025-03-03,2025-03-05,1,13000\nR2,1.5,2025-03-04,,1,1000\nR3,0,2025-03-04,,1,0"
    )
    assert stock.stays == [(0, 2)] * 26 + [(1, inf)] * 2
    assert set(stock.rack.history.weight_kg) == {500}


def test_lines_are_one_pallet_until_the_last_leaves():
    lines = [
        "L1,A,2025-03-03,2025-03-05,1,100",
        "L1,B,2025-03-03,2025-03-09,1.2,250",
        "L2,A,2025-03-03,2025-03-04,1,400",
    ]
    lines += ["L2,B,2025-03-03,,1,400", "L1,A,2025-03-10,2025-03-11,1,300"]
    for rows in (lines, lines[::-1]):
        stock = read(["LPN,SKU,Received,Shipped,Height (m),Weight (kg)", *rows])
        assert stock.stays == [(0, 6), (0, inf), (7, 8)]
        assert (stock.rack.history.height_m, stock.rack.history.weight_kg) == ([1.2, 1, 1], [350, 400, 300])


@pytest.mark.parametrize(
    "kinds", [["EUR"], ["EUR", "CHEP", "Half"], ["1200x800"], ["1", "2"], ["Blue", "Red"]], ids=str
)
def test_an_id_column_of_a_few_values_is_a_type(kinds):
    stock = read([HEADER, *(f"{kind},2025-03-03,2025-03-08,1200" for kind in kinds * 12)])
    assert (len(stock.stays), "a type and not an id" in stock.said) == (12 * len(kinds), True)


def test_an_id_that_comes_again_while_it_is_there_is_a_type():
    assert len(read([HEADER, *(f"T1,2025-03-0{day},2025-03-08,1200" for day in (1, 1, 2, 2, 3, 3))]).stays) == 6


def test_a_quantity_that_is_of_no_use_cannot_stop_the_reader():
    stock = read("in;out;height_m;qty\n0;5;1;1.125\n0;5;1;7")
    assert (len(stock.stays), "whatever 'qty' says" in stock.said) == (2, True)


@pytest.mark.parametrize(
    "never",
    [
        "1970-01-01 00:00",
        "1970-01-01 01:00",
        "1969-12-31 19:00",
        "01.01.70",
        "2099-12-31",
        "2079-06-06",
        "open",
        "not shipped",
    ],
)
def test_a_stand_in_for_never_is_still_in_stock(never):
    assert read([HEADER, f"P1,2025-03-03,{never},900", "P2,2025-03-04,2025-03-06,900"]).stays == [(0, inf), (1, 3)]


@pytest.mark.parametrize("unknown", ["", "1970-01-01", "1900-01-01", "00.00.0000"])
def test_no_arrival_is_opening_stock(unknown):
    rows = [f"P1,{unknown},2025-03-05,900", f"P2,{unknown},,900", "P3,2025-03-03,2025-03-04,900", ",,,2700"]
    assert read([HEADER, *rows]).stays == [(0, 2), (0, inf), (0, 1)]


def test_a_departure_with_no_time_on_the_day_of_arrival_is_at_its_end():
    assert read([HEADER, "P1,2025-03-03,2025-03-03,900", "P2,2025-03-03,2025-03-04,900"]).stays == [(0, 1), (0, 1)]
    assert read([HEADER, "P1,2025-03-03 06:00,2025-03-03,900", "P2,2025-03-03 06:00,2025-03-03 12:00,900"]).stays == [
        (0, 0.75),
        (0, 0.25),
    ]


def test_missing_loads_are_drawn_evenly_and_the_same_in_any_order():
    rows = ["A,0,9,1,100", "B,0,9,2,900", *(f"P{n},1,9,," for n in range(100))]
    history = read(["id,in,out,height_m,weight_kg", *rows]).rack.history
    assert history == read(["id,in,out,height_m,weight_kg", *rows[::-1]]).rack.history
    assert set(zip(history.height_m, history.weight_kg, strict=True)) == {(1, 100), (2, 900)}
    assert np.mean(history.height_m) == pytest.approx(1.5, abs=0.02)


@pytest.mark.parametrize(
    ("header", "cell", "kg"),
    [
        ("Weight (t)", "0,75", 750),
        ("gross_weight_lb", "1.000", 453.59237),
        ("Weight", "1,2 t", 1200),
        ("Gewicht", "1.250", 1250),
    ],
)
def test_weights(header, cell, kg):
    assert read(f"in;out;height_m;{header}\n0;9;1;{cell}").rack.history.weight_kg == [kg]


def test_one_column_cannot_be_both_times():
    with pytest.raises(InputError, match="'Date' cannot be both the arrival and the departure"):
        read("Date,Height (m)\n2025-03-03,1", columns=["arrival=Date", "departure=date"])


def test_a_stock_list_is_placed_heaviest_first_and_then_tallest():
    history = read(
        "SKU,Pallets,Pal height (cm),Pal weight (kg)\nA,2,100,300\nB,1,90,1100\nC,1,140,300\n,4,,"
    ).rack.history
    assert (history.height_m, history.weight_kg) == ([0.9, 1.4, 1, 1], [1100, 300, 300, 300])
    assert (set(history.arrival_s), set(history.departure_s)) == ({0}, {inf})


@pytest.mark.parametrize(
    ("table", "items", "pallets"),
    [
        ("SKU,On hand\nA,81\nB,0", "SKU,Height (m),UPP\nA,1,40\nB,1,5", 3),
        (
            "LPN,SKU,Qty,Received,Best before,Height "
            "(m)\nL1,A,5,2021-03-03,2026-01-01,1\nL1,B,5,2021-03-03,2026-02-01,1\nL2,A,9,2025-03-04,,1",
            None,
            2,
        ),
        ("Pallet,Date,Location,Height (m)\nP1,2025-03-03,A-1,1\nP2,2025-03-04,A-2,1", None, 2),
        ("Product,Package,Quantity\nA,PACK1,90\nA,,400", "SKU,Height (m),UPP\nA,1,40", 11),
        ("SKU,Qty,Unit,Height (m)\nA,26,PAL,1", None, 26),
        ("Pallets,Height (m)\n10,1\n20,1\n5,1\n15,1\n50,2", None, 100),
        ("Height (m)\n1\n1\n2", None, 3),
    ],
)
def test_stock_lists(table, items, pallets):
    assert read(table, items=items).stays == [(0, inf)] * pallets


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "Pallet,Came,Gone,Height (m)\nP1,2025-03-03,2025-03-05,1\nP2,2025-03-04,,1",
            "'Came', 'Gone'.*--column arrival=",
        ),
        ("Pallet,Received,Gone,Height (m)\nP1,2025-03-03,2025-03-05,1\nP2,2025-03-04,,1", "'Gone'"),
        ("SKU,Qty,Height (m)\nA,12,1", "how many pallets a row is.*--column pallets="),
    ],
)
def test_what_only_looks_like_a_stock_list_is_asked_about(table, message):
    with pytest.raises(InputError, match=message):
        read(table)


def test_a_stock_list_with_the_date_of_each_count_is_pointed_out():
    table = "Date,SKU,On hand\n2025-03-13,A,2\n2025-03-20,B,1"
    options = {"pallet_height": "1m", "units_per_pallet": "1"}
    assert "--column time=none" in read(table, **options).said
    assert read(table, columns=["time=none"], **options).stays == [(0, inf)] * 3


# Day, pallet, way. P0 was there at the start, and P1 comes back.
MOVES = [(0, "P1", "in"), (1, "P2", "in"), (2, "P1", "within"), (3, "P0", "out"), (4, "P1", "out"), (6, "P1", "in")]
STAYS = [(0, 3), (0, 4), (1, inf), (6, inf)]


def moves(header, **ways):
    rows = (f"2025-03-{13 + day} 08:00,{ways[way].format(pallet)},1200" for day, pallet, way in MOVES)
    return [f"Date,{header},Height (mm)", *rows]


MOVE_FORMS = {
    "events": moves("LPN,Event", **{"in": "{},Putaway", "within": "{},Move", "out": "{},Shipped"}),
    "a status": moves("Pallet,Status", **{"in": "{},received", "within": "{},stored", "out": "{},dispatched"}),
    "Odoo": moves(
        "Product,Source Package,Destination Package,From,To,Quantity",
        **{
            "in": "A,,{},Vendors,WH/Stock,40",
            "within": "A,{0},{0},WH/Stock,WH/Stock/Products B,40",
            "out": "A,{},,WH/Stock,WH/Output,40",
        },
    ),
    "LTAP": moves(
        "MATNR,VLTYP,VLPLA,NLTYP,NLPLA,VLENR,NLENR,NISTM",
        **{
            "in": "A,902,GR,001,01-01,,{},40",
            "within": "A,001,01-01,002,01-02,{0},{0},40",
            "out": "A,001,01-01,916,80,{},,40",
        },
    ),
    "bins and blanks": moves(
        "SSCC,From bin,To bin", **{"in": "{},,A-01-02", "within": "{},A-01-02,B-07-01", "out": "{},B-07-01,"}
    ),
    "bins and doors": moves(
        "HU,Source,Destination", **{"in": "{},DOCK1,A0102", "within": "{},A0102,B0701", "out": "{},B0701,DOOR 4"}
    ),
    "signs": moves("Pallet,Qty", **{"in": "{},40", "within": "{},0", "out": "{},-40"}),
}


@pytest.mark.parametrize("form", MOVE_FORMS)
def test_a_stay_runs_from_each_move_in_to_the_next_move_out(form):
    header, *rows = MOVE_FORMS[form]
    assert read([header, *rows]).stays == read([header, *rows[::-1]]).stays == STAYS


def test_a_pallet_that_is_picked_from_stays_until_it_is_empty():
    rows = ["1,P1,in,40", "2,P1,out,10", "3,P1,out,30", "2,P0,out,5", "4,P0,out,5", "1,P2,in,40", "5,P2,out,39"]
    assert read(["Day,Pallet,Direction,Qty", *rows], pallet_height="1m").stays == [(1, 4), (1, 3), (1, inf)]


@pytest.mark.parametrize("with_quantities", [False, True])
def test_the_moves_of_any_history_give_that_history_back(with_quantities):
    random, stays, rows = np.random.default_rng(2), [], ["0,first,in,1"]
    for pallet in range(60):
        days = np.sort(random.choice(np.arange(1, 40), random.integers(1, 7), replace=False)).tolist()
        was_there = bool(random.integers(2))
        edges = [0] * was_there + days + [inf]
        stays += zip(edges[::2], edges[1::2], strict=False)
        rows += [f"{day},P{pallet},{'out' if (n + was_there) % 2 else 'in'},9" for n, day in enumerate(days)]
    table = [f"Day,Pallet,Event,{'Qty' if with_quantities else 'Note'}", *random.permutation(rows)]
    assert sorted(read(table, pallet_height="1m").stays) == sorted([(0, inf), *stays])


def test_in_and_out_on_one_date():
    rows = ["2025-03-03,P1,out", "2025-03-03,P1,in", "2025-03-03,P2,in", "2025-03-05,P2,out", "2025-03-05,P2,in"]
    assert read(["Date,Pallet,Event", *rows], pallet_height="1m").stays == [(0, 1), (0, inf)]


def test_bins_from_900_are_not_taken_for_sap_storage_types():
    rows = (f"1,P{number},Dock,{number}" for number in range(890, 912))
    assert len(read(["Day,Pallet,From,To", *rows], pallet_height="1m").stays) == 22


def test_scans_with_one_location_each():
    rows = ["1,P1,Receiving", "2,P1,A-01-01", "3,P1,A-02-01", "5,P1,Shipping", "4,P2,Dock 2"]
    assert read(["Day,Pallet,Location", *rows], pallet_height="1m").stays == [(2, 5)]


@pytest.mark.parametrize(
    ("places", "store"),
    [
        (("North", "Hall", "Annex", "South"), "hall,annex"),
        (("Vendors", "WH/Stock", "WH2/Stock", "Customers"), "WH*/Stock"),
        (("L1", "L2", "L3", "L4"), "L2,L3"),
        (("Dock", "Rack", "Mezzanine", "Dock"), "Rack,Mezz*"),
    ],
)
def test_an_unclear_store_is_asked_for(places, store):
    came, first, second, went = places
    table = moves(
        "Pallet,From,To",
        **{"in": f"{{}},{came},{first}", "within": f"{{}},{first},{second}", "out": f"{{}},{second},{went}"},
    )
    with pytest.raises(InputError, match=r"which of its locations are the store.*--store"):
        read(table)
    assert read(table, store=store).stays == STAYS


def export(keep, slow_share=0.0):
    """Ten pallets a day for ten years, staying 20 days on average; cut off 60 days after `start`."""
    random, start = np.random.default_rng(1), 3590
    came = random.uniform(0, start + 60, 36_500)
    went = came + random.exponential(np.where(random.random(len(came)) < slow_share, 1000, 20))
    stamp = lambda day: f"{datetime(2015, 2, 1) + timedelta(day):%F %T}" if day < start + 60 else ""  # noqa: E731
    kept = keep(came - start, went - start)
    return read(["in,out,height_m", *(f"{stamp(a)},{stamp(d)},1" for a, d in zip(came[kept], went[kept], strict=True))])


@pytest.mark.parametrize(
    ("keep", "lacks"),
    [
        (lambda came, went: (went > 0) & (went < 60), "pallets that were still in stock at its end\\."),
        (lambda came, went: came > 0, "pallets that came before its start\\."),
        (lambda came, went: (came > 0) & (went < 60), "or both"),
    ],
)
def test_an_export_that_was_filtered_by_date_is_named_with_the_true_stock(keep, lacks):
    said = export(keep).said
    assert re.search(f"filtered by date.*{lacks}", said)
    # Filtered at both ends, a table cannot show the stays that outlast it, which are a fifth of this stock.
    least = 120 if "both" in lacks else 160
    assert least < int(re.search(r"true stock is about (\d+)", said)[1]) < 240


def test_a_table_that_reaches_back_through_its_oldest_pallets_gets_a_window():
    stock = export(lambda came, went: went > 0, slow_share=0.01)
    assert "filtered" not in stock.said
    assert (max(stock.rack.history.arrival_s) - stock.rack.window.from_s) / DAY == pytest.approx(60, abs=1)


def test_a_whole_history_gets_neither():
    stock = export(lambda came, went: came > -1000)
    assert ("filtered" in stock.said, stock.rack.HasField("window")) == (False, False)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("Pallet,Date,From,To,Height (m)\nP1,2025-03-03,Dock,WH1,\nP2,2025-03-04,Dock,Gate,1.2", {"store": "WH*"}),
        ("Item,No. of pallets,Height (m)\nA,3,\nB,0,1.2", {}),
    ],
    ids=["moves", "stock list"],
)
def test_heights_only_on_rows_that_are_no_stay_are_none(table, options):
    with pytest.raises(InputError, match="none of its pallets has a height"):
        read(table, **options)
    assert set(read(table, pallet_height="1.5", **options).rack.history.height_m) == {1.5}
