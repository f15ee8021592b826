"""Names for the array types that the models pass around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
SmallInts = NDArray[np.int32]
Flags = NDArray[np.bool_]
Records = NDArray[Any]
"""With named fields."""
Bits = NDArray[np.uint64]
