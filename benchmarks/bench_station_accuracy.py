"""How well a model that is calibrated on 200,000 synthetic totes predicts 30% less and 20% more load.

The logs are in whole seconds, and come from the tests' own simulators. So does the truth at each other load, from
1.5 million more totes, or half as many from the slower simulator of one picker; it is itself good to 1% or 2%.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from harness import Figure
from wareopt.v1.station_pb2 import Station

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from station.calls import calibrate, calibrate_plant, evaluate
from station.plants import DAY_SHIFT, TWO_PEAKS, Plant
from station.tote_logs import Warehouse, as_logged, mean_flows_s

LOG_TOTES, TRUE_TOTES, LOAD, OTHER_LOADS, TOLERANCE = 200_000, 1_500_000, 0.7, (0.7, 1.2), 0.05
DAYS = Plant(4, open_orders=6, factors=DAY_SHIFT, whole_orders_by_closing=True)
PLANTS = {
    **{f"{pickers} picking, steady": Plant(pickers, open_orders=pickers + 2) for pickers in range(1, 6)},
    **{
        f"{pickers} picking, two peaks": Plant(pickers, open_orders=pickers + 2, factors=TWO_PEAKS)
        for pickers in range(1, 6)
    },
    "one-tote orders, 3 picking, two peaks": Plant(3, order_size=1, factors=TWO_PEAKS),
    "closed at night": DAYS,
    "closed at night, with orders left open": replace(DAYS, whole_orders_by_closing=False),
    "a lunch break in which totes keep coming": replace(DAYS, lunch_s=(43_200, 45_000)),
    "a week with a busy Monday and a closed weekend": replace(
        DAYS, factors=tuple(hour * day for day in (1.2, 1, 1, 1, 0.8, 0, 0) for hour in DAY_SHIFT)
    ),
    "5 picking by day and 3 by night": Plant(
        5, open_orders=6, factors=(0.55,) * 6 + (1.1,) * 16 + (0.55,) * 2, on_duty=(3,) * 6 + (5,) * 16 + (3,) * 2
    ),
    "3 picking at paces of 0.7, 1 and 1.4": Plant(3, open_orders=5, paces=(0.7, 1, 1.4)),
    "3 picking, 10% of orders overtaking": Plant(3, open_orders=5, overtaking=0.1),
    "3 picking, two peaks, days that differ by 10%": Plant(3, open_orders=5, factors=TWO_PEAKS, day_spread=0.1),
}
TO_THE_MINUTE = {
    "one-tote orders, 1 picking": Plant(order_size=1),
    "3 picking, two peaks": PLANTS["3 picking, two peaks"],
}
WAREHOUSES = {
    "totes in runs": Warehouse(stay=0.8),
    "round robin": Warehouse(in_turn=True),
    "gaps in bursts": Warehouse(stay=0.7, bursts=True, open_orders=2),
    "a buffer of 12": Warehouse(buffer_totes=12),
    "two active orders": Warehouse(active_orders=2),
    "15% of totes and 5% of orders overtaking": Warehouse(tote_overtaking=0.15, order_overtaking=0.05),
}


def measure() -> Iterator[Figure]:
    for what, plant in PLANTS.items():
        yield of_a_plant(what, plant, step_s=1)
    for what, plant in TO_THE_MINUTE.items():
        yield of_a_plant(f"times cut to the minute, {what}", plant, step_s=60)
    for what, warehouse in WAREHOUSES.items():
        yield of_one_picker(what, warehouse)


def of_a_plant(what: str, plant: Plant, step_s: int) -> Figure:
    """The log names no pickers."""
    model = calibrate_plant(plant.log(LOG_TOTES, LOAD).cut_to(step_s)).station.stations[0].model

    def true_s(factor: float) -> float:
        return plant.log(TRUE_TOTES, factor * LOAD, seed=99).order_flow_s()

    return compared(what, model, plant.pickers, plant.rate(LOAD), true_s)


def of_one_picker(what: str, warehouse: Warehouse) -> Figure:
    """With outages, and with a lunch and nights in which the station stands still."""
    numbers, arrival_s, departure_s = warehouse.log(LOG_TOTES, LOAD)
    model = calibrate(numbers, as_logged(arrival_s), as_logged(departure_s)).station.stations[0].model

    def true_s(factor: float) -> float:
        return float(mean_flows_s(*warehouse.log(TRUE_TOTES // 2, factor * LOAD, seed=99))[1])

    return compared(f"1 picking, {what}", model, 1, model.arrivals.totes_per_hour, true_s)


def compared(what: str, model: Station, pickers: int, rate: float, true_s: Callable[[float], float]) -> Figure:
    errors = []
    for factor in OTHER_LOADS:
        model.arrivals.totes_per_hour = factor * rate
        errors.append(evaluate(model).station.order_flow_s.mean / true_s(factor) - 1)
    found = f"{model.pickers} found; {errors[0]:+.1%} and {errors[1]:+.1%}" + "; said not to match" * bool(
        model.basis.warning
    )
    return Figure(what, found, "within 5%", model.pickers == pickers and max(map(abs, errors)) <= TOLERANCE)
