"""Run the image that build-image.sh made, on loopback, and check what deploy/Dockerfile promises."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

IMAGE = "localhost/wareopt"
WAREOPT = str(Path(sys.executable).with_name("wareopt"))
USER = 10001


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def check(holds: object, claim: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {claim}")
    print(f"ok: {claim}", flush=True)


@contextmanager
def container(folder: Path, port: int) -> Iterator[list[str]]:
    """Yields the start of a command that runs inside it. Buildah has no --read-only, so each open folder is covered."""
    (folder / "empty").mkdir()
    covered = [f"--volume={folder}/empty:{path}:ro" for path in ("/tmp", "/var/tmp", "/run/lock")]
    settings = {"WAREOPT_HOST": "127.0.0.1", "WAREOPT_PORT": port, "WAREOPT_HEALTH_PORT": free_port()}
    variables = [f"--env={name}={value}" for name, value in settings.items()]
    name = output_of("buildah", "from", "--pull-never", IMAGE)
    try:
        yield ["buildah", "run", *covered, *variables, name, "--"]
    finally:
        output_of("buildah", "rm", name)


@contextmanager
def running(command: list[str]) -> Iterator[psutil.Popen]:
    launcher = psutil.Popen(command)
    try:
        yield launcher
    finally:
        if launcher.poll() is None:
            for process in launcher.children(recursive=True)[-1:]:
                process.terminate()
            launcher.wait(60)


def is_healthy(health_check: list[str]) -> bool:
    return subprocess.run(health_check, stderr=subprocess.DEVNULL).returncode == 0


def becomes_healthy(health_check: list[str], server: psutil.Popen) -> bool:
    give_up = time.monotonic() + 900
    while server.poll() is None and time.monotonic() < give_up:
        if is_healthy(health_check):
            return True
        time.sleep(5)
    return False


def compiled_kernels(inside: list[str]) -> set[str]:
    return set(output_of(*inside, "find", "/var/lib/wareopt", "-name", "*.nbc").split())


def main() -> None:
    os.environ.update(BUILDAH_ISOLATION="chroot", STORAGE_DRIVER="vfs")
    config = json.loads(output_of("buildah", "inspect", "--type=image", IMAGE))["Docker"]["config"]
    port = free_port()
    with tempfile.TemporaryDirectory() as folder, container(Path(folder), port) as inside:
        health_check = inside + config["Healthcheck"]["Test"][1:]
        writable = output_of(*inside, "sh", "-c", "find / -xdev -writable '(' -type d -o -type f ')' 2>/dev/null; true")
        check(writable == "/var/lib/wareopt", f"only the volume can be written to: {writable.split()}")
        check(not is_healthy(health_check), "the health check fails while there is no server")
        with running(inside + config["Cmd"]) as server:
            check(becomes_healthy(health_check, server), "the health check passes once the server is ready")
            kernels = compiled_kernels(inside)
            check(kernels, f"{len(kernels)} kernels were compiled by then")
            check(set(server.children(recursive=True)[-1].uids()) == {USER}, f"the server runs as user {USER}")

            problem = Path(folder, "rack.yaml")
            problem.write_text(output_of(*inside, "wareopt", "example", "rack"))
            answer = json.loads(output_of(WAREOPT, "optimize", str(problem), "--json", f"--server=127.0.0.1:{port}"))
            rack = answer["rack"]["evaluation"]
            share = rack["racked_share"]["mean"]
            check(share >= 0.9, f"Optimize meets the example's goal: {rack['bay_count']} bays hold {share:.1%}")
            check(compiled_kernels(inside) == kernels, "that call compiled nothing more")
        check(server.returncode == 0, "SIGTERM stops the server cleanly")


if __name__ == "__main__":
    main()
