"""The Compose file and the Kubernetes manifests: validated, and their commands and settings run as plain processes."""

import os
import socket
import stat
import subprocess
from contextlib import ExitStack

import pytest
import yaml

from shipping.shell import TOOLS, output_of, run
from support.scripted import serving_scripts
from support.serving import free_port, serving
from support.waiting import wait_until
from wareopt import Client, ServiceError, Tls
from wareopt_server.settings import Settings
from workers.calls import RACK


@pytest.fixture
def deploy(checkout):
    for folder in ("secrets", "kubernetes/secrets"):
        output_of(checkout / "deploy/make-secrets.sh", checkout / "deploy" / folder)
    return checkout / "deploy"


def compose_services(deploy):
    return yaml.safe_load(output_of("docker-compose", "--file", deploy / "compose.yaml", "config"))["services"]


def kustomize(deploy):
    # Some builds of kubectl first ask the cluster for its version, so point them at a closed port of our own.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        no_cluster = [f"--kubeconfig={os.devnull}", f"--server=http://127.0.0.1:{closed.getsockname()[1]}"]
        return run("kubectl", *no_cluster, "kustomize", deploy / "kubernetes")


def kubernetes_objects(deploy):
    documents = yaml.safe_load_all(kustomize(deploy).stdout)
    return {(each["kind"], each["metadata"]["name"]): each for each in documents}


def test_there_is_no_default_secret(checkout):
    for refused in (
        run("docker-compose", "-f", checkout / "deploy/compose.yaml", "config"),
        kustomize(checkout / "deploy"),
    ):
        assert refused.returncode
        assert "secrets/" in refused.stderr


def test_secrets_are_private_fresh_and_never_overwritten(deploy):
    ours, others = (
        {p.name: p.read_bytes() for p in (deploy / at).iterdir()} for at in ("secrets", "kubernetes/secrets")
    )
    assert all(ours[name] != others[name] for name in ours)
    assert stat.S_IMODE((deploy / "secrets").stat().st_mode) == 0o700
    assert run(deploy / "make-secrets.sh", deploy / "secrets").returncode
    assert (deploy / "secrets/tokens").read_bytes() == ours["tokens"]


def test_compose_publishes_only_the_server(deploy):
    services = compose_services(deploy)
    assert [name for name, service in services.items() if "ports" in service] == ["server"]
    assert not set(services["dask-worker"]["networks"]) & set(services["postgres"]["networks"])


def test_the_manifests_are_valid_and_fit_together(deploy, tmp_path):
    rendered = kustomize(deploy).stdout
    for text, valid in ((rendered, True), (rendered.replace("readinessProbe", "readyProbe"), False)):
        (tmp_path / "all.yaml").write_text(text)
        checked = run(TOOLS / "kubernetes-validate", "--strict", tmp_path / "all.yaml")
        assert (checked.returncode == 0) == valid, checked.stdout

    objects = kubernetes_objects(deploy)
    pods = [each["spec"]["template"] for (kind, _), each in objects.items() if kind in ("Deployment", "StatefulSet")]
    assert len(pods) == 4
    for pod in pods:
        (container,) = pod["spec"]["containers"]
        assert container["resources"]["limits"].keys() == {"cpu", "memory"}
        assert pod["spec"]["securityContext"]["runAsNonRoot"]
        assert container["securityContext"]["readOnlyRootFilesystem"]
    for (kind, name), each in objects.items():
        if kind == "Service":
            assert each["spec"]["selector"] in [pod["metadata"]["labels"] for pod in pods], name
        if kind == "Secret":
            assert rendered.count(name) > 1, f"nothing uses the secret {name}"


def test_a_server_s_pod_has_time_to_pause_and_drain_and_stays_ready_without_dask(deploy):
    pod = kubernetes_objects(deploy)["Deployment", "server"]["spec"]["template"]["spec"]
    (container,) = pod["containers"]
    program, seconds = container["lifecycle"]["preStop"]["exec"]["command"]
    assert program == "sleep" and 0 < int(seconds) < pod["terminationGracePeriodSeconds"] - Settings().drain_s
    with serving_scripts("--dask", f"tcp://127.0.0.1:{free_port()}", ready=False) as server:
        wait_until(lambda: server.health(container["readinessProbe"]["grpc"]["service"]) == "SERVING")
        assert server.health() == "NOT_SERVING"


def settings_in_compose(deploy):
    services = compose_services(deploy)
    return services["server"]["environment"], [services[name]["command"] for name in ("dask-scheduler", "dask-worker")]


def settings_in_kubernetes(deploy):
    objects = kubernetes_objects(deploy)
    server, *dask = (
        objects["Deployment", name]["spec"]["template"]["spec"]["containers"][0]
        for name in ("server", "dask-scheduler", "dask-worker")
    )
    return {each["name"]: each.get("value", "") for each in server["env"]}, [each["command"] for each in dask]


@pytest.mark.parametrize("settings_in", [settings_in_compose, settings_in_kubernetes])
def test_the_deployed_settings_give_a_secured_service(settings_in, deploy, tmp_path):
    environment, commands = settings_in(deploy)
    secrets, scheduler_port = deploy / "secrets", free_port()
    on_this_machine = {
        "dask-scheduler:8786": f"127.0.0.1:{scheduler_port}",
        "=8786": f"={scheduler_port}",
        "8788": "0",
        "8080": "0",
        "postgresql://wareopt@postgres/wareopt": f"sqlite:///{tmp_path}/operations.db",
        "/run/secrets": str(secrets),
    }

    def moved(setting):
        return next((setting.replace(old, new) for old, new in on_this_machine.items() if old in setting), setting)

    with ExitStack() as running:
        for program, *arguments in commands:
            command = [TOOLS / program, *map(moved, arguments), "--host=127.0.0.1"]
            running.callback(running.enter_context(subprocess.Popen(command, cwd=tmp_path)).kill)
        server = running.enter_context(serving(env={name: moved(value) for name, value in environment.items()}))
        health = {**os.environ, "WAREOPT_HEALTH_PORT": str(server.health_port)}
        assert run(TOOLS / "python", deploy / "healthcheck.py", env=health).returncode == 0
        tls, token = Tls(ca_file=secrets / "server-ca.crt"), (secrets / "tokens").read_text().removeprefix("wms:")
        with Client(server.address, tls=tls, token=token) as client:
            assert client.evaluate({"rack": RACK}).rack.bay_count == 5
        with Client(server.address, tls=tls) as stranger, pytest.raises(ServiceError, match="token"):
            stranger.evaluate({"rack": RACK})
        assert server.events("Dask workers changed")
    assert run(TOOLS / "python", deploy / "healthcheck.py", env=health).returncode
