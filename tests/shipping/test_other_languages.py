"""Callers that have only the .proto files, only /openapi.json, or only reflection."""

import csv
import json
import os
import re

import pytest

from shipping.shell import TOOLS, output_of, run
from support.serving import serving


def test_the_node_example_sizes_a_rack_over_tls(checkout, tmp_path):
    example, secrets = checkout / "examples/node", tmp_path / "secrets"
    assert '"resolved"' not in (example / "package-lock.json").read_text()
    output_of("npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline", cwd=example)
    output_of(checkout / "deploy/make-secrets.sh", secrets)
    tls = ["--tls-cert", secrets / "server.crt", "--tls-key", secrets / "server.key"]
    with serving(*tls, "--tokens-file", secrets / "tokens") as server:
        command = ["node", example / "size-rack.js", f"localhost:{server.port}"]
        trusting = {**os.environ, "WAREOPT_TLS_CA": str(secrets / "server-ca.crt"), "no_grpc_proxy": "localhost"}
        refused = run(*command, env=trusting)
        said = output_of(*command, env={**trusting, "WAREOPT_TOKEN": (secrets / "tokens").read_text()[4:].strip()})
    assert (refused.returncode, "UNAUTHENTICATED" in refused.stderr) == (1, True)
    assert "designs scored" in said
    bays, share = re.search(r"OUTCOME_(?:FEASIBLE|OPTIMAL): (\d+) bays hold ([\d.]+)%", said).groups()
    assert sum(map(int, re.findall(r"(\d+) x openings", said))) == int(bays)
    assert float(share) >= 90 > float(re.search(r"they hold ([\d.]+)%", said)[1])


def test_a_client_generated_from_openapi_sends_a_ledger_and_gets_the_slots(checkout, server):
    example = checkout / "examples/typescript"
    assert '"resolved"' not in (example / "package-lock.json").read_text()
    output_of("npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline", cwd=example)
    there = {"cwd": example, "env": {**os.environ, "no_proxy": "127.0.0.1", "NO_PROXY": "127.0.0.1"}}
    output_of("npx", "--no", "--", "openapi-typescript", f"{server.url}/openapi.json", "-o", "wareopt.d.ts", **there)
    output_of("npx", "--no", "--", "tsc", **there)
    slots = list(csv.DictReader(output_of("node", "build/list-slots.js", server.url, **there).splitlines()))

    assert len({(slot["bay"], slot["level"], slot["position"]) for slot in slots}) == len(slots)
    # By hand: the stock peaks on day 2, with 5 pallets of flour (1.2 m, 900 kg) and 6 of crisps (1.9 m, 200 kg).
    sizes = [(float(slot["usable_height_m"]), float(slot["limit_kg"] or "inf")) for slot in slots]
    assert sum(height_m >= 1.2 and limit_kg >= 900 for height_m, limit_kg in sizes) >= 5
    assert sum(height_m >= 1.9 for height_m, _ in sizes) >= 6
    assert 11 <= len(slots) <= 16

    source = example / "list-slots.ts"
    source.write_text(source.read_text().replace("units_per_pallet", "units_a_pallet"))
    assert "units_a_pallet" in run("npx", "--no", "--", "tsc", **there).stdout


def test_buf_curl_finds_the_calls_by_reflection(server, tmp_path):
    def buf_curl(path, *options):
        command = [TOOLS / "buf", "curl", "--protocol=grpc", "--http2-prior-knowledge", *options]
        return output_of(*command, f"http://{server.address}{path}", cwd=tmp_path)

    assert {"wareopt.v1.OptimizerService/Optimize", "google.longrunning.Operations/GetOperation"} <= set(
        buf_curl("", "--list-methods").split()
    )
    rack = {
        "history": {"arrival_s": [0, 1, 2, 3], "departure_s": [9, 9, 9, 9], "height_m": [1, 1, 1, 1]},
        "frame": {"max_beam_height_m": 2, "beam_thickness_m": 0.1, "pallets_per_level": 1, "pitch_m": 0.1},
        "bays": [{"count": 1, "even_beams": 1}],
        "goal": {"target_share": 0.5},
    }

    def call(method, request):
        return buf_curl(f"/wareopt.v1.OptimizerService/{method}", "--data", json.dumps(request))

    # The floor level and one beam take two of the four.
    assert json.loads(call("Evaluate", {"rack": rack}))["rack"]["rackedShare"]["mean"] == pytest.approx(0.5)
    name = json.loads(call("StartOptimize", {"rack": rack}))["name"]
    assert re.search('"outcome": "OUTCOME_(FEASIBLE|OPTIMAL)"', call("WatchOperation", {"name": name}))
