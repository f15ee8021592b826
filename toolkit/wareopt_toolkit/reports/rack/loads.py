"""The load notice of each profile, and the warning that goes with every rack."""

from wareopt.v1.rack_pb2 import BayLevel, BayProfile, RackEvaluation
from wareopt_toolkit.reports.document import Table
from wareopt_toolkit.reports.rack.profiles import limit, profile_name, usable_height
from wareopt_toolkit.reports.wording import Lengths, count

UNCHECKED = "wareopt does not check beam or frame loads here. Have the rack's supplier or an engineer check them."
_UNCERTIFIED = (
    "wareopt applies the capacities that it was given, and certifies nothing. "
    "Have the rack's supplier or an engineer check the design and its load notices."
)


def has_limits(result: RackEvaluation) -> bool:
    return any(level.HasField("limit_kg") for profile in result.profiles for level in profile.levels)


def caution(result: RackEvaluation) -> str:
    return _UNCERTIFIED if has_limits(result) else UNCHECKED


def notices(result: RackEvaluation, lengths: Lengths) -> list[Table]:
    """From the top down, as the bay stands."""
    if not has_limits(result):
        return []
    weights = lengths.weights
    columns = [
        "Level",
        "Beam",
        f"Elevation ({lengths.unit})",
        f"Tallest pallet ({lengths.unit})",
        f"Heaviest pallet ({weights.unit})",
    ]
    return [
        Table(
            f"Load notice: profile {profile_name(index)}, {count(profile.count, 'bay')}",
            columns,
            [_level(number, level, lengths) for number, level in enumerate(profile.levels)][::-1],
            "<<",
            _bay_load(profile, lengths),
        )
        for index, profile in enumerate(result.profiles)
    ]


def _level(number: int, level: BayLevel, lengths: Lengths) -> list[str]:
    takes = usable_height(level, lengths), limit(level, lengths)
    return [str(number or "Floor"), level.beam, lengths.bare(level.elevation_m), *takes]


def _bay_load(profile: BayProfile, lengths: Lengths) -> str:
    weights, parts = lengths.weights, []
    if profile.load_kg:
        parts.append(f"At most {weights.limit(profile.load_kg)} on one bay's beams.")
    if profile.HasField("upright_capacity_kg"):
        capacity = weights.limit(profile.upright_capacity_kg)
        parts.append(f"The uprights carry {capacity} at this span of {lengths(profile.span_m)}.")
    elif profile.beam_elevations_m:
        parts.append("The uprights' capacity was not given, and is not checked.")
    return " ".join([*parts, "Move no beam. Post this only once the supplier or an engineer has checked it."])
