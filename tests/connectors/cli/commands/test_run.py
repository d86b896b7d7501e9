"""The `run` command as a process."""

import socket
import subprocess

import pytest
from click.testing import CliRunner

from connectors.cli.commands.run import run
from connectors.cli.main import cli
from deploy.harness.checks import assert_exactly_once, churn
from deploy.harness.pipeline import PROGRAM, Instance


def failure(*options):
    command = [*PROGRAM, "run", "--metrics-port", "0", "--log-level", "warning", *options]
    result = subprocess.run(command, capture_output=True, text=True)
    return result.returncode, result.stderr.splitlines()


def test_set_up_by_the_environment_it_serves_metrics_and_stops_cleanly_on_sigterm(pipeline, tmp_path):
    events = churn(2000)
    pipeline.group = f"{pipeline.output}.sparsifier"
    pipeline.state = f"{pipeline.group}.state"
    pipeline.create().send(events)
    given = {
        "BOOTSTRAP_SERVERS": pipeline.servers,
        "INPUT": pipeline.input,
        "OUTPUT": pipeline.output,
        "EPSILON": "0.2",
    }
    instance = Instance([*PROGRAM, "run"], tmp_path / "log", {f"SPARSIFIER_{k}": value for k, value in given.items()})
    pipeline.instances.append(instance)
    instance.wait_until(lambda: instance.metric("sparsifier_updates_total") == len(events), "the events")
    assert instance.metric("sparsifier_deltas_total") == len(pipeline.deltas())
    assert instance.metric("sparsifier_amortized_update_work") > 0
    instance.stop()
    assert not pipeline.admin.describe_consumer_groups([pipeline.group])[pipeline.group].result().members
    assert "Traceback" not in instance.log
    assert_exactly_once(pipeline, events, 0.2)


def test_sigterm_while_it_loads_its_kernels_is_a_clean_stop(pipeline):
    instance = pipeline.create().start()
    instance.wait_for_log(f"Created the topic {pipeline.rejected}")
    instance.stop()
    assert "Traceback" not in instance.log


@pytest.mark.parametrize("option", run.params, ids=lambda option: option.opts[0])
def test_every_option_can_come_from_the_environment(option, monkeypatch):
    monkeypatch.setenv("SPARSIFIER_" + option.opts[0][2:].upper().replace("-", "_"), "given")
    assert option.resolve_envvar_value(run.context_class(run, **run.context_settings)) == "given"


def test_a_wrong_address_gets_one_clear_line():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{held.getsockname()[1]}"
        code, (line,) = failure("--bootstrap-servers", address, "--input", "in", "--output", "out")
    assert code == 1 and f"no Kafka broker answers at {address}" in line


def test_a_missing_input_gets_one_clear_line_and_creates_nothing(pipeline):
    code, (line,) = failure(
        "--bootstrap-servers", pipeline.servers, "--input", pipeline.input, "--output", pipeline.output
    )
    assert code == 1 and f"the input topic {pipeline.input} does not exist" in line
    assert not {pipeline.input, pipeline.output} & pipeline.admin.list_topics().topics.keys()


def test_a_topic_that_feeds_itself_is_bad_usage(pipeline):
    code, (line,) = failure("--bootstrap-servers", pipeline.servers, "--input", "same", "--output", "same")
    assert code == 2 and "must differ" in line


def test_a_name_that_kafka_forbids_is_bad_usage():
    result = CliRunner().invoke(cli, ["run", "--input", "my events"])
    assert result.exit_code == 2 and "is not a Kafka name" in result.stderr


def test_epoch_seconds_under_a_time_window_reach_the_log(pipeline):
    pipeline.create().send([{"vertices": [1, 2], "timestamp": 1_700_000_000}])
    instance = pipeline.start("--window", "1h")
    instance.wait_for_log("WARNING the timestamp 1700000000 looks like epoch seconds")
    instance.stop()
