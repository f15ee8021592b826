"""The toolkit as a notebook uses it."""

import html
import threading
from datetime import datetime

import pandas as pd
import polars as pl
import psutil
import pytest
import yaml

import wareopt
import wareopt_toolkit as toolkit
from support.waiting import wait_until
from wareopt.v1.common_pb2 import OUTCOME_FEASIBLE, OUTCOME_OPTIMAL
from wareopt.v1.service_pb2 import EvaluateRequest

FRAME = {"max_beam_height_m": "50 in", "beam_thickness_m": "2 in", "pallets_per_level": 1}
# Three pallets at once, and one more later.
PALLETS = {
    "Received": [datetime(2024, 1, 29, hour) for hour in (6, 7, 8, 20)],
    "Shipped": [datetime(2024, 1, 29, hour) for hour in (12, 12, 12, 22)],
    "Height (mm)": [1000, 1000, 1000, 1000],
}
DRAWN = {
    "rack": {
        "demand": {"interarrival_s": {"exponential": {"mean": 100}}, "dwell_s": "10 min", "height_m": 1},
        "frame": {"max_beam_height_m": 8, "beam_thickness_m": 0.1, "pallets_per_level": 2},
        "goal": {"target_share": 0.9},
    },
    "run": {"replications": 4, "length": 2000},
    "search": {"method": "beam removal"},
}


def two_slots(history):
    return {"rack": {"history": history, "frame": FRAME, "bays": [{"count": 1, "even_beams": 1}]}}


def test_a_frame_a_file_and_a_message_give_one_answer(write):
    pl.DataFrame(PALLETS).write_csv("pallets.csv")
    first = toolkit.evaluate(two_slots(pl.DataFrame(PALLETS)))
    assert first.response.rack.racked_share.mean == 0.75
    file = write("rack.yaml", yaml.safe_dump(two_slots("pallets.csv")))
    for problem in (two_slots(pd.DataFrame(PALLETS)), two_slots("pallets.csv"), file, str(file), first.request):
        assert toolkit.evaluate(problem).response == first.response


def test_a_result_has_frames_with_the_messages_figures():
    tables = toolkit.evaluate(two_slots(pl.DataFrame(PALLETS))).tables()
    figures = {row["figure"]: row["mean"] for row in tables["figures"].to_dicts()}
    assert (figures["racked_share"], figures["slot_count"]) == (0.75, 2)
    assert tables["design"]["elevation_m"].to_list() == [pytest.approx(1.27)]
    assert tables["profiles"].height == 1


def test_a_notebook_gets_the_report_in_a_frame_that_no_name_can_leave():
    name = '"></iframe><script>'
    result = toolkit.evaluate(
        {
            "shift": {
                "process": {
                    "steps": [{"name": "pack", "role": "packer", "duration_s": 1800}],
                    "job_types": [{"name": "box"}],
                },
                "days": [{"jobs": [{"arrival": "06:00", "type": "box"}]}],
                "roster": [{"name": name, "roles": ["packer"], "start": "06:00", "end": "07:00"}],
            }
        }
    )
    shown = result._repr_html_()
    assert (shown.count("<"), shown.count(">")) == (2, 2)
    assert shown.startswith("<iframe sandbox ")
    assert html.unescape(shown.partition('srcdoc="')[2].rpartition('"')[0]) == result.html()
    assert "<svg" in result.html()
    assert not result.request.shift.HasField("timeline_day")


def test_a_service_gives_the_same_answer_and_keeps_no_operation(client):
    local, stages = toolkit.optimize(DRAWN), []
    assert local.response.outcome in (OUTCOME_OPTIMAL, OUTCOME_FEASIBLE)
    assert local.tables()["path"].height == len(local.response.rack.path)
    before = len(list(client.list_operations()))
    assert toolkit.optimize(DRAWN, client=client).response == local.response
    assert toolkit.optimize(DRAWN, client=client, progress=stages.append).response == local.response
    assert stages
    assert len(list(client.list_operations())) == before


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize(
    ("frame", "field"),
    [({"pallets_per_level": -1}, "pallets_per_level"), ({"max_beam_height_m": "5 kg"}, "max_beam_height_m")],
)
def test_a_fault_is_the_sdks_error_wherever_it_is_found(client, remote, frame, field):
    problem = two_slots(pl.DataFrame(PALLETS))
    problem["rack"]["frame"] = FRAME | frame
    with pytest.raises(wareopt.BadRequestError, match=field) as refusal:
        toolkit.evaluate(problem, client=client if remote else None)
    assert [violation.field for violation in refusal.value.violations] == [f"rack.frame.{field}"]


def test_the_callers_message_is_left_as_it_was():
    request = toolkit.evaluate(two_slots(pl.DataFrame(PALLETS))).request
    before = EvaluateRequest.FromString(request.SerializeToString())
    toolkit.compare(request, vary={"rack.bays[0].count": [1, 2]}).html()
    assert request == before


def test_a_search_opens_no_port_and_prints_nothing(capsys):
    def sockets():
        return {each.laddr for each in psutil.Process().net_connections() if each.status == psutil.CONN_LISTEN}

    before, during = sockets(), []
    toolkit.optimize(DRAWN, progress=lambda progress: during.append(sockets()))
    assert during
    assert all(each <= before for each in during)
    assert capsys.readouterr() == ("", "")


def test_ctrl_c_stops_the_search_and_its_threads():
    def interrupt(progress):
        raise KeyboardInterrupt

    before = set(threading.enumerate())
    endless = {"rack": DRAWN["rack"] | {"demand": DRAWN["rack"]["demand"] | {"dwell_s": "10 h"}}}
    with pytest.raises(KeyboardInterrupt):
        toolkit.optimize(endless | {"search": {"max_evaluations": 10**8}}, progress=interrupt)
    wait_until(lambda: set(threading.enumerate()) <= before, timeout=30)


def test_a_calibration_is_a_problem_that_runs_with_no_file():
    options = {"max_beam_height": "50 in", "pallets_per_level": 1, "clearance": 0, "target_share": 1}
    came = pd.DataFrame(PALLETS).rename(columns={"Received": "Came"})
    fit = toolkit.calibrate("rack", came, columns={"arrival": "Came"}, **options)
    plan = toolkit.optimize(fit.problem)
    assert plan.request.rack.frame.clearance_m == 0
    assert plan.response.rack.evaluation.bay_count == 2  # Two levels each, for three pallets.


def test_a_station_is_calibrated_from_a_frame():
    log = {"order": list("ppqprr"), "arrival_s": [0, 5, 7, 60, 62, 130], "departure_s": [30, 42, 100, 70, 126, 144]}
    fit = toolkit.calibrate("station", pl.DataFrame(log), order_flow="5 min")
    assert fit.tables()["stations"]["measured.ept_rest_s"].to_list() == [pytest.approx(12)]
    assert fit.problem["station"]["goal"] == {"order_flow_s": 300}


def test_a_wrong_option_is_named():
    with pytest.raises(TypeError, match="did you mean 'max_beam_height'"):
        toolkit.calibrate("rack", pl.DataFrame(PALLETS), max_beam_hieght=8)
    with pytest.raises(wareopt.BadRequestError, match="height_unit: cannot be 'yards'"):
        toolkit.calibrate("rack", pl.DataFrame(PALLETS), height_unit="yards")
    with pytest.raises(wareopt.BadRequestError, match="'rack' or 'station'"):
        toolkit.calibrate("shift", pl.DataFrame(PALLETS))
