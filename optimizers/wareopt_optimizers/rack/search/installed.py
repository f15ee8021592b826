"""An installed rack: keeping as many of its bays untouched as the target allows, and listing the work on the rest."""

from collections.abc import Sequence

from wareopt.v1.rack_pb2 import Bays, Frame, Rebeaming
from wareopt_optimizers.rack import model
from wareopt_optimizers.rack.designs import Design, Scored, bay_count, scaled
from wareopt_optimizers.rack.search.anneal import Layout, new_profiles
from wareopt_optimizers.rack.search.fewest_bays import FewestBays
from wareopt_optimizers.search.budget import Budget


def least_rebeaming(search: FewestBays, budget: Budget, installed: Design, free: Design) -> Scored | None:
    """A design as large as `free` that reaches the search's aim and keeps the most installed bays, if it keeps any."""
    # Kept profiles count towards the limit, and leave room for a new one. A rack already past the limit may stay so.
    if len(installed) <= search.site.max_profiles:
        installed = installed[: search.site.max_profiles - 1]
    total, best = bay_count(free), None
    layout, enough, too_many = Layout(free[: new_profiles(search.site, installed)]), 0, bay_count(installed) + 1
    keep = too_many - 1  # Often the new bays alone make up for the old ones.
    while keep > enough and not budget.exhausted():
        start = Layout(scaled(layout.built, total - keep), scaled(installed, keep))
        for _ in range(2):
            layouts = {each.whole: each for each in search.anneal([start] * 4, installed=installed, effort=0.5)}
            nearest = max(search.score(list(layouts)), key=lambda each: each.share, default=None)
            if nearest is None or nearest.share >= search.aim:
                break
            start = layouts[nearest.design]
        if nearest and nearest.share >= search.aim:
            layout, best, enough = layouts[nearest.design], nearest, keep
        else:
            too_many = keep
        keep = (enough + too_many) // 2
    return best


def rebeamings(frame: Frame, installed: Sequence[Bays], planned: Sequence[Bays]) -> list[Rebeaming]:
    """Pair installed bays with planned ones, those that need the fewest beams moved first."""
    before, after = _elevations(frame, installed), _elevations(frame, planned)
    unpaired, unfilled = [bays.count for bays in installed], [bays.count for bays in planned]

    def pair(old: int, new: int) -> int:
        count = min(unpaired[old], unfilled[new])
        unpaired[old] -= count
        unfilled[new] -= count
        return count

    planned_as = {elevations_m: new for new, elevations_m in after.items()}
    for old, elevations_m in before.items():
        if elevations_m in planned_as:
            pair(old, planned_as[elevations_m])
    open_pairs = [(old, new) for new in after if unfilled[new] for old in before if unpaired[old]]
    work = [
        Rebeaming(
            installed_index=old,
            planned_index=new,
            count=count,
            remove_elevations_m=sorted(before[old] - after[new]),
            add_elevations_m=sorted(after[new] - before[old]),
        )
        for old, new in sorted(open_pairs, key=lambda ends: len(before[ends[0]] ^ after[ends[1]]))
        if (count := pair(old, new)) and before[old] != after[new]
    ]
    return sorted(work, key=lambda each: (each.installed_index, each.planned_index))


def _elevations(frame: Frame, design: Sequence[Bays]) -> dict[int, frozenset[float]]:
    return {
        index: frozenset(round(metres, 6) for metres in model.elevations(frame, model.profile_of(frame, bays)))
        for index, bays in enumerate(design)
        if not bays.fixed
    }
