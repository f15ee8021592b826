"""What a goal needs of any rack, however its pallets are put away."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from wareopt_optimizers.rack.search.bounds.grid import Grid
from wareopt_optimizers.runtime.arrays import Floats, Ints


class Cover(NamedTuple):
    """A stock that has to fit in the slots, but for what the goal lets stay out. The arrays list its parts."""

    cells: Ints
    pallets: Floats
    """On average, over the moments that the cover stands for."""
    losses: Floats
    """What leaving the part out takes from the allowance."""
    allowance: float


class Needs(NamedTuple):
    grid: Grid
    covers: list[Cover]
    slots_from: Floats
    """By cell: the fewest slots that are at least so tall and so strong."""
    is_tight: bool
    """Whether meeting them is nearly enough, as for a stock list. The bound is then worth refining."""
    cases: Callable[[int, int], Iterator[Floats]] | None = None
    """Given a cell: stricter forms of `slots_from`, by how many slots it has. A rack must meet at least one."""
