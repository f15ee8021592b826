"""Describes a comparison: one table, and a picture for each figure that differs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from wareopt.v1.common_pb2 import Estimate
from wareopt_toolkit.comparison.headlines import HEADLINES, Headline, Scale
from wareopt_toolkit.reports.charts import Axis, Box, Boxes, Chart, Ink, Line, row_axis
from wareopt_toolkit.reports.document import Document, Table
from wareopt_toolkit.reports.wording import listing, stated_percent

Said = TypeVar("Said")

_SCENARIOS_ACROSS = 5
_MOST_NAMED = 3
_ROW_HEIGHT_IN, _MARGIN_IN = 0.26, 0.6
_INTERVAL_THICKNESS = 0.16
_VERDICTS = {"met": "met", "missed": "not met", "none": ""}


class Column(NamedTuple):
    """One scenario."""

    name: str
    document: Document
    figures: Mapping[str, Estimate]
    differences: Mapping[str, Estimate]


def describe_comparison(model: str, columns: Sequence[Column], confidence: float) -> Document:
    scales = {
        headline: Scale.of(headline, max(abs(each.figures.get(headline.figure, Estimate()).mean) for each in columns))
        for headline in HEADLINES[model]
        if any(headline.figure in each.figures for each in columns)
    }
    caption = (
        f"All scenarios meet the same random draws. ± gives {stated_percent(confidence)} intervals, and each "
        "difference has its own. A figure without one is exact, or is what a search chose."
    )
    groups = [columns[start : start + _SCENARIOS_ACROSS] for start in range(0, len(columns), _SCENARIOS_ACROSS)]
    return Document(
        f"{model.capitalize()} comparison",
        _answer(columns),
        remarks=[f"{each.name}: {each.document.answer}" for each in columns],
        charts=list(_charts(columns, scales)),
        tables=[_table(group, scales, columns[0].name, caption) for group in groups],
        assumptions=[
            (topic, prefix + text)
            for prefix, (topic, text) in _merged({each.name: each.document.assumptions for each in columns})
        ],
        warnings=[prefix + text for prefix, text in _merged({each.name: each.document.warnings for each in columns})],
        caution=" ".join(dict.fromkeys(each.document.caution for each in columns)).strip(),
    )


def _answer(columns: Sequence[Column]) -> str:
    met = [each.name for each in columns if each.document.verdict == "met"]
    judged = sum(each.document.verdict != "none" for each in columns)
    if not judged:
        return f"{len(columns)} scenarios, side by side."
    if len(met) in (0, len(columns)):
        return f"The goal is met in {'all' if met else 'none of the'} {len(columns)} scenarios."
    which = f": {listing(met)}" if len(met) <= _MOST_NAMED else ""
    return f"The goal is met in {len(met)} of the {len(columns)} scenarios{which}."


def _table(columns: Sequence[Column], scales: Mapping[Headline, Scale], first: str, caption: str) -> Table:
    verdicts = [_VERDICTS[each.document.verdict] for each in columns]
    rows = [["Goal", *verdicts]] if any(verdicts) else []
    for headline, scale in scales.items():
        figures = [each.figures.get(headline.figure) for each in columns]
        rows.append([scale.label(headline.label), *(scale.told(each) if each else "" for each in figures)])
        differences = [each.differences.get(headline.figure) for each in columns]
        if any(each and (each.low or each.high) for each in differences):
            rows.append(["  difference", *(scale.told(each, signed=True) if each else "" for each in differences)])
    title = f"Side by side, with differences from {first}"
    return Table(title, ["", *(each.name for each in columns)], rows, caption=caption, main=True, leading=True)


def _charts(columns: Sequence[Column], scales: Mapping[Headline, Scale]) -> Iterator[Chart]:
    names = [each.name for each in columns]
    for headline, scale in scales.items():
        rows = {row: figure for row, each in enumerate(columns) if (figure := each.figures.get(headline.figure))}
        if len({figure.mean for figure in rows.values()}) < 2:
            continue
        intervals = [
            Box(each.low / scale.size, each.high / scale.size, row - _INTERVAL_THICKNESS, row + _INTERVAL_THICKNESS)
            for row, each in rows.items()
        ]
        means = Line("", [each.mean / scale.size for each in rows.values()], list(rows), style="spot")
        yield Chart(
            headline.label,
            "",
            [Boxes("", intervals, Ink.SKY), means],
            Axis(scale.unit, whole=all((each.mean / scale.size).is_integer() for each in rows.values())),
            row_axis(names, range(len(names))),
            height_in=_MARGIN_IN + _ROW_HEIGHT_IN * len(names),
        )


def _merged(by_scenario: Mapping[str, Sequence[Said]]) -> Iterator[tuple[str, Said]]:
    """Each thing once, after the names of its scenarios unless it holds for all."""
    scenarios: dict[Said, dict[str, None]] = defaultdict(dict)
    for name, all_said in by_scenario.items():
        for said in all_said:
            scenarios[said][name] = None
    for said, names in scenarios.items():
        yield "" if len(names) == len(by_scenario) else f"{listing(names)}: ", said
