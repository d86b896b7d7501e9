import json
import sys

import numpy as np
import pytest

from tests.support.files import run

TRIPLES = "".join(f"a{a} b{b} c{c}\n" for a, b, c in np.random.default_rng(0).integers(20, size=(6000, 3)))


def tradeoff(*options, text=TRIPLES, exit_code=0):
    return run("tradeoff", "-", "--time-budget", "50ms", *options, input=text, exit_code=exit_code)


def test_each_row_keeps_its_promise_and_its_budget():
    rows = [json.loads(line) for line in tradeoff("--json").stdout.splitlines()]
    plain = rows[:4]
    budgeted = rows[4:]
    assert [row["epsilon"] for row in plain] == [0.1, 0.3, 0.6, 1]
    assert plain[0]["kept"] > plain[1]["kept"] > plain[2]["kept"] > plain[3]["kept"]
    assert all(row["ridge"] == 0 for row in plain)
    assert all(row["share"] <= float(row["max_size"][:-1]) / 100 for row in budgeted)
    assert budgeted[-1]["ridge"] > budgeted[-2]["ridge"] > 0
    assert all(0 < row["error"] <= row["epsilon"] for row in rows[1:])


def test_the_table_has_the_chosen_settings_and_explains_a_ridge():
    result = tradeoff("--epsilon", 0.5, "--max-size", 100)
    header, plain, budgeted = (line.split() for line in result.stdout.splitlines())
    assert header[:3] == ["--epsilon", "--max-size", "kept"]
    assert (plain[:2], budgeted[:2]) == (["0.5", "-"], ["0.5", "100"])
    assert 75 <= int(budgeted[2]) <= 100
    assert "the promise is weaker" in result.stderr


def test_merged_weights_may_exceed_the_limit_of_an_event():
    text = '{"vertices": [1, 2], "weight": 1e100}\n' * 3
    assert json.loads(tradeoff("--json", text=text).stdout.splitlines()[0])["kept"] == 1


def test_it_draws_a_plot(tmp_path):
    tradeoff("--epsilon", 0.5, "--max-size", 100, "--plot", tmp_path / "plot.svg")
    assert "budgets at ε = 0.5" in (tmp_path / "plot.svg").read_text()


def test_a_missing_library_is_named_with_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install '.[plot]'" in tradeoff("--plot", tmp_path / "plot.png", exit_code=2).stderr


@pytest.mark.parametrize(
    ("plot", "text", "message"), [("plot.doc", "a b\n", "ends in .png"), ("plot.png", "", "no hyperedge")]
)
def test_a_refusal_leaves_no_file(tmp_path, plot, text, message):
    assert message in tradeoff("--plot", tmp_path / plot, text=text, exit_code=2).stderr
    assert not list(tmp_path.iterdir())
