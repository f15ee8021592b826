"""The memory that a rack's work takes, beyond its request's entries."""

from wareopt.v1.rack_pb2 import Rack
from wareopt_optimizers.rack.checks import Checked
from wareopt_optimizers.rack.engine.demand import RandomDemand, growth_of
from wareopt_optimizers.rack.engine.pallets import Pallets
from wareopt_optimizers.rack.figures.profiles import MAX_LISTED_SLOTS
from wareopt_optimizers.runtime.memory import MIB, Footprint

_EVALUATION = Footprint(MIB, 8 * MIB)
_SEARCH = Footprint(64 * MIB, 24 * MIB)
_REPLAYING_A_PALLET = Footprint(150, 0)
"""A history is replayed in one task at a time."""
_FITTING_A_PALLET = Footprint(40, 0)
_SEARCHING_A_PALLET = Footprint(100, 100)
_A_PALLET_IN_STOCK = Footprint(0, 250)
_A_LISTED_SLOT = Footprint(900, 0)
_SEARCHED_FOR_EACH_IN_STOCK = 50
_MOST_SEARCHED_PALLETS = 1_000_000
_SLOTS_A_PALLET = 2
"""How many slots a plan may have for each pallet, which is not known until it is found."""


def for_evaluating(rack: Rack, checked: Checked) -> Footprint:
    levels = sum(bays.count * (1 + max(bays.even_beams, len(bays.openings_m))) for bays in rack.bays)
    return _EVALUATION + _simulating(rack, checked) + _listing(rack, levels * rack.frame.pallets_per_level)


def for_optimizing(rack: Rack, checked: Checked) -> Footprint:
    pallets = _pallets(rack, checked)
    searched = min(pallets * (_SEARCHED_FOR_EACH_IN_STOCK if checked.recorded is None else 1), _MOST_SEARCHED_PALLETS)
    searching = _SEARCHING_A_PALLET * searched
    return _SEARCH + searching + _simulating(rack, checked) + _listing(rack, _SLOTS_A_PALLET * pallets)


def for_calibrating(checked: Checked) -> Footprint:
    return _EVALUATION * 2 + (_REPLAYING_A_PALLET + _FITTING_A_PALLET) * _pallets(Rack(), checked)


def _simulating(rack: Rack, checked: Checked) -> Footprint:
    return (_A_PALLET_IN_STOCK if checked.recorded is None else _REPLAYING_A_PALLET) * _pallets(rack, checked)


def _pallets(rack: Rack, checked: Checked) -> float:
    """Those of a history or a ledger, or the mean stock of drawn demand."""
    if (recorded := checked.recorded) is None:
        return RandomDemand(rack.demand, growth_of(rack)).mean_stock
    return max(1.0, growth_of(rack)) * (recorded.size if isinstance(recorded, Pallets) else recorded.pallet_count)


def _listing(rack: Rack, slots: float) -> Footprint:
    return _A_LISTED_SLOT * (rack.list_slots * min(slots, MAX_LISTED_SLOTS))
