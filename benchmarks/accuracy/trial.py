"""Runs one stream through a sparsifier, and measures the error after its commits."""

import contextlib
import itertools
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.sparse import csr_array

from stream_sparsifier import Decoder, Sparsifier
from stream_sparsifier.audit import audit
from stream_sparsifier.engines.resistance import tuning

# An audit that finds this share of ε is run again with more steps, so that time goes where a violation may hide.
SUSPICIOUS = 0.85
MORE_STEPS = 8
JOURNALS_A_SNAPSHOT = 8
SMALLEST_FILLED_BUDGET = 20
# With these, a small input's refreshes lag as a large one's do, and are spread even after fairly large commits.
ALWAYS_SPREAD = {"SPREAD_FROM_PINS": 0, "SPREAD_UP_TO_CHANGES": 0.1, "STEP_PINS": 4096, "LEAST_COST_A_COMMIT": 0}


class Finding(NamedTuple):
    share: float
    """The error as a share of ε."""
    witness: str
    commit: int


@dataclass
class Outcome:
    commits: int = 0
    events: int = 0
    deltas: int = 0
    sets: int = 0
    kept: int = 0
    """Like `sets`, it is summed over the audited commits."""
    audited: list[float] = field(default_factory=list)
    """The worst error / ε of each audited commit, by audit or planted cut."""
    worst: Finding = field(default=Finding(0.0, "none", 0))
    over_budget: list[int] = field(default_factory=list)
    under_budget: list[int] = field(default_factory=list)
    """The commits that had a ridge, and yet used under three quarters of the budget."""

    def check_budget(self, sparsifier, max_size):
        budget = max_size
        if isinstance(max_size, str):
            budget = Fraction(max_size.removesuffix("%")) / 100 * sparsifier.stats.distinct_sets
        if len(sparsifier) > budget:
            self.over_budget.append(self.commits)
        elif sparsifier.ridge and budget >= SMALLEST_FILLED_BUDGET and len(sparsifier) < 0.75 * int(budget):
            self.under_budget.append(self.commits)

    def add_commit(self, finding):
        self.commits += 1
        self.worst = max(self.worst, finding)

    def add_audit(self, sparsifier, steps, planted_share=0.0):
        finding = _audited(sparsifier, steps, self.commits)
        self.worst = max(self.worst, finding)
        self.audited.append(max(finding.share, planted_share))
        self.sets += sparsifier.stats.distinct_sets
        self.kept += len(sparsifier)


def _audited(sparsifier, steps, commit):
    """The audit's clock counts its steps, so that a run repeats exactly on a busy machine."""
    pair = sparsifier.input_hypergraph(), sparsifier.hypergraph()
    options = {"ridge": sparsifier.ridge, "certify": False}
    report = audit(*pair, seconds=steps, clock=itertools.count().__next__, **options)
    if not report.complete and report.error > SUSPICIOUS * sparsifier.epsilon:
        report = audit(*pair, seconds=MORE_STEPS * steps, clock=itertools.count().__next__, **options)
    direction = "light" if report.worst is report.too_light else "heavy"
    return Finding(report.error / sparsifier.epsilon, f"{report.worst.method}, {direction}", commit)


class PlantedCuts:
    """Compares the planted cuts of the sparsifier with those of the stream, which it works out by itself."""

    def __init__(self, stream):
        self._cuts = stream.cuts
        self._incidence = stream.incidence
        self._sizes = stream.cuts.sum(axis=0).astype(int)
        self._crossing = self._crossings(stream.incidence)
        self.weights = np.zeros(stream.incidence.shape[0])

    def _crossings(self, incidence):
        """A row for each cut, with a one at each hyperedge that crosses it."""
        inside = incidence @ self._cuts
        ranks = np.repeat(np.diff(incidence.indptr), np.diff(inside.indptr))
        inside.data = (inside.data < ranks).astype(float)
        return inside.T

    def worst(self, sparsifier, commit):
        sparse = sparsifier.hypergraph()
        pins = np.array(sparse.labels, int)[sparse.pins]
        incidence = csr_array((np.ones(len(pins)), pins, sparse.starts), shape=(len(sparse), self._cuts.shape[0]))
        true = self._crossing @ self.weights
        kept = self._crossings(incidence) @ sparse.weights
        if sparsifier.ridge:
            # The promise covers the cut's indicator less its mean, whose squared length is the least.
            live = (self.weights @ self._incidence > 0).astype(float)
            inside = live @ self._cuts
            added = sparsifier.ridge * inside * (1 - inside / max(live.sum(), 1))
            true += added
            kept += added
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = np.where(true == kept, 0, true / kept - 1)
        cut = np.abs(errors).argmax()
        witness = f"planted cut of {self._sizes[cut]}, {'light' if errors[cut] > 0 else 'heavy'}"
        return Finding(abs(errors[cut]) / sparsifier.epsilon, witness, commit)


class Process:
    """A sparsifier, and what a service would have stored to start it again."""

    def __init__(self, journals, **settings):
        self._settings = settings | {"journal": journals}
        self.sparsifier = Sparsifier(**self._settings)
        self._snapshot = None
        self._journals = []

    def commit(self):
        commit = self.sparsifier.commit()
        if commit.journal is not None:
            self._journals.append(commit.journal)
        return len(commit)

    def restart(self):
        if not 0 < len(self._journals) < JOURNALS_A_SNAPSHOT:
            self._snapshot = self.sparsifier.save()
            self._journals = []
        self.sparsifier = Sparsifier.load(self._snapshot, self._journals, **self._settings)


def run_stream(stream, audits, steps, on_commit=None, **settings):
    """Check the planted cuts after every commit, and audit so many commits, the last among them."""
    with mock.patch.multiple(tuning, **ALWAYS_SPREAD) if stream.spread else contextlib.nullcontext():
        return _run_stream(stream, audits, steps, on_commit, settings)


def _run_stream(stream, audits, steps, on_commit, settings):
    process = Process(stream.journals, epsilon=stream.epsilon, **stream.limit, **settings)
    planted = PlantedCuts(stream)
    outcome = Outcome()
    audited = set(np.linspace(len(stream.commits) - 1, 0, audits, endpoint=False).round().astype(int))
    for number, (edges, weights) in enumerate(stream.commits):
        if number - 1 in stream.restarts:
            process.restart()
        inserted = weights > 0
        rows = stream.incidence[edges[inserted]]
        process.sparsifier.insert_arrays(edges[inserted], rows.indptr, rows.indices, weights[inserted])
        process.sparsifier.delete_arrays(edges[~inserted])
        outcome.events += len(edges)
        outcome.deltas += process.commit()
        planted.weights[edges] = weights
        finding = planted.worst(process.sparsifier, number + 1)
        outcome.add_commit(finding)
        if "max_size" in stream.limit:
            outcome.check_budget(process.sparsifier, stream.limit["max_size"])
        if number in audited:
            outcome.add_audit(process.sparsifier, steps, finding.share)
        if on_commit:
            on_commit(process.sparsifier, finding, outcome.audited[-1] if number in audited else None)
    return outcome


def run_events(text, audits, steps, commit_every, **settings):
    """Audit so many commits of a stream of JSON Lines events."""
    sparsifier = Sparsifier(**settings)
    batch = Decoder().lines(text)
    outcome = Outcome(events=batch.events)
    while len(batch):
        head, batch = batch.split(commit_every or sparsifier.suggested_commit_every)
        sparsifier.apply(head)
        outcome.deltas += len(sparsifier.commit())
        outcome.commits += 1
        if sparsifier.offset * audits >= outcome.events * (len(outcome.audited) + 1):
            outcome.add_audit(sparsifier, steps)
    return outcome
