"""Keeps threads and Ctrl-C from cutting into a change of the sparsifier's arrays.

Kernels release the GIL and check no bounds, so a change that is seen or left half done can end the interpreter.
"""

import signal
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

PATIENCE_SECONDS = 10.0
"""A further Ctrl-C, this long after the first, no longer waits for the change to finish."""

Result = TypeVar("Result")


class UnfinishedChangeError(RuntimeError, AttributeError):
    """A change failed halfway. It is also an `AttributeError`, which is what release 0.1 raised in this case."""


class Guard:
    """A lock that also remembers whether the last change was finished."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._unfinished = False

    def check(self) -> None:
        """Raise unless the arrays are whole. The caller holds the lock."""
        if self._unfinished:
            raise UnfinishedChangeError(
                "an earlier call on this sparsifier did not finish, so its state cannot be trusted: "
                "make a new one, or load a saved one"
            )

    def read(self, reader: Callable[..., Result], *arguments: Any) -> Result:
        """Call a function that changes nothing, and so may be interrupted."""
        with self.lock:
            self.check()
            return reader(*arguments)

    def change(self, step: Callable[..., Result], *arguments: Any) -> Result:
        """Call a function to its end. A Ctrl-C that arrives meanwhile is raised afterwards."""
        with self.lock, _HeldInterrupt():
            self.check()
            self._unfinished = True
            result = step(*arguments)
            self._unfinished = False
            return result


class _HeldInterrupt:
    """Holds SIGINT back inside a `with` block, then passes it to the program's own handler."""

    def __enter__(self) -> None:
        self._held_since: float | None = None
        self._handler: Any = None
        # Python runs handlers in the main thread only. Without a Python handler, nothing is ever raised.
        if threading.current_thread() is threading.main_thread() and callable(signal.getsignal(signal.SIGINT)):
            self._handler = signal.signal(signal.SIGINT, self._hold)

    def __exit__(self, *_: object) -> None:
        if self._handler is not None:
            signal.signal(signal.SIGINT, self._handler)
            if self._held_since is not None:
                self._handler(signal.SIGINT, None)

    def _hold(self, number: int, frame: FrameType | None) -> None:
        if self._held_since is None:
            self._held_since = time.monotonic()
        elif time.monotonic() - self._held_since >= PATIENCE_SECONDS:
            self._held_since = None
            self._handler(number, frame)
