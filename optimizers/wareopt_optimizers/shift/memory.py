"""The memory that a shift's work takes, beyond its request's entries."""

from wareopt_optimizers.runtime.memory import MIB, Footprint
from wareopt_optimizers.shift.model import Site

_EVALUATION = Footprint(4 * MIB, 24 * MIB)
_SEARCH = Footprint(40 * MIB, 32 * MIB)
_LINEAR_PROGRAMS = Footprint(32 * MIB, 40 * MIB)
_A_TASK_OF_THE_LONGEST_PERIOD = Footprint(50, 150)
_A_SAMPLED_TASK = Footprint(20, 50)
_SAMPLED_PERIODS = 100
_MOST_SAMPLED_TASKS = 1_500_000


def for_evaluating(site: Site) -> Footprint:
    return _EVALUATION + _A_TASK_OF_THE_LONGEST_PERIOD * float(site.size.max())


def for_optimizing(site: Site) -> Footprint:
    """A search scores its rosters on a sample of the periods."""
    sampled = min(_SAMPLED_PERIODS * float(site.size.max()), _MOST_SAMPLED_TASKS)
    return _SEARCH + _A_TASK_OF_THE_LONGEST_PERIOD * float(site.size.max()) + _A_SAMPLED_TASK * sampled


def for_rostering(site: Site) -> Footprint:
    return for_optimizing(site) + _LINEAR_PROGRAMS
