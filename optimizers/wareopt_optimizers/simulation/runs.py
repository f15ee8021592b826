"""The checks and defaults of a Run message that hold for every model."""

from wareopt.v1.common_pb2 import ENGINE_KERNEL, ENGINE_SIMPY, Run
from wareopt_optimizers.runtime.faults import Faults

MAX_REPLICATIONS = 10_000
_MAX_KERNEL_ITEMS = 5_000_000_000
_MAX_SIMPY_ITEMS = 50_000_000


def max_items(run: Run) -> int:
    """The most pallets, totes or jobs that one evaluation may simulate."""
    return _MAX_SIMPY_ITEMS if run.engine == ENGINE_SIMPY else _MAX_KERNEL_ITEMS


def check_run(faults: Faults, run: Run) -> None:
    """Check the `run` of the request at `faults`."""
    place, limit = faults.at("run"), max_items(run)
    place.choice(run, "engine")
    place.at("seed").number(run.seed, at_most=2**63)
    if run.confidence:
        place.at("confidence").number(run.confidence, at_least=0.5, at_most=0.9999, hint="0.95 means 95%")
    if run.precision:
        place.at("precision").number(run.precision, at_least=1e-6, at_most=0.5, hint="0.01 means 1% of the mean")
    sizes_sound = (
        place.at("replications").number(run.replications, at_most=MAX_REPLICATIONS)
        & place.at("length").number(run.length, at_most=limit)
        & place.at("warmup").number(run.warmup, at_most=limit // 2)
    )
    items = max(run.replications, 1) * (run.length + run.warmup)
    if sizes_sound and items > limit:
        place.at("length").add(
            f"with its warm-up, times run.replications, is {items:,}; at most {limit:,} fit in a call"
        )


def with_defaults(run: Run) -> Run:
    """A copy with the confidence and the engine filled in."""
    filled = Run(confidence=0.95, engine=ENGINE_KERNEL)
    filled.MergeFrom(run)
    return filled


def resized(run: Run, **sizes: float) -> Run:
    """A copy with these fields changed."""
    changed = Run()
    changed.CopyFrom(run)
    for name, value in sizes.items():
        setattr(changed, name, value)
    return changed
