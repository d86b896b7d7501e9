"""From a DataFrame of shopping baskets to a picture of the clusters found on its sparsifier.

python examples/cluster_picture.py clusters.png
"""

import sys

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.cluster.vq import kmeans, vq
from scipy.linalg import eigh

from stream_sparsifier import sparsify

AISLES = ("bakery", "dairy", "garden")


def make_orders(count: int = 40_000) -> pd.DataFrame:
    """A row for each item of an order. Six items in ten come from the order's own aisle, and the rest from any."""
    random = np.random.default_rng(0)
    order = np.repeat(np.arange(count), 3)
    aisle = np.where(
        random.random(len(order)) < 0.6, order % len(AISLES), random.integers(len(AISLES), size=len(order))
    )
    items = np.array([[f"{name}-{number}" for number in range(40)] for name in AISLES])
    return pd.DataFrame({"order": order, "item": items[aisle, random.integers(40, size=len(order))]})


def main(picture: str) -> pd.Series:
    result = sparsify(make_orders(), epsilon=0.3)
    print(result)
    print(f"measured error: {result.error(seconds=2):.2f}")

    # Spectral clustering: k-means on the lowest eigenvectors of the Laplacian, leaving out the constant one.
    laplacian = result.laplacian().toarray()
    _, points = eigh(laplacian, np.diag(laplacian.diagonal()), subset_by_index=[1, len(AISLES) - 1])
    points /= points.std(axis=0)
    clusters, _ = vq(points, kmeans(points, len(AISLES), seed=0)[0])

    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.subplots()
    items = pd.Series(clusters, index=result.vertices())
    for cluster, members in items.groupby(items):
        axes.scatter(*points[clusters == cluster].T, label=f"{members.index[0]} and {len(members) - 1} more")
    axes.set(title=f"Items, clustered on {len(result):,} kept orders", xlabel="eigenvector 2", ylabel="eigenvector 3")
    axes.legend()
    figure.savefig(picture)
    return items


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "clusters.png")
