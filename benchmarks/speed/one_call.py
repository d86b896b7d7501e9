"""`sparsify` of a table of a million rows, against `insert_arrays` and `commit` of the same hyperedges.

The yardstick gets arrays that are grouped already. Times are processor time, the best of a few rounds.
"""

import argparse
import time

import numpy as np
import polars as pl
import pyarrow as pa

from benchmarks.comparing import print_header, print_row
from stream_sparsifier import Sparsifier, sparsify
from stream_sparsifier.warmup import warm_up

RANK = 4


def seconds_for(action, *arguments):
    started = time.process_time()
    action(*arguments)
    return time.process_time() - started


def insert_and_commit(ids, pins):
    sparsifier = Sparsifier()
    sparsifier.insert_arrays(ids, RANK * np.arange(len(ids) + 1), pins)
    sparsifier.commit()


def tables(ids, pins):
    """Long tables have their rows shuffled, so that grouping them is not free."""
    order = np.random.default_rng(0).permutation(len(pins))
    long = pa.table({"edge": ids.repeat(RANK)[order], "vertex": pins[order]})
    lists = pa.table({"edge": ids, "vertices": pa.ListArray.from_arrays(RANK * np.arange(len(ids) + 1), pins)})
    for layout, table in ("long", long), ("lists", lists):
        yield f"pandas, {layout}", table.to_pandas()
        yield f"Polars, {layout}", pl.from_arrow(table)
        yield f"Arrow, {layout}", table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--vertices", type=int, default=2000)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    warm_up()
    ids = np.arange(options.rows // RANK)
    pins = np.random.default_rng(0).integers(options.vertices, size=RANK * len(ids))
    print_header("table", "labels", "sparsify", "insert_arrays and commit", "ratio")
    for labels, arrays in ("integers", (ids, pins)), ("strings", (ids.astype(str), pins.astype(str))):
        for name, table in tables(*arrays):
            rounds = [
                (seconds_for(sparsify, table), seconds_for(insert_and_commit, *arrays)) for _ in range(options.rounds)
            ]
            one_call, yardstick = np.min(rounds, axis=0)
            print_row(name, labels, f"{one_call:.2f} s", f"{yardstick:.2f} s", f"{one_call / yardstick:.2f}")


if __name__ == "__main__":
    main()
