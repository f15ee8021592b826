"""Random streams, one for each source of randomness, so that designs are compared on common random numbers."""

import struct
from hashlib import blake2b

import numpy as np


def stream(seed: int, purpose: str, replication: int = 0) -> np.random.Generator:
    """The same three values always give the same stream, and any other three an independent one."""
    # As 32-bit words, which SeedSequence takes several times faster than Python's integers.
    words = struct.pack("<Q8x8sI", seed, blake2b(purpose.encode(), digest_size=8).digest(), replication)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(np.frombuffer(words, "<u4"))))
