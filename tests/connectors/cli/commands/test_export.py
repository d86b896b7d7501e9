import json

import pytest

from tests.support.files import delta, json_lines, read_weights, run, saved

DELTAS = [delta("ab", 2, last=False), delta("bc", 1), delta("ab", 0, 2, commit=2, last=False), delta("cd", 3, commit=2)]
FINAL = {frozenset("bc"): 1, frozenset("cd"): 3}


@pytest.mark.parametrize("name", ["b.jsonl", "b.txt", "b.csv", "b.hif.gz"])
def test_writes_what_the_deltas_describe(tmp_path, name):
    run("export", saved(tmp_path / "a", json_lines([*DELTAS[:3], None, DELTAS[3]])), "--output", tmp_path / name)
    assert read_weights(tmp_path / name) == FINAL


def test_a_commit_that_is_cut_short_is_left_out(caplog):
    result = run("export", "-", "--format", "lines", input=json_lines(DELTAS[:3]))
    assert result.stdout.splitlines()[1:] == ["a b # weight=2.0", "b c"]
    assert "ends inside a commit" in caplog.text


def test_a_gap_is_refused_unless_the_file_is_compacted(tmp_path):
    text = json_lines([DELTAS[1], delta("cd", 3, 1, commit=5, last=False)])
    output = tmp_path / "b.csv"
    result = run("export", "-", "-o", output, input=text, exit_code=2)
    assert "standard input:2: " in result.stderr and "--compacted" in result.stderr and not output.exists()
    run("export", "-", "-o", output, "--compacted", input=text)
    assert read_weights(output) == FINAL


@pytest.mark.parametrize(
    ("arguments", "message"),
    [([], "either a file"), (["--topic", "t"], "needs --bootstrap-servers"), (["-"], "input:1: not a delta")],
)
def test_bad_usage_is_explained(arguments, message):
    assert message in run("export", *arguments, input='{"vertices": [1, 2]}', exit_code=2).stderr


def test_reads_a_topic(tmp_path, pipeline):
    records = [(value["id"].encode(), json.dumps(value).encode()) for value in DELTAS]
    pipeline.create(pipeline.output)
    pipeline.send([*records[:3], (b"0-ab", None), records[3]], topic=pipeline.output)
    run("export", "--bootstrap-servers", pipeline.servers, "--topic", pipeline.output, "-o", tmp_path / "b.hif")
    assert read_weights(tmp_path / "b.hif") == FINAL
