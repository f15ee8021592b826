"""What an operator can set. Light to import, so that `wareopt serve --help` can show the defaults."""

import os
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

IDLE_MEMORY_MIB = 400
"""What a server takes with no calls, its kernels compiled."""


class StartupError(Exception):
    """The server cannot start. The message says what to change."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each is an option of `wareopt serve`, which describes it."""

    host: str = "127.0.0.1"
    port: int = 50051
    http_port: int | None = None
    health_port: int | None = None
    log_level: str = "info"
    drain_s: float = 25.0

    workers: int | None = None
    dask: str | None = None
    dask_tls_ca: Path | None = None
    dask_tls_cert: Path | None = None
    dask_tls_key: Path | None = None

    db: str | None = None
    keep_days: float = 30.0
    takeover_s: float = 10.0

    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_client_ca: Path | None = None
    tokens_file: Path | None = None
    allow_insecure: bool = False

    max_memory_mib: int | None = None
    max_message_mib: int = 256
    max_calls: int = 256
    max_searches: int = 64
    max_watchers: int = 512
    max_queued_operations: int = 1000
    max_running_operations: int = 4

    @property
    def max_message_bytes(self) -> int:
        return self.max_message_mib * 2**20

    @property
    def keep_s(self) -> float:
        return timedelta(days=self.keep_days).total_seconds()

    @property
    def threads(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.workers or cores or 1
