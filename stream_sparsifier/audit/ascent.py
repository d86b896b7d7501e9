"""Preconditioned L-BFGS on log(Q_full / Q_sparse). On clique energies it finds an extreme generalized eigenvector."""

from typing import NamedTuple

import numpy as np

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import kernel, subkernel
from stream_sparsifier.audit.budget import SLICE, Budget
from stream_sparsifier.audit.energy import smooth_energies
from stream_sparsifier.audit.pair import Pair
from stream_sparsifier.audit.preconditioner import Factor, solve

_MEMORY = 6
# The rows of `_Work.vectors`. P is the preconditioner. Moves, turns and P times turns have `_MEMORY` rows each.
_X, _GRADIENT, _P_GRADIENT, _TRIAL, _DIRECTION, _RESIDUAL, _MOVES = 0, 1, 2, 3, 4, 5, 6
_TURNS, _P_TURNS = _MOVES + _MEMORY, _MOVES + 2 * _MEMORY
# The entries of `_Work.scalars`.
_VALUE, _STEP, _SLOPE, _SCALE, _REMEMBERED, _RECENT_GAIN, _CURVATURES = 0, 1, 2, 3, 4, 5, 6
_ALPHAS = _CURVATURES + _MEMORY


class _Work(NamedTuple):
    vectors: Array
    scalars: Array
    gradients: Array
    nodes: Array
    scratch: Array
    inverse_degrees: Array


class Ascent:
    def __init__(self, pair: Pair, factor: Factor, degrees: Array, budget: Budget) -> None:
        count = pair.vertex_count
        self._pair, self._factor, self._budget = pair, factor, budget
        self._work = _Work(
            vectors=np.zeros((_P_TURNS + _MEMORY, count)),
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
    """Move to the trial point. The move and the turn of the gradient go to the history's `slot`."""
    vectors, count = work.vectors, work.vectors.shape[1]
    for i in range(count):
        gradient = work.gradients[i, 0] * per_full - work.gradients[i, 1] * per_sparse
        vectors[_MOVES + slot, i], vectors[_X, i] = vectors[_TRIAL, i] - vectors[_X, i], vectors[_TRIAL, i]
        vectors[_TURNS + slot, i], vectors[_GRADIENT, i] = vectors[_GRADIENT, i] - gradient, gradient
    for i in range(len(work.nodes)):
        work.nodes[i] = vectors[_GRADIENT, i] if i < count else 0.0
    solve(factor, work.nodes)
    for i in range(count):
        solved = work.nodes[i] + work.inverse_degrees[i] * vectors[_GRADIENT, i]
        vectors[_P_TURNS + slot, i], vectors[_P_GRADIENT, i] = vectors[_P_GRADIENT, i] - solved, solved


@subkernel
def _choose_direction(work: _Work) -> None:
    """The two-loop recursion. P times each turn is remembered, so that an iteration takes only one solve."""
    vectors, scalars, remembered = work.vectors, work.scalars, int(work.scalars[_REMEMBERED])
    oldest = max(remembered - _MEMORY + 1, 0)
    for i in range(vectors.shape[1]):
        vectors[_RESIDUAL, i], vectors[_DIRECTION, i] = vectors[_GRADIENT, i], scalars[_SCALE] * vectors[_P_GRADIENT, i]
    residual, direction = np.int64(_RESIDUAL), np.int64(_DIRECTION)  # A constant would compile a helper anew.
    for age in range(remembered - 1, oldest - 1, -1):
        slot = age % _MEMORY
        scalars[_ALPHAS + slot] = alpha = _dot(vectors, _MOVES + slot, residual) / scalars[_CURVATURES + slot]
        _combine(vectors, residual, residual, -alpha, _TURNS + slot)
        _combine(vectors, direction, direction, -alpha * scalars[_SCALE], _P_TURNS + slot)
    for age in range(oldest, remembered):
        slot = age % _MEMORY
        beta = _dot(vectors, _TURNS + slot, direction) / scalars[_CURVATURES + slot]
        _combine(vectors, direction, direction, scalars[_ALPHAS + slot] - beta, _MOVES + slot)
    scalars[_STEP], scalars[_SLOPE] = 1.0, _dot(vectors, np.int64(_GRADIENT), direction)


@kernel
def _ascend(pair: Pair, factor: Factor, work: _Work, sign: float, sharpness: int, evaluations: int) -> bool:
    """Evaluate the trial point and choose the next, so many times. Returns False once it has stalled."""
    vectors, scalars = work.vectors, work.scalars
    for _ in range(evaluations):
        full, sparse = smooth_energies(pair, vectors[_TRIAL], sharpness, work.gradients, work.scratch)
        value = sign * np.log(full / sparse)
        gain = value - scalars[_VALUE]
        if np.isfinite(value) and gain > 1e-4 * scalars[_STEP] * scalars[_SLOPE]:
            slot = int(scalars[_REMEMBERED]) % _MEMORY
            _accept(factor, work, 2 * sign / full, 2 * sign / sparse, slot)
            curvature = _dot(vectors, _MOVES + slot, _TURNS + slot)
            # The scale at which a step along the preconditioned gradient has as much energy as x.
            reach = np.sqrt(sparse) / np.sqrt(_dot(vectors, np.int64(_GRADIENT), np.int64(_P_GRADIENT)))
            if gain == np.inf:
                scalars[_SCALE], scalars[_RECENT_GAIN] = reach / 2, abs(value)
            else:
                scalars[_RECENT_GAIN] += 0.25 * (gain - scalars[_RECENT_GAIN])
                if curvature > 0:
                    scalars[_CURVATURES + slot] = curvature
                    scalars[_SCALE] = min(curvature / _dot(vectors, _TURNS + slot, _P_TURNS + slot), reach)
                    scalars[_REMEMBERED] += 1
                else:
                    scalars[_SCALE], scalars[_REMEMBERED] = reach, 0
            scalars[_VALUE] = value
            _choose_direction(work)
        else:
            scalars[_STEP] *= 0.25
        if not (scalars[_SLOPE] > 0 and scalars[_STEP] > 1e-4 and scalars[_RECENT_GAIN] >= 2e-4 * abs(scalars[_VALUE])):
            return False
        _combine(vectors, np.int64(_TRIAL), np.int64(_X), scalars[_STEP], np.int64(_DIRECTION))
    return True
