"""Dictionaries as requests."""

import math

import numpy as np
import pytest
from google.protobuf import json_format

from support.problems import SMALL_EVALUATE
from wareopt import BadRequestError
from wareopt._messages import as_message
from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest


@pytest.mark.parametrize(
    "fields",
    [
        SMALL_EVALUATE,
        {"rack": {}, "station": None, "validateOnly": True},
        {"run": {"seed": "9007199254740993", "engine": "ENGINE_SIMPY", "warmup": 0, "length": 1e6}},
        {"rack": {"history": {"departure_s": [1, 2.5, "Infinity"] * 3000}}},
        {"shift": {"process": {"job_types": [{"per_piece_s": {"unload": 3}, "skips": ["ü"]}]}}},
    ],
)
def test_a_dictionary_is_read_as_protobuf_reads_json(fields):
    assert as_message(fields, EvaluateRequest) == json_format.ParseDict(fields, EvaluateRequest())


def test_numpy_arrays_tuples_and_infinity_are_taken_as_they_are():
    history = {"arrival_s": np.arange(2), "departure_s": (np.float64(5), math.inf), "height_m": [np.float32(1), 2]}
    rack = as_message({"rack": {"history": history, "bays": [{"count": np.int64(3)}]}}, EvaluateRequest).rack
    assert (rack.history.arrival_s, rack.history.departure_s, rack.history.height_m) == ([0, 1], [5, math.inf], [1, 2])
    assert rack.bays[0].count == 3


@pytest.mark.parametrize(
    ("fields", "field", "description"),
    [
        ({"rack": {"frame": {"pich_m": 1}}}, "rack.frame.pich_m", "did you mean pitch_m?"),
        ({"\n\ud800": 1}, r"\n\ud800", "there are rack, station"),
        ({"rack": {}, "shift": {}}, "shift", "together with rack"),
        ({"validate_only": True, "validateOnly": False}, "validateOnly", "together with validate_only"),
        ({"rack": []}, "rack", "must be an object"),
        ({"rack": {"bays": {}}}, "rack.bays", "must be a list"),
        ({"rack": {"bays": [{"count": 2.5}]}}, "rack.bays[0].count", "whole number"),
        ({"rack": {"bays": [{"count": 2**31}]}}, "rack.bays[0].count", "32 bits"),
        ({"rack": {"frame": {"pitch_m": True}}}, "rack.frame.pitch_m", "must be a number, not True"),
        ({"rack": {"history": {"height_m": [1] * 5000 + [None]}}}, "rack.history.height_m[5000]", "not None"),
        ({"rack": {"history": {"height_m": [1, 10**400]}}}, "rack.history.height_m[1]", "must be a number"),
        ({"rack": {"history": {"height_m": [1, True]}}}, "rack.history.height_m[1]", "not True"),
        ({"rack": {"frame": {"pitch_m": 10**400}}}, "rack.frame.pitch_m", "must be a number"),
        ({"shift": {"roster": [{"name": "\ud800"}]}}, "shift.roster[0].name", "a string"),
        ({"run": {"engine": "SIMPY"}}, "run.engine", "ENGINE_KERNEL, ENGINE_SIMPY"),
        ({"run": {"engine": True}}, "run.engine", "ENGINE_KERNEL, ENGINE_SIMPY"),
        ({"shift": {"roster": [{"roles": ["\ud800"]}]}}, "shift.roster[0].roles[0]", "a string"),
    ],
)
def test_a_fault_is_named_by_its_path(fields, field, description):
    with pytest.raises(BadRequestError) as refusal:
        as_message(fields, EvaluateRequest)
    (violation,) = refusal.value.violations
    assert violation.field == field and description in violation.description


def test_the_wrong_message_is_not_sent_as_if_it_were_right():
    with pytest.raises(TypeError, match="expected EvaluateRequest"):
        as_message(OptimizeRequest(), EvaluateRequest)
