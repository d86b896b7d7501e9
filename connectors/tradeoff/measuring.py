"""The size, ridge and error that one setting gives on a hypergraph."""

import time
from dataclasses import dataclass

from stream_sparsifier import Hypergraph, Sparsifier
from stream_sparsifier.audit import audit
from stream_sparsifier.events import MIN_WEIGHT
from stream_sparsifier.settings import MaxSize

_HEAVIEST = 1e99  # Safely below the limit of an event.


@dataclass(frozen=True)
class Outcome:
    epsilon: float
    max_size: MaxSize | None
    kept: int
    share: float
    """Of the distinct vertex sets."""
    ridge: float
    error: float
    """The largest that the audit found, against the promise with this ridge."""
    audit_complete: bool


def measure(full: Hypergraph, epsilon: float, max_size: MaxSize | None, *, seed: int, audit_seconds: float) -> Outcome:
    """Sparsify in one commit, and audit for so many seconds of processor time."""
    sparsifier = Sparsifier(epsilon, seed, max_size=max_size)
    # An event's weight has limits that a merged one may exceed. Only the ridge depends on the unit of weight.
    unit = max(float(full.weights.max()) / _HEAVIEST, 1.0)
    sparsifier.insert_arrays(None, full.starts, full.pins, (full.weights / unit).clip(min=MIN_WEIGHT))
    sparsifier.commit()
    pair = sparsifier.input_hypergraph(), sparsifier.hypergraph()
    ridge = sparsifier.ridge
    report = audit(*pair, ridge=ridge, seconds=audit_seconds, seed=seed, clock=time.process_time, certify=False)
    kept = len(sparsifier)
    return Outcome(epsilon, max_size, kept, kept / len(full), ridge * unit, report.error, report.complete)
