"""Both packages, installed into empty environments and used far from the checkout."""

import json
import re
import shutil
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from shipping.shell import ROOT, TOOLS, output_of, run
from support.serving import isolated_environment
from wareopt_optimizers.catalog import MODELS

UV = TOOLS / "uv"
PINS = ["--constraint", ROOT / "requirements/dev.txt"]

CALLER = """
import sys

from wareopt import BadRequestError, Client

rack = {
    "demand": {
        "interarrival_s": {"exponential": {"mean": 100}},
        "dwell_s": {"exponential": {"mean": 100}},
        "height_m": {"constant": 1},
    },
    "frame": {"max_beam_height_m": 2, "beam_thickness_m": 0.1, "pallets_per_level": 1, "pitch_m": 0.1},
    "bays": [{"count": 1, "even_beams": 1}],
    "goal": {"target_share": 0.7},
}
with Client(sys.argv[1]) as client:
    share: float = client.evaluate({"rack": rack}).rack.racked_share.mean
    print(share)
    operation = client.start_optimize({"rack": rack})
    print(client.wait_operation(operation.name).result().rack.evaluation.bay_count)
    try:
        client.evaluate({"rack": rack, "run": {"confidence": 95}})
    except BadRequestError as refusal:
        print(refusal.violations[0].field)
"""


def project_in(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text())["project"]


def wheel_of(folder, into):
    """Built by way of the source distribution, so that both are whole."""
    output_of(UV, "build", "--python", sys.executable, folder, "--out-dir", into)
    (wheel,) = into.glob("*.whl")
    return wheel


def git_url_of(checkout):
    git = ["git", "-C", checkout, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message=Test"]):
        output_of(*git, *command)
    return f"git+{checkout.as_uri()}"


def installed(folder, *requirements):
    """The bin folder of a new environment."""
    output_of(UV, "venv", "--python", sys.executable, folder, cwd=folder.parent)
    output_of(UV, "pip", "install", "--python", folder, *requirements, cwd=folder.parent)
    return folder / "bin"


def versions_in(bin_folder):
    listed = json.loads(output_of(UV, "pip", "list", "--python", bin_folder.parent, "--format=json"))
    return {package["name"]: Version(package["version"]) for package in listed}


def assert_ships_the_contract(bin_folder):
    (sdk,) = bin_folder.parent.glob("lib/*/site-packages/wareopt")
    shipped, written = ({p.name: p.read_text() for p in at.glob("v1/*.proto")} for at in (sdk, ROOT / "proto/wareopt"))
    assert "service.proto" in shipped
    assert shipped == written
    assert (sdk / "py.typed").exists()


def test_the_image_is_built_from_all_that_the_package_holds():
    admitted = [line[1:] for line in (ROOT / ".dockerignore").read_text().split("\n") if line.startswith("!")]
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert [package for package in wheel["packages"] if not any(map(Path(package).is_relative_to, admitted))] == []


@pytest.mark.parametrize("source", ["wheel", "git URL"])
def test_the_whole_package_works_outside_the_checkout(source, checkout, tmp_path):
    package = wheel_of(checkout, tmp_path / "dist") if source == "wheel" else git_url_of(checkout)
    bin_folder = installed(tmp_path / "environment", package, *PINS)
    shutil.rmtree(checkout)
    assert_ships_the_contract(bin_folder)
    assert not versions_in(bin_folder).keys() & {"distributed", "psycopg", "pytest"}

    wareopt, far_away = bin_folder / "wareopt", {"cwd": tmp_path, "env": isolated_environment(tmp_path)}
    for model in MODELS if source == "wheel" else MODELS[:1]:
        (tmp_path / f"{model}.yaml").write_text(output_of(wareopt, "example", model, **far_away))
        answer = output_of(wareopt, "optimize", f"{model}.yaml", "--json", "--report", f"{model}.html", **far_away)
        assert json.loads(answer)["outcome"] in ("OUTCOME_FEASIBLE", "OUTCOME_OPTIMAL")
        assert "</html>" in (tmp_path / f"{model}.html").read_text()
    assert "dask extra" in run(wareopt, "serve", "--port=0", "--dask=127.0.0.1:1", timeout=120, **far_away).stderr


def test_the_client_alone_works_at_its_lowest_versions(checkout, server, tmp_path):
    needs = map(Requirement, project_in(checkout / "client")["dependencies"])
    lowest = {need.name: Version(next(iter(need.specifier)).version) for need in needs}
    floors = [f"{name}=={version}" for name, version in lowest.items()]
    bin_folder = installed(tmp_path / "environment", wheel_of(checkout / "client", tmp_path / "dist"), *floors)
    assert versions_in(bin_folder) == {**lowest, "wareopt-client": Version(project_in(ROOT)["version"])}
    assert_ships_the_contract(bin_folder)

    (tmp_path / "caller.py").write_text(CALLER)
    share, bays, field = output_of(bin_folder / "python", "caller.py", server.address, cwd=tmp_path).split()
    # Erlang's loss formula for two slots under a load of one: (1/2) / (1 + 1 + 1/2) are turned away.
    assert float(share) == pytest.approx(0.8, abs=0.005)
    assert (bays, field) == ("1", "run.confidence")


def test_the_client_from_a_git_url_is_typed(checkout, tmp_path):
    url = f"{git_url_of(checkout)}#subdirectory=client"
    bin_folder = installed(tmp_path / "environment", url, "types-protobuf", *PINS)
    (tmp_path / "caller.py").write_text(CALLER.replace("share: float", "share: str"))
    checked = run(TOOLS / "mypy", "--strict", "--python-executable", bin_folder / "python", "caller.py", cwd=tmp_path)
    (error,) = re.findall("error: .*", checked.stdout)
    assert 'expression has type "float", variable has type "str"' in error


def test_the_deployments_name_this_release():
    version = project_in(ROOT)["version"]
    assert f"image: wareopt:{version}\n" in (ROOT / "deploy/compose.yaml").read_text()
    assert f"newTag: {version}\n" in (ROOT / "deploy/kubernetes/kustomization.yaml").read_text()
