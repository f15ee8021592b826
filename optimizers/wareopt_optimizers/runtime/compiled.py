"""The one way that functions are compiled, and the cache that keeps them."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_SHARED_FOLDERS = ("runtime", "search", "simulation")


def kernel(function: Function) -> Function:
    """Compile with Numba: free of the GIL, so that threads run side by side, and cached where a folder is writable."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so counts no references: passing it named tuples of arrays is free."""
    return _cached(function, _nrt=False)


def kernel_step(function: Function) -> Function:
    """A step that lean kernels take in at no cost. Outside a kernel it stays a plain Python function."""
    return cast(Function, register_jitable(forceinline=True, **_STEP_OPTIONS)(function))


def called_step(function: Function) -> Function:
    """As `kernel_step`, but not copied into its callers: for a long one that is used in several places."""
    return cast(Function, register_jitable(**_STEP_OPTIONS)(function))


class _StepLibrary(JITCodeLibrary):  # type: ignore[misc]
    """A step's code, left for its kernel to optimize and turn into machine code.

    Numba would do both for every step, each time with all the steps below it, and never run the result.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """With no machine code there is no place to put the function's Python environment."""
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen


class _StepCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, target_context: Any, library: Any, *others: Any) -> None:
        super().__init__(typing_context, target_context, _StepLibrary(target_context.codegen(), "step"), *others)


_STEP_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": _StepCompiler}


def _cached(function: Function, **options: bool) -> Function:
    compiled = numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    with suppress(RuntimeError):  # No writable cache folder, as in a read-only container.
        compiled._cache = _SourcesCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile into the kernels that call it, which spares a hot loop the reference counting of array arguments."""
    return cast(Function, numba.njit(function, inline="always", error_model="numpy"))


class NotCached(Exception):
    """A kernel would have had to be compiled."""


@contextmanager
def from_cache_only() -> Iterator[None]:
    """On this thread, raise NotCached rather than compile a kernel that has a cache to go to."""
    with event.install_listener("numba:compile", _CompileGuard()):
        yield


class _CompileGuard(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, compiling: Any) -> None:
        if threading.current_thread() is self._thread and compiling.data["dispatcher"].stats.cache_path:
            raise NotCached

    def on_end(self, compiling: Any) -> None:
        pass


class _SourcesCache(FunctionCache):  # type: ignore[misc]
    """Numba watches only a kernel's own file, though it compiles in callees and constants from others.

    The digest is in the files' names, since Numba unpickles an index before it checks it, and old types may be gone.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._digest = _sources_digest(function.__module__.split(".")[1])
        name = f"{self._impl.filename_base}.{self._digest}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, self._digest)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # A full disk costs the next start some time, and nothing else.
            super().save_overload(signature, compiled)
            for kept in Path(self.cache_path).glob("*.nb[ic]"):
                if self._digest not in kept.name:
                    kept.unlink()


@cache
def _sources_digest(folder: str) -> str:
    """Of all that a folder's code can import from this package: import-linter keeps the models apart."""
    digest = hashlib.sha256()
    for name in sorted({folder, *_SHARED_FOLDERS}):
        for source in sorted((_PACKAGE / name).rglob("*.py")):
            digest.update(source.relative_to(_PACKAGE).as_posix().encode() + b"\0" + source.read_bytes())
    return digest.hexdigest()[:16]
