"""The difference between two estimates, with its own interval."""

import math
from statistics import fmean, stdev

from wareopt.v1.common_pb2 import Estimate


def difference(later: Estimate, first: Estimate, confidence: float) -> Estimate:
    """Runs on the same draws are lucky together, so their difference is much surer than either of them.

    Doubt that an interval holds beyond its replicates' spread, such as that of a short log, is not known to cancel,
    and is added in full. So is all of it where the replicates do not pair up.
    """
    widths = [max(each.mean - each.low, each.high - each.mean) for each in (later, first)]
    half_width = math.hypot(*widths)
    if len(later.replicates) == len(first.replicates) > 1:
        own = [_half_width(list(each.replicates), confidence) for each in (later, first)]
        beyond = [_excess(width, spread) for width, spread in zip(widths, own, strict=True)]
        paired = [one - other for one, other in zip(later.replicates, first.replicates, strict=True)]
        half_width = math.hypot(_half_width(paired, confidence), *beyond)
    mean = later.mean - first.mean
    return Estimate(mean=mean, low=mean - half_width, high=mean + half_width)


def _half_width(values: list[float], confidence: float) -> float:
    from scipy.special import stdtrit

    spread = stdev(values, fmean(values))
    return float(stdtrit(len(values) - 1, (1 + confidence) / 2)) * spread / math.sqrt(len(values))


def _excess(width: float, explained: float) -> float:
    is_explained = width <= explained or math.isclose(width, explained, rel_tol=1e-6)
    return 0.0 if is_explained else math.sqrt(width**2 - explained**2)
