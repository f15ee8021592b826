"""Synthetic weeks and teams for the benchmark of rosters."""

import numpy as np

from wareopt.v1.service_pb2 import OptimizeRequest
from wareopt.v1.shift_pb2 import Shift
from wareopt_optimizers.shift.times import HOUR_S, written

_COVERED_JOBS = [  # One-hour jobs in each hour from 06:00, by day.
    [1, 3, 4, 3, 3, 3, 1, 3, 4, 4, 2, 1, 1, 1],
    [1, 2, 3, 3, 2, 2, 1, 2, 4, 4, 1, 0, 1, 1],
    [1, 2, 4, 2, 2, 3, 1, 2, 3, 2, 2, 1, 0, 1],
    [1, 1, 3, 3, 2, 2, 1, 2, 3, 2, 2, 1, 1, 0],
    [2, 2, 3, 3, 2, 2, 1, 2, 3, 3, 2, 1, 0, 1],
    [1, 1, 1, 2, 1, 1, 0, 0, 1, 1, 1, 1, 0, 0],
    [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0],
]
_COVERING_PEOPLE = [  # Wage, least and most hours, days off, and whether they must leave by 16:00.
    (19, 24, 40, [6], False),
    (21, 24, 40, [3, 6], False),
    (16, 0, 24, [], True),
    (22, 0, 24, [1, 4], False),
    (16, 0, 40, [3], False),
    (20, 24, 40, [1, 3], True),
    (17, 0, 24, [1], False),
    (22, 0, 24, [0], False),
    (22, 0, 40, [2, 3], False),
    (19, 24, 40, [], True),
    (22, 0, 24, [1], False),
]
COVERING_OPTIMUM = 3266
_DAY_SHAPE = np.array([0, 0, 0, 0, 0, 0, 4, 8, 10, 10, 9, 7, 5, 7, 9, 9, 7, 6, 4, 3, 2, 0, 0, 0], float)
_NIGHT_SHARE = 3
_WEEK_SHAPE = np.array([1.2, 1.1, 1.0, 1.0, 1.15, 0.85, 0.7])


def covering() -> OptimizeRequest:
    """Jobs that cannot wait make a plain covering problem, whose optimum is known."""
    shift = Shift(consecutive_days=True, goal={"within_s": HOUR_S, "on_time_share": 1})
    shift.process.steps.add(name="pack", role="packer").duration_s.constant = HOUR_S
    shift.process.job_types.add(name="order")
    for counts in _COVERED_JOBS:
        shift.days.add(jobs=[{"arrival": f"{6 + hour}:00"} for hour, count in enumerate(counts) for _ in range(count)])
    for number, (wage, least, most, days_off, mornings_only) in enumerate(_COVERING_PEOPLE, 1):
        off = [{"day": day} for day in days_off] + [{"day": day, "start": "16:00"} for day in range(7 * mornings_only)]
        hours = {"min_paid_s": least * HOUR_S, "max_paid_s": most * HOUR_S}
        shift.staffing.people.add(
            name=f"Packer {number}", roles=["packer"], wage_per_hour=wage, unavailable=off, **hours
        )
    _set_shifts(shift, "06:00", "16:00")
    return OptimizeRequest(shift=shift)


def large_team(
    people: int = 70,
    jobs_a_week: int = 5_000,
    weeks: int = 1,
    *,
    nights: bool = False,
    agency: bool = True,
    seed: int = 0,
) -> OptimizeRequest:
    """Three roles, full-timers and part-timers, a fifth with a second role, and 27 h of work a week for each."""
    rng, shift = np.random.default_rng(seed), Shift(consecutive_days=True, first_date="2026-03-02")
    job_s = 27 * HOUR_S * people / jobs_a_week
    roles = {"picker": 0.5, "packer": 0.3, "loader": 0.2}
    order = shift.process.job_types.add(name="order")
    for role, share in roles.items():
        shift.process.steps.add(name=role[:-2], role=role).duration_s.constant = round(0.4 * share * job_s)
        order.per_piece_s[role[:-2]] = round(0.6 * share * job_s / 5)
    hourly = _DAY_SHAPE + _NIGHT_SHARE * nights
    for day in range(7 * weeks):
        shape = hourly * (np.arange(24) <= 20) if day == 7 * weeks - 1 else hourly
        hours = rng.choice(24, round(jobs_a_week * _WEEK_SHAPE[day % 7] / _WEEK_SHAPE.sum()), p=shape / shape.sum())
        arrivals_s = np.sort(HOUR_S * hours + rng.integers(HOUR_S, size=len(hours))).tolist()
        shift.days.add(jobs=[{"arrival": written(each), "pieces": int(rng.integers(1, 10))} for each in arrivals_s])
    own_roles = np.repeat(list(roles), np.diff(np.round(people * np.cumsum([0, *roles.values()]))).astype(int))
    for number, role in enumerate(own_roles.tolist()):
        person = shift.staffing.people.add(name=f"{role.title()} {number + 1}", roles=[role])
        person.wage_per_hour = round(rng.uniform(16, 22), 1)
        least, most = (32, 40) if rng.random() < 0.5 else (12, 24)
        person.min_paid_s, person.max_paid_s = least * HOUR_S, most * HOUR_S
        if number % 5 == 0:
            person.roles.append(str(rng.choice([other for other in roles if other != role])))
        for week in range(weeks):
            person.unavailable.add(day=7 * week + int(rng.integers(7)))
    for role in roles if agency else []:
        shift.staffing.crews.add(roles=[role], wage_per_hour=29)
    shift.staffing.break_rules.add(shifts_longer_than_s=6 * HOUR_S, duration_s=1800)
    shift.goal.within_s, shift.goal.on_time_share = 2 * HOUR_S, 0.95
    _set_shifts(shift, *(("00:00", "23:00") if nights else ("06:00", "18:00")))
    return OptimizeRequest(shift=shift)


def _set_shifts(shift: Shift, earliest_start: str, latest_start: str) -> None:
    staffing = shift.staffing
    staffing.shift_lengths_s.extend([4 * HOUR_S, 6 * HOUR_S, 8 * HOUR_S])
    staffing.earliest_start, staffing.latest_start, staffing.start_step_s = earliest_start, latest_start, HOUR_S
    staffing.min_rest_s, staffing.max_days_in_a_row = 11 * HOUR_S, 5
