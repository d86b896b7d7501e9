"""The image, the compose file and the Kubernetes manifests, as far as they can be checked without an engine."""

import json
import re
import shutil
import subprocess

import click
import kubernetes_validate
import pytest
import yaml

from connectors.cli.commands.run import run
from deploy.generator import generate
from tests.support.programs import DEPLOY, ROOT, output_of, require

DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
IMAGE_ENVIRONMENT = dict(re.findall(r"^ENV (SPARSIFIER_\w+)=(\S+)", DOCKERFILE, re.MULTILINE))


def load(path):
    return yaml.safe_load((DEPLOY / path).read_text())


SERVICES = load("compose.yaml")["services"]
KUSTOMIZATION = load("kubernetes/kustomization.yaml")
POD = load("kubernetes/deployment.yaml")["spec"]["template"]


@pytest.fixture
def options_of_run(monkeypatch):
    """Parses a container's arguments and environment with the real command line."""

    def parse(arguments, environment):
        environment = IMAGE_ENVIRONMENT | environment
        assert environment.keys() <= {f"SPARSIFIER_{option.name.upper()}" for option in run.params}
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        assert arguments[0] == "run"
        context = run.make_context("run", arguments[1:])
        for name in environment:
            source = context.get_parameter_source(name.removeprefix("SPARSIFIER_").lower())
            assert source != click.core.ParameterSource.DEFAULT
        return context.params

    return parse


def test_compose_accepts_its_file():
    plugin = ["docker", "compose"]
    has_plugin = shutil.which("docker") and not subprocess.run([*plugin, "version"], capture_output=True).returncode
    compose = plugin if has_plugin else [require("docker-compose", "docker-compose")]
    services = yaml.safe_load(output_of(*compose, "-f", DEPLOY / "compose.yaml", "config"))["services"]
    assert services.keys() == {"kafka", "create-topic", "sparsifier", "generator", "prometheus", "grafana"}


def test_the_compose_services_have_real_options_and_find_each_other(options_of_run):
    options = options_of_run(SERVICES["sparsifier"]["command"], SERVICES["sparsifier"]["environment"])
    assert f"//{options['bootstrap_servers']}" in SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    for name in ("create-topic", "generator"):
        generating = generate.make_context(name, list(SERVICES[name]["command"])).params
        assert (generating["bootstrap_servers"], generating["topic"]) == (
            options["bootstrap_servers"],
            options["input"],
        )
        assert re.search(rf"^COPY .*deploy/generator.py {SERVICES[name]['entrypoint'][1]}$", DOCKERFILE, re.MULTILINE)
    (scraped,) = load("prometheus/prometheus.yml")["scrape_configs"][0]["dns_sd_configs"]
    assert (scraped["names"], scraped["port"]) == (["sparsifier"], options["metrics_port"])
    assert options["metrics_address"] == "0.0.0.0"


def test_compose_mounts_files_that_exist_and_publishes_on_loopback_only():
    for service in SERVICES.values():
        assert all((DEPLOY / volume.split(":")[0]).is_file() for volume in service.get("volumes", ()))
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))


def test_the_image_is_built_from_files_that_reach_it_and_does_not_run_as_root():
    copies = [
        line.split()[1:-1] for line in DOCKERFILE.splitlines() if line.startswith("COPY") and "--from" not in line
    ]
    sources = {source for copy in copies for source in copy if not source.startswith("--")}
    assert all((ROOT / source).exists() for source in sources)
    assert sources == set(re.findall(r"^!(.*)", (DEPLOY / "Dockerfile.dockerignore").read_text(), re.MULTILINE))
    (user,) = re.findall(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)
    assert int(user) == POD["spec"]["securityContext"]["runAsUser"] > 0
    assert json.loads(re.search(r"^ENTRYPOINT (.*)", DOCKERFILE, re.MULTILINE)[1]) == ["stream-sparsifier"]


def test_the_manifests_fit_the_kubernetes_schemas():
    files = {path.name for path in (DEPLOY / "kubernetes").iterdir()} - {"kustomization.yaml"}
    assert files == set(KUSTOMIZATION["resources"])
    for file in files:
        kubernetes_validate.validate(
            load(f"kubernetes/{file}"), kubernetes_validate.utils.latest_version(), strict=True
        )


def test_the_pod_has_real_options_and_probes_the_right_port(options_of_run):
    (container,) = POD["spec"]["containers"]
    (settings,) = KUSTOMIZATION["configMapGenerator"]
    assert {"configMapRef": {"name": settings["name"]}} in container["envFrom"]
    options = options_of_run(container["args"], dict(literal.split("=", 1) for literal in settings["literals"]))
    assert container["ports"] == [{"name": "metrics", "containerPort": options["metrics_port"]}]
    assert container["livenessProbe"]["httpGet"] == {"path": "/healthz", "port": "metrics"}
    assert container["readinessProbe"]["httpGet"] == {"path": "/readyz", "port": "metrics"}
    assert POD["spec"]["terminationGracePeriodSeconds"] > 2 * options["transaction_timeout"]
    assert load("kubernetes/service.yaml")["spec"]["selector"] == POD["metadata"]["labels"]
