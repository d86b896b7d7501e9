import json
import subprocess
import sys
from itertools import combinations

from click.testing import CliRunner

from connectors.kafka import OperationError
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


def test_it_takes_a_login_as_run_does(tmp_path, monkeypatch):
    def refuse(client, topic):
        raise OperationError(json.dumps(client.config))

    monkeypatch.setattr(live_clusters, "TopicMirror", refuse)
    (tmp_path / "password").write_text("from a file\n")
    options = [
        "--topic",
        "t",
        "--security-protocol",
        "sasl_plaintext",
        "--sasl-mechanism",
        "scram-sha-512",
        "--sasl-username",
        "me",
    ]
    variables = {"SPARSIFIER_BOOTSTRAP_SERVERS": "unused:1", "SPARSIFIER_SASL_PASSWORD": "from a variable"}
    for more, password in ([], "from a variable"), (["--sasl-password-file", tmp_path / "password"], "from a file"):
        output = CliRunner().invoke(live_clusters.main, [*options, *map(str, more)], env=variables).output
        config = json.loads(output.removeprefix("Error: "))
        assert (config["security_protocol"], config["sasl_mechanism"]) == ("SASL_PLAINTEXT", "SCRAM-SHA-512")
        assert (config["sasl_plain_username"], config["sasl_plain_password"]) == ("me", password)
