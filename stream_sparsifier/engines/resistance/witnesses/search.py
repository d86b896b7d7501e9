"""The witnesses: 16 vectors whose errors are known after every commit, and which climb towards the worst one.

Their errors follow each change exactly. Climbing takes passes over the whole input, so it waits until enough changes
have paid for it. All of this counts work and never seconds, so that a run repeats.

A search may be spread over commits. The errors are then known at the end of each pass, and not after every commit.
"""

from collections.abc import Callable

import numpy as np

from stream_sparsifier._kernels.arrays import Array, moved
from stream_sparsifier._kernels.simd import zero_rows
from stream_sparsifier.engines.resistance import tuning
from stream_sparsifier.engines.resistance.embedding.embedder import Embedder
from stream_sparsifier.engines.resistance.embedding.gram import principal_coordinates
from stream_sparsifier.engines.resistance.state import State
from stream_sparsifier.engines.resistance.steps import ROW_COST, SCATTER_COST, Steps, advance, slots_a_step
from stream_sparsifier.engines.resistance.witnesses import kernels
from stream_sparsifier.engines.resistance.witnesses.kernels import ENERGY, SHORTFALL, WITNESSES

_CLIMBERS = 12
"""The other witnesses stay put. They are the embedding's smoothest directions, which a climb is slow to find."""
_SURPLUS_SEEKERS = [3, 7, 11]
"""Most climbers look for a shortfall, which is the tighter side of the promise."""
_MOST_PASSES = 200
_TRUSTED_RANGE = 100.0
"""Once its energy has changed by this factor, rounding may have spoilt a witness's sums. It waits for a search."""


def compile_tracking() -> None:
    lanes = zero_rows(kernels.LANE_ROWS, WITNESSES)
    no_sets = np.zeros(0, np.int32)
    kernels.track(
        State.empty(1.0, 0, 0, 0.0), lanes[:0], np.zeros(0), lanes, no_sets, no_sets, np.zeros((2, WITNESSES))
    )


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
        self._is_draining = False
        self._has_compared_degrees = False
        """Since the last search."""
        self._gradients = self._velocities = zero_rows(0, WITNESSES)
        self._search: Steps[None] | None = None
        self._state = State.empty(epsilon, 0, 0, 0.0)
        """The engine's state in the present commit. A search holds none across steps, since its arrays move."""
        self._measured_slots = 0
        """How far the present pass has come."""

    @property
    def is_searching(self) -> bool:
        return self._search is not None

    def is_search_due(self, state: State) -> bool:
        """Whether the changes have paid for a search."""
        changed_pins = state.count("changed_pins")
        pins = state.count("pins")
        if changed_pins <= tuning.SEARCH_EVERY_WHILE_DRAINING * pins:
            return False
        if not self._has_compared_degrees:  # This takes a pass over the vertices, so it is done once.
            self._has_compared_degrees = True
            self._is_draining |= self._have_degrees_fallen(state, tuning.EARLY_DRAINING_FALL)
        return self._is_draining or changed_pins > tuning.SEARCH_EVERY * pins

    def repair_threshold(self, state: State) -> float:
        """The share of ε from which an error is repaired."""
        mean_rank = state.count("pins") / max(state.count("sets"), 1)
        usual = float(np.interp(mean_rank, list(tuning.REPAIR_FROM), list(tuning.REPAIR_FROM.values())))
        return usual - tuning.REPAIR_SOONER * self._is_draining

    def track(self, state: State, changed: Array) -> bool:
        """Follow a commit. True if a witness nears ε."""
        if not self._is_tracking:
            return False
        self._make_room(state)
        chosen = state.chosen[: state.count("chosen")]
        if self.is_searching:
            changed = changed[changed < self._measured_slots]
            chosen = chosen[chosen < self._measured_slots]
        kernels.track(state, self._vectors, self._scales, self._lanes, changed, chosen, self._sums)
        return not self.is_searching and len(self._alarmed()) > 0

    def start_search(self, state: State, embedder: Embedder, repair: Callable[[Array], bool]) -> None:
        """The search calls `repair` with each vector that nears ε, which says whether there was anything to repair."""
        turnover = state.count("changed_pins") / max(state.count("pins"), 1)
        steps = int(np.clip(tuning.SEARCH_STEPS * turnover, tuning.FEWEST_SEARCH_STEPS, tuning.MOST_SEARCH_STEPS))
        was_tracking = self._is_tracking
        self._is_tracking = bool(state.vertices["is_sampled"].any())
        self._search = None
        self._has_compared_degrees = False
        state.status["changed_pins"] = 0
        if self._is_tracking:
            self._make_room(state)
            self._measured_slots = 0
            fresh_climbers = max(tuning.FRESH_CLIMBERS, int(_CLIMBERS * (turnover - 0.5)))
            if not was_tracking:
                fresh_climbers = _CLIMBERS
                steps = tuning.MOST_SEARCH_STEPS
            self._search = self._run(embedder, fresh_climbers, steps, repair)

    def advance_search(self, state: State, allowance: float) -> None:
        """Call this last in a commit: the sums of a pass hold the kept weights as it found them."""
        self._state = state
        if self._search is not None and allowance > 0 and advance(self._search, allowance):
            self._search = None
            self._gradients = self._velocities = zero_rows(0, WITNESSES)

    def _run(self, embedder: Embedder, fresh_climbers: int, steps: int, repair: Callable[[Array], bool]) -> Steps[None]:
        self._rescale(self._state)
        self._alarm_error = self.repair_threshold(self._state) * self._epsilon
        oldest_first = np.argsort(-self._ages[:_CLIMBERS], kind="stable")
        self._start_afresh(oldest_first[:fresh_climbers])
        yield 4 * ROW_COST * len(self._vectors)
        self._take_smooth_directions(embedder)
        yield 8 * ROW_COST * len(self._vectors)
        self._gradients = zero_rows(len(self._vectors), WITNESSES)
        self._velocities = zero_rows(len(self._vectors), WITNESSES)
        yield from self._climb(tuning.MOST_SEARCH_STEPS if self._is_draining else steps, repair)

    def _measure(self) -> Steps[None]:
        """One pass over the input."""
        kernels.measure_ridge(self._state.ridge, self._vectors, self._scales, self._lanes, self._gradients, self._sums)
        self._measured_slots = 0
        cost = ROW_COST * len(self._vectors)
        while True:
            state = self._state
            start = self._measured_slots
            self._measured_slots = end = min(start + slots_a_step(state), state.count("slots"))
            cost += SCATTER_COST * kernels.measure_sets(
                state, start, end, self._vectors, self._scales, self._lanes, self._gradients, self._sums
            )
            if end == state.count("slots"):
                return
            yield cost
            cost = 0

    def _climb(self, steps: int, repair: Callable[[Array], bool]) -> Steps[None]:
        longest_unprompted = steps + tuning.STEPS_WHEN_CLOSE
        repairs = 0
        for done in range(_MOST_PASSES):
            yield from self._measure()
            vectors = self._vectors
            gradients = self._gradients
            velocities = self._velocities
            self._searched_energies = self._sums[ENERGY].copy()
            if len(self._alarmed(tuning.CLOSE_TO_REPAIR)):
                steps = max(steps, longest_unprompted)
            false_alarms = []
            for lane in self._alarmed():
                if repair(self._scales * vectors[:, lane]):
                    steps = max(steps, done + tuning.STEPS_AFTER_REPAIR)
                    repairs += 1
                else:
                    false_alarms.append(lane)
            self._sums[:, false_alarms] = np.nan
            is_settled = done >= steps
            can_start_over = done + 2 * tuning.STEPS_AFTER_MANY_REPAIRS <= _MOST_PASSES
            if is_settled and not (repairs >= tuning.MANY_REPAIRS and can_start_over):
                return
            is_sound = self._set_steps()
            if is_settled:
                is_sound[:_CLIMBERS] = False
                steps = done + tuning.STEPS_AFTER_MANY_REPAIRS
                repairs = 0
            if not is_sound.all():
                gradients[:, ~is_sound] = velocities[:, ~is_sound] = vectors[:, ~is_sound] = 0
                self._start_afresh(np.flatnonzero(~is_sound[:_CLIMBERS]))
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
        lengths = tuning.FIRST_CLIMB_STEP / (1 + tuning.CLIMB_STEP_DECAY * self._ages)
        self._lanes[kernels.STEP] = lengths / np.maximum(ratios, self._room)
        self._lanes[kernels.STEP, _CLIMBERS:] = 0
        self._lanes[kernels.RESCALE] = energies**-0.5
        self._ages += 1
        return is_sound

    def _make_room(self, state: State) -> None:
        if len(self._scales) < len(state.vertices):
            self._vectors = moved(self._vectors, len(state.vertices))
            self._scales = moved(self._scales, len(state.vertices))
            if self.is_searching:
                self._gradients = moved(self._gradients, len(self._vectors))
                self._velocities = moved(self._velocities, len(self._vectors))

    def _rescale(self, state: State) -> None:
        """Take the scales from the present degrees, keep the vectors as they are, and see if degrees are falling."""
        # While it drains, the last search was not so long ago.
        fall = tuning.EARLY_DRAINING_FALL if self._is_draining else tuning.DRAINING_FALL
        self._is_draining = self._have_degrees_fallen(state, fall)
        scales, ratios = self._present_scales(state)
        self._vectors *= np.minimum(ratios, _TRUSTED_RANGE).astype(np.float32)[:, None]
        self._scales = scales

    def _present_scales(self, state: State) -> tuple[Array, Array]:
        """The scales that the degrees now give, and those of the last search over them. Both are 0 at a free slot."""
        live = state.live_vertices()
        live = live[live < len(self._scales)]
        scales = np.zeros(len(self._scales))
        scales[live] = (state.vertices["degree"][live] + state.ridge) ** -0.5
        return scales, np.divide(self._scales, scales, out=np.zeros(len(scales)), where=scales > 0)

    def _have_degrees_fallen(self, state: State, fall: float) -> bool:
        """Whether clearly more have fallen by this factor since the last search than have risen by as much."""
        _, ratios = self._present_scales(state)
        growths = np.minimum(ratios[ratios > 0], _TRUSTED_RANGE) ** 2
        majority = (growths < fall).sum() - (growths > 1 / fall).sum()
        return bool(majority > tuning.DRAINING_MAJORITY * len(growths))

    def _start_afresh(self, lanes: Array) -> None:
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
