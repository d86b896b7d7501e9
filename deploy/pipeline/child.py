"""A program that runs beside the pipeline, and ends with it."""

import subprocess
import sys
from pathlib import Path
from typing import Self

from connectors.errors import OperationError

_GRACE_SECONDS = 20


class Child:
    def __init__(self, name: str, python_arguments: list[str], folder: Path) -> None:
        self._name = name
        self._log = folder / f"{name}.log"
        with self._log.open("wb") as log:
            # A session of its own keeps Ctrl-C from it, so that the parts stop in order.
            command = [sys.executable, *python_arguments]
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )

    def check(self) -> None:
        if self._process.poll() is not None:
            raise OperationError(f"the {self._name} stopped:\n{self._log.read_text(errors='replace')[-2000:]}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._process.terminate()
        try:
            self._process.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
