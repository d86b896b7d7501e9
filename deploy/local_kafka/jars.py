"""Finds Java, and fetches Kafka's jars through Maven into the user's cache."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

_POM = Path(__file__).with_name("pom.xml")
_COPY_DEPENDENCIES = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_INSTALL = "install Java 17 or later and Maven (on Debian: apt-get install default-jre-headless maven)"


class KafkaUnavailable(Exception):
    """This machine cannot run a local broker. The message says what to install or what went wrong."""


@cache
def java() -> str:
    program = shutil.which("java")
    if program:
        banner = subprocess.run([program, "-version"], capture_output=True, text=True).stderr
        version = re.search(r'version "(\d+)', banner)
        if version and int(version[1]) >= 17:
            return program
    raise KafkaUnavailable(f"a local Kafka broker needs Java: {_INSTALL}")


def class_path() -> str:
    return str(fetched("kafka", _POM) / "*")


def fetched(name: str, pom: Path) -> Path:
    """The folder of all that this Maven file depends on. Each version of the file is fetched once."""
    cache_home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache_home / "stream-sparsifier" / f"{name}-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}"
    if not folder.is_dir():
        _fetch(name.title(), pom, folder)
    return folder


def _fetch(name: str, pom: Path, folder: Path) -> None:
    maven = shutil.which("mvn")
    if not maven:
        raise KafkaUnavailable(f"{name} is fetched through Maven: {_INSTALL}")
    print(f"Fetching {name} through Maven into {folder} (once, up to 100 MB)", file=sys.stderr)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        shutil.copy(pom, Path(scratch, "pom.xml"))
        command = [maven, "-B", "-q", _COPY_DEPENDENCIES, "-DincludeScope=runtime", "-DoutputDirectory=jars"]
        result = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
        if result.returncode:
            raise KafkaUnavailable(f"Maven could not fetch {name}:\n{result.stdout[-2000:]}{result.stderr[-2000:]}")
        try:
            Path(scratch, "jars").rename(folder)
        except OSError:
            if not folder.is_dir():  # Otherwise another process fetched it meanwhile.
                raise
