import copy

import pytest
from google.protobuf.json_format import ParseDict
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rack.racks import as_request, calibrate, evaluate, history, optimize, paper_instance
from wareopt.v1 import common_pb2 as common
from wareopt.v1.service_pb2 import OptimizeRequest
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.faults import BadRequest

SOUND = {"rack": {**paper_instance(1), "bays": [{"count": 4, "even_beams": 5}]}, "run": {}, "search": {}}


def faults_with(**changes):
    """Keys are paths with two underscores for a dot; None removes a field."""
    request = copy.deepcopy(SOUND)
    for path, value in changes.items():
        *parents, field = path.split("__")
        target = request
        for parent in parents:
            target = target[parent]
        target[field] = value
    with pytest.raises(BadRequest) as refusal:
        catalog.prepare_optimize(ParseDict(request, OptimizeRequest()))
    return [fault.field for fault in refusal.value.faults]


@pytest.mark.parametrize(
    ("path", "value", "field"),
    [
        ("rack", None, "problem"),
        ("rack__demand", None, "rack.demand"),
        ("rack__frame", None, "rack.frame"),
        ("rack__goal", None, "rack.goal.target_share"),
        ("rack__demand__dwell_s", None, "rack.demand.dwell_s"),
        ("rack__demand__dwell_s", {"exponential": {"mean": -1}}, "rack.demand.dwell_s.exponential.mean"),
        ("rack__demand__dwell_s", {"constant": "Infinity"}, "rack.demand.dwell_s.constant"),
        ("rack__demand__dwell_s", {"constant": 1e9}, "rack.demand.dwell_s"),
        ("rack__demand__dwell_s", {"gamma": {"mean": 5, "scv": 1, "shift": 5}}, "rack.demand.dwell_s.gamma.shift"),
        ("rack__demand__dwell_s", {"lognormal": {"mean": 5}}, "rack.demand.dwell_s.lognormal.scv"),
        ("rack__demand__dwell_s", {"geometric": {"p": 0}}, "rack.demand.dwell_s.geometric.p"),
        (
            "rack__demand__interarrival_s",
            {"exponential": {"mean": "NaN"}},
            "rack.demand.interarrival_s.exponential.mean",
        ),
        ("rack__demand__interarrival_s", {"constant": 0}, "rack.demand.interarrival_s"),
        ("rack__demand__height_m", {"constant": 1400}, "rack.demand.height_m.constant"),
        ("rack__demand__height_m", {"triangular": {"min": 1, "mode": 3, "max": 2}}, "rack.demand.height_m.triangular"),
        (
            "rack__demand__height_m",
            {"empirical": {"values": [1, 2], "weights": [1]}},
            "rack.demand.height_m.empirical.weights",
        ),
        ("rack__demand__height_m", {"empirical": {"values": [1, "NaN"]}}, "rack.demand.height_m.empirical.values[1]"),
        ("rack__frame__pallets_per_level", 0, "rack.frame.pallets_per_level"),
        ("rack__frame__pitch_m", 50, "rack.frame.pitch_m"),
        ("rack__frame__ceiling_m", 7, "rack.frame.ceiling_m"),
        ("rack__bays", [{"count": 1, "openings_m": [4, 4]}], "rack.bays[0].openings_m[1]"),
        ("rack__bays", [{"count": 1, "openings_m": [1], "even_beams": 2}], "rack.bays[0]"),
        ("rack__bays", [{"count": 1}], "rack.bays[0]"),
        ("rack__bays", [{"even_beams": 2}], "rack.bays[0].count"),
        ("rack__bays", [{"count": 1, "even_beams": 80}], "rack.bays[0].even_beams"),
        ("rack__goal__target_share", 90, "rack.goal.target_share"),
        ("rack__goal__spacing", 7, "rack.goal.spacing"),
        ("rack__growth_factor", 0, "rack.growth_factor"),
        ("run", {"replications": 1000, "length": 2_000_000_000}, "run.length"),
        ("run", {"length": 100_000_000, "engine": "ENGINE_SIMPY"}, "run.length"),
        ("run", {"confidence": 95}, "run.confidence"),
        ("run", {"precision": "NaN"}, "run.precision"),
        ("search", {"time_limit_s": -1}, "search.time_limit_s"),
    ],
)
def test_a_fault_names_its_field(path, value, field):
    assert faults_with(**{path: value}) == [field]


@pytest.mark.parametrize(
    ("pallets", "field"),
    [
        (history([], [], []), "arrival_s"),
        (history([5], [1], [1]), "departure_s[0]"),
        (history([5, 6], [7, 8], [1]), "height_m"),
        (history([5, 6], [7, 8], [1, 0]), "height_m[1]"),
        ({**history([5], [7], [1]), "departure_s": ["NaN"]}, "departure_s[0]"),
    ],
)
def test_a_fault_in_a_history_names_its_row(pallets, field):
    assert faults_with(rack__demand=None, rack__history=pallets) == [f"rack.history.{field}"]


def test_every_fault_is_listed_at_once():
    between_holes = [{"count": 1, "openings_m": [1.33]}]
    faults = faults_with(rack__frame__pitch_m=0.05, rack__bays=between_holes, rack__goal__max_profiles=-1, run__seed=-1)
    assert faults == ["run.seed", "rack.bays[0].openings_m[0]", "rack.goal.max_profiles"]


heights = st.sampled_from([0.001, 0.3, 0.9, 1.0, 1.234, 2.5, 9, 20])
frames = st.fixed_dictionaries(
    {
        "max_beam_height_m": st.sampled_from([0.5, 3, 8]),
        "beam_thickness_m": st.sampled_from([0, 0.1, 0.125]),
        "pallets_per_level": st.integers(1, 3),
    },
    optional={
        "pitch_m": st.sampled_from([0.001, 0.075, 2]),
        "clearance_m": st.sampled_from([0.1, 2]),
        "ceiling_m": st.sampled_from([8, 9.3]),
    },
)
histories = st.lists(
    st.tuples(st.integers(-5, 30), st.sampled_from([0, 1, 9, float("inf")]), heights), min_size=1, max_size=40
).map(lambda rows: history([row[0] for row in rows], [row[0] + row[1] for row in rows], [row[2] for row in rows]))
goals = st.fixed_dictionaries(
    {
        "target_share": st.sampled_from([0.01, 0.5, 0.9, 1]),
        "max_profiles": st.integers(0, 3),
        "spacing": st.integers(0, 2),
    }
)
installed = st.lists(
    st.fixed_dictionaries({"count": st.integers(1, 3), "even_beams": st.integers(0, 1), "fixed": st.booleans()}),
    max_size=2,
)
odd = settings(derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck))


@pytest.mark.slow
@odd
@given(histories, frames, goals, installed, st.integers(1, 3), st.sampled_from([1, 9, 150, 600]))
def test_odd_but_sound_racks_get_a_true_answer(pallets, frame, goal, bays, method, budget):
    rack = {"history": pallets, "frame": frame, "goal": goal, "bays": bays}
    try:
        response = optimize(rack, method=method, max_evaluations=budget)
    except BadRequest as refusal:
        assert all("even_beams" in fault.field for fault in refusal.faults)
        return
    replayed = evaluate({**rack, "bays": as_request(response.rack.bays)}).rack
    assert replayed == response.rack.evaluation
    met = response.outcome in (common.OUTCOME_FEASIBLE, common.OUTCOME_OPTIMAL)
    assert met == (replayed.racked_share.mean >= goal["target_share"])
    assert not met or response.rack.lower_bound_bays <= replayed.bay_count
    assert response.evaluations <= budget
    assert response.rack.bays_to_buy >= 0
    assert response.outcome != common.OUTCOME_NONE_FOUND or budget < 150


@settings(odd, max_examples=8)
@given(histories)
def test_an_odd_history_is_calibrated_or_refused(pallets):
    try:
        fitted = calibrate(pallets).rack
    except BadRequest as refusal:
        assert refusal.faults[0].field in ("rack.arrival_s", "rack.departure_s")
    else:
        assert fitted.pallet_count == len(pallets["arrival_s"])
