"""What a log's owner should know about it, in sentences."""

import numpy as np

from wareopt.v1.station_pb2 import CalibratedStation, StationLog
from wareopt_optimizers.runtime.faults import quoted
from wareopt_optimizers.station.calibration.duty import Duty
from wareopt_optimizers.station.calibration.gaps import Gaps
from wareopt_optimizers.station.calibration.log import StationRows
from wareopt_optimizers.station.calibration.orders import Logged, greatest, least
from wareopt_optimizers.station.calibration.samples import FEWEST_TO_COMPARE
from wareopt_optimizers.station.calibration.shape import LONGEST_SPAN_S, Shape
from wareopt_optimizers.station.calibration.stops import DAY_S, LONG_GAP_S, MINUTE_S, Stops
from wareopt_optimizers.station.calibration.team import Team
from wareopt_optimizers.station.cycle import DAY_HOURS, HOUR_S

_SHORT_LOG_TOTES = 5_000
_NAMED_STATIONS = 5
_FEW_SHARE, _MANY_BREAKS_SHARE, _MANY_BREAKS = 0.005, 0.02, 3
_SHARED_ORDERS_SHARE, _IRREGULAR_SHARE = 0.05, 0.15
_UNEQUAL_RATIO, _DAYS_DIFFER_SHARE = 1.15, 0.05


def about_short_logs(stations: list[StationRows]) -> list[str]:
    """One warning for them all."""
    short = [each for each in stations if 0 < len(each.rows) < _SHORT_LOG_TOTES]
    if not short:
        return []
    if len(stations) == 1:
        finding = f"The log is short, with {len(short[0].rows):,} usable totes, so the model is rough."
    else:
        named = ", ".join(f"{len(each.rows):,} at {quoted(each.station_id)}" for each in short[:_NAMED_STATIONS])
        finding = (
            f"The log is short for {len(short)} of its {len(stations)} stations, so their models are rough "
            f"(usable totes: {named}{' and so on' if len(short) > _NAMED_STATIONS else ''})."
        )
    return [
        f"{finding} It takes about {_SHORT_LOG_TOTES:,} totes to fix a picker's pace to a few percent, and far more "
        "to predict near capacity."
    ]


def about_the_rows(station: CalibratedStation, logged: Logged) -> list[str]:
    lost = sum(station.dropped.values()) - station.dropped.get("duplicate", 0)
    in_part, step_s = int(logged.rows.in_part[logged.orders.first_picks].sum()), station.clock_step_s
    return _those_found(
        (
            lost > _FEW_SHARE * station.tote_count,
            f"{lost:,} inconsistent rows were dropped. If those totes were picked, their time now counts towards their "
            "neighbours' EPTs, and the picker looks slower than they are.",
        ),
        (
            0 < in_part < station.order_count,
            f"{in_part:,} orders have fewer rows than their order_size, and are left out of the measured order "
            "flow time.",
        ),
        (
            in_part == station.order_count,
            "Every order has fewer rows than its order_size, so that column was not used. Does it count items?",
        ),
        (logged.reused_ids, f"{logged.reused_ids:,} times an order id came back much later, and began a new order."),
        (
            step_s,
            f"The times are cut to {'the minute' if step_s == MINUTE_S else f'steps of {step_s:g} s'}, while a tote "
            f"takes {station.measured.ept_all_s.mean:,.0f} s. Means are still right, but the spread of the EPTs has to "
            "be inferred, so the model is less sure. Export seconds if you can.",
        ),
    )


def about_the_gaps(station: CalibratedStation, stops: Stops, options: StationLog) -> list[str]:
    gap_s, pauses = options.max_gap_s or LONG_GAP_S, len(stops.pauses.from_s)
    breaks = int(stops.had_totes_waiting.sum()) + pauses
    counted = (
        f"Long gaps with totes waiting: {_some(breaks, 'break')} taken out, and {_some(station.jam_count, 'jam')} kept "
        "as long EPTs."
    )
    if station.jam_count and not options.max_gap_s:
        counted += (
            f" The jams took {station.jam_s / MINUTE_S:,.0f} min in all. A gap is a break if it comes at the same "
            "time on most days or lasts over four hours, so one day's log cannot tell a jam from lunch; max_gap_s "
            "takes out every longer gap with no event in it."
        )
    return _those_found(
        (station.jam_count or (breaks and not options.max_gap_s), counted),
        (pauses, f"Totes kept coming during {_some(pauses, 'break')}, so that wait counts in the flow times."),
        (
            station.break_count > max(_MANY_BREAKS, _MANY_BREAKS_SHARE * station.tote_count),
            f"{station.break_count:,} gaps of over {gap_s:g} s were taken out as breaks. If most are ordinary "
            "lulls or long picks, raise max_gap_s.",
        ),
    )


def about_the_team(
    station: CalibratedStation, logged: Logged, team: Team, duty: Duty, options: StationLog
) -> list[str]:
    numbers, shared = logged.orders.numbers, 0.0
    if team.pickers is not None:
        shared = float(np.mean(least(team.pickers, numbers) != greatest(team.pickers, numbers)))
    doubt = "So coarse a clock leaves that in doubt" if station.clock_step_s else "Anyone never needed cannot be seen"
    counted = team.pickers is None and not options.pickers
    return _those_found(
        (
            team.pickers is None and any(logged.rows.picker_ids),
            "Too many orders name no picker, so that column was not used.",
        ),
        (
            counted and duty.pickers > 1,
            f"The log looks like more than one picker: its times need {duty.pickers}, and the model has that many. "
            f"{doubt}; a picker column, or `pickers`, settles it.",
        ),
        (
            duty.fewest < duty.pickers,
            f"The number of pickers on duty varies from {duty.fewest} to {duty.pickers}. The model assumes "
            f"{duty.pickers}, less those who are usually away at each time; they are in its off_duty.",
        ),
        (
            duty.irregular_share > _IRREGULAR_SHARE,
            f"The number of pickers on duty varies more than the model follows: {duty.irregular_share:.0%} of the "
            f"time it is not what the model assumes, which is the usual number, up to {duty.pickers}.",
        ),
        (
            shared > _SHARED_ORDERS_SHARE,
            f"{shared:.0%} of the orders were picked by more than one person. In the model one picker does a "
            "whole order.",
        ),
    )


def about_the_arrivals(shape: Shape, gaps: Gaps) -> list[str]:
    cycle = "day" if shape.hours == DAY_HOURS else "week" if shape.hours % DAY_HOURS == 0 else "cycle"
    return _those_found(
        (
            len(shape.factors) and shape.span_s < (shape.hours + DAY_HOURS / 2) * HOUR_S,
            f"The shape of the {cycle} rests on one {cycle}, and the model repeats it. Hours that the log lacks "
            "are closed.",
        ),
        (
            shape.span_s > LONGEST_SPAN_S,
            f"The log spans {shape.span_s / DAY_S:,.0f} days, too long to look for a shape or team by hour. Does some "
            "row have a wrong date?",
        ),
        (
            shape.day_spread > _DAYS_DIFFER_SHARE,
            f"Days differ in volume by about {shape.day_spread:.0%}, in no pattern that the model has. Busy days are "
            "slower than quiet days are faster, so at higher rates it will predict too little. Try a busy day's "
            "rate too.",
        ),
        (
            gaps.buffer_totes,
            f"The queue often stopped at {gaps.buffer_totes or 0:,} totes, so the model has a buffer of that size, and "
            "its totes_per_hour is the rate while a place is free.",
        ),
    )


def about_the_pace(station: CalibratedStation) -> list[str]:
    slow_hours, found = sum(hour.slow for hour in station.ept_by_hour), []
    if slow_hours > max(1, _FEW_SHARE * len(station.ept_by_hour)):
        found.append(
            f"{slow_hours:,} hours were slower than chance explains; see ept_by_hour. The model has one pace for all."
        )
    if pickers := [each for each in station.pickers if each.tote_count >= FEWEST_TO_COMPARE and each.expected_s]:
        slowest = max(pickers, key=lambda picker: picker.ept_s.low / picker.expected_s)
        fastest = min(pickers, key=lambda picker: picker.ept_s.high / picker.expected_s)
        if slowest.ept_s.low / slowest.expected_s > _UNEQUAL_RATIO * fastest.ept_s.high / fastest.expected_s:
            found.append(
                f"The pickers differ in pace: a tote takes {quoted(fastest.picker_id)} {fastest.ept_s.mean:,.1f} s and "
                f"{quoted(slowest.picker_id)} {slowest.ept_s.mean:,.1f} s. The model gives all the team's mean, so "
                "which of them is added or taken away matters more than it shows."
            )
    return found


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _those_found(*findings: tuple[object, str]) -> list[str]:
    return [warning for found, warning in findings if found]
