"""Resident memory for each live hyperedge, while a window of uniform triples turns over. Linux only."""

import argparse
import re
from pathlib import Path

import numpy as np

from stream_sparsifier import Sparsifier
from stream_sparsifier.warmup import warm_up

STEP = 50_000


def resident(field):
    return 1024 * int(re.search(rf"{field}:\s+(\d+) kB", Path("/proc/self/status").read_text())[1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--live", type=int, default=5_000_000)
    parser.add_argument("--vertices", type=int, default=10_000)
    parser.add_argument("--turnovers", type=int, default=10)
    arguments = parser.parse_args()
    warm_up()
    sparsifier, random, starts = Sparsifier(), np.random.default_rng(0), 3 * np.arange(STEP + 1)
    for turnover in range(arguments.turnovers + 1):
        for first in range(turnover * arguments.live, (turnover + 1) * arguments.live, STEP):
            ids = np.arange(first, first + STEP)
            sparsifier.insert_arrays(ids, starts, random.integers(0, arguments.vertices, 3 * STEP))
            if turnover:
                sparsifier.delete_arrays(ids - arguments.live)
            sparsifier.commit()
        now, peak = (resident(field) / sparsifier.stats.input_hyperedges for field in ("VmRSS", "VmHWM"))
        print(f"turnover {turnover}: {now:.0f} bytes each for the whole process, {peak:.0f} at its peak", flush=True)


if __name__ == "__main__":
    main()
