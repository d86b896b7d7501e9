"""The search within one band of weights, which for most inputs is all of them."""

import itertools
import math
from collections.abc import Generator, Iterable, Iterator

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier.audit.algebra.cuts import best_sweep_cut, components, degrees, indicator, relative_difference
from stream_sparsifier.audit.algebra.energy import CLIQUE, EXACT, SMOOTH, energies
from stream_sparsifier.audit.algebra.pair import Pair, incidence_of
from stream_sparsifier.audit.algebra.preconditioner import factorize, random_vector
from stream_sparsifier.audit.budget import Budget
from stream_sparsifier.audit.judge import Judge
from stream_sparsifier.audit.optimizers.ascent import Ascent
from stream_sparsifier.audit.optimizers.climb import Climb
from stream_sparsifier.audit.optimizers.tabu import TabuSearch

_VERTEX_STARTS = 4  # Ascents start from so many of the vertices whose degrees are most wrong.
_MOST_ROUNDS = 5  # Of the three perturbations.
_WORTHWHILE = 0.005  # A smaller relative gain is taken for the same optimum.
_HOPELESS = 0.8  # Perturbing seldom lifts a result from this share of the best known to above it.
_LARGE_RANK = 16  # Where the average pin lies in a hyperedge this large, tabu search finds more than ascent.
_TABU_PATIENCE = 200  # Moves without a record that end one walk.
_FRUITLESS_WALKS = 16  # So many in a row end the tabu search.
_FRUITLESS_WALKS_AT_SMALL_RANK = 2


class BandSearch:
    """Raises `OutOfTime` when the budget ends. By then the judge has seen all that was found."""

    def __init__(
        self, band: Pair, vertex_map: Array, judge: Judge, random: np.random.Generator, budget: Budget
    ) -> None:
        self._band = band
        self._vertex_map = vertex_map
        self._judge = judge
        self._random = random
        self._budget = budget
        budget.check()
        both_degrees = degrees(band)
        self._degree_differences = relative_difference(*both_degrees)
        _, lost = components(band, band.sparse > 0)
        self._factor = factorize(band, np.where(lost, band.full, band.sparse), random, budget)
        self._ascent = Ascent(band, self._factor, both_degrees.mean(axis=0), budget)
        budget.check()
        incidence = incidence_of(band)
        self._tabu = TabuSearch(band, incidence, random, budget)
        self._climb = Climb(band, incidence, both_degrees.mean(axis=0), budget)

    def run(self, signs: list[float]) -> None:
        """The search that has had the least work goes next, so that each has had its share whenever the time ends."""
        searches = [self._ascend_from_many(sign) for sign in signs]
        sizes = np.diff(self._band.starts)
        if np.average(sizes, weights=sizes) >= _LARGE_RANK:
            searches = [self._walk_from_many(sign, _FRUITLESS_WALKS) for sign in signs] + searches
        elif sizes.max() > 2:
            walks = (self._walk_from_many(sign, _FRUITLESS_WALKS_AT_SMALL_RANK) for sign in signs)
            searches = list(map(itertools.chain, searches, walks))
        steps = dict.fromkeys(searches, 0)
        while steps:
            search = min(steps, key=steps.__getitem__)
            before = self._budget.steps
            try:
                next(search)
                steps[search] += self._budget.steps - before
            except StopIteration:
                del steps[search]

    def _walk_from_many(self, sign: float, most_fruitless: int) -> Iterator[None]:
        """Tabu search, in turn from two random vertices and from a part of the best vector so far."""
        count = self._band.vertex_count
        best = np.zeros(count)
        best_error = 0.0
        fruitless = 0
        for from_best in itertools.cycle([False, True]):
            start = best * (self._random.random(count) < 0.5) if from_best else np.zeros(count)
            start[self._random.choice(count, 2, replace=False)] = 1, -1
            x = self._tabu.run(start, sign, _TABU_PATIENCE)
            error = sign * self._measure(x, "tabu")
            if error > best_error * (1 + _WORTHWHILE):
                fruitless = 0
            else:
                # Finding the very same optimum from a fresh start is a sign that there are few.
                fruitless += 6 if not from_best and math.isclose(error, best_error) else 1
            if error > best_error:
                best = x
                best_error = error
            yield
            if fruitless >= most_fruitless:
                break
        # Values between the three levels add a little.
        self._measure(self._local_optimum(best, sign), "ascent")

    def _ascend_from_many(self, sign: float) -> Iterator[None]:
        eigenvector = self._eigenvector(sign)
        self._measure(eigenvector, "eigenvector")
        yield
        reached = yield from self._iterated_ascent([(eigenvector, "eigenvector")], sign, known=0.0)
        yield from self._iterated_ascent(self._further_starts(eigenvector, sign), sign, known=reached)

    def _further_starts(self, eigenvector: Array, sign: float) -> Iterator[tuple[Array, str]]:
        for vertex in np.argsort(-sign * self._degree_differences)[:_VERTEX_STARTS]:
            yield indicator(vertex, self._band.vertex_count), "vertex"
        yield best_sweep_cut(self._band, eigenvector, sign), "sweep cut"
        yield self._eigenvector(sign), "eigenvector"

    def _iterated_ascent(
        self, starts: Iterable[tuple[Array, str]], sign: float, known: float
    ) -> Generator[None, None, float]:
        """Ascend from each start, then perturb the best result while that pays: an iterated local search.

        Returns the error reached. `known` is the largest that earlier starts reached.
        """
        results = []
        for start, method in starts:
            self._measure(start, method)
            x = self._local_optimum(start, sign)
            results.append((sign * self._measure(x, "ascent"), x))
            yield
        error, best = max(results, key=lambda result: result[0])
        if error <= _HOPELESS * known or abs(error - known) < _WORTHWHILE * known:
            return error
        perturbations = (self._thin, self._smooth, self._blur)
        errors = [error]
        for perturb in perturbations * _MOST_ROUNDS:
            x = self._local_optimum(perturb(best, sign), sign)
            if (found := sign * self._measure(x, "ascent")) > error:
                error = found
                best = x
            errors.append(error)
            yield
            came_straight_back = len(errors) == 2 and abs(found - errors[0]) < _WORTHWHILE / 2 * error
            if came_straight_back or (
                len(errors) > len(perturbations) and error < errors[-1 - len(perturbations)] * (1 + _WORTHWHILE)
            ):
                break
        self._measure(best_sweep_cut(self._band, best, sign), "sweep cut")
        return error

    # Large hyperedges make many local optima. These are three ways out of one.

    def _thin(self, x: Array, sign: float) -> Array:
        """Return a random part of the vertices to the level of those that take no part."""
        return (x - self._climb.background(x)) * (self._random.random(len(x)) < 0.6)

    def _smooth(self, x: Array, sign: float) -> Array:
        """Vertices tied at a hyperedge's end can only move together, which a smooth energy lets them do."""
        return self._ascent.run(x, sign, SMOOTH, 20)

    def _blur(self, x: Array, sign: float) -> Array:
        """Add noise of a quarter of the vector's energy."""
        noise = self._noise()
        own, added = (np.sqrt(sum(energies(self._band, each, np.zeros(len(x))))) for each in (x, noise))
        return x + noise * (0.5 * own / added) if added else x

    def _noise(self) -> Array:
        return random_vector(self._factor, self._random)[: self._band.vertex_count]

    def _eigenvector(self, sign: float) -> Array:
        return self._ascent.run(self._noise(), sign, CLIQUE, 120)

    def _local_optimum(self, x: Array, sign: float) -> Array:
        x = self._ascent.run(x, sign, EXACT, 30)
        return x if self._budget.exhausted else self._climb.run(x, sign, passes=4)

    def _measure(self, x: Array, method: str) -> float:
        difference = self._judge.consider(x[self._vertex_map], method)
        self._budget.check()
        return difference
