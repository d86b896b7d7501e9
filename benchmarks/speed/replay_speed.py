"""`replay`, as a whole process, against decoding and merging alone: the best of some runs of each, taken in turns."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.speed import yardstick
from stream_sparsifier.workloads import Workload, baskets


def generated(folder):
    random = np.random.default_rng(0)
    fringe = [random.zipf(1.25, size) % 150_000 for size in random.integers(2, 4, 500_000)]
    workloads = {
        "baskets": Workload.sliding(baskets(560_000, 1600), 280_000),
        "crowded": Workload.sliding(random.integers(0, 300, (600_000, 4)), 300_000),
        "fringe": Workload.sliding(fringe, 250_000),
    }
    for name, workload in workloads.items():
        with (folder / f"{name}.jsonl").open("wb") as file:
            file.writelines(workload.chunks())
        yield folder / f"{name}.jsonl"


def seconds_of(command):
    started = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to replay.")
    parser.add_argument("--data", type=Path, action="append", help="JSON Lines events, each with an op and a text id")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--yardstick", default=yardstick.__file__, help="another script to compare with")
    arguments, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        for events in arguments.data or generated(Path(folder)):
            program = Path(sys.executable).with_name("stream-sparsifier")
            replay = [program, "replay", events, "--output", Path(folder) / "deltas", *options]
            commands = [sys.executable, arguments.yardstick, events], replay
            least, ours = np.min([list(map(seconds_of, commands)) for _ in range(arguments.runs)], axis=0)
            print(f"{events.stem:20} replay {ours:.2f} s, yardstick {least:.2f} s: {ours / least:.2f} times")


if __name__ == "__main__":
    main()
