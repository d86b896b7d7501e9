"""One unclean election cuts a topic of each of several pipelines, whose services are stopped, paused or running."""

import signal
import uuid
from contextlib import ExitStack, closing

import pytest

from connectors.kafka.service.topics import OUTPUT_CONFIGS, STATE_CONFIGS
from deploy.harness.checks import assert_exactly_once, churn
from deploy.harness.pipeline import Pipeline, wait_until
from tests.support.kafka_served import Served

EVENTS = churn(4000)
WAY_OUT = "start a new --group with a new --output"
CONFIGS = {"input": {}, "output": OUTPUT_CONFIGS, "state": STATE_CONFIGS}
FRAGILE = {"min.insync.replicas": 1, "unclean.leader.election.enable": "true"}
LEADER, LAGGARD = 1, 2
CASES = [
    *((role, service) for role in CONFIGS for service in ("stopped", "running")),
    ("input", "paused"),
    ("output", "paused"),
    ("output", "stopped, and its group expired"),
    ("state", "stopped, and its group expired"),
    ("input", "stopped before the lost records"),
    ("output", "stopped before the lost records"),
]


@pytest.fixture(scope="module")
def election(cluster, operator, tmp_path_factory):
    """For each case, the pipeline and its service. Each has read 2,000 events, and its topic has lost half."""
    with ExitStack() as stack:
        pipelines, services = {}, {}
        for case in CASES:
            role, fate = case
            name = f"test-{uuid.uuid4().hex[:12]}"
            pipeline = stack.enter_context(Pipeline(cluster.bootstrap_servers, name, tmp_path_factory.mktemp("logs")))
            pipeline.create(getattr(pipeline, role), replicas=[LEADER, LAGGARD], **CONFIGS[role] | FRAGILE)
            if role != "input":
                pipeline.create()
            pipeline.send(EVENTS[:1000])
            pipelines[case] = pipeline
            if fate == "paused":
                services[case] = pipeline.start("--session-timeout", "10m", "--audit-budget", 0)
            else:
                services[case] = stack.enter_context(closing(Served(pipeline)))
        fragile = [getattr(pipeline, role) for (role, _), pipeline in pipelines.items()]

        def settle(end, cases):
            for case in cases:
                services[case].wait_until(lambda case=case: pipelines[case].committed() == {0: end}, f"{case} at {end}")

        settle(1000, CASES)
        early = [case for case in CASES if "before" in case[1]]
        for case in early:
            services[case].stop()
            pipelines[case].deltas()  # Waits for the last marker.
        operator.wait_in_sync(fragile)

        cluster.nodes[LAGGARD].freeze()
        operator.wait_out_of_sync(LAGGARD, fragile)
        for pipeline in pipelines.values():
            pipeline.servers = cluster.nodes[3].bootstrap_servers
            pipeline.send(EVENTS[1000:2000], **{"bootstrap.servers": pipeline.servers})
        settle(2000, [case for case in CASES if case not in early])
        for (_, fate), service in services.items():
            if fate.startswith("stopped"):
                service.stop()
            elif fate == "paused":
                service.process.send_signal(signal.SIGSTOP)

        cluster.nodes[LEADER].freeze()
        cluster.nodes[LAGGARD].thaw()
        wait_until(lambda: all(operator.leader(topic) == LAGGARD for topic in fragile), "the unclean election")
        cluster.nodes[LEADER].thaw()
        operator.wait_in_sync(fragile)
        yield {case: (pipelines[case], services[case]) for case in CASES}


def refusal_after_restart(pipeline):
    with closing(Served(pipeline)) as served:
        refusal = served.refusal()
    assert WAY_OUT in refusal and "unclean leader election" in refusal
    return refusal


def test_input_that_is_cut_and_grows_again_while_stopped_is_refused(election):
    pipeline, _ = election["input", "stopped"]
    pipeline.send(EVENTS[2000:])
    assert pipeline.end_offsets() == [3000]
    assert "was cut back to offset 1000, but it was read to 2000" in refusal_after_restart(pipeline)


@pytest.mark.parametrize(
    ("role", "expected"), [("input", "was cut back to offset 1000"), ("output", "has lost committed deltas")]
)
def test_a_paused_service_that_wakes_to_new_events_commits_none_of_them(election, role, expected):
    pipeline, instance = election[role, "paused"]
    pipeline.send(EVENTS[2000:])
    instance.process.send_signal(signal.SIGCONT)
    wait_until(lambda: instance.process.poll() is not None or pipeline.committed() != {0: 2000})
    assert pipeline.committed() == {0: 2000}
    assert instance.wait_exit() == 1 and expected in instance.log


@pytest.mark.parametrize(
    ("role", "expected"),
    [("input", "ends at offset 1000"), ("output", "has lost committed deltas"), ("state", "lost the newest commits")],
)
def test_an_idle_service_notices_by_itself(election, role, expected):
    pipeline, served = election[role, "running"]
    assert expected in served.refusal()
    assert expected in refusal_after_restart(pipeline)


@pytest.mark.parametrize("role", ["output", "state"])
def test_a_lost_commit_is_refused_after_a_restart(election, role):
    pipeline, _ = election[role, "stopped"]
    pipeline.send(EVENTS[2000:])
    if role == "output":
        pipeline.send([(f"9-{number}", None) for number in range(3000)], pipeline.output)  # It grows past the cut.
    assert f"{role} topic {getattr(pipeline, role)} has lost" in refusal_after_restart(pipeline)
    assert pipeline.committed() == {0: 2000}


@pytest.mark.parametrize("role", ["output", "state"])
def test_a_lost_commit_is_found_without_the_groups_offsets(election, role):
    pipeline, _ = election[role, "stopped, and its group expired"]
    pipeline.admin.delete_consumer_groups([pipeline.group])[pipeline.group].result()
    assert "do not add up to the state" in refusal_after_restart(pipeline)


@pytest.mark.parametrize(("role", "kept"), [("input", EVENTS[:1000] + EVENTS[2000:]), ("output", EVENTS)])
def test_an_election_that_took_nothing_that_was_used_does_no_harm(election, role, kept):
    pipeline, _ = election[role, "stopped before the lost records"]
    with closing(Served(pipeline)) as served:
        served.consume(EVENTS[2000:])
    assert_exactly_once(pipeline, kept, audit_seconds=1)
