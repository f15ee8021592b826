"""The process as arrays."""

import math
from typing import NamedTuple

import numpy as np

from wareopt.v1.common_pb2 import Distribution
from wareopt.v1.shift_pb2 import Process
from wareopt_optimizers.runtime.arrays import Flags, Floats, Ints


class Line(NamedTuple):
    """The process. Tables have a row for each type and, but for `shares`, a column for each step."""

    durations_s: list[Distribution]
    batch_durations_s: list[Distribution]
    batch_size: Ints
    splits: Flags
    place_count: Ints
    place_steps: Ints
    """The first and last step of each place."""
    visits: Flags
    per_piece_s: Floats
    part_count: Ints
    shares: Floats

    def passes(self) -> Floats:
        """How many parts of one job pass each step."""
        splitting = self.visits & self.splits
        parts: Floats = self.part_count[:, None].astype(float) ** (np.cumsum(splitting, axis=1) - splitting)
        return parts * self.visits


def line_of(process: Process) -> Line:
    names = [step.name for step in process.steps]
    shares = [_scaled_to_one([share for share in kind.split_shares if share > 0]) for kind in process.job_types]
    most_parts = max(map(len, shares))
    spans = [(names.index(place.from_step), names.index(place.to_step)) for place in process.places]
    return Line(
        durations_s=[step.duration_s for step in process.steps],
        batch_durations_s=[step.batch.duration_s for step in process.steps],
        batch_size=np.array([step.batch.max_size or 1 for step in process.steps]),
        splits=np.array([step.splits for step in process.steps]),
        place_count=np.array([place.count for place in process.places], np.int64),
        place_steps=np.array(spans, np.int64).reshape(-1, 2),
        visits=np.array([[name not in kind.skips for name in names] for kind in process.job_types]),
        per_piece_s=np.array([[kind.per_piece_s.get(name, 0.0) for name in names] for kind in process.job_types]),
        part_count=np.array([len(row) for row in shares]),
        shares=np.array([row + [0.0] * (most_parts - len(row)) for row in shares]),
    )


def _scaled_to_one(shares: list[float]) -> list[float]:
    """Three times 0.333 must not lose pieces. No shares at all leave the job whole."""
    return [share / math.fsum(shares) for share in shares] or [1.0]
