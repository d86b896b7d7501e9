"""The tutorial's code blocks, as they are written but for the ports and the topics' prefix."""

import json
import os
import re
import signal
import subprocess
import sys
import uuid
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from deploy.harness.pipeline import wait_until
from deploy.local_kafka import free_port
from examples.shop_orders import AISLES, make_order
from tests.support.programs import ROOT, output_of, require

PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
ORDERS = 30_000


class Reader:
    """Takes the page's blocks in order, and runs each in a new terminal that begins with the first."""

    def __init__(self, servers, folder, stack):
        names = {"127.0.0.1:9092": servers, "shop.": f"{uuid.uuid4().hex}."}
        names |= {address: f"127.0.0.1:{free_port()}" for address in ("127.0.0.1:9464", "127.0.0.1:9090")}
        page = re.sub("|".join(map(re.escape, names)), lambda name: names[name[0]], PAGE)
        self._prelude, *self.blocks = re.findall(r"```(?:sh|python)\n(.*?)```", page, re.DOTALL)
        self._folder = folder
        self._stack = stack
        self._environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "SPARSIFIER_METRICS_PORT": names["127.0.0.1:9464"].partition(":")[2],
            "SPARSIFIER_AUDIT_BUDGET": "100%",  # So that the first measurement comes soon.
            "no_proxy": "127.0.0.1",
        }
        for name in "deploy", "examples":
            (folder / name).symlink_to(ROOT / name)

    def next_block(self):
        return self.blocks.pop(0)

    def run(self, block):
        return output_of("bash", "-c", self._prelude + block, cwd=self._folder, env=self._environment)

    def run_until(self, block, pattern):
        return wait_until(lambda: re.search(pattern, self.run(f"{block.strip()} || true"), re.DOTALL), pattern)

    def leave_running(self, block):
        """Returns the file that gets its output."""
        output = self._folder / f"{len(self.blocks)}.out"
        with output.open("wb") as file:
            command = "bash", "-c", self._prelude + block
            shell = subprocess.Popen(command, cwd=self._folder, env=self._environment, stdout=file, process_group=0)
        self._stack.callback(self._end, shell)
        return output

    @staticmethod
    def _end(shell):
        with shell, suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)


@pytest.fixture
def reader(bootstrap_servers, tmp_path):
    require("curl", "curl")
    require("prometheus", "prometheus")
    with ExitStack() as stack:
        yield Reader(bootstrap_servers, tmp_path, stack)


def mixes_dairy(order):
    return len({line["sku"].startswith("dairy") for line in order["lines"]}) == 2


@pytest.mark.prometheus
def test_every_step_does_what_the_page_says(reader, tmp_path):
    assert f"{ORDERS:,} orders" in reader.run(reader.next_block())
    suggested = re.search(r"Here it suggests `(.*?)`", PAGE)[1]
    assert suggested in reader.run(reader.next_block())

    reader.leave_running(reader.next_block())
    (tmp_path / "consumer.py").write_text(reader.next_block())
    printed = reader.run_until("python consumer.py", rf"(\d+) hyperedges stand for {ORDERS} orders\nabout (\d+)")
    size, cut = map(int, printed.groups())
    assert size < ORDERS / 2
    assert sum(mixes_dairy(make_order(number)) for number in range(ORDERS)) == pytest.approx(cut, rel=0.3)

    clusters_file = reader.leave_running(reader.next_block())
    wait_until(lambda: "\n" in clusters_file.read_text(), "the clusters")
    clusters = json.loads(clusters_file.read_text().partition("\n")[0])["clusters"]
    aisles = [{item.partition("-")[0] for item in cluster["vertices"]} for cluster in clusters]
    assert sorted(map(tuple, aisles)) == [(aisle,) for aisle in AISLES]

    reader.run(reader.next_block())
    assert (tmp_path / "small.csv").read_text().count("\n") > size

    error = reader.run_until(reader.next_block(), r"measured_error\S+ (\S+)")[1]
    assert 0 < float(error) <= 0.3
    reader.leave_running(reader.next_block())
    share = reader.run_until(reader.next_block(), r'"value":\[[\d.]+,"([\d.]+)"')[1]
    assert float(share) == pytest.approx(size / ORDERS, rel=0.1)
    assert not reader.blocks
