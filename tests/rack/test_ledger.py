"""Ledgers against hand-worked cases, and against the rules followed row by row in exact fractions."""

import math
from fractions import Fraction

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from wareopt.v1.ledger_pb2 import Ledger
from wareopt_optimizers.rack.ledger import check_ledger, stays_of
from wareopt_optimizers.runtime.faults import Faults

A = {"id": "A", "height_m": 1.2, "units_per_pallet": 40}


def ledger(rows, items=(A,), counts=False):
    names, times, quantities = zip(*rows, strict=True)
    return Ledger(items=items, item_id=names, time_s=times, quantity=map(float, quantities), counts=counts)


def stays(message):
    checked = check_ledger(Faults(), message)
    found = stays_of(checked)
    assert checked.pallet_count == len(found.arrival_s)
    return list(zip(found.arrival_s, found.departure_s, found.height_m, strict=True)), checked.warnings


def test_each_receipt_makes_its_own_pallets_and_issues_take_the_oldest():
    rows = [("A", 0, 50), ("A", 10, 50), ("A", 20, -45), ("A", 30, -5), ("A", 40, 30), ("A", 60, -79)]
    times = [(0, 20), (0, 30), (10, 60), (10, 60), (40, math.inf)]
    assert stays(ledger(rows)) == ([(*pair, 1.2) for pair in times], [])


def test_opening_stock_is_the_least_that_keeps_the_stock_from_going_below_zero():
    pallets, (warning,) = stays(ledger([("A", 5, 10), ("A", 10, -100)]))
    assert pallets == [(5, 10, 1.2)] * 4
    assert "3 pallets" in warning
    assert "90 units" in warning


def test_a_hundred_thousand_thirds_leave_nothing_behind():
    rows = [("A", 0, 100_000), *(("A", second, Fraction(-1, 3)) for second in range(1, 300_001))]
    pallets, warnings = stays(ledger(rows, [A | {"units_per_pallet": 25_000}]))
    assert ([left for _, left, _ in pallets], warnings) == ([75_000, 150_000, 225_000, 300_000], [])


def by_the_rules(rows, items, counts):
    made = []
    for place, item in enumerate(items):
        own = sorted((row[1:] for row in rows if row[0] == item["id"]), key=lambda r: (r[0], not counts and r[1] < 0))
        lowest = min((sum(quantity for _, quantity in own[:end]) for end in range(len(own) + 1)), default=0)
        full, stock = item["units_per_pallet"], []
        for time, quantity in [(min(row[1] for row in rows), max(item["opening_units"], -lowest)), *own]:
            left = (math.ceil(quantity / full) - len(stock)) * full if counts else quantity
            while left > 0:
                key = (time, -item["weight_kg"], -item["height_m"], place, len(made))
                made.append({"key": key, "units": min(left, full), "left": math.inf})
                stock.append(made[-1])
                left -= stock[-1]["units"]
            while left < 0:
                taken = min(-left, stock[0]["units"])
                stock[0]["units"] -= taken
                left += taken
                if not stock[0]["units"]:
                    stock.pop(0)["left"] = time
    return [(p["key"][0], p["left"], -p["key"][2]) for p in sorted(made, key=lambda pallet: pallet["key"])]


def tenths(low, high):
    return st.integers(low, high).map(lambda count: Fraction(count, 10))


ITEM = {
    "height_m": st.sampled_from([1.0, 1.5]),
    "weight_kg": st.sampled_from([300, 900]),
    "units_per_pallet": tenths(1, 7),
    "opening_units": tenths(0, 9) | st.just(0),
}


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.sampled_from("ABC"), st.integers(0, 5), tenths(-12, 12)), min_size=1, max_size=20),
    st.tuples(*(st.fixed_dictionaries(ITEM | {"id": st.just(name)}) for name in "CABD")),
    st.booleans(),
)
def test_any_ledger_follows_the_rules(rows, items, counts):
    rows = [(name, time, abs(quantity) if counts else quantity) for name, time, quantity in rows]
    expected = by_the_rules(rows, items, counts)
    assume(expected)
    sent = [{key: value if key == "id" else float(value) for key, value in item.items()} for item in items]
    assert stays(ledger(rows, sent, counts))[0] == expected


def test_an_item_that_is_never_in_stock_needs_no_figures():
    assert stays(ledger([("A", 0, 1)], [A | {"weight_kg": 5}, {"id": "B"}]))[0] == [(0, math.inf, 1.2)]


@pytest.mark.parametrize(
    ("message", "field", "said"),
    [
        (Ledger(items=[A]), "item_id", "must list 1 to"),
        (Ledger(items=[A], item_id=["A"], time_s=[0]), "quantity", "has 0 entries"),
        (
            ledger([("A", 0, 1), ("B", 0, 1), ("C", 0, 1)]),
            "item_id[1]",
            "'B' is not the id of any of the items; nor is 'C'",
        ),
        (ledger([("A", 0, 1)], [A, A]), "items[1].id", "also the id of items[0]"),
        (ledger([("A", math.nan, 1)]), "time_s[0]", "seconds"),
        (ledger([("A", 0, -1)], counts=True), "quantity[0]", "at least 0"),
        (ledger([("A", 0, 0)]), "quantity", "no pallet"),
        (ledger([("A", 0, -1e15)]), "quantity", "units_per_pallet"),
        (ledger([("A", 0, 2e8), ("A", 0, 1e-3)]), "quantity", "5,000,001 pallets"),
        (ledger([("A", 0, 1)], [A | {"units_per_pallet": 0}]), "items[0].units_per_pallet", "not 0"),
        (ledger([("A", 0, 1)], [A | {"height_m": 1200}]), "items[0].height_m", "metres"),
        (ledger([("A", 0, 1), ("B", 0, 1)], [A, A | {"id": "B", "weight_kg": 5}]), "items[0].weight_kg", "or for none"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named(message, field, said):
    found = []
    assert check_ledger(Faults("", found), message) is None
    assert [fault.field for fault in found] == [field]
    assert said in found[0].description
