"""Dates in any of the usual orders. A log has few distinct ones, so each is read once, in plain Python."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date

NEVER = -(10**9)
"""Stands for a date that only fills an empty field, such as 0000-00-00 or 9999-12-31."""

DAY_S = 86400
EXCEL_1970 = 25569
EXCEL_DAYS = (32874, 73051)
"""1990 to 2100, as Excel counts days."""

_EPOCH = date(1970, 1, 1).toordinal()
_REAL_YEARS = range(1905, 2900)
_ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
# How the months' names start in English, German, Dutch, French, Spanish, Italian and Portuguese.
_MONTHS = [
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mei|mag",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
]
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|(?<=\d)t$|\b(at|de|of)\b")
_NUMERIC = re.compile(r"\b\d{1,2}([-/. ]) ?\d{1,2}\1 ?(\d\d|\d{4})\b")


class DoubtfulDate(Exception):
    """Its arguments are the date as written, and why it cannot be read."""


def day_numbers(written: Sequence[str], order: str | None) -> list[int | None]:
    """Days since 1970 for each date; None where it is not one."""
    numeric = [text for text in written if _NUMERIC.search(text) and len(_tokens(text)) == 3]
    letters = _ORDERS[order or _evident_order(numeric)]
    return [_day(text, letters) for text in written]


def _evident_order(numeric: list[str]) -> str:
    readings = {order: [_day(text, letters) for text in numeric] for order, letters in _ORDERS.items()}
    spans = {order: _span(days) for order, days in readings.items()}
    # Read from the wrong end, the days of 24-01-30 and 24-01-31 would lie a year apart.
    if None not in readings["year-first"] and spans["year-first"] + 300 < min(
        (spans[order] for order in ("day-first", "month-first") if None not in readings[order]), default=0
    ):
        return "year-first"
    pairs = list(zip(numeric, readings["day-first"], readings["month-first"], strict=True))
    only_day = [text for text, day_first, month_first in pairs if day_first and not month_first]
    only_month = [text for text, day_first, month_first in pairs if month_first and not day_first]
    if only_day and only_month:
        raise DoubtfulDate(only_month[0], f"has the month first, but {only_day[0].strip()!r} has the day first")
    # Nobody writes the month first with points.
    doubtful = [text for text, day_first, month_first in pairs if day_first != month_first and "." not in text]
    if doubtful and not only_day and not only_month:
        raise DoubtfulDate(doubtful[0], "could have the day or the month first, and no other date tells which")
    return "month-first" if only_month else "day-first"


def _span(days: list[int | None]) -> int:
    real = [day for day in days if day is not None and day != NEVER]
    return max(real, default=0) - min(real, default=0)


def _tokens(text: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text[:60]) if not unicodedata.combining(c))
    tokens = re.findall(r"[0-9]+|[a-z]+", _WEEKDAY.sub(" ", plain.lower().strip()))
    if len(tokens) == 1 and len(tokens[0]) == 8 and tokens[0].isdigit():
        return [tokens[0][:4], tokens[0][4:6], tokens[0][6:]]
    return tokens


def _day(text: str, letters: str) -> int | None:
    tokens = _tokens(text)
    if len(tokens) == 1 and tokens[0].isdigit() and EXCEL_DAYS[0] <= int(tokens[0]) <= EXCEL_DAYS[1]:
        return int(tokens[0]) - EXCEL_1970
    if len(tokens) != 3:
        return None
    if tokens[0].isalpha():
        letters = "mdy"
    elif len(tokens[0]) == 4:
        letters = "ymd"
    elif tokens[1].isalpha() and letters == "mdy":
        letters = "dmy"
    parts = dict(zip(letters, tokens, strict=True))
    month = next((str(number) for number, starts in enumerate(_MONTHS, 1) if re.match(starts, parts["m"])), parts["m"])
    if not (parts["y"] + month + parts["d"]).isdigit() or len(parts["y"]) not in (2, 4) or len(month + parts["d"]) > 4:
        return None
    year = int(parts["y"]) + (2000 if len(parts["y"]) == 2 else 0)
    if int(month) == int(parts["d"]) == 0:
        return NEVER
    try:
        day = date(year, int(month), int(parts["d"])).toordinal() - _EPOCH
    except ValueError:
        return None
    return day if year in _REAL_YEARS else NEVER
