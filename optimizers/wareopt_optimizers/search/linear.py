"""Linear and mixed-integer programs, built in blocks of arrays and solved by HiGHS."""

import math
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wareopt_optimizers.runtime.arrays import Floats, Ints
from wareopt_optimizers.runtime.loading import importing

_SOLVED, _INFEASIBLE = 0, 2
"""SciPy's statuses."""
_CLOSE_ENOUGH = 1e-7


class Solution(NamedTuple):
    values: Floats
    """By variable. Empty if none was found."""
    bound: float
    """No solution costs less: infinite if there is provably none, and minus that if nothing is known."""


class Relaxation(NamedTuple):
    values: Floats
    prices: Floats
    """By row: what raising its `low` by one would cost."""
    cost: float


class Program:
    """Minimises a cost. `variables` and `rows` give arrays of indices, which `add` broadcasts against each other."""

    def __init__(self) -> None:
        self._variables: list[Floats] = []
        self._rows: list[Floats] = []
        self._terms: list[Floats] = []
        self.variable_count = self.row_count = self.term_count = 0

    def variables(
        self,
        shape: int | tuple[int, ...],
        *,
        cost: ArrayLike = 0,
        low: ArrayLike = 0,
        high: ArrayLike = math.inf,
        whole: ArrayLike = False,
    ) -> Ints:
        self._variables.append(_flat(np.zeros(shape), cost, low, high, whole)[1:])
        first, self.variable_count = self.variable_count, self.variable_count + self._variables[-1].shape[1]
        return np.arange(first, self.variable_count).reshape(shape)

    def rows(self, shape: int | tuple[int, ...], *, low: ArrayLike = -math.inf, high: ArrayLike = math.inf) -> Ints:
        """Sums that must lie between two limits."""
        self._rows.append(_flat(np.zeros(shape), low, high)[1:])
        first, self.row_count = self.row_count, self.row_count + self._rows[-1].shape[1]
        return np.arange(first, self.row_count).reshape(shape)

    def add(self, rows: ArrayLike, variables: ArrayLike, factors: ArrayLike = 1) -> None:
        """Add each variable, times its factor, to its row's sum."""
        terms = _flat(rows, variables, factors)
        self._terms.append(terms[:, terms[2] != 0])
        self.term_count += self._terms[-1].shape[1]

    def solve(
        self, *, nodes: int, seconds: float = math.inf, gap: float = _CLOSE_ENOUGH, interior: bool = False
    ) -> Solution:
        """With no `nodes`, whole variables may be fractions. It stops once within the relative `gap` of its bound.

        An `interior` point method is several times quicker on large relaxations with many ties.
        Nodes, unlike seconds, give the same answer on any machine: pass `seconds` only for the caller's own clock.
        Nothing else interrupts HiGHS, and nodes do not limit its work at the root, so keep programs small.
        """
        with importing:
            from scipy import optimize

        began = time.monotonic()
        # Only the simplex method, below, is trusted with saying that there is no solution.
        if interior and not nodes and (relaxed := self.relaxed(seconds, interior=True)):
            return Solution(relaxed.values, relaxed.cost)
        if (seconds := seconds - (time.monotonic() - began)) <= 0:
            return Solution(np.empty(0), -math.inf)
        cost, low, high, whole = np.concatenate(self._variables, axis=1)
        row_low, row_high = np.concatenate(self._rows, axis=1)
        found = optimize.milp(
            cost,
            integrality=whole.astype(int) * (nodes > 0),
            bounds=optimize.Bounds(low, high),
            constraints=optimize.LinearConstraint(self._matrix(), row_low, row_high),
            options={"disp": False, "node_limit": max(1, nodes), "time_limit": seconds, "mip_rel_gap": gap},
        )
        if found.x is None:
            return Solution(np.empty(0), math.inf if found.status == _INFEASIBLE else -math.inf)
        if nodes and whole.any():
            return Solution(found.x, -math.inf if found.mip_dual_bound is None else float(found.mip_dual_bound))
        return Solution(found.x, float(found.fun or 0) if found.status == _SOLVED else -math.inf)

    def relaxed(self, seconds: float = math.inf, *, interior: bool = False) -> Relaxation | None:
        """The best solution with fractions allowed; None if there is none, or no time to find it."""
        with importing:
            from scipy import optimize, sparse

        if seconds <= 0:
            return None
        cost, low, high, _ = np.concatenate(self._variables, axis=1)
        row_low, row_high = np.concatenate(self._rows, axis=1)
        equal, matrix = row_low == row_high, self._matrix().tocsr()
        below, above = ~equal & (row_high < math.inf), ~equal & (row_low > -math.inf)
        linprog: Any = optimize.linprog  # Its stubs allow fewer forms of arguments than it takes.
        found = linprog(
            cost,
            sparse.vstack([matrix[below], -matrix[above]]),
            np.append(row_high[below], -row_low[above]),
            matrix[equal],
            row_low[equal],
            np.column_stack([low, high]),
            method="highs-ipm" if interior else "highs",
            options={"time_limit": seconds},
        )
        if found.status != _SOLVED:
            return None
        prices = np.zeros(self.row_count)
        prices[above], prices[equal] = -found.ineqlin.marginals[below.sum() :], found.eqlin.marginals
        return Relaxation(np.asarray(found.x), prices, float(found.fun or 0))

    def _matrix(self) -> Any:
        with importing:
            from scipy import sparse

        rows, variables, factors = np.concatenate(self._terms, axis=1)
        places = rows.astype(np.int32), variables.astype(np.int32)
        return sparse.csc_array((factors, places), shape=(self.row_count, self.variable_count))


def _flat(*columns: ArrayLike) -> Floats:
    return np.array([column.ravel() for column in np.broadcast_arrays(*columns)], float)
