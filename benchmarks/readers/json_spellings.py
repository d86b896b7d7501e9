"""`replay`, as a whole process, of the same events written with escapes, nulls or nested extra fields, against plain.

Times are processor time, the best of some runs that are taken in turns.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.comparing import print_header, print_row
from stream_sparsifier.workloads import baskets

NESTED = {"source": {"shop": "north", "till": [4, 2], "paid": True}}
SPELLINGS = {
    "plain": lambda event: json.dumps(event, ensure_ascii=False),
    "escapes": json.dumps,
    "nulls": lambda event: json.dumps(event | {"op": None, "weight": None, "timestamp": None}, ensure_ascii=False),
    "nested": lambda event: json.dumps(event | NESTED, ensure_ascii=False),
}


def seconds_of(command):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, stderr=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=500_000)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    events = [
        {"id": f"nº{number}", "vertices": [f"café 茶 {vertex}" for vertex in vertices]}
        for number, vertices in enumerate(baskets(options.events, 1600))
    ]
    program = Path(sys.executable).with_name("stream-sparsifier")
    with tempfile.TemporaryDirectory() as folder:
        commands = []
        for name, spell in SPELLINGS.items():
            path = Path(folder, f"{name}.jsonl")
            path.write_text("\n".join(map(spell, events)), encoding="utf-8")
            commands.append([program, "replay", path, "--output", path.with_suffix(".deltas")])
        seconds = np.min([list(map(seconds_of, commands)) for _ in range(options.runs)], axis=0)
        if len({command[-1].read_bytes() for command in commands}) > 1:
            sys.exit("the spellings gave different deltas")
    print_header("spelling", "seconds", "against plain")
    for name, taken in zip(SPELLINGS, seconds, strict=True):
        print_row(name, f"{taken:.2f}", f"{taken / seconds[0]:.2f}")


if __name__ == "__main__":
    main()
