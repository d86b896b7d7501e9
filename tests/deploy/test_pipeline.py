import os
import re
import signal
import socket
import subprocess
import sys

import pytest

from deploy.harness.pipeline import PATIENCE, wait_until
from tests.support.programs import ROOT, require


@pytest.mark.kafka
def test_it_shows_live_figures_and_ctrl_c_leaves_nothing_behind(tmp_path):
    require("java", "default-jre-headless")
    require("mvn", "maven")
    screen = tmp_path / "screen"
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with screen.open("wb") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", "deploy.pipeline", "--rate=1000"],
            cwd=ROOT,
            env=os.environ | {"TMPDIR": str(scratch), "PYTHONUTF8": "1"},
            stdout=output,
            stderr=output,
        )
    try:
        wait_until(lambda: process.poll() is not None or re.search(r"mirror +[1-9]", screen.read_text()), "the mirror")
    finally:
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0, screen.read_text()

    assert re.search(r"sparsifier +[1-9]", screen.read_text())
    assert not list(scratch.iterdir())
    ports = re.findall(r"127\.0\.0\.1:(\d+)", screen.read_text())
    assert len(ports) == 2
    for port in ports:  # Both are free again.
        socket.create_server(("127.0.0.1", int(port))).close()
