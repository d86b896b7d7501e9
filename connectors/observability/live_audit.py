"""Audits the live sparsifiers in turn, on a thread of its own and within a share of the time."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from time import process_time, thread_time
from typing import TYPE_CHECKING, NamedTuple, Protocol

from connectors.observability.logs import log

if TYPE_CHECKING:
    from stream_sparsifier.audit import Report
    from stream_sparsifier.events import Label
    from stream_sparsifier.state.gradual import GradualCopy

SHORTEST_AUDIT = 0.25
LONGEST_AUDIT = 120.0
SHORTEST_PAUSE = 5.0  # Between two audits of one partition.
NEAR_EPSILON = 0.9  # From this share of ε, an error is repaired.


class Auditable(Protocol):
    @property
    def epsilon(self) -> float: ...
    @property
    def ridge(self) -> float: ...
    def repair(self, vector: Mapping["Label", float]) -> bool: ...
    def begin_copy(self) -> "GradualCopy": ...


@dataclass(eq=False)
class _Subject:
    partition: int
    sparsifier: Auditable | None
    seconds: float = SHORTEST_AUDIT  # The time to save up for its next audit.
    started: float = -float("inf")
    changed: bool = True
    unrepaired: "Report | None" = None  # Of an audit that found an error near ε.


@dataclass
class _Sample:
    """The copy of one commit that an audit runs on."""

    subject: _Subject
    copy: "GradualCopy | None"
    ridge: float
    copied_at: float  # Epoch seconds.
    seconds: float = 0.0  # That the copying has taken.


class Finding(NamedTuple):
    partition: int
    report: "Report"
    copied_at: float  # Epoch seconds.


class LiveAudit:
    """Saves up `budget` seconds a second, and starts an audit only when the savings cover it.

    The loop's thread only copies the two hypergraphs, a slice in each turn. The search runs on those copies, in
    kernels that release the GIL, so it does not hold up a commit. What it finds reaches a sparsifier through
    `start_repairs`, on the loop's thread. `lock` guards the callbacks and this object.
    """

    def __init__(
        self,
        budget: float,
        lock: threading.RLock,
        on_finding: Callable[[Finding], None],
        on_cost: Callable[[float], None],
        on_failure: Callable[[], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._budget = budget
        self._lock = lock
        self._clock = clock
        self._on_finding = on_finding
        self._on_cost = on_cost
        self._on_failure = on_failure
        self._subjects: dict[int, _Subject] = {}
        self._savings = 0.0
        self._saved_until = clock()
        self._processor_time = process_time()
        self._audits = 0
        self._copying: _Sample | None = None
        self._thread: threading.Thread | None = None
        self._cancelled = threading.Event()

    def warm_up(self) -> None:
        """Compiling holds the GIL for seconds, so it has to be over before the loop starts."""
        if self._budget:
            from stream_sparsifier.audit import warm_up

            warm_up()

    def watch(self, partition: int, sparsifier: Auditable) -> None:
        self.forget(partition)
        self._subjects[partition] = _Subject(partition, sparsifier)

    def forget(self, partition: int) -> None:
        if subject := self._subjects.pop(partition, None):
            subject.sparsifier = None  # A running audit must not keep its memory alive.
            if self._copying and self._copying.subject is subject:
                self._copying = None

    def note_change(self, partition: int) -> None:
        if subject := self._subjects.get(partition):
            subject.changed = True

    def start_if_due(self, behind: bool = False) -> None:
        """Call it every turn. It begins a copy or takes it a step further, and starts the search once it is whole."""
        if not self._budget or (self._thread and self._thread.is_alive()):
            return
        if not (sample := self._copying or self._begin_copy(behind)):
            return
        assert sample.copy
        before = thread_time()
        is_complete = sample.copy.step()
        seconds = thread_time() - before
        sample.seconds += seconds
        self._spend(seconds)
        if is_complete:
            self._copying = None
            self._audits += 1
            self._thread = threading.Thread(target=self._run, args=[sample], name="live-audit", daemon=True)
            self._thread.start()

    def _begin_copy(self, behind: bool) -> _Sample | None:
        with self._lock:
            subject = self._due(behind)
            if not subject or (sparsifier := subject.sparsifier) is None:
                return None
            subject.started = self._clock()
            subject.changed = False
            try:
                self._copying = _Sample(subject, sparsifier.begin_copy(), sparsifier.ridge, time.time())
            except MemoryError:
                self._fail(subject)
            return self._copying

    def start_repairs(self) -> dict[int, float]:
        """Show each sparsifier the vectors on which an audit found it near ε. Its next commit repairs them.

        Returns the error of each partition whose engine will do that.
        """
        with self._lock:
            subjects = [subject for subject in self._subjects.values() if subject.unrepaired]
        errors = {}
        for subject in subjects:
            with self._lock:
                report = subject.unrepaired
                sparsifier = subject.sparsifier
                subject.unrepaired = None
            if report is None or sparsifier is None:
                continue
            for witness in (report.too_light, report.too_heavy):
                if witness.error >= NEAR_EPSILON * sparsifier.epsilon and sparsifier.repair(witness.vector()):
                    errors[subject.partition] = report.error
        return errors

    def wait(self, seconds: float) -> None:
        if self._thread:
            self._thread.join(seconds)

    def close(self) -> None:
        self._cancelled.set()
        self.wait(5)

    def _due(self, behind: bool) -> _Subject | None:
        now = self._clock()
        processor_time = process_time()
        passed = now - self._saved_until
        used = processor_time - self._processor_time
        self._saved_until = now
        self._processor_time = processor_time
        # On half a core, 5% of the clock would be 10% of the throughput. That matters only with a backlog.
        self._savings += self._budget * (min(passed, used) if behind else passed)
        # A quiet night does not buy a day of audits back to back.
        self._savings = min(self._savings, max((each.seconds for each in self._subjects.values()), default=0.0))
        waiting = (each for each in self._subjects.values() if each.changed and now - each.started >= SHORTEST_PAUSE)
        subject = min(waiting, key=lambda each: each.started, default=None)
        return subject if subject and self._savings >= subject.seconds else None

    def _run(self, sample: _Sample) -> None:
        from stream_sparsifier.audit import audit

        subject = sample.subject
        allowed = max(subject.seconds - sample.seconds, SHORTEST_AUDIT / 2)
        before = thread_time()

        def clock() -> float:
            # Processor time: waiting for the GIL or for a core costs the loop nothing.
            return float("inf") if self._cancelled.is_set() or subject.sparsifier is None else thread_time()

        try:
            assert sample.copy
            report = audit(
                *sample.copy.hypergraphs(),
                seconds=allowed,
                seed=self._audits,
                clock=clock,
                ridge=sample.ridge,
                certify=False,
            )
        except Exception:
            self._fail(subject)
            return
        finally:
            sample.copy = None
            self._spend(searching := thread_time() - before)
        with self._lock:
            subject.changed |= not report.complete and subject.seconds < LONGEST_AUDIT
            wanted = (sample.seconds + searching) * (1.5 if report.complete else 2.5)
            subject.seconds = min(max(wanted, SHORTEST_AUDIT), LONGEST_AUDIT)
            if subject.sparsifier is not None and not self._cancelled.is_set():
                if report.error >= NEAR_EPSILON * subject.sparsifier.epsilon:
                    subject.unrepaired = report
                self._on_finding(Finding(subject.partition, report, sample.copied_at))

    def _spend(self, seconds: float) -> None:
        with self._lock:
            self._savings -= seconds
            self._on_cost(seconds)

    def _fail(self, subject: _Subject) -> None:
        fields = {"event": "audit_failed", "partition": subject.partition}
        log.exception("The audit of partition %d failed; the service goes on", subject.partition, extra=fields)
        with self._lock:
            subject.changed = True
            subject.seconds = min(subject.seconds * 4, LONGEST_AUDIT)
            self._on_failure()
