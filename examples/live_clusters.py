"""Spectral clustering that follows a live topic of deltas, and prints a line of JSON whenever it has clustered again.

python examples/live_clusters.py --bootstrap-servers localhost:9092 --topic deltas --clusters 4
"""

import json
import time

import click
import numpy as np
from scipy.cluster.vq import kmeans, vq
from scipy.sparse import diags_array, eye_array
from scipy.sparse.linalg import eigsh

from connectors.kafka import ClientSettings, OperationError, TopicMirror, read_properties
from stream_sparsifier import Hypergraph, InputError


def spectral_clusters(hypergraph: Hypergraph, count: int) -> list[list[int | str]]:
    """k-means on the lowest eigenvectors of the clique expansion's normalised Laplacian."""
    size = len(hypergraph.labels)
    random = np.random.default_rng(0)
    if size <= count:
        return [[label] for label in hypergraph.labels]
    laplacian = hypergraph.laplacian()
    scale = diags_array(laplacian.diagonal() ** -0.5)
    # The lowest eigenvectors of L are the highest of 2I - L, which Lanczos finds without solving a system.
    _, vectors = eigsh(2 * eye_array(size) - scale @ laplacian @ scale, count, which="LA", v0=random.random(size))
    points = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
    nearest, _ = vq(points, kmeans(points, count, seed=random)[0])
    clusters: dict[int, list[int | str]] = {}
    for label, cluster in zip(hypergraph.labels, nearest.tolist(), strict=True):
        clusters.setdefault(cluster, []).append(label)
    return list(clusters.values())


def follow(topic: TopicMirror, clusters: int, interval: float) -> None:
    for mirror in topic.follow():
        hypergraph = mirror.hypergraph()
        found = [{"vertices": part, "cut": hypergraph.cut(part)} for part in spectral_clusters(hypergraph, clusters)]
        print(json.dumps({"offsets": mirror.offsets, "hyperedges": len(hypergraph), "clusters": found}), flush=True)
        # Keep reading between clusterings, so that the next one starts from the newest commit.
        due = time.monotonic() + interval
        while (left := due - time.monotonic()) > 0:
            topic.poll(left)


@click.command(help=__doc__)
@click.option("--bootstrap-servers", metavar="HOST:PORT,...", required=True, help="Where Kafka is.")
@click.option("--client-config", metavar="FILE", help="A properties file, for TLS and logins.")
@click.option("--topic", required=True, help="The service's output topic.")
@click.option("--clusters", type=click.IntRange(min=2), default=2, show_default=True)
@click.option("--interval", type=click.FloatRange(0, min_open=True), default=2.0, help="Seconds between clusterings.")
def main(bootstrap_servers: str, client_config: str | None, topic: str, clusters: int, interval: float) -> None:
    try:
        properties = read_properties(client_config) if client_config else {}
        properties.pop("bootstrap.servers", None)
        with TopicMirror(ClientSettings.from_properties(bootstrap_servers, properties), topic) as follower:
            follow(follower, clusters, interval)
    except (InputError, OperationError) as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
