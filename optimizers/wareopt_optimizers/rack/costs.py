"""What it takes to get from the installed bays to a design: steel to buy, beams to move, and the price of both."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from wareopt_optimizers.rack.designs import Design, Group, bay_count
from wareopt_optimizers.rack.model import Profile, Racking

_ELEVATION_DIGITS = 6
_PRICE_DIGITS = 9

Steel = frozenset[tuple[float, int]]
"""A bay's beams, each as its elevation and its type."""


class Pairing(NamedTuple):
    """So many bays of an installed group become bays of a planned one."""

    installed: int
    planned: int
    bays: int


class Bill(NamedTuple):
    bays_to_buy: int
    beams_to_buy: Counter[int]
    """By type."""
    beams_to_move: int
    bays_to_rebeam: int
    bays_to_repost: int
    price: float


class Expense(NamedTuple):
    """What Optimize minimises, in this order."""

    main: float
    """Money if there are prices, and otherwise bays."""
    bays: int
    bays_to_rebeam: int
    beams_to_move: int
    bays_to_repost: int


class Installation:
    """The bays that stand there and may be re-beamed. Their beams are all used up before one of that type is bought."""

    def __init__(self, racking: Racking, groups: Sequence[Group]) -> None:
        self._racking, self.groups = racking, tuple(groups)
        self.bays, self.beams = bay_count(self.groups), beams_by_type(self.groups)
        self._steel: dict[Profile, Steel] = {}

    def steel(self, profile: Profile) -> Steel:
        if profile not in self._steel:
            elevations_m = (round(metres, _ELEVATION_DIGITS) for metres in self._racking.elevations(profile))
            self._steel[profile] = frozenset(zip(elevations_m, profile.beams, strict=True))
        return self._steel[profile]

    def pairings(self, planned: Sequence[Group]) -> list[Pairing]:
        """Bays that stay as they are pair first, and then those that keep the most beams in place."""
        unpaired, unfilled = [group.bays for group in self.groups], [group.bays for group in planned]
        pairings = []

        def pair(old: int, new: int) -> None:
            if bays := min(unpaired[old], unfilled[new]):
                unpaired[old] -= bays
                unfilled[new] -= bays
                pairings.append(Pairing(old, new, bays))

        def work(ends: tuple[int, int]) -> tuple[bool, int, int]:
            before, after = self.steel(self.groups[ends[0]].profile), self.steel(planned[ends[1]].profile)
            return before != after, -len(before & after), len(before ^ after)

        planned_as = {group.profile: new for new, group in enumerate(planned)}
        for old, group in enumerate(self.groups):
            if group.profile in planned_as:
                pair(old, planned_as[group.profile])
        open_groups = [new for new, bays in enumerate(unfilled) if bays]
        for ends in sorted(((old, new) for old, bays in enumerate(unpaired) if bays for new in open_groups), key=work):
            pair(*ends)
        return sorted(pairings)

    def bill(self, design: Design) -> Bill:
        wanted = beams_by_type(design)
        to_move, to_rebeam, to_repost = (wanted & self.beams).total(), 0, 0
        for old, new, bays in self.pairings(design) if self.groups else ():
            before, after = self.groups[old].profile, design[new].profile
            to_move -= bays * len(self.steel(before) & self.steel(after))
            if self.steel(before) != self.steel(after):
                to_rebeam += bays
            elif before.limits_kg != after.limits_kg:
                to_repost += bays
        racking, bays_to_buy, beams_to_buy = self._racking, max(0, bay_count(design) - self.bays), wanted - self.beams
        price = (
            bays_to_buy * racking.frame.bay_price
            + sum(count * racking.beams[beam].price for beam, count in beams_to_buy.items())
            + to_move * racking.frame.beam_move_price
        )
        return Bill(bays_to_buy, beams_to_buy, to_move, to_rebeam, to_repost, round(price, _PRICE_DIGITS))

    def expense(self, design: Design) -> Expense:
        bill, bays = self.bill(design), bay_count(design)
        main = bill.price if self._racking.has_prices else bays
        return Expense(main, bays, bill.bays_to_rebeam, bill.beams_to_move, bill.bays_to_repost)


def beams_by_type(design: Design) -> Counter[int]:
    counts: Counter[int] = Counter()
    for profile, bays in design:
        for beam in profile.beams:
            counts[beam] += bays
    return counts


def price_new(racking: Racking, design: Design) -> float:
    return Installation(racking, ()).bill(design).price
