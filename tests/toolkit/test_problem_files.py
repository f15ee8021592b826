"""What a problem file means, and what is said of one that is wrong."""

import json
import math

import pytest
from google.protobuf.json_format import MessageToJson, ParseDict
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from wareopt.v1.service_pb2 import EvaluateRequest, OptimizeRequest
from wareopt_toolkit.errors import InputError
from wareopt_toolkit.problems.origins import Origins
from wareopt_toolkit.problems.reader import read_problem


@pytest.fixture
def read(write):
    def read(text, name="p.yaml", kind=OptimizeRequest, encoding="utf-8", origins=None):
        request = kind()
        read_problem(write(name, text, encoding), request, origins or Origins())
        return request

    return read


def request(**fields):
    return ParseDict(fields, OptimizeRequest())


@pytest.mark.parametrize(
    ("written", "metres"),
    [("1400 mm", 1.4), ("48 in", 1.2192), ('48"', 1.2192), ("5 ft 6 in", 1.6764), ("115cm", 1.15), ("1e3 MM", 1),
     ("'8'", 8), ("1e1", 10), ("8\xa0m", 8), (".inf", math.inf), ("Infinity", math.inf), ("-2 m", -2)],
)  # fmt: skip
def test_lengths_take_units_exactly(read, written, metres):
    assert read(f"rack:\n  frame:\n    ceiling_m: {written}").rack.frame.ceiling_m == metres


@pytest.mark.parametrize(
    ("written", "seconds"),
    [("6 h", 21600), ("15 min", 900), ("3 d", 259200), ("1h30min", 5400), ("0:30:00", 1800), ("250 ms", 0.25)],
)
def test_durations_take_units(read, written, seconds):
    assert read(f"shift: {{goal: {{max_paid_s: {written}}}}}").shift.goal.max_paid_s == seconds


def test_units_reach_into_distributions_lists_and_maps(read):
    rack = read("""
        rack:
          demand:
            interarrival_s: 5 min
            dwell_s: {gamma: {mean: 6 h, scv: 2, shift: 1 h}}
            height_m: {empirical: {values: [900 mm, 1.2], weights: [1, 3]}}
          bays: [{openings_m: [60 in, 1400 mm]}]
    """)
    demand = {
        "interarrival_s": {"constant": 300},
        "dwell_s": {"gamma": {"mean": 21600, "scv": 2, "shift": 3600}},
        "height_m": {"empirical": {"values": [0.9, 1.2], "weights": [1, 3]}},
    }
    assert rack == request(rack={"demand": demand, "bays": [{"openings_m": [1.524, 1.4]}]})
    shift = read("shift: {process: {job_types: [{per_piece_s: {sort: 1 min, 10: 2}}]}}").shift
    assert dict(shift.process.job_types[0].per_piece_s) == {"sort": 60, "10": 2}


def test_text_fields_keep_what_yaml_would_turn_into_something_else(read):
    worker = read("shift:\n roster:\n - {name: 007, roles: [no, 1.10, 2024-01-31], start: 14:00, end: 22:00:30}")
    expected = {"name": "007", "roles": ["no", "1.10", "2024-01-31"], "start": "14:00", "end": "22:00:30"}
    assert worker == request(shift={"roster": [expected]})


def test_shorthands(read):
    assert read("rack: {goal: {target_share: 95%, spacing: even}, bays: {count: 2.0, fixed: Yes}}\nrun:") == request(
        rack={"goal": {"target_share": 0.95, "spacing": "SPACING_EVEN"}, "bays": [{"count": 2, "fixed": True}]}
    )


def test_proto_json_reads_back_as_it_was(read):
    original = request(
        rack={"history": {"arrival_s": [0, 1], "departure_s": [5, "Infinity"]}, "frame": {"pitch_m": 0}},
        run={"seed": 2**62 + 1, "engine": "ENGINE_SIMPY"},
    )
    assert read(MessageToJson(original), "p.json") == original
    assert read(MessageToJson(original, use_integers_for_enums=True), "p.yaml") == original


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("name", ["p.yaml", "p.json"])
def test_encodings(read, encoding, name):
    text = '{"shift":\r\n {"roster": [{"name": "Zoë Müller"}]}}'
    assert read(text, name, encoding=encoding).shift.roster[0].name == "Zoë Müller"


@pytest.mark.parametrize(
    ("name", "page"), [("Łukasz Wąsik", "cp1250"), ("Иван Петров", "cp1251"), ("山田さくら", "cp932")]
)
def test_a_guessed_code_page_is_never_silent(read, name, page):
    origins = Origins()
    assert read(f"shift: {{roster: [{{name: {name}}}]}}", encoding=page, origins=origins).shift.roster[0].name == name
    assert page in origins.notes[0]


def test_text_pasted_from_a_page_is_read(read):
    assert read("```yaml\nrack:\n\xa0\xa0growth_factor:\xa02\n```\n").rack.growth_factor == 2


def test_anchors_and_merges(read):
    roster = read("shift:\n roster:\n - &a {name: A, start: 06:00}\n - {<<: *a, name: B}").shift.roster
    assert [(worker.name, worker.start) for worker in roster] == [("A", "06:00"), ("B", "06:00")]


def test_one_file_serves_both_calls(read):
    text = "rack: {growth_factor: 2}\nsearch: {max_evaluations: 5}\nevaluate: {rack: {bays: [{count: 3}]}}"
    assert read(text) == request(rack={"growth_factor": 2}, search={"max_evaluations": 5})
    assert read(text, kind=EvaluateRequest) == ParseDict(
        {"rack": {"growth_factor": 2, "bays": [{"count": 3}]}}, EvaluateRequest()
    )


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rack:\n  frame:\n    pitch: 1", "p.yaml:3: rack.frame: unknown key 'pitch'; did you mean 'pitch_m'?"),
        ("rak: {}", "p.yaml:1: unknown key 'rak'; did you mean 'rack'?"),
        ("rack:\n  frame: {pitch_m:1}", "put a space after the colon"),
        ("rack:\n  frame:\n    pitch_m: 5 h", "p.yaml:3: rack.frame.pitch_m: 'h' in '5 h' is not a unit of length"),
        ("rack:\n  demand: {dwell_s: 5 m}", "'m' in '5 m' is not a unit of time"),
        ("rack:\n  demand: {dwell_s: 1:30}", "'1:30' is not a number"),
        ("rack:\n  demand: {dwell_s: {gamma: {scv: 2 h}}}", "scv: must be a number, not '2 h'"),
        ("rack:\n  growth_factor: 20%", "must be a number"),
        ("rack:\n  frame:\n    pitch_m: 0,05", "has a comma"),
        ("rack:\n  frame:\n    pitch_m: 1e999", "is too large"),
        ("rack:\n  frame:\n    beam_thickness_m:", "p.yaml:3: rack.frame.beam_thickness_m: has no value"),
        ("rack:\n  bays:\n  - count: 1\n  - count: 2.5", "p.yaml:4: rack.bays[1].count: must be a whole number"),
        ("rack:\n  bays:\n  - count: 9999999999", "is too large"),
        ("rack:\n  bays:\n  - fixed: maybe", "must be true or false"),
        ("rack:\n  goal: {spacing: SPACING_EVN}", "did you mean 'SPACING_EVEN'?"),
        ("rack:\n  demand: {}\n  history: {}", "p.yaml:3: rack: give demand or history, not both"),
        ("rack:\n  frame: {}\n  frame: {}", "p.yaml:3: 'frame' is given twice"),
        ('{"rack": {"frame": {},\n"frame": {}}}', "p.yaml:2: 'frame' is given twice"),
        ("rack:\n  growth_factor: 1\n  growthFactor: 2", "not both"),
        ("rack: {bays: [{}]}\nevaluate:\n  rack: {growth: 1}", "p.yaml:3: rack: unknown key 'growth'"),
        ("rack: {bays: [{}]}\nevaluate:\n  rack: {bays: [{}]}", "p.yaml:3: rack.bays: is given both under `evaluate`"),
        ("rack: {}\nevaluate: {station: {}}", "is given both under `evaluate`"),
        ("rack:\n  frame: [1]", "must be keys and values"),
        ("rack:\n\tframe: {}", "p.yaml:2: is indented with a tab"),
        ("rack:\n  frame: {pitch_m: 1\n  goal: {}", "from line 2"),
        ("rack: {}\n---\nrack: {}", "p.yaml:3: a second document"),
        ("rack: &r {frame: *r}", "no finished value"),
        (BOMB, "aliases repeat more than the limit"),
        ("[" * 50, "is nested more than 40 deep"),
        ("[" * 100_000, "nest"),
        ("rack:\n \x01", "p.yaml:2: is not YAML or JSON text"),
        ("# nothing", "p.yaml: is empty"),
        ("run: {seed: 1}", "needs one of rack, station, shift"),
        ("rack:\n  history: gone.csv", "p.yaml:2: rack.history: cannot read gone.csv"),
        ("rack:\n  history: {table: p.yaml, timezone: UTC}", "did you mean 'time_zone'?"),
        ("rack:\n  history: {table: p.yaml, height_unit: yd}", "height_unit must be one of mm, cm"),
        ("rack:\n  history: p.yaml", "unknown key 'rack'"),
    ],
    ids=lambda value: value[:30],
)
def test_faults_give_the_line_and_the_cause(read, text, message):
    with pytest.raises(InputError) as refusal:
        read(text, kind=EvaluateRequest)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"rack": {\n"bays": [{},\n{"evenBeams": true}]}}', "p.json:3: rack.bays[1].even_beams: must be a number"),
        ('{"rack": {"history": {"arrival_s": [1,\n2,\nnull]}}}', "p.json:3: rack.history.arrival_s[2]: has no value"),
        ('{"rack": {},\n}', "take out the comma"),
        ('// rack\n{"rack": {}}', "p.json:1: is not valid JSON: JSON has no comments"),
    ],
)
def test_faults_in_json_give_the_line(read, text, message):
    with pytest.raises(InputError) as refusal:
        read(text, "p.json")
    assert message in str(refusal.value)


def test_every_fault_is_listed(read):
    with pytest.raises(InputError) as refusal:
        read("rack:\n  frame: {pitch_m: x}\n  gaol: {}")
    assert [fault.split(": ")[0] for fault in refusal.value.args] == ["p.yaml:2", "p.yaml:3"]


def test_a_history_can_be_a_table_or_json_beside_the_problem(read, write):
    write("site/h.csv", "When,Out,Tall\n0,60,1400\n")
    write("site/h.json", '{"arrival_s": [0], "departure_s": [60], "height_m": [1.4]}')
    table = "rack: {history: {table: h.csv, height_unit: mm, columns: {arrival: when, height: Tall}}}"
    assert read(table, "site/p.yaml") == read("rack: {history: h.json}", "site/p.yaml")


KEYS = ["rack", "shift", "evaluate", "demand", "history", "table", "bays", "count", "dwell_s", "process", "job_types"]
KEYS += ["per_piece_s", "roster", "roles", "goal", "spacing", "columns", "openings_m"]
DATA = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=4),
    max_leaves=12,
)


@settings(derandomize=True, max_examples=150, deadline=None, suppress_health_check=list(HealthCheck))
@given(model=st.sampled_from(["rack", "shift"]), data=DATA)
def test_any_data_is_read_or_refused_with_its_place(read, model, data):
    try:
        assert read(json.dumps({model: data}, indent=1)).WhichOneof("problem") == model
    except InputError as refusal:
        assert all(":" in fault for fault in refusal.args)
