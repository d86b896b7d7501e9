"""Spectral clustering that follows a live topic of deltas, and prints a line of JSON whenever it has clustered again.

python examples/live_clusters.py --bootstrap-servers localhost:9092 --topic deltas --clusters 4
"""

import json
import os
import time
from pathlib import Path

import click
import numpy as np
from scipy.cluster.vq import kmeans, vq
from scipy.sparse import diags_array, eye_array
from scipy.sparse.linalg import eigsh

from connectors.kafka import ClientSettings, OperationError, TopicMirror, read_properties
from stream_sparsifier import Hypergraph, InputError

PROPERTY_OF_OPTION = {
    "security_protocol": "security.protocol",
    "sasl_mechanism": "sasl.mechanism",
    "sasl_username": "sasl.username",
    "sasl_password_file": "sasl.password",
    "ssl_ca_file": "ssl.ca.location",
    "ssl_certificate_file": "ssl.certificate.location",
    "ssl_key_file": "ssl.key.location",
    "ssl_key_password_file": "ssl.key.password",
}
VARIABLE_OF_SECRET = {"sasl.password": "SPARSIFIER_SASL_PASSWORD", "ssl.key.password": "SPARSIFIER_SSL_KEY_PASSWORD"}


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


def client_properties(client_config: str | None, **login: str | None) -> dict[str, str]:
    """Those of the file, with the options for logins and TLS on top."""
    properties = read_properties(client_config) if client_config else {}
    properties.pop("bootstrap.servers", None)
    for option, name in PROPERTY_OF_OPTION.items():
        value = login[option]
        if option.endswith("password_file"):
            value = Path(value).read_text().rstrip("\r\n") if value else os.environ.get(VARIABLE_OF_SECRET[name])
        if value:
            properties[name] = value
    return properties


@click.command(help=__doc__, context_settings={"auto_envvar_prefix": "SPARSIFIER"})
@click.option("--bootstrap-servers", metavar="HOST:PORT,...", required=True, help="Where Kafka is.")
@click.option("--topic", required=True, help="The service's output topic.")
@click.option("--clusters", type=click.IntRange(min=2), default=2, show_default=True)
@click.option("--interval", type=click.FloatRange(0, min_open=True), default=2.0, help="Seconds between clusterings.")
@click.option("--client-config", metavar="FILE", help="A properties file. This and the rest are as for `run`.")
@click.option("--security-protocol")
@click.option("--sasl-mechanism")
@click.option("--sasl-username")
@click.option("--sasl-password-file")
@click.option("--ssl-ca-file")
@click.option("--ssl-certificate-file")
@click.option("--ssl-key-file")
@click.option("--ssl-key-password-file")
def main(bootstrap_servers: str, topic: str, clusters: int, interval: float, **connection: str | None) -> None:
    try:
        client = ClientSettings.from_properties(bootstrap_servers, client_properties(**connection))
        with TopicMirror(client, topic) as follower:
            follow(follower, clusters, interval)
    except (InputError, OperationError, OSError) as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
