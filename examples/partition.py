"""Partitions the sparsifier of a file with Mt-KaHyPar, and scores the blocks on the full hypergraph.

pip install mtkahypar; python examples/partition.py orders.csv --blocks 4 --compare
"""

import json
import sys
import time
from functools import cache
from typing import Any

import click
import mtkahypar
import numpy as np

from connectors.files import ReadOptions, Refusals, integer_weights, open_batches, replay_batches
from stream_sparsifier import Decoder, Hypergraph, InputError, Sparsifier

IMBALANCE = 0.03
THREADS = 1
SEPARATORS = {"space": " ", "tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|"}


@cache
def partitioner() -> Any:
    return mtkahypar.initialize(THREADS, print_warnings=False)


def partition(hypergraph: Hypergraph, blocks: int) -> dict[int | str, int]:
    """The block of each vertex. The objective is the cut, which is what the sparsifier preserves."""
    context = partitioner().context_from_preset(mtkahypar.PresetType.DEFAULT)
    context.set_partitioning_parameters(blocks, IMBALANCE, mtkahypar.Objective.CUT)
    context.logging = False
    mtkahypar.set_seed(0)
    size = len(hypergraph.labels)
    members = [pins.tolist() for pins in np.split(hypergraph.pins, hypergraph.starts[1:-1])]
    weights = integer_weights(hypergraph).weights.tolist()
    instance = partitioner().create_hypergraph(context, size, len(members), members, [1] * size, weights)
    return dict(zip(hypergraph.labels, instance.partition(context).get_partition(), strict=True))


def cut_weight(hypergraph: Hypergraph, block_of: dict[int | str, int]) -> float:
    """The weight of the hyperedges that reach more than one block."""
    return sum(weight for vertices, weight in hypergraph if len({block_of[vertex] for vertex in vertices}) > 1)


def score(partitioned: Hypergraph, full: Hypergraph, blocks: int) -> dict[str, float]:
    started = time.perf_counter()
    block_of = partition(partitioned, blocks)
    seconds = round(time.perf_counter() - started, 3)
    return {"hyperedges": len(partitioned), "seconds": seconds, "cut_on_full": cut_weight(full, block_of)}


@click.command(help=__doc__)
@click.argument("file")
@click.option("--blocks", type=click.IntRange(min=2), default=2, show_default=True)
@click.option("--compare", is_flag=True, help="Partition the full hypergraph too.")
@click.option("--epsilon", type=float, default=0.3, show_default=True, help="The error allowed.")
@click.option("--format", type=str.lower, metavar="NAME", help="Of the file, such as csv.")
@click.option("--encoding", metavar="NAME", help="Of the file, such as cp1252.")
@click.option("--separator", metavar="NAME", help=f"One of {', '.join(SEPARATORS)}.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark of a table's weights.")
@click.option("--edge-column", metavar="NAME", help="The table's column that names the hyperedge.")
@click.option("--vertex-column", metavar="NAME", help="The table's column that holds vertices.")
@click.option("--weight-column", metavar="NAME", help="The table's column of weights.")
@click.option("--time-column", metavar="NAME", help="The table's column of times.")
@click.option("--time-format", metavar="s|ms|PATTERN", help="Of those times.")
@click.option("--header/--no-header", default=None, help="Whether the table's first row names its columns.")
def main(file: str, blocks: int, compare: bool, epsilon: float, separator: str | None, **reading: Any) -> None:
    read_options = ReadOptions(separator=SEPARATORS.get(separator or "", separator), **reading)
    try:
        sparsifier = Sparsifier(epsilon=epsilon)
        with open_batches(file, read_options, Decoder()) as batches:
            for _ in replay_batches(sparsifier, batches, Refusals(), commit_every=sys.maxsize):
                pass
    except InputError as error:
        raise click.ClickException(str(error)) from None
    full = sparsifier.input_hypergraph()
    if len(full.labels) < blocks:
        raise click.ClickException(f"{len(full.labels)} vertices cannot fill {blocks} blocks")
    scores = {"sparsifier": score(sparsifier.hypergraph(), full, blocks)}
    if compare:
        scores["full"] = score(full, full, blocks)
    print(json.dumps(scores))


if __name__ == "__main__":
    main()
