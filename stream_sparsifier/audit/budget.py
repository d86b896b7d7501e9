"""The audit's time limit."""

from collections.abc import Callable

# Kernels return after about this many pin visits, some tens of milliseconds, so that the clock can be read.
SLICE = 1_000_000


class OutOfTime(Exception):
    """Ends the search. The judge has seen all that was found by then."""


class Budget:
    """A deadline that the search asks about before each step."""

    def __init__(self, seconds: float, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._last_reading = clock()
        self._deadline = self._last_reading + seconds
        self.exhausted = False
        self.steps = 0  # A measure of work that, unlike time, is the same in every run.

    def allows_step(self) -> bool:
        """Whether there is time for another step as long as the last, and then for measuring its result."""
        self.steps += 1
        now = self._clock()
        step = now - self._last_reading
        self._last_reading = now
        self.exhausted |= not now + 1.5 * step < self._deadline
        return not self.exhausted

    def check(self) -> None:
        if not self.allows_step():
            raise OutOfTime
