import json

import pytest

from tests.support.files import delta, json_lines, run, saved

# The helper's commits fall at offsets 10, 20, ...
EVENTS = "a b\n" * 10 + "b c\n" * 10


@pytest.fixture
def audit(tmp_path):
    def audit(deltas, *options, events=EVENTS, exit_code=0):
        return run("audit", "-", saved(tmp_path / "d", json_lines(deltas)), *options, input=events, exit_code=exit_code)

    return audit


def test_reports_both_directions_with_witnesses_and_says_it_is_a_lower_bound(audit):
    deltas = [delta("ab", 8), delta("bc", 12.5, commit=2)]
    text = audit(deltas).stdout
    assert "too light by 0.2500" in text and "too heavy by 0.2000" in text and "lower bound" in text
    result = json.loads(audit(deltas, "--json", "--epsilon", 0.22, exit_code=1).stdout)
    assert (result["error"], result["passed"], result["commit"]) == (pytest.approx(0.25), False, 2)
    assert "a" in result["too_light"]["vertices"] and "c" in result["too_heavy"]["vertices"]


@pytest.mark.parametrize("option", [("--commit", 1), ("--offset", 19)])
def test_measures_at_an_earlier_commit(audit, option):
    deltas = [delta("ab", 10), delta("bc", 1, commit=2)]
    audit(deltas, exit_code=1)
    result = json.loads(audit(deltas, "--json", *option).stdout)
    assert (result["error"], result["offset"]) == (0, 10)


def test_deltas_that_stop_early_are_pointed_out(audit, caplog):
    audit([delta("ab", 10)])
    assert "--whole-input" in caplog.text
    assert json.loads(audit([delta("ab", 10)], "--whole-input", "--json", exit_code=1).stdout)["error"] is None
    audit([], exit_code=1)


def test_several_partitions_are_measured_as_their_union(audit):
    deltas = [delta("ab", 4), delta("ab", 6, partition=1, last=False), delta("bc", 10, partition=1)]
    assert "error 0.0000" in audit(deltas).stdout


@pytest.mark.parametrize(
    ("options", "events", "message"),
    [
        (["--commit", 2], EVENTS, "has no commit 2"),
        (["--offset", 9], EVENTS, "no commit up to offset 9"),
        ([], "a b\n", "it has only 1 events"),
        ([], json_lines([[{"vertices": [1, 2]}] * 11]), "inside an array"),
        ([], '"a b\n' + EVENTS, "input:1: a quote"),
    ],
    ids=range(5),
)
def test_files_that_do_not_belong_together_are_refused(audit, options, events, message):
    assert message in audit([delta("ab", 10)], *options, events=events, exit_code=2).stderr


def test_follows_the_window_and_the_skips_of_a_replay(tmp_path):
    events = saved(tmp_path / "e", 'a b\n"oops\nb c\nc d\n')
    run("replay", events, "--window", 2, "--on-error", "skip", "-o", tmp_path / "d")
    run("audit", events, tmp_path / "d", "--window", 2, "--on-error", "skip", "--time-budget", 5)
    run("audit", events, tmp_path / "d", "--on-error", "skip", exit_code=1)


def test_an_upper_bound_says_what_it_covers(audit):
    assert "no energy or cut is off by more than 0.252" in audit([delta("ab", 8)], events="a b\n" * 10).stdout
    bound = json.loads(audit([delta("abc", 8)], "--json", events="a b c\n" * 10).stdout)["upper_bound"]
    assert 0.25 <= bound["error"] < 0.26
    assert (bound["covers"], bound["failure_probability"]) == ("cuts", 1e-9)
    assert json.loads(audit([delta("abcd", 8)], "--json", events="a b c d\n" * 10).stdout)["upper_bound"] is None


def test_a_ridge_excuses_a_light_hyperedge(audit):
    deltas = [delta("ab", 5)]
    audit(deltas, events="a b\n" * 10, exit_code=1)
    text = audit(deltas, "--ridge", 40, events="a b\n" * 10).stdout
    assert "error 0.2000, within epsilon 0.3, with the ridge 40" in text


def test_the_ridge_is_read_from_the_deltas(tmp_path):
    events = saved(tmp_path / "e", "".join(f"a{number} b{number % 7}\n" for number in range(200)))
    run("replay", events, "--max-size", 40, "-o", tmp_path / "d")
    result = json.loads(run("audit", events, tmp_path / "d", "--json").stdout)
    assert result["ridge"] > 0
    assert 0 < result["error"] <= result["upper_bound"]["error"]
    run("audit", events, tmp_path / "d", "--ridge", 0, exit_code=1)
