"""`calibrate rack` on each kind of table writes a problem that runs, and that has the table's stock."""

import json
import shutil

import pandas as pd
import pytest

import wareopt_toolkit as toolkit

ITEMS = "SKU,Pallet height (cm),Pallet weight (kg),Units per pallet\nA,120,500,10\nB,90,300,10\n"
# Each has three pallets in stock at its peak.
TABLES = {
    "ledger": "Date,SKU,Qty\n2025-03-13 06:00,A,15\n2025-03-14 06:00,B,10\n2025-03-15 06:00,A,-15",
    "counts": "SKU,2025-03-13,2025-03-14,2025-03-15\nA,15,15,0\nB,0,10,10",
    "moves": "Day,LPN,SKU,Event\n1,P1,A,in\n1,P2,A,in\n2,P3,B,in\n3,P1,A,out",
    "stock list": "SKU,On hand\nA,15\nB,10",
}
FRAME = ("--max-beam-height", "1m", "--pallets-per-level", "1", "--ceiling", "1.5m", "--target-share", "100%")


@pytest.mark.slow
@pytest.mark.parametrize("kind", TABLES)
def test_from_a_table_to_a_plan(wareopt, write, kind):
    table, items = write("site/t.csv", TABLES[kind]), write("site/items.csv", ITEMS)
    assert wareopt("calibrate", "rack", table, "--items", items, *FRAME, "-o", "site/rack.yaml").code == 0
    shutil.move("site", "moved")
    evaluation = json.loads(wareopt("evaluate", "moved/rack.yaml", "--json").out)
    assert (evaluation["rack"]["slot_count"], evaluation["meets_goal"]) == (3, True)
    assert json.loads(wareopt("optimize", "moved/rack.yaml", "--json").out)["rack"]["evaluation"]["slot_count"] == 3


def test_frames_give_a_problem_that_needs_no_file(write):
    table, items = (pd.read_csv(write("t.csv", text)) for text in (TABLES["ledger"], ITEMS))
    rack = toolkit.calibrate("rack", table, items=items, target_share=0.9).problem["rack"]
    assert (rack["floor_moves_in"], rack["goal"]["target_stock_share"]) == (True, 0.9)
    assert (
        toolkit.evaluate({"rack": rack | {"bays": [{"count": 1, "even_beams": 0}]}}).response.rack.stock_pallets.mean
        == 2.5
    )


def test_the_problem_carries_the_warning_of_a_bad_fit(wareopt, write):
    """Fifty pallets come at once every ten days, which independent gaps cannot mimic."""
    rows = (f"{864_000 * (n // 50)},{864_000 * (n // 50) + 3600},1" for n in range(1000))
    ran = wareopt("calibrate", "rack", write("t.csv", "\n".join(["in,out,height_m", *rows])))
    assert ran.out.startswith("# WARNING: The fitted model does not match")
