"""Random streams, one for each source of randomness, so that designs are compared on common random numbers."""

from hashlib import blake2b

import numpy as np


def stream(seed: int, purpose: str, replication: int = 0) -> np.random.Generator:
    """The same three values always give the same stream, and any other three an independent one."""
    purpose_key = int.from_bytes(blake2b(purpose.encode(), digest_size=8).digest(), "little")
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(purpose_key, replication))))
