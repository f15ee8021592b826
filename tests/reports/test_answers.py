"""What the description of a result says and draws, against cases worked by hand."""

import pytest

from reports.problems import PROBLEMS, mark, titled
from wareopt.v1.common_pb2 import OUTCOME_FEASIBLE, OUTCOME_NONE_FOUND, STOPPED_BY_TIME_LIMIT
from wareopt.v1.rack_pb2 import RackGoal, RackPlan
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeResponse
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.workers import Context, InlineWorkers
from wareopt_toolkit.reports import prepare_request
from wareopt_toolkit.reports.charts import Box
from wareopt_toolkit.reports.describe import describe
from wareopt_toolkit.reports.rack.pictures import search_path

PLANS = [name for name in PROBLEMS if "plan" in name]


def test_a_history_is_said_to_be_exact_and_drawn_demand_gets_its_interval(solved, described):
    by_hand = described("rack by hand")
    assert by_hand.answer.startswith("This rack has 2 bays with 4 slots, and racks 80.0% of arriving pallets")
    assert "exact for the history of 5 pallets" in by_hand.remarks[0]

    share = solved("rack plan")[1].rack.evaluation.racked_share
    sure = described("rack plan").remarks[0]
    assert sure.startswith("With 95% confidence")
    shown = [float(word.strip("%.")) / 100 for word in sure.split()[-3::2]]
    assert shown == pytest.approx([share.low, share.high], abs=0.0005)


def test_a_profile_is_drawn_to_scale_in_inches(described):
    document = described("rack by hand", inches=True)
    beams = mark(titled(document.charts, "Where the beams go"), "Beam").boxes
    assert [edge for beam in beams for edge in (beam.bottom, beam.top)] == pytest.approx([48, 52, 112, 116])
    assert titled(document.tables, "Bay profiles").rows == [
        ["A", "1", "52, 116", "48, 60", "64"],
        ["B (fixed)", "1", "none", "none", "180"],
    ]


def test_the_work_on_an_installed_rack_accounts_for_every_bay(solved, described):
    plan = solved("rack plan, installed")[1].rack
    rows = titled(described("rack plan, installed").tables, "What to do").rows

    def bays(start):
        return sum(int(row[1]) for row in rows if row[0].startswith(start))

    assert bays("Keep, group 1") == 1
    assert bays("Keep, group 2") + bays("Re-beam, group 2") == 2
    assert bays("Buy") == plan.evaluation.bay_count - 3 > 0


@pytest.mark.parametrize("name", PLANS)
def test_the_answer_says_whether_the_goal_is_met_and_why_not(solved, described, name):
    document, response = described(name), solved(name)[1]
    if "impossible" in name:
        assert document.verdict == "missed"
        assert document.answer.startswith("The goal is not met")
        assert response.reason and response.reason in document.remarks[0]
    else:
        assert document.verdict == "met"
        assert document.answer.startswith("The goal is met. ")


def test_none_found_is_not_called_impossible_nor_feasible_called_best(solved):
    request, found = solved("rack plan")
    for outcome, says in ((OUTCOME_NONE_FOUND, "It is not proven"), (OUTCOME_FEASIBLE, "A smaller rack may exist")):
        response = OptimizeResponse(rack=found.rack, outcome=outcome, stopped_by=STOPPED_BY_TIME_LIMIT)
        response.rack.lower_bound_bays = 1
        remarks = " ".join(describe(request, response, inches=False).remarks)
        assert says in remarks
        assert "It is proven" not in remarks
        assert "reached its time limit" in remarks


@pytest.mark.parametrize("name", ["rack plan", "station plan", "roster plan"])
def test_the_best_so_far_is_called_unconfirmed_and_shows_no_figures_that_it_lacks(name):
    progress = []
    request = PROBLEMS[name]()[1]
    if name == "roster plan":  # Too many rosters to list, so that there is a search.
        request.shift.staffing.latest_start, request.shift.staffing.crews[0].max_workers = "20:00", 9
        request.search.max_evaluations = 200
    catalog.prepare_optimize(request)(Context(InlineWorkers(), on_progress=progress.append))
    best = next(step.best for step in progress if step.HasField("best"))
    document = describe(None, best, inches=False)
    assert "not yet confirmed" in document.answer
    assert " 0 " not in document.answer
    assert not document.figures


def test_a_roster_by_hand(described):
    document = described("roster by hand")
    assert document.answer == (
        "This roster has 1 worker for 4 h of paid time and 1 h 30 min of overtime, and the last job is done at 13:30."
    )
    assert document.figures[0][:2] == ("Cost a day", "125.00")  # 20 * (4 + 1.5 * 1.5)

    def hours(label):
        boxes: list[Box] = mark(document.charts[0], label).boxes
        return [(box.left / 3600, box.right / 3600) for box in boxes]

    assert hours("Shift") == [(8, 12)]
    assert hours("Break") == [(10, 10.5)]
    assert hours("Overtime") == [(12, 13.5)]
    assert hours("pack") == [(8, 10), (10.5, 13.5)]


def test_unfinished_jobs_are_in_the_answer(described):
    # The fourth job starts at 11:30 and is finished; nobody takes the fifth.
    assert described("roster, unfinished").answer.endswith("1 job is left unfinished.")


def test_before_and_after_share_a_time_axis(described):
    document = described("roster plan")
    assert document.answer.startswith("The goal is met. Schedule 2 workers for 5 h of paid time and no overtime")
    before, after = document.charts[:2]
    assert (before.title, after.title) == ("Before: the current roster", "After: the planned roster")
    assert before.x == after.x
    assert after.x.high > 13.5 * 3600


def test_sixty_workers_each_get_one_row(described):
    charts = [chart for chart in described("roster, 60 workers").charts if chart.title.startswith("The day")]
    assert [row for chart in charts for row, _ in chart.y.named_ticks] == list(range(60))
    assert all(chart.height_in < 9 for chart in charts)


def test_a_slow_hour_is_named_and_flagged(described):
    document = described("tote log")
    assert titled(document.tables, "The slowest hours").rows[0][0] == "day 1, 10:00"
    assert 4 in mark(titled(document.charts, "EPT by hour"), "Slow").x  # The log starts at 06:00.
    assert titled(document.tables, "Rows that the fit left out").rows == [["missing time", "1"]]


def test_a_log_with_no_model_says_so(described):
    assert described("tote log, two rows").answer.startswith("No model could be made")
    assert "There is no model for 1 station" in " ".join(described("tote log, several").remarks)


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        (
            "rack plan",
            "Where the beams go|Bays against the goal|Racked share by pallet height|Stock over time|The search's path",
        ),
        ("rack plan, beam removal", "The search's path"),
        ("station", "Flow time against load|Order flow time|Effective process time"),
        ("station plan", "Flow time against load"),
        ("tote log", "Order flow time|Tote flow time|EPT of first totes|Flow time against load|EPT by hour"),
        ("roster plan", "Workload by worker|Queues over the day|Cost against finishing time"),
    ],
)
def test_the_pictures_that_the_docs_promise(described, name, titles):
    assert set(titles.split("|")) <= {chart.title for chart in described(name).charts}


def test_the_fewest_bays_on_the_path_never_rise_nor_count_a_design_that_falls_short():
    steps = [(10, 9, 0.96), (20, 12, 0.99), (30, 6, 0.7), (40, 8, 0.95), (50, 7, 0.94)]
    plan = RackPlan(path=[{"evaluation": n, "bay_count": bays, "racked_share": share} for n, bays, share in steps])
    lines = {line.label: (line.x, line.y) for line in search_path(plan, RackGoal(target_share=0.95))[0].marks}
    assert lines["Fewest so far"] == ([10, 20, 40, 50], [9, 9, 8, 8])
    assert lines["Falls short"] == ([30, 50], [6, 7])


@pytest.mark.parametrize(("name", "extra"), [("station", "sweep"), ("roster, awkward names", "timeline")])
def test_the_extras_do_not_change_the_answer(client, solved, name, extra):
    model = solved(name)[1].WhichOneof("evaluation")
    plain, with_extras = getattr(client.evaluate(PROBLEMS[name]()[1]), model), getattr(solved(name)[1], model)
    fields = {field.name: value for field, value in with_extras.ListFields()}
    del fields[extra]
    assert plain == type(plain)(**fields)


def test_the_timeline_is_of_the_busiest_day_unless_one_is_named(solved):
    assert solved("roster, awkward names")[0].shift.timeline_day == 1
    named = PROBLEMS["roster, awkward names"]()[1]
    named.shift.timeline_day = 0
    prepare_request(named)
    assert named.shift.timeline_day == 0


@pytest.mark.parametrize("asked", [{}, {"shift": {}}])
def test_an_incomplete_request_is_left_for_the_service_to_refuse(asked):
    request = EvaluateRequest(**asked)
    prepare_request(request)
    assert request == EvaluateRequest(**asked)
