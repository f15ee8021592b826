"""What makes a distribution of times sound."""

from google.protobuf.message import Message

from wareopt_optimizers.runtime.faults import Faults
from wareopt_optimizers.simulation.distribution_checks import check_distribution

MAX_TIME_S = 1e7


def check_times(faults: Faults, message: Message, *fields: str, positive_mean: bool = False) -> bool:
    """Check those of the distributions that are given."""
    sound = True
    for field in filter(message.HasField, fields):
        times = getattr(message, field)
        sound &= check_distribution(faults.at(field), times, at_most=MAX_TIME_S, positive_mean=positive_mean)
    return sound
