"""The order of the search: what is cheap and certain comes first, so that it can stop at any time."""

import contextlib
import functools
import time
from collections.abc import Callable

import numpy as np

from stream_sparsifier._kernels.first_run import compile_from_now_on
from stream_sparsifier.audit.algebra.cuts import degrees, detached_component, indicator, relative_difference
from stream_sparsifier.audit.algebra.pair import Pair, align
from stream_sparsifier.audit.algebra.scales import bands
from stream_sparsifier.audit.budget import Budget, OutOfTime
from stream_sparsifier.audit.certificate import upper_bound
from stream_sparsifier.audit.judge import HEAVY, LIGHT, Judge
from stream_sparsifier.audit.optimizers.band_search import BandSearch
from stream_sparsifier.audit.report import Report
from stream_sparsifier.errors import InputError
from stream_sparsifier.hypergraph import Hypergraph

_LARGEST_ERROR = {LIGHT: np.inf, HEAVY: 1.0}
_LARGEST_RIDGE = 1e200  # Far above any degree, and far enough from overflow.


def audit(
    full: Hypergraph,
    sparse: Hypergraph,
    *,
    ridge: float = 0.0,
    seconds: float = 30.0,
    seed: int = 0,
    clock: Callable[[], float] = time.monotonic,
    certify: bool = True,
) -> Report:
    """Search for the vectors on which the two energies differ most.

    Every error reported is that of an actual vector, so it is a lower bound on the worst. Components and single
    vertices are always checked, in a few passes over the pins. The rest stops within `seconds` on `clock`, which
    starts once the kernels are compiled. A complete audit with the same seed gives the same report.

    Args:
        full: The hypergraph.
        sparse: Its sparsifier.
        ridge: The γ of the (ε, γ) promise, which adds γ‖x‖² to both energies: `Sparsifier.ridge` or `Mirror.ridge`.
        seconds: The time limit.
        seed: Seeds the search.
        clock: Where the time is read.
        certify: Whether to go on, after the search, to `Report.upper_bound`.

    >>> full = Hypergraph.from_edges([("ab", 1), ("bc", 1), ("ac", 1)])
    >>> report = audit(full, Hypergraph.from_edges([("ab", 1.5), ("bc", 1.5)]))
    >>> round(report.too_light.error, 2), round(report.too_heavy.error, 2)
    (1.0, 0.33)
    >>> round(audit(full, Hypergraph.from_edges([]), ridge=10).error, 2)
    0.3
    """
    if not seconds >= 0:
        raise InputError(f"the audit's time must be 0 seconds or more, not {seconds!r}")
    if not 0 <= ridge <= _LARGEST_RIDGE:
        raise InputError(f"the ridge must be from 0 to {_LARGEST_RIDGE:g}, not {ridge!r}")
    full.validate()
    sparse.validate()
    warm_up()
    return _audit(full, sparse, ridge, Budget(seconds, clock), seed, certify=certify)


@functools.cache
def warm_up() -> None:
    """Compile the audit's kernels, or load them from the cache. Otherwise the first `audit` does that.

    >>> warm_up()
    """
    compile_from_now_on()
    triangle = Hypergraph.from_edges([("ab", 1), ("bc", 1), ("ac", 1)])
    sparse = Hypergraph.from_edges([("ab", 1), ("bc", 2), ("abc", 1)])
    _audit(triangle, sparse, ridge=0.0, budget=Budget(np.inf, time.monotonic), seed=0, certify=True)


def _audit(full: Hypergraph, sparse: Hypergraph, ridge: float, budget: Budget, seed: int, *, certify: bool) -> Report:
    pair, labels = align(full, sparse)
    if ridge:
        pair = pair.grounded(ridge)
    judge = Judge(pair, labels)
    random = np.random.default_rng(seed % 2**64)
    bound = None
    with contextlib.suppress(OutOfTime):
        if (pair.full != pair.sparse).any():
            _search(pair, judge, random, budget)
        if certify:
            bound = upper_bound(pair, judge, random, budget)
    return Report(judge.worst[LIGHT], judge.worst[HEAVY], complete=not budget.exhausted, upper_bound=bound)


def _search(pair: Pair, judge: Judge, random: np.random.Generator, budget: Budget) -> None:
    _check_components_and_vertices(pair, judge)
    if signs := [sign for sign, largest in _LARGEST_ERROR.items() if judge.worst[sign].error < largest]:
        for band, vertex_map in bands(pair, budget):
            BandSearch(band, vertex_map, judge, random, budget).run(signs)


def _check_components_and_vertices(pair: Pair, judge: Judge) -> None:
    for weights in (pair.sparse, pair.full):
        if not weights.all() and (detached := detached_component(pair, weights > 0)) is not None:
            judge.consider(detached, "component")
    differences = relative_difference(*degrees(pair))
    for vertex in (differences.argmax(), differences.argmin()):
        judge.consider(indicator(vertex, pair.vertex_count), "vertex")
