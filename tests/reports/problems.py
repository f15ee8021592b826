"""Small synthetic problems. Where a test checks a figure, the problem is simple enough to work by hand."""

import math

import numpy as np

from wareopt.v1.service_pb2 import CalibrateRequest, EvaluateRequest, OptimizeRequest

AWKWARD_NAMES = [
    "<script>alert(1)</script>",
    "</text></svg><img src=x>",
    r"$\frac{$ and $x^2$",
    "_hidden",
    "[bold]x[/red] :smile:",
    "\x1b[2Jwipe\x07",
    "=SUM(A1:A9)",
    "山田 太郎",
    "{{ 7 * 7 }} &amp;",
]
SHORT_RUN = {"replications": 4, "length": 3000, "warmup": 200}
DEMAND = {
    "interarrival_s": {"exponential": {"mean": 600}},
    "dwell_s": {"exponential": {"mean": 18000}},
    "height_m": {"triangular": {"min": 1, "mode": 1.25, "max": 2}},
}
FRAME = {"max_beam_height_m": 6, "beam_thickness_m": 0.1, "pallets_per_level": 2, "pitch_m": 0.05}
INCH_FRAME = {"max_beam_height_m": 3.048, "beam_thickness_m": 0.1016, "pallets_per_level": 1, "ceiling_m": 4.572}
STATION = {
    "arrivals": {"totes_per_hour": 120, "order_size": {"uniform_int": {"min": 1, "max": 5}}, "open_orders": 2},
    "ept": {"rest_s": {"gamma": {"mean": 18, "scv": 0.5}}, "first_s": {"gamma": {"mean": 25, "scv": 0.5}}},
}


def titled(parts, title):
    return next(part for part in parts if part.title == title)


def mark(chart, label):
    return next(mark for mark in chart.marks if getattr(mark, "label", None) == label)


def rack_by_hand(pallets):
    """Beams at 52 and 116 in leave three slots, and a bay with no beams one more. The last of five pallets misses."""
    history = {"arrival_s": range(pallets), "departure_s": [math.inf] * pallets, "height_m": [1.0] * pallets}
    bays = [{"count": 1, "openings_m": [1.2192, 1.524]}, {"count": 1, "even_beams": 0, "fixed": True}]
    return "evaluate", EvaluateRequest(rack={"history": history, "frame": INCH_FRAME, "bays": bays})


PRICED_FRAME = {
    "max_beam_height_m": 3.5,
    "pallets_per_level": 2,
    "pitch_m": 0.05,
    "clearance_m": 0.1,
    "beams": [
        {"name": "light", "thickness_m": 0.1, "capacity_kg": 1000, "price": 50},
        {"name": "=heavy", "thickness_m": 0.15, "capacity_kg": 2400, "price": 80},
    ],
    "uprights": [{"max_span_m": 2, "capacity_kg": 5000}],
    "bay_price": 500,
}
PRICED_BAYS = [
    {"count": 2, "openings_m": [1.4, 1.35], "beams": ["=heavy", "light"], "slot_limits_kg": [1000, 500]},
    {"count": 1, "openings_m": [1.9], "beams": ["light"]},
]


def priced_rack(**changes):
    """Eight heavy pallets come, and then eight light ones. In PRICED_BAYS only the six floor slots take a heavy one."""
    weights_kg = [1100] * 8 + [400] * 8
    history = {"arrival_s": [0] * 8 + [100] * 8, "departure_s": [200] * 16, "height_m": [1.2] * 16}
    return {"history": history | {"weight_kg": weights_kg}, "frame": PRICED_FRAME} | changes


def rack(bays):
    return "evaluate", EvaluateRequest(rack={"demand": DEMAND, "frame": FRAME, "bays": bays}, run=SHORT_RUN)


def rack_plan(method="METHOD_AUTO", **changes):
    problem = {"demand": DEMAND, "frame": FRAME, "goal": {"target_share": 0.9}} | changes
    return "optimize", OptimizeRequest(rack=problem, run=SHORT_RUN, search={"max_evaluations": 300, "method": method})


def pallet_history(pallets):
    draws = np.random.default_rng(1)
    arrival_s = np.cumsum(draws.exponential(600, pallets))
    stay_s, height_m = draws.exponential(18000, pallets), draws.choice([1.0, 1.4, 1.8], pallets)
    return {"arrival_s": arrival_s, "departure_s": arrival_s + stay_s, "height_m": height_m}


def station_plan(**goal):
    request = OptimizeRequest(station=STATION | {"goal": goal}, run=SHORT_RUN, search={"max_evaluations": 8})
    return "optimize", request


def tote_log(totes_by_station):
    """A first-come picker who takes twice as long from 10:00 to 11:00, and one row with no arrival."""
    log = {"order_id": [], "station_id": [], "arrival_s": [], "departure_s": []}
    draws = np.random.default_rng(2)
    for station, totes in totes_by_station.items():
        free_s = 0.0
        for tote, arrival_s in enumerate(6 * 3600 + np.cumsum(draws.exponential(45, totes))):
            start_s = max(free_s, arrival_s)
            free_s = start_s + draws.gamma(4, 4) * (2 if start_s // 3600 == 10 else 1)
            for column, value in zip(log.values(), (f"order {tote // 3}", station, arrival_s, free_s), strict=True):
                column.append(value)
    log["arrival_s"][0] = math.nan
    return "calibrate", CalibrateRequest(station=log, run=SHORT_RUN)


def line(**changes):
    """Five jobs of an hour at 08:00. Ann works to 12:00 with half an hour's break, so she ends at 13:30."""
    ann = {"name": "Ann", "roles": ["packer"], "start": "08:00", "end": "12:00", "wage_per_hour": 20}
    return {
        "process": {
            "steps": [{"name": "pack", "role": "packer", "duration_s": {"constant": 3600}}],
            "job_types": [{"name": "box"}],
        },
        "days": [{"name": "Monday", "jobs": [{"arrival": "08:00"}] * 5}],
        "roster": [ann | {"breaks": [{"start": "10:00", "end": "10:30"}]}],
        "staffing": {
            "crews": [{"roles": ["packer"], "max_workers": 3, "wage_per_hour": 20}],
            "shift_lengths_s": [7200, 10800],
            "earliest_start": "08:00",
            "latest_start": "08:00",
        },
    } | changes


def week(**changes):
    """Jobs of an hour, due within two. Packer A works a day off and too many hours; nobody is in on Friday at noon."""
    people = [
        {"name": "Packer A", "min_paid_s": 36000, "max_paid_s": 72000, "unavailable": [{"day": 2}]},
        {"name": "Packer B", "max_paid_s": 144000, "unavailable": [{"day": 5}]},
        {"name": "Packer C"},
    ]
    night = {"start": "22:30", "end": "06:30", "breaks": [{"start": "02:00", "end": "02:30"}]}
    arrivals = [["08:00", "08:00"], ["09:00"], ["09:00"], ["23:00"], ["01:00", "12:00"], [], []]
    return {
        "process": line()["process"],
        "consecutive_days": True,
        "first_date": "2026-03-02",
        "days": [{"jobs": [{"arrival": time} for time in day]} for day in arrivals],
        "staffing": {"people": [person | {"roles": ["packer"], "wage_per_hour": 20} for person in people]},
        "roster": [
            {"name": "Packer A", "start": "08:00", "end": "16:00", "days": [0, 1, 2]},
            {"name": "Packer B", **night, "days": [3]},
            {"name": "Agency", "roles": ["packer"], "start": "10:00", "end": "14:00", "wage_per_hour": 30, "days": [6]},
        ],
        "goal": {"within_s": 7200, "on_time_share": 0.8},
    } | changes


def night_crew(workers):
    """Every name is awkward: the workers', the steps', the roles' and the days'."""
    steps = [{"name": name, "role": "-1", "duration_s": {"exponential": {"mean": 300}}} for name in AWKWARD_NAMES[:8]]
    names = [*AWKWARD_NAMES, *(f"worker number {number} of the long night crew" for number in range(workers))]
    breaks = [{"start": "23:45", "end": "00:15"}, {"start": "03:00", "end": "03:10:30"}]
    roster = [
        {"name": name, "roles": ["-1"], "start": "22:00", "end": "06:00", "breaks": breaks, "fixed": place == 1}
        for place, name in enumerate(names[:workers])
    ]
    days = [
        {"name": name, "drawn": {"start": "22:00", "jobs_per_hour": [rate] * 3}}
        for name, rate in zip(AWKWARD_NAMES, (20, 30, 10), strict=False)
    ]
    shift = {"process": {"steps": steps, "job_types": [{"name": "box"}]}, "days": days, "roster": roster}
    return "evaluate", EvaluateRequest(shift=shift, run={"replications": 2})


PROBLEMS = {
    "rack by hand": lambda: rack_by_hand(5),
    "rack, priced": lambda: ("evaluate", EvaluateRequest(rack=priced_rack(bays=PRICED_BAYS, list_slots=True))),
    "rack plan, priced": lambda: ("optimize", OptimizeRequest(rack=priced_rack(goal={"target_share": 1}))),
    "rack, one pallet": lambda: rack_by_hand(1),
    "rack, 2,002 bays": lambda: rack([{"count": 77, "openings_m": [0.5 + 0.05 * step]} for step in range(26)]),
    "rack, 39 beams": lambda: rack([{"count": 1, "openings_m": [0.05] * 39}, {"count": 1, "even_beams": 20}]),
    "rack plan": rack_plan,
    "rack plan, beam removal": lambda: rack_plan("METHOD_BEAM_REMOVAL"),
    "rack plan, installed": lambda: rack_plan(
        bays=[{"count": 1, "even_beams": 3, "fixed": True}, {"count": 2, "even_beams": 1}]
    ),
    "rack plan, history": lambda: rack_plan(demand=None, history=pallet_history(400)),
    "rack plan, impossible": lambda: rack_plan(frame=FRAME | {"max_beam_height_m": 1.2, "ceiling_m": 1.524}),
    "rack log": lambda: ("calibrate", CalibrateRequest(rack=pallet_history(400), run=SHORT_RUN)),
    "rack log, stock list": lambda: (
        "calibrate",
        CalibrateRequest(rack={"arrival_s": [0] * 40, "departure_s": [math.inf] * 40, "height_m": [1.0] * 40}),
    ),
    "station": lambda: ("evaluate", EvaluateRequest(station=STATION, run=SHORT_RUN)),
    "station, one tote": lambda: (
        "evaluate",
        EvaluateRequest(station=STATION | {"sweep_totes_per_hour": [60]}, run={"replications": 2, "length": 1}),
    ),
    "station plan": lambda: station_plan(order_flow_s=900, percentile=0.9, demand_totes_per_hour=400),
    "station plan, impossible": lambda: station_plan(order_flow_s=5),
    "tote log": lambda: tote_log({"": 900}),
    "tote log, several": lambda: tote_log(dict(zip(AWKWARD_NAMES, (60, 60, 1), strict=False))),
    "tote log, two rows": lambda: tote_log({"": 2}),
    "roster by hand": lambda: ("evaluate", EvaluateRequest(shift=line())),
    "roster, week": lambda: ("evaluate", EvaluateRequest(shift=week())),
    "roster, unfinished": lambda: ("evaluate", EvaluateRequest(shift=line(overtime="OVERTIME_NONE"))),
    "roster, 60 workers": lambda: night_crew(60),
    "roster, awkward names": lambda: night_crew(len(AWKWARD_NAMES)),
    "roster plan": lambda: ("optimize", OptimizeRequest(shift=line(goal={"finish_by": "11:00", "max_overtime_s": 0}))),
    "roster plan, impossible": lambda: ("optimize", OptimizeRequest(shift=line(goal={"finish_by": "08:30"}))),
}
