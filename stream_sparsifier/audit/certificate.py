"""An upper bound on the error, from the extreme generalized eigenvalues of the two clique Laplacians.

The Laplacian's quadratic form is the energy of an ordinary graph, and the cut of a hypergraph up to rank 3. The error
in one direction is therefore at most E if A = E · L_sparse − sign · (L_full − L_sparse) is positive definite, on
the vectors that are not constant on every component.

That is tested on B = Tᵀ A T, where T is the inverse of the approximate Cholesky factor. The factor may be poor: any T
that reaches all those vectors leaves the signs of the eigenvalues alone. Conjugate gradients run on B from a residual
of independent standard normal entries. Suppose that B has a unit eigenvector u with an eigenvalue of 0 or less. As long
as every step has positive curvature, the residual's component along u cannot shrink. So the residual can fall to a
length of p only if that component, itself a standard normal number, began below p, and the chance of that is under p.

No solve needs to be accurate, and no gap between eigenvalues is assumed. The argument leaves rounding out.
"""

import math

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel
from stream_sparsifier.audit.algebra.cuts import components, degrees
from stream_sparsifier.audit.algebra.energy import CLIQUE, smooth_energies
from stream_sparsifier.audit.algebra.pair import Pair
from stream_sparsifier.audit.algebra.preconditioner import factorize, unwhiten, whiten
from stream_sparsifier.audit.algebra.scales import is_one_band
from stream_sparsifier.audit.budget import Budget
from stream_sparsifier.audit.judge import HEAVY, LIGHT, Judge
from stream_sparsifier.audit.optimizers.ascent import Ascent
from stream_sparsifier.audit.report import UpperBound

FAILURE_PROBABILITY = 1e-9
_LARGEST_RANK = 3
_MOST_TESTS = 12  # In each direction. The failure probability is shared among them all.
_MOST_ITERATIONS = 5000
# The first bound tried is the estimate plus these margins, which double after each failed test.
_RELATIVE_MARGIN = 0.01
_ABSOLUTE_MARGIN = 1e-4


def upper_bound(pair: Pair, judge: Judge, random: np.random.Generator, budget: Budget) -> UpperBound | None:
    """None if the Laplacians do not bound this pair's error. Raises `OutOfTime` when the budget ends."""
    rank = np.diff(pair.starts).max(initial=0)
    if not (pair.full != pair.sparse).any():
        return UpperBound(0.0, 0.0, "energies", 0.0)
    if rank > _LARGEST_RANK or not is_one_band(pair):
        return None
    component, across = components(pair, pair.sparse > 0)
    if across.any():
        return None
    certifier = _Certifier(pair, judge, random, budget)
    if certifier.dimension != pair.vertex_count - np.count_nonzero(component == np.arange(len(component))):
        return None  # Underflow has split the factor, so it does not reach every vector.
    too_light, too_heavy = (certifier.bound(sign) for sign in (LIGHT, HEAVY))
    if too_light == math.inf:
        return None
    return UpperBound(too_light, min(too_heavy, 1.0), "energies" if rank == 2 else "cuts", FAILURE_PROBABILITY)


class _Certifier:
    def __init__(self, pair: Pair, judge: Judge, random: np.random.Generator, budget: Budget) -> None:
        self._pair = pair
        self._judge = judge
        self._random = random
        self._budget = budget
        self._factor = factorize(pair, pair.sparse, random, budget)
        self._ascent = Ascent(pair, self._factor, degrees(pair).mean(axis=0), budget)
        # The last vertex of each component is held at 0, and has no coordinate.
        self._free = self._factor.inverse_degrees > 0
        self.dimension = np.count_nonzero(self._free)

    def bound(self, sign: float) -> float:
        """The first error that passes the test. A failed test shows a worse vector, which gives the next try."""
        x = unwhiten(self._factor, self._gaussian())
        estimate = 0.0
        for test in range(_MOST_TESTS):
            x = self._ascent.run(x, sign, CLIQUE, 120)
            self._judge.consider(x, "eigenvector")
            full, sparse = x @ self._laplacians_times(x)
            if sparse > 0:
                estimate = max(estimate, float(sign * (full / sparse - 1)))
            error = estimate + (_RELATIVE_MARGIN * estimate + _ABSOLUTE_MARGIN) * 2**test
            counterexample = self._test(error, sign)
            if counterexample is None:
                return error
            x = counterexample
        return math.inf

    def _test(self, error: float, sign: float) -> Array | None:
        """None if conjugate gradients converge. Otherwise their last direction, which may lack positive curvature."""
        shares = np.array([-sign, sign + error])
        tolerance = FAILURE_PROBABILITY / (2 * _MOST_TESTS)
        residual = self._gaussian()
        direction = residual.copy()
        squared_length = residual @ residual
        for _ in range(_MOST_ITERATIONS):
            self._budget.check()
            x = unwhiten(self._factor, direction)
            product = whiten(self._factor, self._laplacians_times(x) @ shares)
            curvature = direction @ product
            if not 0 < curvature < math.inf:
                break
            residual -= squared_length / curvature * product
            previous_squared_length = squared_length
            squared_length = residual @ residual
            if squared_length <= tolerance**2:
                return None
            direction = residual + squared_length / previous_squared_length * direction
        return x

    def _gaussian(self) -> Array:
        return self._random.standard_normal(len(self._free)) * self._free

    def _laplacians_times(self, x: Array) -> Array:
        """L_full · x and L_sparse · x, as two columns."""
        products = np.empty((len(x), 2))
        _multiply(self._pair, x, products, np.empty(_LARGEST_RANK))
        return products


@kernel
def _multiply(pair: Pair, x: Array, products: Array, scratch: Array) -> None:
    smooth_energies(pair, x, CLIQUE, products, scratch)
