"""The answers to the liveness and readiness probes."""

import time
from collections.abc import Callable

# Before its first turn the loop has to compile kernels, perhaps on a fraction of a core.
STARTUP_SECONDS = 600.0


class Health:
    """Each question returns the reason for a no, or None for a yes."""

    def __init__(self, timeout: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._timeout = timeout
        self._clock = clock
        self._last_beat = clock()
        self._allowed_silence = max(timeout, STARTUP_SECONDS)
        self.broker_reachable: bool | None = None
        self.replica_shortage: str | None = None
        self.registry_wait: str | None = None
        self.only_refusals: str | None = None
        self.stopping = False
        # Replaced and never changed in place, since the probes read it from their own threads.
        self.restoring: frozenset[int] = frozenset()

    def beat(self) -> None:
        self._last_beat = self._clock()
        self._allowed_silence = self._timeout

    def why_unhealthy(self) -> str | None:
        allowed = self._allowed_silence
        silence = self._clock() - self._last_beat
        return f"the loop has not turned for {silence:.0f} s" if silence > allowed else None

    def why_not_ready(self) -> str | None:
        if self.stopping:
            return "stopping"
        if shortage := self.replica_shortage:
            return shortage
        if self.broker_reachable is None:
            return "starting"
        if not self.broker_reachable:
            return "cut off from the broker"
        if restoring := self.restoring:
            return f"restoring partition {', '.join(map(str, sorted(restoring)))}"
        return self.registry_wait or self.only_refusals or self.why_unhealthy()
