"""wareopt for notebooks and scripts: problem files and tables in, frames and reports out, with no server.

Only the names in `__all__` are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wareopt_toolkit.calls import calibrate, compare, evaluate, optimize
    from wareopt_toolkit.comparison.results import Comparison
    from wareopt_toolkit.results import Calibration, Result

__all__ = ["Calibration", "Comparison", "Result", "calibrate", "compare", "evaluate", "optimize"]

# Imported on first use, since the command line reads this package's options just to print its help.
_HOMES = {"Calibration": "results", "Comparison": "comparison.results", "Result": "results"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'calls')}"), name)


def __dir__() -> list[str]:
    return __all__
