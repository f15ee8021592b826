"""Start the service, plan a new, priced rack through it, and stop the service."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

WAREOPT = Path(sys.executable).with_name("wareopt")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "rack.yaml")
        problem.write_bytes(subprocess.check_output([WAREOPT, "example", "rack-priced"]))
        serve = [WAREOPT, "serve", "--port", "0", "--db", f"sqlite:///{folder}/operations.db"]
        with subprocess.Popen(serve, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as server:
            try:
                address = f"127.0.0.1:{listening_port(server)}"
                print(
                    f"The service is on {address}. Its first run compiles the kernels, which takes a while.\n",
                    flush=True,
                )
                sys.exit(subprocess.call([WAREOPT, "optimize", problem, "--server", address]))
            finally:
                server.terminate()
                server.communicate()


def listening_port(server: subprocess.Popen[str]) -> int:
    assert server.stdout
    lines = []
    for line in server.stdout:
        if line.startswith("{") and (event := json.loads(line))["event"] == "listening":
            return int(event["port"])
        lines.append(line)
    sys.exit(f"The service did not start:\n{''.join(lines)}")


if __name__ == "__main__":
    main()
