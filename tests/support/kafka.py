"""Fixtures for tests on a real broker. They mark their tests `kafka`."""

import os
import shutil
import subprocess
import uuid
from contextlib import ExitStack, closing

import pytest

from deploy.harness.cluster import Operator
from deploy.harness.pipeline import Pipeline
from deploy.local_kafka import KafkaUnavailable, LocalCluster, LocalKafka, jars
from tests.support.programs import ROOT, output_of, require

CONTAINER_IMAGE = "confluentinc/cp-kafka:7.9.0"
CONTAINER_SETTINGS = {
    "KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR": "1",
    "KAFKA_TRANSACTION_STATE_LOG_MIN_ISR": "1",
    "KAFKA_TRANSACTION_ABORT_TIMED_OUT_TRANSACTION_CLEANUP_INTERVAL_MS": "1000",
    "KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS": "0",
    "KAFKA_GROUP_MIN_SESSION_TIMEOUT_MS": "1000",
    "KAFKA_LOG_CLEANER_BACKOFF_MS": "500",
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"bootstrap_servers", "local_kafka"} & set(item.fixturenames):
            item.add_marker(pytest.mark.kafka)


def docker_runs():
    return bool(shutil.which("docker")) and not subprocess.run(["docker", "info"], capture_output=True).returncode


@pytest.fixture(scope="session")
def local_kafka():
    """The class `LocalKafka`. Without Java or Maven the test is skipped, or in CI fails."""
    try:
        jars.java()
        jars.class_path()
    except KafkaUnavailable as error:
        if os.environ.get("CI", "").lower() in ("true", "1"):
            pytest.fail(str(error), pytrace=False)
        pytest.skip(f"{error}; most tests can also use Docker or KAFKA_BOOTSTRAP_SERVERS")
    return LocalKafka


@pytest.fixture(scope="session")
def bootstrap_servers(request):
    """The shared broker: KAFKA_BOOTSTRAP_SERVERS, else a container, else a local one."""
    if servers := os.environ.get("KAFKA_BOOTSTRAP_SERVERS"):
        yield servers
    elif docker_runs():
        from testcontainers.kafka import KafkaContainer

        container = KafkaContainer(CONTAINER_IMAGE).with_kraft()
        for name, value in CONTAINER_SETTINGS.items():
            container.with_env(name, value)
        with container:
            yield container.get_bootstrap_server()
    else:
        with request.getfixturevalue("local_kafka")() as kafka:
            yield kafka.bootstrap_servers


@pytest.fixture(scope="module")
def own_kafka(local_kafka):
    """A broker that the module's tests may stop and start."""
    with local_kafka() as kafka:
        yield kafka


@pytest.fixture(scope="module")
def cluster_settings():
    """A module overrides this to add to the properties of `cluster`."""
    return {}


@pytest.fixture(scope="module")
def cluster(local_kafka, cluster_settings):
    """Three brokers for the module's tests. They give up on a silent one sooner than by default."""
    with LocalCluster(settings={"broker.session.timeout.ms": 4000} | cluster_settings) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def operator(cluster):
    with closing(Operator(cluster)) as operator:
        yield operator


@pytest.fixture
def pipeline(bootstrap_servers, tmp_path):
    """Topics and a group that no other test uses. The instances that it starts end with the test."""
    with Pipeline(bootstrap_servers, f"test-{uuid.uuid4().hex[:12]}", tmp_path) as pipeline:
        yield pipeline


@pytest.fixture
def serve(pipeline):
    """Starts the service on a thread of this process, with `RunSettings` fields as keywords."""
    from tests.support.kafka_served import Served

    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(closing(Served(pipeline, **settings)))


@pytest.fixture(scope="session")
def broker_plugins(local_kafka, tmp_path_factory):
    """A folder with the compiled classes of tests/support/java."""
    folder = tmp_path_factory.mktemp("plugins")
    sources = (ROOT / "tests/support/java").glob("*.java")
    output_of(
        require("javac", "default-jdk-headless"),
        "--release",
        "17",
        "-proc:none",
        "-cp",
        jars.class_path(),
        "-d",
        folder,
        *sources,
    )
    return folder


@pytest.fixture
def dummy_aws_credentials(monkeypatch, tmp_path):
    """The AWS SDK sees these alone: no file of the user's, and no metadata service."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "DUMMYKEY")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "dummy-secret")
    monkeypatch.setenv("AWS_REGION", "eu-west-1")
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path / name))
