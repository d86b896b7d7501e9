"""A quick slice of the accuracy hunt. It runs as a command, since tests do not import benchmarks."""

import re
import sys

from stream_sparsifier.workloads import Workload
from tests.support.programs import ROOT, output_of


def hunt(*arguments):
    return output_of(sys.executable, "-m", "benchmarks.accuracy", *map(str, arguments), cwd=ROOT)


def test_no_commit_of_the_first_streams_is_above_epsilon():
    printed = hunt("--seeds", "0:16", "--audits", 2, "--scale", 0.7)
    audited, above = re.search(r"16 streams, .* (\d+) audited, (\d+) of those above", printed).groups()
    assert int(audited) >= 16
    assert int(above) == 0
    # The slice would prove nothing if the streams were too thin to sample, or the audit found no error.
    assert float(re.search(r"([\d.]+)% kept", printed)[1]) < 60
    assert float(re.search(r"median ([\d.]+)", printed)[1]) > 0.2


def test_a_draining_hierarchy_is_within_epsilon():
    """Short searches miss an error above ε in this stream."""
    assert "6 audited, 0 of those above" in hunt("--seed", 500302)


def test_a_file_of_events_is_measured(tmp_path):
    pairs = [[first, second] for first in range(80) for second in range(first)]
    events = tmp_path / "events.jsonl"
    events.write_bytes(b"".join(Workload.sliding(pairs, len(pairs)).chunks()))
    printed = hunt("--data", events, "--epsilon", 0.9, "--commit-every", 500, "--audits", 3)
    assert "7 commits, 3 audited, 0 of those above" in printed
