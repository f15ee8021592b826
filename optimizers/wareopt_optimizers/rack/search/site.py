"""All that a search task needs to know of the warehouse, but for its stream of pallets."""

from typing import NamedTuple

from wareopt.v1.common_pb2 import METHOD_BEAM_REMOVAL
from wareopt.v1.rack_pb2 import SPACING_EVEN, Frame
from wareopt.v1.service_pb2 import OptimizeRequest
from wareopt_optimizers.rack.designs import Design, bay_count, design_of
from wareopt_optimizers.rack.engine.demand import RandomDemand
from wareopt_optimizers.rack.engine.history import Recording
from wareopt_optimizers.rack.goal import targets_of
from wareopt_optimizers.rack.model import MAX_BAYS, Racking
from wareopt_optimizers.rack.search.assortment import Assortment, assortment_of

_DEFAULT_PROFILES = 4


class Site(NamedTuple):
    """A design leaves out the fixed bays."""

    frame: Frame
    fixed: Design
    installed: Design
    even: bool
    max_profiles: int
    moves_in: bool
    assortment: Assortment

    @property
    def fewest_bays(self) -> int:
        """No installed bay is taken down."""
        return max(bay_count(self.installed), 0 if self.fixed else 1)

    @property
    def most_bays(self) -> int:
        return MAX_BAYS - bay_count(self.fixed)

    @property
    def profiles_allowed(self) -> int:
        """A rack that is already past the limit may keep its profiles and gain one."""
        return self.max_profiles if len(self.installed) <= self.max_profiles else len(self.installed) + 1


def site_of(request: OptimizeRequest, racking: Racking, source: RandomDemand | Recording) -> Site:
    rack = request.rack
    return Site(
        frame=rack.frame,
        fixed=design_of(racking, (bays for bays in rack.bays if bays.fixed)),
        installed=design_of(racking, (bays for bays in rack.bays if not bays.fixed)),
        even=request.search.method == METHOD_BEAM_REMOVAL or rack.goal.spacing == SPACING_EVEN,
        max_profiles=rack.goal.max_profiles or _DEFAULT_PROFILES,
        moves_in=rack.floor_moves_in,
        assortment=assortment_of(racking, source, targets_of(rack.goal)),
    )
