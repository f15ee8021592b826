"""What a buyer needs beside the design: the order, the work on installed bays, and what it is weighed against."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from operator import attrgetter

import numpy as np

from wareopt.v1 import rack_pb2
from wareopt.v1.rack_pb2 import Bays, Material, RackFrontierPoint, RackPlan, RackSearchStep, Rebeaming
from wareopt_optimizers.rack.costs import Installation
from wareopt_optimizers.rack.designs import Design, Group, bay_count, listed
from wareopt_optimizers.rack.figures.profiles import materials
from wareopt_optimizers.rack.model import Profile, Racking

_LONGEST_PATH = 2000


class Plans:
    """Describes designs for one site. A design leaves out the fixed bays."""

    def __init__(self, racking: Racking, installed: Design, fixed: Design) -> None:
        self._racking, self._installation, self._fixed = racking, Installation(racking, installed), fixed

    def plan(self, design: Design, requested: Sequence[Bays]) -> RackPlan:
        racking, bill = self._racking, self._installation.bill(design)
        plan = RackPlan(
            bays=listed(racking, design, self._fixed),
            bays_to_buy=bill.bays_to_buy,
            beams_to_buy=bill.beams_to_buy.total(),
            beams_to_move=bill.beams_to_move,
            bays_to_repost=bill.bays_to_repost,
            cost=self._cost(design),
            materials=materials(racking, design, self._installation.groups, self._fixed),
            rebeamings=sorted(self._rebeamings(design, requested), key=attrgetter("installed_index", "planned_index")),
        )
        if bill.beams_to_move:
            price, kind = racking.frame.beam_move_price, rack_pb2.MATERIAL_KIND_BEAM_MOVE
            plan.materials.append(Material(name="beam move", kind=kind, count=bill.beams_to_move, price=price))
        return plan

    def add_plain(self, plan: RackPlan, plain: Design) -> None:
        plan.tallest_pallet_bays = bay_count(plain) + bay_count(self._fixed)
        plan.bays_saved = plan.tallest_pallet_bays - plan.evaluation.bay_count
        plan.plain_bays.extend(listed(self._racking, plain, self._fixed))
        if (cost := self._cost(plain)) is not None:
            plan.plain_cost = cost

    def point(self, design: Design, scores: Sequence[float]) -> RackFrontierPoint:
        racked_share, stock_share, clear_floor_share, peak_score, *_ = scores
        return RackFrontierPoint(
            bay_count=bay_count(design) + bay_count(self._fixed),
            bays=listed(self._racking, design, self._fixed),
            cost=self._cost(design),
            racked_share=racked_share,
            stock_share=stock_share,
            clear_floor_share=clear_floor_share,
            peak_floor_pallets=round(-peak_score),
        )

    def _cost(self, design: Design) -> float | None:
        return self._installation.bill(design).price if self._racking.has_prices else None

    def _rebeamings(self, design: Design, requested: Sequence[Bays]) -> Iterator[Rebeaming]:
        """The bill's own pairings, spread over the request's entries, of which several may have one profile."""
        installation, entries = self._installation, defaultdict[Profile, list[int]](list)
        for index, bays in enumerate(requested):
            if not bays.fixed:
                entries[self._racking.profile_of(bays)] += [index] * bays.count
        for old, new, count in installation.pairings(design):
            before, after = installation.groups[old].profile, design[new].profile
            if installation.steel(before) != installation.steel(after):
                for index, bays_there in Counter(entries[before].pop() for _ in range(count)).items():
                    yield self._rebeaming(index, before, len(self._fixed) + new, Group(after, bays_there))

    def _rebeaming(self, installed_index: int, old: Profile, planned_index: int, new: Group) -> Rebeaming:
        before, after = self._installation.steel(old), self._installation.steel(new.profile)
        removed, added, named = sorted(before - after), sorted(after - before), bool(self._racking.frame.beams)
        return Rebeaming(
            installed_index=installed_index,
            planned_index=planned_index,
            count=new.bays,
            remove_elevations_m=[elevation_m for elevation_m, _ in removed],
            add_elevations_m=[elevation_m for elevation_m, _ in added],
            remove_beams=[self._racking.beams[beam].name for _, beam in removed if named],
            add_beams=[self._racking.beams[beam].name for _, beam in added if named],
        )


def thinned(path: list[RackSearchStep]) -> list[RackSearchStep]:
    return [path[index] for index in np.linspace(0, len(path) - 1, min(len(path), _LONGEST_PATH)).round().astype(int)]
