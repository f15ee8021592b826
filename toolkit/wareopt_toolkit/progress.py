"""Signs of life, in a notebook or on a terminal's standard error. They vanish when the work ends."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

from wareopt_toolkit.errors import printable

if TYPE_CHECKING:
    from wareopt.v1.service_pb2 import Progress

OnProgress = Callable[["Progress"], None]

_NOTEBOOK_PAUSE_S = 0.5


@contextmanager
def spinner(words: str) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console

    with Console(stderr=True).status(words):
        yield


def bar(title: str = "") -> AbstractContextManager[OnProgress | None]:
    """Gives what to tell a search's progress to, or None if nobody is there to see it."""
    prefix = f"{printable(title)}: " if title else ""
    if _in_a_notebook():
        return _notebook_line(prefix)
    return _terminal_bar(prefix) if sys.stderr.isatty() else nullcontext()


def _in_a_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def _terminal_bar(prefix: str) -> Iterator[OnProgress]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    stage, count = TextColumn("{task.description}", markup=False), TextColumn("{task.completed:,} designs")
    columns = SpinnerColumn(finished_text=" "), stage, BarColumn(), count, TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as shown:
        task = shown.add_task(f"{prefix}starting", total=None)
        yield lambda now: shown.update(task, description=prefix + now.stage, completed=now.evaluations, total=_end(now))


@contextmanager
def _notebook_line(prefix: str) -> Iterator[OnProgress]:
    """Plain text, since a bar of Rich's needs ipywidgets there."""
    line = sys.modules["IPython"].display.display({"text/plain": f"{prefix}starting"}, raw=True, display_id=True)
    next_update = 0.0

    def show(now: "Progress") -> None:
        nonlocal next_update
        if time.monotonic() >= next_update:
            next_update = time.monotonic() + _NOTEBOOK_PAUSE_S
            budget = f" of at most {now.max_evaluations:,}" if now.max_evaluations > now.evaluations else ""
            line.update({"text/plain": f"{prefix}{now.stage}, {now.evaluations:,} designs{budget}"}, raw=True)

    try:
        yield show
    finally:
        line.update({"text/plain": ""}, raw=True)


def _end(now: "Progress") -> int | None:
    """The budget can be spent before the work is done, and a full bar would stop the clock."""
    return max(now.max_evaluations, now.evaluations + 1) if now.max_evaluations else None
