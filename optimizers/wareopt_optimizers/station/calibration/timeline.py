"""What happened at one station, by its log."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints
from wareopt_optimizers.station.calibration.orders import Logged, Orders, greatest, least
from wareopt_optimizers.station.calibration.stops import Stops
from wareopt_optimizers.station.calibration.team import Team


@dataclass(frozen=True)
class Timeline:
    """The totes in the order in which they left. `clock_` times are the log's own; the others stop for breaks."""

    rows: Ints
    order_numbers: Ints
    in_whole_order: Flags
    clock_arrival_s: Floats
    clock_start_s: Floats
    clock_departure_s: Floats
    arrival_s: Floats
    free_s: Floats
    departure_s: Floats
    ept_s: Floats
    clean: Flags
    """Whether the EPT is sure: closing up a break takes part of it too, and a first pick on duty has no known start."""
    on_duty: Ints

    @property
    def count(self) -> int:
        return len(self.rows)

    @cached_property
    def orders(self) -> Orders:
        return Orders(self.order_numbers)

    @cached_property
    def by_arrival(self) -> Ints:
        return np.argsort(self.clock_arrival_s, kind="stable")

    @cached_property
    def incomplete(self) -> Flags:
        last_arrival_s: Floats = greatest(self.clock_arrival_s, self.order_numbers)
        incomplete: Flags = last_arrival_s[self.order_numbers] > self.clock_start_s
        return incomplete

    @cached_property
    def order_arrival_s(self) -> Floats:
        """For each tote; NaN if the log holds its order only in part."""
        return np.where(self.in_whole_order, least(self.arrival_s, self.order_numbers)[self.order_numbers], np.nan)

    @cached_property
    def clock_order_arrival_s(self) -> Floats:
        return least(self.clock_arrival_s, self.order_numbers)[self.order_numbers]

    @property
    def ends_an_order(self) -> Flags:
        return self.orders.last & self.in_whole_order

    def of_orders(self, first: int, end: int) -> "Timeline":
        kept = (first <= self.order_numbers) & (self.order_numbers < end)
        columns: dict[str, Any] = {field.name: getattr(self, field.name)[kept] for field in fields(self)}
        columns["order_numbers"] -= first
        return Timeline(**columns)


def timeline_of(logged: Logged, stops: Stops, team: Team) -> Timeline:
    rows, numbers = logged.rows, logged.orders.numbers
    start_s, departure_s = np.maximum(rows.arrival_s, team.free_s), stops.running(rows.departure_s)
    ept_s = stops.picking(rows.departure_s) - stops.picking(start_s)  # The paper's equation 1.
    stopped = stops.breaks.joined(stops.pauses)
    interrupted = np.searchsorted(stopped.to_s, rows.departure_s, "right") > np.searchsorted(
        stopped.to_s, start_s, "right"
    )
    in_part = rows.in_part[logged.orders.first_picks][numbers]
    return Timeline(
        rows=rows.rows,
        order_numbers=numbers,
        in_whole_order=~in_part | in_part.all(),
        clock_arrival_s=rows.arrival_s,
        clock_start_s=start_s,
        clock_departure_s=rows.departure_s,
        arrival_s=stops.running(rows.arrival_s),
        free_s=np.where(interrupted, departure_s - ept_s, stops.running(team.free_s)),
        departure_s=departure_s,
        ept_s=ept_s,
        clean=~interrupted & ~team.guessed,
        on_duty=team.on_duty(rows.departure_s),
    )
