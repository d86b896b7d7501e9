"""A real PostgreSQL, with logical decoding on."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from deploy.local_kafka import free_port
from tests.support.programs import output_of
from tests.support.servers.process import running, unavailable


class Postgres(NamedTuple):
    programs: Path
    port: int

    def run(self, sql):
        """The rows that the statements give, one a line."""
        login = ["-h", "127.0.0.1", "-p", str(self.port), "-U", "postgres"]
        return output_of(self.programs / "psql", *login, "-XqAt", "-v", "ON_ERROR_STOP=1", input=sql).splitlines()


def _programs():
    # Debian keeps the server's programs off the PATH.
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not found:
        unavailable("PostgreSQL is not installed: apt-get install --no-install-recommends postgresql")
    return Path(found).resolve().parent


@contextmanager
def postgres():
    server = Postgres(_programs(), free_port())
    user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root.
    with tempfile.TemporaryDirectory(prefix="postgres-") as scratch:
        if user:
            shutil.chown(scratch, user)
        setup = ["-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        output_of(server.programs / "initdb", *setup, cwd=scratch, user=user)
        settings = ["listen_addresses=127.0.0.1", "unix_socket_directories=", "wal_level=logical", "fsync=off"]
        command = [server.programs / "postgres", "-D", "data", "-p", str(server.port), *(f"--{s}" for s in settings)]
        log_file = Path(scratch, "postgres.log")

        def is_ready():
            return "ready to accept connections" in log_file.read_text()

        def end(process: subprocess.Popen):
            process.send_signal(signal.SIGQUIT)  # Unlike a kill, this ends its children too.

        with running(command, log_file, is_ready, end, user=user):
            yield server
