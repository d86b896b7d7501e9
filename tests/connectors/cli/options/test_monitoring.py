import json
import subprocess
import sys

import pytest

from connectors.cli.options.monitoring import parse_share
from stream_sparsifier import InputError

FAILING_COMMAND = """
import click
from connectors.errors import OperationError
from connectors.cli.options.monitoring import monitoring, monitoring_options

@click.command()
@monitoring_options
def command(**options):
    with monitoring(options | {"epsilon": 0.3, "engine": "resistance"}) as monitor:
        monitor.assigned(4)
        raise OperationError("the topic is gone")

command()
"""


@pytest.mark.parametrize(("text", "share"), [("5%", 0.05), ("0.05", 0.05), (" 100% ", 1), ("0", 0)])
def test_a_share(text, share):
    assert parse_share(text) == share


@pytest.mark.parametrize("text", ["5", "-1%", "101%", "nan", "", "%", "5s"])
def test_what_is_no_share(text):
    with pytest.raises(InputError, match="such as 5%"):
        parse_share(text)


def test_a_json_log_is_json_to_its_last_line():
    command = [sys.executable, "-c", FAILING_COMMAND, "--log-format=json", "--metrics-port=0"]
    result = subprocess.run(command, capture_output=True, text=True)
    lines = [json.loads(line) for line in result.stderr.splitlines()]
    assert [line["event"] for line in lines] == ["listening", "assigned", "failed"]
    assert lines[0]["url"].startswith("http://127.0.0.1:")
    assert (lines[-1]["message"], result.returncode, result.stdout) == ("the topic is gone", 1, "")
