import json
import subprocess
import sys
from itertools import combinations

from deploy.harness.pipeline import wait_until
from examples import live_clusters
from stream_sparsifier import Sparsifier


def test_the_clusters_follow_the_topic(tmp_path, pipeline):
    sparsifier = Sparsifier()
    output = tmp_path / "clusters"

    def publish(*groups):
        for number, members in enumerate(triple for group in groups for triple in combinations(group, 3)):
            sparsifier.insert(number, members)
        sparsifier.insert("bridge", ["a", "j"], 0.1)
        pipeline.send(list(sparsifier.commit().messages()), topic=pipeline.output)

    def clusters():
        lines = output.read_text().split("\n")[:-1]
        return lines and {"".join(cluster["vertices"]) for cluster in json.loads(lines[-1])["clusters"]}

    pipeline.create(pipeline.output)
    publish("abcde", "fghij")
    options = ["--bootstrap-servers", pipeline.servers, "--topic", pipeline.output, "--interval", "0.1"]
    with (
        output.open("w") as file,
        subprocess.Popen([sys.executable, live_clusters.__file__, *options], stdout=file) as example,
    ):
        try:
            wait_until(lambda: clusters() == {"abcde", "fghij"})
            publish("acegi", "bdfhj")
            wait_until(lambda: clusters() == {"acegi", "bdfhj"})
            assert example.poll() is None
        finally:
            example.terminate()
