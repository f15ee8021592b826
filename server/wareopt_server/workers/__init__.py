"""The back ends that run tasks, behind one protocol."""

from importlib.util import find_spec

from wareopt_optimizers.catalog import run_task
from wareopt_optimizers.runtime.pool import DaskTls, Pool, PoolStatus, WorkersUnavailable
from wareopt_optimizers.runtime.threads import ThreadPool

__all__ = ["DaskTls", "Pool", "PoolStatus", "WorkersUnavailable", "open_pool"]


def open_pool(threads: int, dask_address: str | None = None, dask_tls: DaskTls | None = None) -> Pool:
    """Threads of this process or, given its scheduler's address, a Dask cluster, which need not be up yet.

    Raises ValueError, with a message for the operator, if the settings can never work.
    """
    if not dask_address:
        if dask_tls:
            raise ValueError("TLS files for Dask are given, but no Dask scheduler's address")
        return ThreadPool(threads, run_task)
    if find_spec("distributed") is None:
        raise ValueError("Dask is not installed; install wareopt with its dask extra, as in: pip install '.[dask]'")
    from wareopt_server.workers.dask_pool import DaskPool

    return DaskPool(dask_address, dask_tls)
