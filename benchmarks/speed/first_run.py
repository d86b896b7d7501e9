"""`replay` with an empty kernel cache, as a whole process: a tiny file, and one that needs every common kernel."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from stream_sparsifier.workloads import Workload, baskets

SIZES = {"tiny": 50, "large": 50_000}
PROGRAM = """if True:
    import atexit, time
    from connectors.cli.main import main
    atexit.register(lambda: print(time.process_time()))
    main()"""


def first_run(checkout, events):
    """Wall seconds, the command's own processor seconds, and those of all its processes together.

    On a busy machine the second figure stands in for the first.
    """
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout)}
        command = [sys.executable, "-P", "-c", PROGRAM, "replay", events, "--output", os.devnull]
        started = time.perf_counter()
        before = sum(os.times()[2:4])
        own = subprocess.run(command, env=environment, check=True, capture_output=True).stdout
        return time.perf_counter() - started, float(own), sum(os.times()[2:4]) - before


def show(name, figures):
    print(f"{name:14}", *(f"{figure:10.2f}" for figure in figures), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="a checkout of another version, to compare with")
    arguments = parser.parse_args()
    print(f"{'seconds':14} {'wall':>10} {'own CPU':>10} {'all CPU':>10}")
    with tempfile.TemporaryDirectory() as folder:
        for name, count in SIZES.items():
            events = Path(folder) / f"{name}.jsonl"
            events.write_bytes(b"".join(Workload.sliding(baskets(count, 400), count * 4 // 5).chunks()))
            ours = first_run(Path(__file__).parents[2], events)
            show(name, ours)
            if arguments.against:
                theirs = first_run(arguments.against.resolve(), events)
                show("  the other", theirs)
                show("  ratio", [a / b for a, b in zip(ours, theirs, strict=True)])


if __name__ == "__main__":
    main()
