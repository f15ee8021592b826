"""Headers that name a day, a week or a month, as in a table of counts with a column for each."""

import re
from datetime import date

import numpy as np
import polars as pl

from wareopt_toolkit.tables.stock.names import A_DATE
from wareopt_toolkit.tables.table import Floats, Table
from wareopt_toolkit.tables.times.dates import DAY_S
from wareopt_toolkit.tables.times.stamps import read_stamps

PERIOD_DAYS = {"day": 1, "period": 1, "week": 7, "month": 30}
_SHORT_NAMES = {"": "day", "d": "day", "t": "day", "p": "period", "w": "week", "wk": "week", "kw": "week", "m": "month"}
_LABEL = re.compile(r"(?i)^((stock|qty|quantity|count|on hand|bestand|balance|inventory|on|at)[\W_]+)+")
_MONTH = "(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
_NUMBERED = re.compile(rf"(?i)({'|'.join([*PERIOD_DAYS, *_SHORT_NAMES])})[ _-]?(\d{{1,4}})")
_ISO_WEEK = re.compile(r"(?i)(20\d\d)-?w([0-4]\d|5[0-3])")
_A_LEAP_YEAR = 2024
# What makes a whole date of each shorter form.
_COMPLETIONS = {
    r"(20\d\d)[-/](\d\d)": r"\1-\2-01",
    r"(\d\d?)[./](20\d\d)": r"\2-\1-01",
    rf"({_MONTH})\W+(20\d\d)": r"1 \1 \2",
    rf"({_MONTH})-(\d\d)": r"1 \1 20\2",
}
_WITHOUT_YEAR = re.compile(rf"(?i)\d\d?[- ]{_MONTH}|{_MONTH}( \d\d?)?|\d\d?/\d\d?|\d\d?\.\d\d?\.")
_EXCEL_DAY = re.compile(r"[3-6]\d{4}")


def is_period(header: str) -> bool:
    text = _whole(header)
    return bool(re.match(A_DATE, text, re.IGNORECASE) or _NUMBERED.fullmatch(text) or _EXCEL_DAY.fullmatch(text))


def period_seconds(table: Table, headers: list[str]) -> Floats:
    """NaN for a header that only looks like one."""
    texts = [_whole(header) for header in headers]
    numbered = [match for text in texts if (match := _NUMBERED.fullmatch(text))]
    if len(numbered) == len(texts):
        days = [int(match[2]) * PERIOD_DAYS[_SHORT_NAMES.get(match[1].lower(), match[1].lower())] for match in numbered]
        return np.array([DAY_S * day for day in days], float)
    stamps = read_stamps(table, pl.Series(texts))
    day = stamps.day
    if any(_WITHOUT_YEAR.fullmatch(_LABEL.sub("", header)) for header in headers):
        day = day + 366 * np.cumsum(np.diff(day, prepend=day[0]) < -180)
    return np.where(day > 0, day * DAY_S + np.nan_to_num(stamps.clock_s), np.nan)


def _whole(header: str) -> str:
    text = _LABEL.sub("", header[:80])
    if week := _ISO_WEEK.fullmatch(text):
        return str(date.fromordinal(date.fromisocalendar(int(week[1]), 1, 1).toordinal() + 7 * (int(week[2]) - 1)))
    for pattern, completion in _COMPLETIONS.items():
        if match := re.fullmatch(pattern, text, re.IGNORECASE):
            return match.expand(completion)
    if _WITHOUT_YEAR.fullmatch(text):
        mark = "/" if "/" in text else "" if text.endswith(".") else "-" if "-" in text else " "
        return f"{'1 ' if text.isalpha() else ''}{text}{mark}{_A_LEAP_YEAR}"
    return text
