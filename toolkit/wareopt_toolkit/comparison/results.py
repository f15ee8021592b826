"""What `compare` returns."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from wareopt.v1.common_pb2 import Estimate
from wareopt.v1.service_pb2 import EvaluateResponse
from wareopt_toolkit.comparison.differences import difference
from wareopt_toolkit.comparison.report import Column, describe_comparison
from wareopt_toolkit.comparison.scenarios import Scenario
from wareopt_toolkit.figures import figures_of, main_part, model_of, name_in_plan
from wareopt_toolkit.reports.document import Document
from wareopt_toolkit.results import Reported

if TYPE_CHECKING:
    import polars as pl

_DEFAULT_CONFIDENCE = 0.95
_BOUNDS = ("mean", "low", "high")


class Comparison(Reported):
    """Scenarios on the same draws, each with its differences from the first."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        self.results = {each.name: each.result for each in scenarios}
        """Each scenario's own result, by its name."""
        self._confidence = scenarios[0].result.request.run.confidence or _DEFAULT_CONFIDENCE
        self._figures = {each.name: _figures(each) for each in scenarios}
        (_, first), *others = self._figures.items()
        self.differences: dict[str, dict[str, Estimate]] = {
            name: {key: difference(own[key], first[key], self._confidence) for key in own if key in first}
            for name, own in others
        }
        """For each scenario after the first: each figure less the first scenario's."""

    def tables(self) -> dict[str, "pl.DataFrame"]:
        """`comparison` has each figure and its difference. The results' own tables follow, with a `scenario` column."""
        import polars as pl

        rows = [
            (name, key, *_bounds(figure), *_bounds(self.differences.get(name, {}).get(key)))
            for name, figures in self._figures.items()
            for key, figure in figures.items()
        ]
        numbers = dict.fromkeys((*_BOUNDS, "difference", "difference_low", "difference_high"), pl.Float64)
        comparison = pl.DataFrame(rows, {"scenario": pl.String, "figure": pl.String, **numbers}, orient="row")
        parts: dict[str, list[pl.DataFrame]] = defaultdict(list)
        for name, result in self.results.items():
            for table, frame in result.tables().items():
                parts[table].append(frame.select(pl.lit(name).alias("scenario"), pl.all()))
        stacked = {table: pl.concat(frames, how="diagonal_relaxed") for table, frames in parts.items()}
        return {"comparison": comparison, **stacked}

    def _document(self, *, inches: bool, pictures: bool) -> Document:
        columns = [
            Column(name, result._document(inches=inches, pictures=False), figures, self.differences.get(name, {}))
            for (name, result), figures in zip(self.results.items(), self._figures.values(), strict=True)
        ]
        model = model_of(next(iter(self.results.values())).request)
        return describe_comparison(str(model), columns, self._confidence)


def _figures(scenario: Scenario) -> dict[str, Estimate]:
    """Those of the run on the common draws; and of a plan, also what the search chose."""
    common = figures_of(main_part(scenario.evaluated)) if scenario.evaluated else {}
    if isinstance(scenario.result.response, EvaluateResponse):
        return common
    plan = main_part(scenario.result.response)
    chosen = {name: figure for name, figure in figures_of(plan).items() if not name.startswith("baseline")}
    return chosen | {name_in_plan(plan, name): figure for name, figure in common.items()}


def _bounds(estimate: Estimate | None) -> list[float | None]:
    return [getattr(estimate, bound, None) for bound in _BOUNDS]
