"""Signs of life on a terminal. They go to standard error, and vanish when the work ends."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from wareopt import Client, Operation, ServiceError
from wareopt.v1.service_pb2 import OptimizeRequest, OptimizeResponse


@contextmanager
def spinner(words: str) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console

    with Console(stderr=True).status(words):
        yield


def optimize(client: Client, request: OptimizeRequest) -> OptimizeResponse:
    """On a terminal the search runs as an operation, whose progress can be watched. The answer is the same."""
    if not sys.stderr.isatty() or request.validate_only:
        return client.optimize(request, timeout=None)
    # Optimize ignores the id, and so must this: a stored answer to an earlier version of the file would be refused.
    request.ClearField("request_id")
    with spinner("Starting"):
        name = client.start_optimize(request).name
    try:
        return watch(client, name).result()
    finally:
        # This also stops the search, after Ctrl-C.
        with suppress(ServiceError):
            client.delete_operation(name, timeout=5)


def watch(client: Client, name: str) -> Operation:
    """Show a bar until the operation is done."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    stage, count = TextColumn("{task.description}", markup=False), TextColumn("{task.completed:,} designs")
    columns = SpinnerColumn(finished_text=" "), stage, BarColumn(), count, TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=None)
        for operation in client.watch_operation(name):
            now = operation.progress
            # The budget can be spent before the work is done, and a full bar would stop the clock.
            total = max(now.max_evaluations, now.evaluations + 1) if now.max_evaluations else None
            bar.update(task, description=now.stage, completed=now.evaluations, total=total)
    return operation
