"""What makes a Rack message sound."""

from typing import NamedTuple

from wareopt.v1.common_pb2 import Run
from wareopt.v1.rack_pb2 import Rack
from wareopt_optimizers.rack.checking.bays import check_design
from wareopt_optimizers.rack.checking.frame import check_frame
from wareopt_optimizers.rack.checking.limits import MAX_HISTORY_PALLETS
from wareopt_optimizers.rack.checking.pallets import check_demand, check_history, check_window
from wareopt_optimizers.rack.engine.demand import growth_of
from wareopt_optimizers.rack.engine.pallets import Pallets
from wareopt_optimizers.rack.goal import TARGET_FIELDS, targets_of
from wareopt_optimizers.rack.ledger import check_ledger
from wareopt_optimizers.rack.ledger.checks import CheckedLedger
from wareopt_optimizers.rack.model import MAX_BAYS, Racking
from wareopt_optimizers.runtime.faults import Fault, Faults
from wareopt_optimizers.simulation.runs import check_run


class Checked(NamedTuple):
    """What the checks had to read anyway."""

    recorded: Pallets | CheckedLedger | None
    """None for drawn demand."""

    @property
    def warnings(self) -> list[str]:
        return self.recorded.warnings if isinstance(self.recorded, CheckedLedger) else []


def check_rack(faults: Faults, rack: Rack, run: Run) -> Checked:
    """Check the `rack` and `run` of the request at `faults`, but for the goal."""
    check_run(faults, run)
    place, growth = faults.at("rack"), growth_of(rack)
    if not place.at("growth_factor").number(growth, at_least=0.01, at_most=100, hint="1.2 means 20% more"):
        growth = 1.0
    recorded: Pallets | CheckedLedger | None = None
    if rack.HasField("history"):
        recorded = check_history(place.at("history"), rack.history)
    elif rack.HasField("ledger"):
        recorded = check_ledger(place.at("ledger"), rack.ledger)
    elif place.at("demand").require(rack.HasField("demand"), "is missing; give demand, history or ledger"):
        check_demand(place.at("demand"), rack.demand, growth)
        place.at("window").require(not rack.window.ListFields(), "is for a history or a ledger, not for drawn demand")
    if recorded is not None:
        _check_replay(faults, rack, run, recorded, growth)
    missing = "is missing; give max_beam_height_m, beam_thickness_m and pallets_per_level"
    if place.at("frame").require(rack.HasField("frame"), missing) and check_frame(place.at("frame"), rack.frame):
        check_design(place, Racking(rack.frame), rack.bays)
    return Checked(recorded)


def check_goal(faults: Faults, rack: Rack) -> None:
    """`faults` is at the goal."""
    goal = rack.goal
    faults.at("target_share").require(
        targets_of(goal),
        "is missing; give it (0.95 means 95% of the pallets), or target_stock_share, target_clear_floor_share or "
        "max_floor_pallets",
    )
    for field in TARGET_FIELDS.values():
        if getattr(goal, field):
            faults.at(field).number(getattr(goal, field), above=0, at_most=1, hint="0.95 means 95%")
    if goal.HasField("max_floor_pallets"):
        faults.at("max_floor_pallets").number(goal.max_floor_pallets, at_most=MAX_HISTORY_PALLETS)
        faults.at("max_floor_pallets").require(
            not rack.HasField("demand"),
            "is not for drawn demand, whose peak grows with the run; use target_clear_floor_share",
        )
    faults.choice(goal, "spacing")
    faults.at("max_profiles").number(goal.max_profiles, at_most=MAX_BAYS)


def goal_faults(rack: Rack) -> list[Fault]:
    found: list[Fault] = []
    check_goal(Faults("rack.goal", found), rack)
    return found


def _check_replay(faults: Faults, rack: Rack, run: Run, recorded: Pallets | CheckedLedger, growth: float) -> None:
    count = recorded.size if isinstance(recorded, Pallets) else recorded.pallet_count
    grown = max(1, round(count * growth))
    faults.at("rack").at("growth_factor").require(
        grown <= MAX_HISTORY_PALLETS, f"makes {grown:,} pallets; at most {MAX_HISTORY_PALLETS:,} are allowed"
    )
    by_its_end = check_window(faults.at("rack").at("window"), rack.window, recorded)
    if by_its_end is not None:
        replayed = max(1, round(by_its_end * growth))
        faults.at("run").at("warmup").require(
            run.warmup < replayed, f"must be less than the history's {replayed:,} pallets"
        )
