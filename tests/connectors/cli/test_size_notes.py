"""Nobody may mistake a budget's promise for the plain one, or be left to wonder why little was dropped."""

import numpy as np
import pytest

from tests.support.files import parse_lines, run, saved


@pytest.fixture
def long_tail(tmp_path):
    rows = (20_000 ** np.random.default_rng(0).random((3000, 3))).astype(int).tolist()
    return saved(tmp_path / "baskets.txt", "".join(f"item{a} item{b} item{c}\n" for a, b, c in rows))


def test_a_large_sparsifier_is_explained_and_the_option_named(long_tail, tmp_path):
    note = run("sparsify", long_tail, tmp_path / "small.csv").stderr.splitlines()[1]
    assert "vertex sets for each vertex" in note and "--max-size" in note
    assert "--engine resistance" in run("replay", long_tail, "--engine", "spanner").stderr


def test_the_summaries_and_the_deltas_tell_the_same_ridge(long_tail, tmp_path):
    result = run("replay", long_tail, "--max-size", "10%")
    deltas = parse_lines(result.stdout)
    (ridge,) = {delta["ridge"] for delta in deltas}
    assert 0.75 * 290 <= len(deltas) <= 300
    exported = run("export", saved(tmp_path / "deltas.jsonl", result.stdout))
    for summary in (result.stderr, exported.stderr):
        assert f"ridge γ = {ridge:.4g}: this is not the plain promise" in summary
    run("audit", long_tail, tmp_path / "deltas.jsonl", "--time-budget", "1s")


def test_a_budget_that_is_not_needed_says_so(long_tail):
    result = run("replay", long_tail, "--max-size", 5000)
    assert "ridge γ = 0" in result.stderr
    assert result.stdout == run("replay", long_tail).stdout


@pytest.mark.parametrize("options", [("--max-size", "lots"), ("--ridge", -1), ("--max-size", 5, "--engine", "spanner")])
def test_bad_options_are_refused(long_tail, options):
    run("replay", long_tail, *options, exit_code=2)
