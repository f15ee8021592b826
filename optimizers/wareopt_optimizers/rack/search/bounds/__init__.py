"""What no design can go below, and what no design can do at all."""

from wareopt_optimizers.rack.search.bounds.lower_bounds import Bounds, lower_bounds

__all__ = ["Bounds", "lower_bounds"]
