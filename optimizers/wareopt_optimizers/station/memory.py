"""The memory that a station's work takes, beyond its request's entries."""

from google.protobuf.message import Message

from wareopt_optimizers.runtime.memory import MIB, Footprint


def footprint(request: Message) -> Footprint:
    return Footprint(MIB, 8 * MIB)
