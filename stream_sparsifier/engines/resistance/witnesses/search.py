"""The witnesses: 16 vectors whose errors are known after every commit, and which climb towards the worst one.

Their errors follow each change exactly. Climbing takes passes over the whole input, so it waits until enough changes
have paid for it. All of this counts work and never seconds, so that a run repeats.
"""

from collections.abc import Callable

import numpy as np

from stream_sparsifier._kernels.arrays import Array, grown
from stream_sparsifier._kernels.simd import zero_rows
from stream_sparsifier.engines.resistance import tuning
from stream_sparsifier.engines.resistance.embedding.embedder import Embedder
from stream_sparsifier.engines.resistance.embedding.gram import principal_coordinates
from stream_sparsifier.engines.resistance.state import State
from stream_sparsifier.engines.resistance.witnesses import kernels
from stream_sparsifier.engines.resistance.witnesses.kernels import ENERGY, SHORTFALL, WITNESSES
from stream_sparsifier.engines.resistance.witnesses.repair import repair_threshold

_CLIMBERS = 12
"""The other witnesses stay put. They are the embedding's smoothest directions, which a climb is slow to find."""
_SURPLUS_SEEKERS = [3, 7, 11]
"""Most climbers look for a shortfall, which is the tighter side of the promise."""
_RESTARTS = 2
"""So many climbers start afresh in each search. One that has converged is blind to trouble elsewhere."""
_FIRST_STEP = 2.8
_STEP_DECAY = 0.2
_FEWEST_STEPS = 4
_CLOSE = 0.93
_STEPS_WHEN_CLOSE = 12
"""A climb that comes within `_CLOSE` of a repair goes on for so many more steps, to see if it gets there."""
_STEPS_AFTER_REPAIR = 4
_MOST_PASSES = 200
_TRUSTED_RANGE = 100.0
"""Once its energy has changed by this factor, rounding may have spoilt a witness's sums. It waits for a search."""


def compile_tracking() -> None:
    lanes = zero_rows(kernels.LANE_ROWS, WITNESSES)
    no_sets = np.zeros(0, np.int32)
    kernels.track(State.empty(1.0, 0, 0, 0.0), lanes[:0], np.zeros(0), lanes, no_sets, np.zeros((2, WITNESSES)))


class Witnesses:
    def __init__(self, epsilon: float, seed: int) -> None:
        self._epsilon = epsilon
        self._room = epsilon / (1 + epsilon)
        self._random = np.random.Generator(np.random.PCG64(seed))
        self._vectors = zero_rows(0, WITNESSES)
        self._scales = np.zeros(0)
        self._ages = np.zeros(WITNESSES)
        self._lanes = zero_rows(kernels.LANE_ROWS, WITNESSES)
        self._lanes[kernels.SIGN] = 1
        self._lanes[kernels.SIGN, _SURPLUS_SEEKERS] = -1
        self._sums = np.zeros((2, WITNESSES))
        self._searched_energies = np.zeros(WITNESSES)
        self._is_tracking = False
        self._alarm_error = 0.0

    def need_search(self, state: State, changed: Array) -> bool:
        """Follow a commit. True if a witness nears ε, or if the changes have paid for a search."""
        if state.count("changed_pins") > tuning.SEARCH_EVERY * state.count("pins"):
            return True
        if not self._is_tracking:
            return False
        self._make_room(state)
        kernels.track(state, self._vectors, self._scales, self._lanes, changed, self._sums)
        return len(self._alarmed()) > 0

    def search(self, state: State, embedder: Embedder, repair: Callable[[Array], bool]) -> None:
        """Climb, and call `repair` with each vector that nears ε. It says whether there was anything to repair."""
        turnover = state.count("changed_pins") / max(state.count("pins"), 1)
        steps = int(np.clip(tuning.SEARCH_STEPS * turnover, _FEWEST_STEPS, tuning.MOST_SEARCH_STEPS))
        was_tracking = self._is_tracking
        self._is_tracking = bool(state.vertices["is_sampled"].any())
        if self._is_tracking:
            self._alarm_error = repair_threshold(state) * self._epsilon
            self._rescale(state)
            oldest_first = np.argsort(-self._ages[:_CLIMBERS], kind="stable")
            restarts = max(_RESTARTS, int(_CLIMBERS * (turnover - 0.5))) if was_tracking else _CLIMBERS
            self._restart(oldest_first[:restarts])
            self._take_smooth_directions(embedder)
            self._climb(state, steps if was_tracking else tuning.MOST_SEARCH_STEPS, repair)
        state.status["changed_pins"] = 0

    def _climb(self, state: State, steps: int, repair: Callable[[Array], bool]) -> None:
        vectors = self._vectors
        gradients = zero_rows(len(vectors), WITNESSES)
        velocities = zero_rows(len(vectors), WITNESSES)
        longest_unprompted = steps + _STEPS_WHEN_CLOSE
        for done in range(_MOST_PASSES):
            kernels.measure(state, vectors, self._scales, self._lanes, gradients, self._sums)
            self._searched_energies = self._sums[ENERGY].copy()
            if len(self._alarmed(_CLOSE)):
                steps = max(steps, longest_unprompted)
            false_alarms = []
            for lane in self._alarmed():
                if repair(self._scales * vectors[:, lane]):
                    steps = max(steps, done + _STEPS_AFTER_REPAIR)
                else:
                    false_alarms.append(lane)
            self._sums[:, false_alarms] = np.nan
            if done >= steps:
                return
            is_sound = self._set_steps()
            if not is_sound.all():
                gradients[:, ~is_sound] = velocities[:, ~is_sound] = vectors[:, ~is_sound] = 0
                self._restart(np.flatnonzero(~is_sound[:_CLIMBERS]))
            kernels.climb(vectors, velocities, gradients, self._lanes)
        self._is_tracking = False

    def _alarmed(self, share: float = 1.0) -> Array:
        """The witnesses whose errors are beyond this share of those at which a repair starts."""
        energies, shortfalls = self._sums
        error = self._alarm_error
        is_near = shortfalls > share * error / (1 + error) * energies
        is_near |= shortfalls < -share * error / (1 - error) * energies
        if is_near.any():
            before = self._searched_energies
            is_near &= (energies > before / _TRUSTED_RANGE) & (energies < before * _TRUSTED_RANGE)
        return is_near.nonzero()[0]

    def _set_steps(self) -> Array:
        """Returns which witnesses are sound. The others have no energy, or float32 has failed them."""
        is_sound = np.isfinite(self._sums).all(axis=0) & (self._sums[ENERGY] > 1e-30)
        energies = np.where(is_sound, self._sums[ENERGY], 1.0)
        ratios = np.maximum(self._lanes[kernels.SIGN] * np.where(is_sound, self._sums[SHORTFALL], 0.0) / energies, 0)
        self._lanes[kernels.RATIO] = ratios
        self._lanes[kernels.STEP] = _FIRST_STEP / (1 + _STEP_DECAY * self._ages) / np.maximum(ratios, self._room)
        self._lanes[kernels.STEP, _CLIMBERS:] = 0
        self._lanes[kernels.RESCALE] = energies**-0.5
        self._ages += 1
        return is_sound

    def _make_room(self, state: State) -> None:
        if len(self._scales) < len(state.vertices):
            self._vectors = grown(self._vectors, len(state.vertices))
            self._scales = grown(self._scales, len(state.vertices))

    def _rescale(self, state: State) -> None:
        """Take the scales from the present degrees, and keep the vectors as they are."""
        self._make_room(state)
        live = state.live_vertices()
        scales = np.zeros(len(self._scales))
        scales[live] = (state.vertices["degree"][live] + state.ridge) ** -0.5
        ratios = np.divide(self._scales, scales, out=np.zeros(len(scales)), where=scales > 0)
        self._vectors *= np.minimum(ratios, _TRUSTED_RANGE).astype(np.float32)[:, None]
        self._scales = scales

    def _restart(self, lanes: Array) -> None:
        self._vectors[:, lanes] = self._random.random((len(self._vectors), len(lanes)), np.float32) - 0.5
        self._ages[lanes] = 0
        self._lanes[kernels.RATIO, lanes] = self._room / 2

    def _take_smooth_directions(self, embedder: Embedder) -> None:
        sites, points = embedder.embedding
        is_real = embedder.vertices >= 0
        vertices = embedder.vertices[is_real]
        scales = self._scales[vertices]
        ratios = np.divide(sites["scale"][is_real], scales, out=np.zeros(len(scales)), where=scales > 0)
        coordinates = principal_coordinates(points, WITNESSES - _CLIMBERS)[is_real]
        self._vectors[:, _CLIMBERS:] = 0
        self._vectors[vertices, _CLIMBERS:] = coordinates * np.minimum(ratios, 1e6)[:, None]
