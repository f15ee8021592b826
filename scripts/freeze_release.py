"""Keep what a release's users hold, for tests/releases: its SDK and problem files, and stores that its server wrote.

`python scripts/freeze_release.py CHECKOUT`, where that is a git checkout of the release. Needs PostgreSQL.
"""

import json
import os
import sqlite3
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from contextlib import closing
from pathlib import Path

from google.protobuf.json_format import MessageToDict

from wareopt import Client

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "benchmarks"))

from harness import free_port  # noqa: E402
from private_postgres import Postgres, programs_folder  # noqa: E402

MODELS = ("rack", "station", "shift")
BUDGET = "\nsearch: {max_evaluations: 200}\n"


def output_of(*command: object, **options: object) -> str:
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def keep_files(checkout: Path, target: Path) -> None:
    names = output_of("git", "ls-files", "client/wareopt/*.py", "*/examples/*.yaml", cwd=checkout).split()
    with zipfile.ZipFile(target, "w") as archive:
        archive.comment = output_of("git", "rev-parse", "HEAD", cwd=checkout).strip().encode()
        for name in names:
            archive.writestr(zipfile.ZipInfo(name), (checkout / name).read_bytes(), zipfile.ZIP_DEFLATED)


def fill_store(checkout: Path, url: str, scratch: Path) -> str:
    """Leaves one search done, one cancelled, one running and one of each model queued. Returns those that ended."""
    folders = [str(folder.parent) for folder in checkout.glob("*/wareopt*") if (folder / "__init__.py").exists()]
    released = {"cwd": scratch, "env": {**os.environ, "PYTHONPATH": os.pathsep.join(folders)}}
    wareopt, port = [sys.executable, "-c", "from wareopt_cli.main import main; main()"], free_port()
    for model in MODELS:
        (scratch / f"{model}.yaml").write_text(output_of(*wareopt, "example", model, **released) + BUDGET)
    endless = output_of(*wareopt, "example", "rack", **released) + "\nrun: {replications: 4, length: 1000000000}\n"
    (scratch / "endless.yaml").write_text(endless)

    def start(problem: str, request_id: str) -> str:
        options = [f"{problem}.yaml", "--request-id", request_id, "--server", f"127.0.0.1:{port}"]
        return output_of(*wareopt, "operations", "start", *options, **released).strip()

    command = [*wareopt, "serve", f"--port={port}", f"--db={url}", "--max-running-operations=1", "--log-level=error"]
    with subprocess.Popen(command, **released) as server, Client(f"127.0.0.1:{port}", retries=1000) as client:
        try:
            list(client.list_operations(timeout=None))  # Until it listens.
            client.wait_operation(start("rack", "done")).result()
            running = start("endless", "running")
            next(state for state in client.watch_operation(running) if state.progress.stage != "queued")
            client.cancel_operation(start("shift", "cancelled"))
            for model in MODELS:
                start(model, f"queued {model}")
            ended = [MessageToDict(operation.message) for operation in client.list_operations(done=True)]
        finally:
            server.kill()
    return json.dumps(ended) + "\n"


def main(checkout: Path) -> None:
    target = ROOT / "tests/releases" / tomllib.loads((checkout / "pyproject.toml").read_text())["project"]["version"]
    target.mkdir()
    keep_files(checkout, target / "files.zip")
    with tempfile.TemporaryDirectory() as name, Postgres() as postgres:
        scratch = Path(name)
        (target / "sqlite.json").write_text(fill_store(checkout, f"sqlite:///{scratch}/store.db", scratch))
        with closing(sqlite3.connect(scratch / "store.db")) as database:
            (target / "sqlite.sql").write_text("\n".join(database.iterdump()) + "\n")
        (target / "postgresql.json").write_text(fill_store(checkout, postgres.url, scratch))
        dump = output_of(programs_folder() / "pg_dump", "--inserts", "--no-owner", postgres.url)
        statements = [line for line in dump.splitlines() if line and not line.startswith(("--", "\\"))]
        (target / "postgresql.sql").write_text("\n".join(statements) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
