"""Numbers and names as people read them."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from rich.cells import cell_len, set_cell_size

from wareopt.v1.common_pb2 import Distribution, Estimate, Summary
from wareopt_toolkit.errors import printable
from wareopt_toolkit.reports.document import Table

Format = Callable[[float], str]

_MEASURE = re.compile(r"(?<![\w.,'\"])(\d+(?:,\d{3})*(?:\.\d+)?) (m|kg)\b(?!['\"])")
_POUND_KG = 0.45359237
_MOST_NAMED = 8
_KEPT_END = 6
_TIME_UNITS = (("days", 86400, 3), ("h", 3600, 2), ("min", 60, 2))


def sentence(text: str) -> str:
    """A message from the service, ending in a full stop. Its first word may be a name, so it keeps its case."""
    return text if not text or text.endswith((".", "?", "!")) else f"{text}."


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listing(items: Iterable[str]) -> str:
    *others, last = list(items) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def some(items: Sequence[str], most: int = _MOST_NAMED) -> str:
    """A listing that stays short."""
    return listing(items if len(items) <= most + 1 else [*items[:most], f"{len(items) - most:,} more"])


def shortened(name: str, width: int) -> str:
    """Cut in the middle, as names often differ only in a number at their end."""
    name = printable(name)
    return name if cell_len(name) <= width else f"{set_cell_size(name, width - _KEPT_END - 1)}…{name[-_KEPT_END:]}"


def rounded_down(value: float, decimals: int = 0) -> float:
    """For a limit or a lower bound, which must not read higher than it is. A unit's round trip is forgiven."""
    scale: int = 10**decimals
    return math.floor(round(value * scale, 4)) / scale


def money(amount: float) -> str:
    return f"{amount:,.2f}"


def number(value: float, digits: int = 3) -> str:
    """At least this many significant digits, or fewer where they are exact. Never in scientific notation."""
    if not math.isfinite(value):
        return "n/a"
    if abs(value) < 5e-7:
        return "0"
    decimals = min(6, max(0, digits - 1 - math.floor(math.log10(abs(value)))))
    return _trimmed(value, decimals) if math.isclose(round(value, decimals), value) else f"{value:,.{decimals}f}"


def percent(share: float, target: float | None = None) -> str:
    """One decimal, or as many more as keep a near miss from reading as 0%, 100% or the target."""
    if not math.isfinite(share):
        return "n/a"
    if abs(share) < 1e-9 or abs(share - 1) < 1e-9:
        return f"{abs(share):.0%}"
    if 0 < share < 1e-4:
        return "<0.01%"
    if 0.9999 < share < 1 and not 0.9999 < (target or 0) < 1:
        return ">99.99%"
    for decimals in range(1, 7):
        shown = round(share, decimals + 2)
        if shown not in (0, 1) and (target is None or (shown >= target) == (share >= target)):
            break
    return f"{share:.{decimals}%}"


def stated_percent(share: float) -> str:
    """A share that the user chose, such as 95% or 99.95%."""
    return f"{100 * share:.8g}%"


def time_unit(seconds: float) -> tuple[str, int]:
    """The name and length of the unit that suits this long a time."""
    return next(((name, size) for name, size, least in _TIME_UNITS if seconds >= least * size), ("s", 1))


def duration(seconds: float, digits: int = 3) -> str:
    name, size = time_unit(seconds)
    return f"{number(seconds / size, digits)} {name}"


def spread(estimate: Estimate | Summary, show: Format = number) -> str:
    """The confidence interval, or nothing where it is too narrow to show."""
    low, high = show(estimate.low), show(estimate.high)
    return "" if low == high else f"{low} to {high}"


def with_spread(estimate: Estimate | Summary, show: Format = number) -> str:
    interval = spread(estimate, show)
    return f"{show(estimate.mean)} ({interval})" if interval else show(estimate.mean)


def left_out(dropped: Mapping[str, int]) -> Table:
    """With no rows, and so not shown, if the service used all that it was sent."""
    rows = [[reason.replace("_", " "), f"{number:,}"] for reason, number in sorted(dropped.items()) if number]
    caption = "Of the rows that reached it. The warnings give every row that was skipped as the file was read."
    return Table("Rows that the fit left out", ["Reason", "Rows"], rows, caption=caption, main=True)


def distribution(drawn: Distribution, show: Format = number) -> str:
    kind = drawn.WhichOneof("kind")
    match kind:
        case "constant":
            return f"always {show(drawn.constant)}"
        case "exponential":
            return f"exponential, mean {show(drawn.exponential.mean)}"
        case "uniform" | "uniform_int":
            span = getattr(drawn, kind)
            return f"evenly from {show(span.min)} to {show(span.max)}"
        case "triangular":
            peak = drawn.triangular
            return f"from {show(peak.min)} to {show(peak.max)}, most often {show(peak.mode)}"
        case "gamma" | "lognormal":
            skewed = getattr(drawn, kind)
            least = f", at least {show(drawn.gamma.shift)}" if drawn.gamma.shift else ""
            return f"{kind}, mean {show(skewed.mean)}, standard deviation {show(skewed.mean * skewed.scv**0.5)}{least}"
        case "normal":
            return f"normal, mean {show(drawn.normal.mean)}, standard deviation {show(drawn.normal.sd)}, cut at zero"
        case "geometric":
            return f"geometric, mean {show(1 / drawn.geometric.p)}"
        case "empirical":
            values = drawn.empirical.values
            mean = show(fmean(values, drawn.empirical.weights or None))
            return f"{count(len(values), 'listed value')} from {show(min(values))} to {show(max(values))}, mean {mean}"
    return "not given"


@dataclass(frozen=True)
class Weights:
    """Kilograms in, the reader's unit out."""

    pounds: bool

    @property
    def unit(self) -> str:
        return "lb" if self.pounds else "kg"

    def value(self, kilograms: float) -> float:
        return kilograms / _POUND_KG if self.pounds else kilograms

    def bare_limit(self, kilograms: float) -> str:
        return f"{rounded_down(self.value(kilograms)):,.0f}"

    def limit(self, kilograms: float) -> str:
        return f"{self.bare_limit(kilograms)} {self.unit}"

    def __call__(self, kilograms: float) -> str:
        return f"{self.value(kilograms):,.0f} {self.unit}"


@dataclass(frozen=True)
class Lengths:
    """Metres in, the reader's unit out."""

    inches: bool

    @property
    def unit(self) -> str:
        return "in" if self.inches else "m"

    @property
    def weights(self) -> Weights:
        """Whoever reads inches reads pounds."""
        return Weights(self.inches)

    def value(self, metres: float) -> float:
        return metres / 0.0254 if self.inches else metres

    def bare(self, metres: float) -> str:
        """To the millimetre, or to a hundredth of an inch."""
        if self.inches:
            return _trimmed(self.value(metres), 2)
        return f"{metres:.3f}".removesuffix("0")

    def __call__(self, metres: float) -> str:
        return f"{self.bare(metres)} {self.unit}"

    def retold(self, message: str) -> str:
        """A message from the service, which speaks in metres and kilograms."""

        def converted(measure: re.Match[str]) -> str:
            show = self if measure[2] == "m" else self.weights
            return show(float(measure[1].replace(",", "")))

        return _MEASURE.sub(converted, message) if self.inches else message


def _trimmed(value: float, decimals: int) -> str:
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text
