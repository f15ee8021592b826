"""Most of a short run goes on loading libraries. This spares what it can of that."""

import atexit
import gc
import sys
from importlib import import_module, util

# SciPy takes hold of every name in NumPy, and so would load these, though it uses neither.
_UNUSED = ("numpy.f2py", "numpy.testing")


def prepare_for_the_models() -> None:
    """Call before Numba and SciPy are imported."""
    # They make a great many objects that all stay alive. Searching those for cycles, then and again at exit, would
    # take a quarter of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for name in _UNUSED:
        _load_on_first_use(name)


def _load_on_first_use(name: str) -> None:
    if name in sys.modules or not (spec := util.find_spec(name)) or not spec.loader:
        return
    spec.loader = util.LazyLoader(spec.loader)
    module = sys.modules[name] = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    package, _, attribute = name.rpartition(".")
    setattr(import_module(package), attribute, module)
