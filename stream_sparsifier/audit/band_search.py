"""The search within one band of weights, which for most inputs is all of them."""

from collections.abc import Generator, Iterable, Iterator
from itertools import zip_longest

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.audit.ascent import Ascent
from stream_sparsifier.audit.budget import Budget
from stream_sparsifier.audit.climb import Climb
from stream_sparsifier.audit.cuts import best_sweep_cut, components, degrees, indicator, lean
from stream_sparsifier.audit.energy import CLIQUE, EXACT, SMOOTH, energies
from stream_sparsifier.audit.judge import Judge
from stream_sparsifier.audit.pair import Pair
from stream_sparsifier.audit.preconditioner import factorize, random_vector

_VERTEX_STARTS = 4
_MOST_ROUNDS = 5
_WORTHWHILE = 0.005  # A smaller relative gain is taken for the same optimum.
_HOPELESS = 0.8  # Shaking seldom lifts a result from this share of the best known to above it.


class BandSearch:
    """Raises `OutOfTime` when the budget ends. By then the judge has seen all that was found."""

    def __init__(
        self, band: Pair, vertex_map: Array, judge: Judge, random: np.random.Generator, budget: Budget
    ) -> None:
        self._band, self._vertex_map = band, vertex_map
        self._judge, self._random, self._budget = judge, random, budget
        budget.check()
        both_degrees = degrees(band)
        self._leaning = lean(*both_degrees)
        _, lost = components(band, band.sparse > 0)
        self._factor = factorize(band, np.where(lost, band.full, band.sparse), random, budget)
        self._ascent = Ascent(band, self._factor, both_degrees.mean(axis=0), budget)
        budget.check()
        self._climb = Climb(band, both_degrees.mean(axis=0), budget)

    def run(self, signs: list[float]) -> None:
        """The directions take turns, so that both have had their share whenever the time ends."""
        for _ in zip_longest(*map(self._search, signs)):
            pass

    def _search(self, sign: float) -> Iterator[None]:
        eigenvector = self._eigenvector(sign)
        self._measure(eigenvector, "eigenvector")
        yield
        reached = yield from self._pursue([(eigenvector, "eigenvector")], sign, known=0.0)
        yield from self._pursue(self._further_starts(eigenvector, sign), sign, known=reached)

    def _further_starts(self, eigenvector: Array, sign: float) -> Iterator[tuple[Array, str]]:
        for vertex in np.argsort(-sign * self._leaning)[:_VERTEX_STARTS]:
            yield indicator(vertex, self._band.vertex_count), "vertex"
        yield best_sweep_cut(self._band, eigenvector, sign), "sweep cut"
        yield self._eigenvector(sign), "eigenvector"

    def _pursue(self, starts: Iterable[tuple[Array, str]], sign: float, known: float) -> Generator[None, None, float]:
        """Ascend from each start, then shake the best result for as long as that pays. Returns its error."""
        results = []
        for start, method in starts:
            self._measure(start, method)
            x = self._sharpen(start, sign)
            results.append((sign * self._measure(x, "ascent"), x))
            yield
        error, best = max(results, key=lambda result: result[0])
        if error <= _HOPELESS * known or abs(error - known) < _WORTHWHILE * known:
            return error
        shakes, errors = (self._thin, self._smooth, self._blur), [error]
        for shake in shakes * _MOST_ROUNDS:
            x = self._sharpen(shake(best, sign), sign)
            if (found := sign * self._measure(x, "ascent")) > error:
                error, best = found, x
            errors.append(error)
            yield
            came_straight_back = len(errors) == 2 and abs(found - errors[0]) < _WORTHWHILE / 2 * error
            if came_straight_back or (
                len(errors) > len(shakes) and error < errors[-1 - len(shakes)] * (1 + _WORTHWHILE)
            ):
                break
        self._measure(best_sweep_cut(self._band, best, sign), "sweep cut")
        return error

    # Large hyperedges make many local optima. These are three ways out of one.

    def _thin(self, x: Array, sign: float) -> Array:
        return (x - self._climb.background(x)) * (self._random.random(len(x)) < 0.6)

    def _smooth(self, x: Array, sign: float) -> Array:
        """Vertices tied at a hyperedge's end can only move together, which a smooth energy lets them do."""
        return self._ascent.run(x, sign, SMOOTH, 20)

    def _blur(self, x: Array, sign: float) -> Array:
        noise = self._noise()
        own, added = (np.sqrt(sum(energies(self._band, each, np.zeros(len(x))))) for each in (x, noise))
        return x + noise * (0.5 * own / added) if added else x

    def _noise(self) -> Array:
        return random_vector(self._factor, self._random)[: self._band.vertex_count]

    def _eigenvector(self, sign: float) -> Array:
        return self._ascent.run(self._noise(), sign, CLIQUE, 120)

    def _sharpen(self, x: Array, sign: float) -> Array:
        x = self._ascent.run(x, sign, EXACT, 30)
        return x if self._budget.exhausted else self._climb.run(x, sign, passes=4)

    def _measure(self, x: Array, method: str) -> float:
        difference = self._judge.consider(x[self._vertex_map], method)
        self._budget.check()
        return difference
