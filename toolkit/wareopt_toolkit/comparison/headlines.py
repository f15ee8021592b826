"""The figures that a comparison's report shows. Its frames have all the others too."""

import math
from typing import Literal, NamedTuple

from wareopt.v1.common_pb2 import Estimate
from wareopt_toolkit.reports.wording import number, time_unit

_HOUR_S = 3600
_MOST_DECIMALS = 4


class Headline(NamedTuple):
    figure: str
    label: str
    kind: Literal["number", "share", "time", "hours"] = "number"


HEADLINES = {
    "rack": (
        Headline("cost", "Cost"),
        Headline("bay_count", "Bays"),
        Headline("slot_count", "Slots"),
        Headline("racked_share", "Arrivals racked", "share"),
        Headline("stock_share", "Stock racked", "share"),
        Headline("floor_pallets", "Pallets on the floor"),
        Headline("clear_floor_share", "Time with a clear floor", "share"),
    ),
    "station": (
        Headline("station_count", "Stations"),
        Headline("pickers", "Pickers"),
        Headline("totes_per_hour", "Totes an hour"),
        Headline("order_flow_s", "Mean order flow time", "time"),
        Headline("tote_flow_s", "Mean tote flow time", "time"),
        Headline("utilization", "Utilization", "share"),
    ),
    "shift": (
        Headline("cost", "Cost"),
        Headline("worker_count", "People"),
        Headline("paid_s", "Paid time", "hours"),
        Headline("overtime_s", "Overtime", "time"),
        Headline("on_time_share", "Jobs on time", "share"),
        Headline("waiting_s", "Mean wait", "time"),
        Headline("makespan_s", "First start to last finish", "hours"),
        Headline("unfinished_jobs", "Unfinished jobs"),
    ),
}


class Scale(NamedTuple):
    """One unit for a figure in all scenarios, so that they can be read side by side."""

    unit: str
    size: float

    @classmethod
    def of(cls, headline: Headline, largest: float) -> "Scale":
        units = {"number": ("", 1), "share": ("%", 0.01), "hours": ("h", _HOUR_S), "time": time_unit(largest)}
        return cls(*units[headline.kind])

    def label(self, name: str) -> str:
        return f"{name} ({self.unit})" if self.unit else name

    def told(self, estimate: Estimate, *, signed: bool = False) -> str:
        """With as many decimals as the interval is worth. Of a lopsided interval, the longer side is given."""
        mean = estimate.mean / self.size
        half_width = max(estimate.high - estimate.mean, estimate.mean - estimate.low) / self.size
        sign = "+" if signed and mean > 0 else ""
        if not 0 < half_width < math.inf:
            return sign + number(mean, 4)
        decimals = min(_MOST_DECIMALS, max(0, 1 - math.floor(math.log10(half_width))))
        return f"{sign}{mean:,.{decimals}f} ± {max(half_width, 10**-decimals):,.{decimals}f}"
