"""Bad input is refused by name, and no message at all gets anything but an answer or a refusal."""

import math
import re

import pytest
from google.protobuf.json_format import MessageToJson, ParseDict
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from station.calls import INLINE, calibrate, evaluate, optimize, paper_station, single_totes
from wareopt.v1.service_pb2 import CalibrateRequest, EvaluateRequest, OptimizeRequest
from wareopt_optimizers import catalog
from wareopt_optimizers.runtime.faults import BadRequest

SOUND = single_totes(utilization=0.5)


def arriving(**arrivals):
    return single_totes(**{"utilization": 0.5} | arrivals)


def picking(**picker):
    return {"arrivals": SOUND["arrivals"], "detailed": {"pick_s": {"constant": 20}, **picker}}


@pytest.mark.parametrize(
    ("station", "field"),
    [
        (single_totes(), "arrivals.totes_per_hour"),
        (single_totes(totes_per_hour=math.inf), "arrivals.totes_per_hour"),
        (single_totes(totes_per_hour=1e-9), "arrivals.totes_per_hour"),
        (single_totes(interarrival_s={"constant": 19}), "arrivals.interarrival_s"),
        (arriving(utilization=1), "arrivals.utilization"),
        (arriving(utilization=80, buffer_totes=5), "arrivals.utilization"),
        (arriving(buffer_totes=0), "arrivals.buffer_totes"),
        (arriving(open_orders=-1), "arrivals.open_orders"),
        (arriving(open_orders=1000, order_size={"constant": 5000}), "arrivals.open_orders"),
        (arriving(order_size={"constant": 2.5}), "arrivals.order_size"),
        (arriving(order_size={"uniform_int": {"min": 0, "max": 5}}), "arrivals.order_size"),
        (arriving(sequence={"orders": [1]}), "arrivals.order_size"),
        (arriving(order_size=None, sequence={"orders": [1], "gaps_s": [1, 2]}), "arrivals.sequence.gaps_s"),
        (
            arriving(open_orders=2, buckets={"by_size": [{"order_size": 2, "following_totes": [2]}]}),
            "arrivals.buckets.by_size[0].following_totes[0]",
        ),
        ({"arrivals": SOUND["arrivals"]}, "ept"),
        (single_totes({"constant": 0}, utilization=0.5), "ept"),
        (picking(outage_s={"constant": 5}), "detailed.time_to_outage_s"),
        (picking(outage_s={"constant": 5}, time_to_outage_s={"constant": 0.01}), "detailed.time_to_outage_s"),
        (SOUND | {"active_orders": -2}, "active_orders"),
        (SOUND | {"pickers": 201}, "pickers"),
        (SOUND | {"pickers": 2, "active_orders": 2}, "pickers"),
        (arriving(buffer_totes=5) | {"pickers": 2}, "pickers"),
        (arriving(hourly_factors=[1, -1]), "arrivals.hourly_factors[1]"),
        (arriving(hourly_factors=[0, 0]), "arrivals.hourly_factors"),
        (arriving(hourly_factors=[1] * 1345), "arrivals.hourly_factors"),
        (SOUND | {"off_duty": [{"from_s": 80_000, "to_s": 3_600}]}, "off_duty[0].to_s"),
        (SOUND | {"off_duty": [{"to_s": 86_400}]}, "off_duty"),
        (arriving(buffer_totes=5) | {"off_duty": [{"to_s": 60}]}, "off_duty"),
        (SOUND | {"basis": {"totes": 10, "timed_totes": 11}}, "basis.timed_totes"),
        (SOUND | {"sweep_totes_per_hour": [100, 180]}, "sweep_totes_per_hour[1]"),
        (SOUND | {"sweep_totes_per_hour": [100] * 51}, "sweep_totes_per_hour"),
    ],
)
def test_a_fault_names_its_field(station, field):
    arrivals = {name: "Infinity" if value == math.inf else value for name, value in station["arrivals"].items()}
    with pytest.raises(BadRequest) as refusal:
        evaluate(station | {"arrivals": arrivals})
    assert [fault.field for fault in refusal.value.faults] == [f"station.{field}"]


def test_a_rate_past_capacity_is_refused_with_the_capacity():
    with pytest.raises(BadRequest, match=r"station\.arrivals\.totes_per_hour.*capacity is 180\.0"):
        evaluate(single_totes(totes_per_hour=200))


def test_a_backlog_that_would_fill_the_memory_is_refused():
    all_at_once = {"empirical": {"values": [0, 1e7], "weights": [1e12, 1]}}
    with pytest.raises(BadRequest, match="totes waiting at once"):
        evaluate(
            arriving(interarrival_s=all_at_once, order_size={"constant": 100}), replications=1, length=20_000, warmup=0
        )


@pytest.mark.parametrize(
    ("goal", "field"),
    [
        ({}, "order_flow_s"),
        ({"order_flow_s": 60, "percentile": 95}, "percentile"),
        ({"order_flow_s": 60, "demand_totes_per_hour": 0}, "demand_totes_per_hour"),
    ],
)
def test_a_bad_goal_is_refused_by_optimize_and_costs_evaluate_only_its_verdict(goal, field):
    with pytest.raises(BadRequest, match=rf"^station\.goal\.{field}"):
        optimize(SOUND | {"goal": goal})
    response = evaluate(SOUND | {"goal": goal}, length=100)
    assert response.station.order_flow_s.mean > 0 and not response.HasField("meets_goal")
    assert f"station.goal.{field}" in response.warnings[0]


@pytest.mark.parametrize(
    ("station", "field"),
    [
        (single_totes(), "arrivals.totes_per_hour"),
        (single_totes(totes_per_hour=40_000), "arrivals.totes_per_hour"),
        (arriving(buffer_totes=3), "goal.choose_pickers"),
    ],
)
def test_pickers_are_chosen_only_for_a_rate_that_some_team_can_do(station, field):
    with pytest.raises(BadRequest, match=rf"^station\.{field}"):
        optimize(station | {"goal": {"order_flow_s": 60, "choose_pickers": True}})


@pytest.mark.parametrize(
    ("columns", "fields", "field"),
    [
        (([], [], []), {}, "order_id"),
        (("ab", [0, 1], [5]), {}, "departure_s"),
        (("ab", [5, 6], [0, 1]), {}, "departure_s"),
        (("ab", [0, 1.7e12], [5, 6]), {}, "arrival_s[1]"),
        (("ab", [0, 1], [5, 6]), {"station_id": ["1"]}, "station_id"),
        (("ab", [0, 1], [5, 6]), {"picker_id": ["1"]}, "picker_id"),
        (("ab", [0, 1], [5, 6]), {"picker_id": ["1", "2"], "pickers": 2}, "pickers"),
        (("ab", [0, 1], [5, 6]), {"max_gap_s": 0}, "max_gap_s"),
        (("ab", [0, 1], [5, 6]), {"order_size": [1, -1]}, "order_size[1]"),
    ],
)
def test_a_fault_in_a_log_names_its_column(columns, fields, field):
    with pytest.raises(BadRequest, match="^" + re.escape(f"station.{field}:")):
        calibrate(*columns, **fields)


NUMBERS = [0, 1, 2, 0.5, 0.999999, 7, 1000, 1e-3, 1e-9, 1e-300, 1e7, 1e300, -1, math.nan, math.inf]
WHOLE_NUMBERS = [0, 1, 2, 3, 100, 10_000, -1, 2**31 - 1]
STATIONS = [
    paper_station(utilization=0.7),
    single_totes(totes_per_hour=200, buffer_totes=3, interarrival_s={"lognormal": {"mean": 3, "scv": 1}}),
    arriving(open_orders=2, buckets={"by_size": [{"order_size": 2, "following_totes": [0, 1], "weights": [1, 1]}]}),
    arriving(order_size=None, sequence={"orders": [1, 2, 1], "gaps_s": [1, 0, 2]}),
    arriving(hourly_factors=[2, 0, 1])
    | {"pickers": 2, "off_duty": [{"to_s": 900, "pickers": 1}], "skip_closed_hours": True},
]


def change_one_field(data, message):
    """Walk down to some field, mostly through those that are set, and give it an awkward value."""
    given_fields = [field for field, _ in message.ListFields()]
    field = data.draw(st.sampled_from(4 * given_fields + list(message.DESCRIPTOR.fields)))
    held, repeated = getattr(message, field.name), hasattr(getattr(message, field.name), "append")
    if field.message_type:
        change_one_field(data, (held[0] if held else held.add()) if repeated else held)
        return
    value = data.draw(st.sampled_from(NUMBERS if field.type == field.TYPE_DOUBLE else WHOLE_NUMBERS))
    value = str(value) if field.type == field.TYPE_STRING else value
    if not repeated:
        setattr(message, field.name, value)
    elif held:
        held[0] = value
    else:
        held.append(value)


class Outcomes:
    """Sends requests, and counts how they end: a test that only ever saw refusals would prove nothing."""

    def __init__(self):
        self.answered = self.refused = 0

    def send(self, request):
        try:
            response = catalog.answer(request, INLINE)
        except BadRequest as refusal:
            assert all(fault.field.startswith("station") for fault in refusal.faults)
            self.refused += 1
        else:
            assert response.HasField("station") and not re.search(r'"(NaN|-?Infinity)"', MessageToJson(response))
            self.answered += 1

    def assert_both_are_common(self):
        assert self.answered >= (self.answered + self.refused) / 5 and self.refused


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )


def awkward_request(data, request):
    station = data.draw(st.sampled_from(STATIONS)) | {"goal": {"order_flow_s": 900, "demand_totes_per_hour": 500}}
    run = {"replications": data.draw(st.integers(1, 2)), "length": data.draw(st.sampled_from([1, 300])), "warmup": 0}
    ParseDict({"station": station, "run": run}, request)
    for _ in range(data.draw(st.integers(1, 2))):
        change_one_field(data, request.station)
    return request


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("examples", "basis"), [(150, 0), pytest.param(25, 50, marks=pytest.mark.slow)])
def test_any_station_is_evaluated_or_refused(examples, basis):
    outcomes = Outcomes()

    @seeded(examples)
    @given(st.data())
    def send(data):
        request = awkward_request(data, EvaluateRequest())
        request.station.basis.totes = basis
        outcomes.send(request)

    send()
    outcomes.assert_both_are_common()


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_station_is_optimized_or_refused():
    outcomes = Outcomes()

    @seeded(40)
    @given(st.data(), st.booleans())
    def send(data, choose_pickers):
        request = awkward_request(data, OptimizeRequest())
        request.search.max_evaluations, request.station.goal.choose_pickers = 2, choose_pickers
        outcomes.send(request)

    send()
    outcomes.assert_both_are_common()


moments = st.integers(0, 40) | st.sampled_from([*NUMBERS, 1e11])
rows = st.tuples(
    st.sampled_from(["a", "b", "c", ""]), moments, moments, st.sampled_from("xxy"), st.sampled_from([1, 3, math.nan])
)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_log_is_calibrated_or_refused():
    outcomes = Outcomes()

    @seeded(50)
    @given(
        st.lists(rows, min_size=1, max_size=9),
        st.sampled_from([None, 1e-9, 900, math.inf]),
        st.integers(0, 3),
        st.text("pq ", max_size=3),
    )
    def send(log, max_gap_s, rule, names):
        orders, arrival_s, flow_s, stations, sizes = zip(*log, strict=True)
        columns = {"order_id": orders, "arrival_s": arrival_s, "station_id": stations, "order_size": sizes}
        columns["departure_s"] = [arrival + flow for arrival, flow in zip(arrival_s, flow_s, strict=True)]
        columns["picker_id"] = [name.strip() for name in (9 * names)[: len(log)]]
        outcomes.send(CalibrateRequest(station=columns | {"max_gap_s": max_gap_s, "release_rule": rule}))

    send()
    outcomes.assert_both_are_common()
