"""Lengths, durations and weights as people write them."""

import re
from decimal import Decimal

from wareopt_toolkit.errors import quoted


def _table(sizes: dict[str, str]) -> dict[str, Decimal]:
    return {name: Decimal(size) for size, names in sizes.items() for name in names.split()}


# The first name of each unit is the one that messages use.
METRES = _table(
    {
        "0.001": "mm millimetre millimetres millimeter millimeters",
        "0.01": "cm centimetre centimetres centimeter centimeters",
        "1": "m metre metres meter meters",
        "0.0254": 'in inch inches "',
        "0.3048": "ft foot feet '",
    }
)
SECONDS = _table(
    {
        "1e-9": "ns",
        "1e-6": "us",
        "0.001": "ms msec millis millisecond milliseconds",
        "1": "s sec secs second seconds",
        "60": "min mins minute minutes",
        "3600": "h hr hrs hour hours",
        "86400": "d day days",
        "604800": "wk week weeks",
    }
)
KILOGRAMS = _table(
    {
        "0.001": "g gram grams",
        "1": "kg kgs kilo kilos kilogram kilograms",
        "1000": "t tonne tonnes",
        "0.45359237": "lb lbs pound pounds",
    }
)
_KINDS = [(METRES, "length", "1400 mm"), (SECONDS, "time", "90 min"), (KILOGRAMS, "weight", "800 kg")]

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,4})?"
_TERM = re.compile(rf"""({_NUMBER}) ?([a-z]+|["']) ?""")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d+)?)")


def short_names(units: dict[str, Decimal]) -> list[str]:
    return list({size: name for name, size in reversed(units.items())}.values())[::-1]


def quantity(text: str, units: dict[str, Decimal]) -> float:
    """`1400 mm`, `1 h 30 min` or `0:30:00`, in the base unit. Decimal arithmetic makes 1400 mm exactly 1.4."""
    words = " ".join(text.lower().split())
    sign, words = (-1, words[1:]) if words.startswith("-") else (1, words)
    if units is SECONDS and (clock := _CLOCK.fullmatch(words)):
        words = "{}h{}min{}s".format(*clock.groups())
    terms = _TERM.findall(words) if len(words) < 100 else []
    names = ", ".join(short_names(units))
    kind, example = next((kind, example) for table, kind, example in _KINDS if table is units)
    if not terms or _TERM.sub("", words):
        raise ValueError(f"{quoted(text)} is not a number, or a number with a unit such as {example} ({names})")
    for _, unit in terms:
        if unit not in units:
            raise ValueError(f"{quoted(unit)} in {quoted(text)} is not a unit of {kind}; use one of {names}")
    return sign * float(sum(Decimal(number) * units[unit] for number, unit in terms))
