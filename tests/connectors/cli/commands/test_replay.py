import gzip
import json
import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

from connectors.files.text import source
from stream_sparsifier import Mirror
from tests.support.files import json_lines, parse_lines, run, saved, weights_of

PATH = [{"id": number, "vertices": [number, number + 1]} for number in range(7)]


def replayed(*arguments, **options):
    mirror = Mirror()
    mirror.apply_all(parse_lines(run("replay", *arguments, **options).stdout))
    return weights_of(mirror.edges())


def offsets(result):
    return [delta["offset"] for delta in parse_lines(result.stdout) if delta["last"]]


def test_commits_every_so_many_events_and_at_the_end():
    result = run("replay", "-", "--commit-every", 3, input=json_lines(PATH).replace("\n", "\n\n"))
    assert offsets(result) == [3, 6, 7]
    assert result.stderr.startswith("7 events, 7 live hyperedges on 7 vertex sets, 7 kept; 7 deltas in 3 commits")


def test_a_commit_never_falls_inside_an_array_line():
    assert offsets(run("replay", "-", "--commit-every", 2, input=json_lines([PATH[0], PATH[1:4], *PATH[4:]]))) == [
        4,
        6,
        7,
    ]


@pytest.mark.parametrize("indent", [None, 2])
def test_a_json_array_is_the_same_stream(tmp_path, indent):
    path = saved(tmp_path / "a.json", json.dumps(PATH, indent=indent))
    expected = run("replay", "-", "--commit-every", 2, input=json_lines(PATH)).stdout
    assert run("replay", path, "--commit-every", 2).stdout == expected


def test_the_bytes_do_not_depend_on_how_the_input_arrives(tmp_path, monkeypatch):
    rows = np.random.default_rng(0).integers(0, 25, (3000, 3)).tolist()
    text = json_lines({"id": number % 2000, "vertices": row} for number, row in enumerate(rows))
    expected = run("replay", "-", "--commit-every", 700, input=text).stdout_bytes
    monkeypatch.setattr(source, "CHUNK_BYTES", 1000)
    run(
        "replay", saved(tmp_path / "a.gz", gzip.compress(text.encode())), "--commit-every", 700, "-o", tmp_path / "b.gz"
    )
    assert gzip.decompress((tmp_path / "b.gz").read_bytes()) == expected


def test_a_refused_event_fails_with_its_place_and_leaves_no_output(tmp_path):
    path = saved(tmp_path / "a.jsonl", json_lines([*PATH, {"vertices": [1, 2], "weight": -1}]))
    result = run("replay", path, "--commit-every", 2, "--output", tmp_path / "b", exit_code=2)
    assert "a.jsonl:8: " in result.stderr and "weight" in result.stderr
    assert list(tmp_path.iterdir()) == [path]


def test_skipped_events_count_in_the_offset_and_dead_letters_keep_them(tmp_path):
    text = json_lines(PATH[:2]) + "{oops\n" + json_lines(PATH[2:4])
    skipped = run("replay", "-", "--on-error", "skip", "--commit-every", 2, input=text)
    assert offsets(skipped) == [2, 4, 5] and "1 refused" in skipped.stderr
    run("replay", "-", "--on-error", "dead-letter", "--commit-every", 2, "-o", tmp_path / "b", input=text)
    assert (tmp_path / "b").read_text() == skipped.stdout
    [letter] = parse_lines((tmp_path / "b.rejected").read_text())
    assert (letter["place"], letter["cause"], letter["record"]) == ("standard input:3", "syntax", "{oops")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing"], "cannot read missing"),
        (["a", "-o", "./a"], "also the input"),
        (["a", "--on-error", "dead-letter"], "--rejected"),
        (["a", "--encoding", "hex"], "not a text encoding"),
        (["a", "--bundle-size", "3"], "spanner"),
        (["a", "--window", "1h"], "a:1: .*time"),
    ],
)
def test_bad_usage_gets_one_clear_error(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path / "a", json_lines(PATH))
    assert re.search(message, run("replay", *arguments, exit_code=2).stderr)


def test_windows_apply_to_any_format():
    assert replayed("-", "--window", 2, input="a b\nb c\nc d\n") == {frozenset("bc"): 1, frozenset("cd"): 1}
    orders = "order,item,date\n2,c,2024-01-05\n1,a,2024-01-01\n1,b,2024-01-01\n2,d,2024-01-05\n"
    assert replayed("-", "--window", "24h", input=orders) == {frozenset("cd"): 1}


def hif(*edges):
    return json.dumps({"incidences": [{"edge": edge, "node": node} for edge, nodes in edges for node in nodes]})


@pytest.mark.parametrize(
    ("texts", "weights"),
    [
        (["a b a\n", '{"vertices":["a","b","a"]}', "edge,node\n1,a\n1,b\n1,a\n", hif((1, "aba"))], {("a", "b"): 1}),
        (["a b\nb a\n", json_lines([{"vertices": ["a", "b"]}, {"vertices": ["b", "a"]}])], {("a", "b"): 2}),
        (["a\n", '{"vertices":[]}\n{"vertices":[1,1]}', "edge,node\n1,a\n2,\n", hif((1, "a"))], {}),
        (['{"vertices":[2,"2"]}', hif((1, [2, "2"]))], {(2, "2"): 1}),
        (
            [
                json_lines(
                    [{"vertices": ["a", "b"]}, {"id": 0, "vertices": ["b", "c"]}, {"id": 1, "vertices": [1, 2]}]
                ),
                hif((0, "ab"), ("0", "bc"), (1, [1, 2])),
                "edge,node\n0,a\n0,b\n00,b\n00,c\n1,1\n1,2\n",
            ],
            {("a", "b"): 1, ("b", "c"): 1, (1, 2): 1},
        ),
    ],
    ids=["a vertex twice", "another order", "one vertex or none", "2 and '2'", "no id takes another's place"],
)
def test_inputs_that_have_broken_other_tools(texts, weights):
    for text in texts:
        assert replayed("-", input=text) == weights_of(weights.items()), text


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ('{"vertices":[1,2],"weight":1e101}', "1e+?100"),
        ("a b # weight=1e-101", "1e-100"),
        (" ".join(map(str, range(100_001))), "100,000"),
        (" ".join(f"v{vertex}" for vertex in range(100_001)), "100,000"),
        ("a " + "b" * 1025, "1,024"),
        ("edge,node\n" + "e" * 1025 + ",a\n", "1,024"),
        ('{"vertices":[1,2],"x":' + "[" * 65 + "]" * 65 + "}", "64"),
        ("[\n" + "[" * 100_000, "64"),
    ],
    ids=range(8),
)
def test_input_past_a_limit_is_refused_by_name(text, limit):
    assert re.search(limit.replace("+", r"\+"), run("replay", "-", input=text, exit_code=2).stderr)


def test_a_terminal_gets_a_progress_bar_with_the_name_as_text(tmp_path):
    saved(tmp_path / "[red]a", "a b\n")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-c", "from connectors.cli.main import main; main()", "replay", "[red]a", "-o", "b"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while chunk := terminal.read(4096):
                shown += chunk
    assert b"[red]a" in shown and b"100%" in shown and b"1 events" in shown
