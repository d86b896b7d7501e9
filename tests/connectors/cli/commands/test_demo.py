import re

import pytest
from click.testing import CliRunner

from connectors.cli.main import cli


@pytest.mark.parametrize("engine", ["resistance", "spanner"])
def test_demo_shows_size_error_and_cost(engine):
    result = CliRunner().invoke(cli, ["demo", "--events", "9001", "--epsilon", "0.9", "--engine", engine])
    assert result.exit_code == 0
    figures = {
        name: float(value.replace(",", ""))
        for name, value in re.findall(r"([a-z][a-z ]+?) +\S ([\d,.]+)", result.stdout)
    }
    assert (figures["events"], figures["live hyperedges"]) == (9001, 3001)
    assert 0 < figures["sparsifier size"] <= min(figures["deltas"], 3001)
    assert figures["measured error"] <= 0.9
    assert figures["cost per update"] > 0


def test_a_bad_option_is_one_line_and_exit_2():
    result = CliRunner().invoke(cli, ["demo", "--bundle-size", "3"])
    assert (result.exit_code, len(result.stderr.splitlines())) == (2, 1)
    assert "spanner" in result.stderr
