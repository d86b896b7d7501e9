"""Preconditioned L-BFGS on log(Q_full / Q_sparse). On clique energies it finds an extreme generalized eigenvector."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.audit.algebra.energy import smooth_energies
from stream_sparsifier.audit.algebra.pair import Pair
from stream_sparsifier.audit.algebra.preconditioner import Factor, solve
from stream_sparsifier.audit.budget import SLICE, Budget

_MEMORY = 6  # How many past steps L-BFGS remembers.
_ARMIJO_SHARE = 1e-4  # A step is accepted if it gains this share of what the slope predicts.
# The ascent has stalled below either of these.
_SHORTEST_STEP = 1e-4
_LEAST_RELATIVE_GAIN = 2e-4

# The rows of `_Work.vectors`. P is the preconditioner.
_X = 0
_GRADIENT = 1
_P_GRADIENT = 2
_TRIAL = 3  # The point that the line search tries next.
_DIRECTION = 4
_RESIDUAL = 5
# These have a row for each remembered step: the change in x, the fall of the gradient, and P times that fall.
_X_CHANGES = 6
_GRADIENT_CHANGES = _X_CHANGES + _MEMORY
_P_GRADIENT_CHANGES = _GRADIENT_CHANGES + _MEMORY

# The entries of `_Work.scalars`.
_VALUE = 0  # Of the objective at x.
_STEP = 1  # The trial point is x plus this share of the direction.
_SLOPE = 2  # Of the objective along the direction.
_SCALE = 3  # P times this is the first guess at the inverse Hessian.
_REMEMBERED = 4  # Steps since the memory was last cleared.
_RECENT_GAIN = 5  # A moving average.
# These have an entry for each remembered step.
_CURVATURES = 6
_ALPHAS = _CURVATURES + _MEMORY


class _Work(NamedTuple):
    vectors: Array  # [row, vertex]
    scalars: Array
    gradients: Array  # [vertex, side]: half the gradient of the full (0) and the sparse (1) energy.
    nodes: Array  # One for each node of the factor: what is being solved for.
    scratch: Array  # The values within one hyperedge.
    inverse_degrees: Array  # One for each vertex.


class Ascent:
    """Limited-memory BFGS (Nocedal, 1980) with a backtracking line search."""

    def __init__(self, pair: Pair, factor: Factor, degrees: Array, budget: Budget) -> None:
        count = pair.vertex_count
        self._pair = pair
        self._factor = factor
        self._budget = budget
        self._work = _Work(
            vectors=np.zeros((_P_GRADIENT_CHANGES + _MEMORY, count)),
            scalars=np.zeros(_ALPHAS + _MEMORY),
            gradients=np.zeros((count, 2)),
            nodes=np.zeros(len(factor.pivots)),
            scratch=np.zeros(count),
            inverse_degrees=np.divide(1, degrees, out=np.zeros(count), where=degrees > 0),
        )
        self._evaluations_in_slice = max(SLICE // (len(pair.pins) + factor.starts[-1] + 10 * count), 1)

    def run(self, start: Array, sign: float, sharpness: int, evaluations: int) -> Array:
        """Raise sign · log(Q_full / Q_sparse) until it stalls, or the evaluations or the time are used up."""
        work = self._work
        work.vectors[_X] = work.vectors[_TRIAL] = start
        work.scalars[:] = 0
        work.scalars[_VALUE] = -np.inf
        while evaluations > 0 and self._budget.allows_step():
            now = min(evaluations, self._evaluations_in_slice)
            evaluations -= now
            if not _ascend(self._pair, self._factor, work, sign, sharpness, now):
                break
        return work.vectors[_X].copy()


@subkernel(fastmath={"reassoc"})
def _dot(vectors: Array, row: int, other: int) -> float:
    total = 0.0
    for i in range(vectors.shape[1]):
        total += vectors[row, i] * vectors[other, i]
    return total


@subkernel
def _combine(vectors: Array, result: int, row: int, times: float, other: int) -> None:
    for i in range(vectors.shape[1]):
        vectors[result, i] = vectors[row, i] + times * vectors[other, i]


@subkernel
def _accept(factor: Factor, work: _Work, per_full: float, per_sparse: float, slot: int) -> None:
    """Move to the trial point. The changes in x and in the gradient are remembered in this `slot`."""
    vectors = work.vectors
    count = work.vectors.shape[1]
    for i in range(count):
        gradient = work.gradients[i, 0] * per_full - work.gradients[i, 1] * per_sparse
        vectors[_X_CHANGES + slot, i] = vectors[_TRIAL, i] - vectors[_X, i]
        vectors[_X, i] = vectors[_TRIAL, i]
        vectors[_GRADIENT_CHANGES + slot, i] = vectors[_GRADIENT, i] - gradient
        vectors[_GRADIENT, i] = gradient
    for i in range(len(work.nodes)):
        work.nodes[i] = vectors[_GRADIENT, i] if i < count else 0.0
    solve(factor, work.nodes)
    for i in range(count):
        solved = work.nodes[i] + work.inverse_degrees[i] * vectors[_GRADIENT, i]
        vectors[_P_GRADIENT_CHANGES + slot, i] = vectors[_P_GRADIENT, i] - solved
        vectors[_P_GRADIENT, i] = solved


@subkernel
def _choose_direction(work: _Work) -> None:
    """Nocedal's two-loop recursion. Since P times each change is remembered, an iteration takes only one solve."""
    vectors = work.vectors
    scalars = work.scalars
    remembered = int(work.scalars[_REMEMBERED])
    oldest = max(remembered - _MEMORY + 1, 0)
    for i in range(vectors.shape[1]):
        vectors[_RESIDUAL, i] = vectors[_GRADIENT, i]
        vectors[_DIRECTION, i] = scalars[_SCALE] * vectors[_P_GRADIENT, i]
    for age in range(remembered - 1, oldest - 1, -1):
        slot = age % _MEMORY
        alpha = _dot(vectors, _X_CHANGES + slot, _RESIDUAL) / scalars[_CURVATURES + slot]
        scalars[_ALPHAS + slot] = alpha
        _combine(vectors, _RESIDUAL, _RESIDUAL, -alpha, _GRADIENT_CHANGES + slot)
        _combine(vectors, _DIRECTION, _DIRECTION, -alpha * scalars[_SCALE], _P_GRADIENT_CHANGES + slot)
    for age in range(oldest, remembered):
        slot = age % _MEMORY
        beta = _dot(vectors, _GRADIENT_CHANGES + slot, _DIRECTION) / scalars[_CURVATURES + slot]
        _combine(vectors, _DIRECTION, _DIRECTION, scalars[_ALPHAS + slot] - beta, _X_CHANGES + slot)
    scalars[_STEP] = 1.0
    scalars[_SLOPE] = _dot(vectors, _GRADIENT, _DIRECTION)


@kernel
def _ascend(pair: Pair, factor: Factor, work: _Work, sign: float, sharpness: int, evaluations: int) -> bool:
    """Evaluate the trial point and choose the next, so many times. Returns False once it has stalled."""
    vectors = work.vectors
    scalars = work.scalars
    for _ in range(evaluations):
        full, sparse = smooth_energies(pair, vectors[_TRIAL], sharpness, work.gradients, work.scratch)
        value = sign * np.log(full / sparse)
        gain = value - scalars[_VALUE]
        if np.isfinite(value) and gain > _ARMIJO_SHARE * scalars[_STEP] * scalars[_SLOPE]:
            slot = int(scalars[_REMEMBERED]) % _MEMORY
            _accept(factor, work, 2 * sign / full, 2 * sign / sparse, slot)
            curvature = _dot(vectors, _X_CHANGES + slot, _GRADIENT_CHANGES + slot)
            # The scale at which a step along the preconditioned gradient has as much energy as x.
            reach = np.sqrt(sparse) / np.sqrt(_dot(vectors, _GRADIENT, _P_GRADIENT))
            if gain == np.inf:
                scalars[_SCALE] = reach / 2
                scalars[_RECENT_GAIN] = abs(value)
            else:
                scalars[_RECENT_GAIN] += 0.25 * (gain - scalars[_RECENT_GAIN])
                if curvature > 0:
                    scalars[_CURVATURES + slot] = curvature
                    squared_change = _dot(vectors, _GRADIENT_CHANGES + slot, _P_GRADIENT_CHANGES + slot)
                    scalars[_SCALE] = min(curvature / squared_change, reach)
                    scalars[_REMEMBERED] += 1
                else:
                    scalars[_SCALE] = reach
                    scalars[_REMEMBERED] = 0
            scalars[_VALUE] = value
            _choose_direction(work)
        else:
            scalars[_STEP] *= 0.25
        is_gaining = scalars[_RECENT_GAIN] >= _LEAST_RELATIVE_GAIN * abs(scalars[_VALUE])
        if not (scalars[_SLOPE] > 0 and scalars[_STEP] > _SHORTEST_STEP and is_gaining):
            return False
        _combine(vectors, _TRIAL, _X, scalars[_STEP], _DIRECTION)
    return True
