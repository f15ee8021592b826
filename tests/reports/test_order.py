"""What a rack's buyer takes away, against a priced rack that is worked by hand."""

import csv

import pytest

from reports.problems import PRICED_BAYS, mark, priced_rack, titled
from wareopt.v1.common_pb2 import OUTCOME_FEASIBLE, OUTCOME_OPTIMAL, STOPPED_BY_COMPLETION
from wareopt.v1.rack_pb2 import RACK_MEASURE_STOCK_SHARE, RackCalibration
from wareopt.v1.service_pb2 import CalibrateResponse, EvaluateRequest, OptimizeRequest, OptimizeResponse
from wareopt_toolkit.reports.describe import describe
from wareopt_toolkit.reports.export import write_csv, write_slots
from wareopt_toolkit.reports.wording import Lengths, Weights


def test_the_answer_has_the_stock_the_floor_and_the_room(described):
    # Up to the last arrival, six of eight pallets are racked. The light ones on the top levels stand at 3 m.
    document = described("rack, priced")
    assert document.answer.endswith(
        "87.5% of arriving pallets and 75.0% of the stock, with up to 2 pallets on the floor."
    )
    assert any(remark.startswith("The room must be 4.30 m high") for remark in document.remarks)


def test_what_was_not_checked_is_said(client):
    request = EvaluateRequest(rack=priced_rack(bays=PRICED_BAYS))
    del request.rack.frame.uprights[:], request.rack.history.weight_kg[:]
    remarks = " ".join(describe(request, client.evaluate(request), inches=False).remarks)
    assert "The pallets have no weights" in remarks and "uprights' capacity was not given" in remarks


def test_the_materials_add_up(described):
    assert titled(described("rack, priced").tables, "Materials").rows == [
        ["Bay, without beams", "3", "500.00", "1,500.00"],
        ["Beam pair: light (0.10 m, 1,000 kg)", "3", "50.00", "150.00"],
        ["Beam pair: =heavy (0.15 m, 2,400 kg)", "2", "80.00", "160.00"],
        ["Total", "", "", "1,810.00"],
    ]


def test_each_profile_has_a_load_notice_from_the_top_down(described):
    document = described("rack, priced")
    first, second = (table for table in document.tables if table.title.startswith("Load notice"))
    assert (first.title, second.title) == ("Load notice: profile A, 2 bays", "Load notice: profile B, 1 bay")
    assert first.rows == [
        ["2", "light", "3.00", "any", "500"],
        ["1", "=heavy", "1.55", "1.25", "1,000"],
        ["Floor", "", "0.00", "1.30", "not set"],
    ]
    assert first.caption.startswith("At most 3,000 kg on one bay's beams. The uprights carry 5,000 kg")
    assert "certifies nothing" in document.caution


def test_the_drawing_has_each_beams_type_elevation_and_limit(described):
    drawing = titled(described("rack, priced").charts, "Where the beams go")
    assert [(beam.bottom, beam.top) for beam in mark(drawing, "Beam: =heavy").boxes] == [pytest.approx((1.4, 1.55))]
    assert {"1.55 m", "=heavy", "1.35 | 1,000 kg"} <= {getattr(note, "text", "") for note in drawing.marks}


def test_a_limit_is_never_rounded_up_nor_loses_a_pound_on_its_way_through_kilograms():
    assert Weights(pounds=False).limit(2500 / 3 + 0.5) == "833 kg"
    assert Weights(pounds=True).limit(500) == "1,102 lb"
    assert all(Weights(pounds=True).limit(pounds * 0.45359237) == f"{pounds:,} lb" for pounds in range(1, 9000))
    assert Lengths(inches=True).retold("1,000 kg at 2.54 m, '5 kg' aside") == "2,205 lb at 100 in, '5 kg' aside"


def test_the_design_keeps_its_beams_and_limits(solved, tmp_path):
    write_csv(tmp_path / "beams.csv", *solved("rack, priced"))
    assert (tmp_path / "beams.csv").read_text().splitlines() == [
        "profile,bays,fixed,beam,elevation_m,opening_below_m,beam_type,slot_limit_kg",
        "A,2,false,1,1.55,1.4,'=heavy,1000",
        "A,2,false,2,3,1.35,light,500",
        "B,1,false,1,2,1.9,light,500",
    ]


@pytest.mark.parametrize(("inches", "metres", "kilograms"), [(False, 1, 1), (True, 0.0254, 0.45359237)])
def test_the_slots_are_those_that_the_service_lists(solved, tmp_path, inches, metres, kilograms):
    response = solved("rack, priced")[1]
    write_slots(tmp_path / "slots.csv", None, response, inches=inches)
    _, *rows = csv.reader((tmp_path / "slots.csv").read_text().splitlines())
    assert len({row[0] for row in rows}) == len(rows) == 16
    for row, slot in zip(rows, response.rack.slots, strict=True):
        assert list(map(int, row[1:4] + row[8:])) == [slot.bay, slot.level, slot.position, slot.put_away_order]
        for cell, field, unit in ((row[6], "usable_height_m", metres), (row[7], "limit_kg", kilograms)):
            assert (
                float(cell) * unit == pytest.approx(getattr(slot, field), rel=1e-5)
                if cell
                else not slot.HasField(field)
            )


def test_a_plan_is_priced_against_the_plain_rack(solved, described):
    plan, document = solved("rack plan, priced")[1].rack, described("rack plan, priced")
    assert f"for {plan.cost:,.2f}" in document.answer
    assert titled(document.tables, "Materials").rows[-1][-1] == f"{plan.cost:,.2f}"
    assert document.figures[0].note == f"the plain rack: {plan.plain_cost:,.2f}"
    assert "Cost against the goal" in {chart.title for chart in document.charts}


@pytest.fixture
def planned(solved):
    def planned(outcome=OUTCOME_FEASIBLE, **plan):
        request = OptimizeRequest(rack=priced_rack(goal={"target_stock_share": 0.75}))
        plan = {"evaluation": solved("rack, priced")[1].rack, "cost": 1810} | plan
        response = OptimizeResponse(rack=plan, outcome=outcome, stopped_by=STOPPED_BY_COMPLETION)
        return describe(request, response, inches=False)

    return planned


@pytest.mark.parametrize(
    ("plan", "says"),
    [
        (
            {"lower_bound_cost": 1629.009},
            "A cheaper rack may exist, but none below 1,629.00: at most 10.0% could be saved.",
        ),
        ({"lower_bound_cost": 500, "proof": "Of no use."}, "A cheaper rack may exist."),
        (
            {"outcome": OUTCOME_OPTIMAL, "proof": "It covers any profiles"},
            "It is proven that no cheaper rack meets the goal. It covers any profiles.",
        ),
    ],
)
def test_a_bound_says_what_it_is_worth(planned, plan, says):
    assert says in planned(**plan).remarks


def test_the_last_step_towards_the_goal_has_its_price(planned):
    points = [{"cost": cost, "stock_share": share} for cost, share in ((1200, 0.6), (1700, 0.741), (1810, 0.75))]
    document = planned(frontier=points, main_measure=RACK_MEASURE_STOCK_SHARE)
    assert "The last step costs 110.00: a rack for 1,700.00 has 74.1% of the stock racked." in document.remarks


def test_new_limits_on_old_steel_are_work_but_no_purchase(client, planned):
    installed = [PRICED_BAYS[0] | {"slot_limits_kg": [900, 500]}, PRICED_BAYS[1]]
    baseline = client.evaluate(EvaluateRequest(rack=priced_rack(bays=installed))).rack
    rows = titled(planned(baseline=baseline, bays_to_repost=2).tables, "What to do").rows
    assert [row[:3] for row in rows] == [["Keep, group 2", "1", "B"], ["Post new limits, group 1", "2", "A"]]


@pytest.mark.parametrize(
    ("model", "replay", "matches"),
    [((866, 0.95), (1360, 0.81), False), ((200, 0.999), (104, 1), False), ((100, 0.951), (102, 0.945), True)],
)
def test_a_model_that_does_not_match_its_history_says_so_first(model, replay, matches):
    fit = RackCalibration(model_slots=model[0], model_share=model[1], replay_slots=replay[0], replay_share=replay[1])
    document = describe(None, CalibrateResponse(rack=fit), inches=False)
    assert document.answer.startswith("The fitted model does not match") != matches


def test_a_stock_list_is_compared_with_no_model(described):
    assert described("rack log, stock list").answer == "It takes 38 slots to rack 95% of these 40 pallets."
