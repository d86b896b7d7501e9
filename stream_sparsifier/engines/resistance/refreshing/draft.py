"""A copy of the vertices in which a spread refresh prepares new supports and prices, unseen by the engine."""

import numpy as np

from stream_sparsifier._kernels.arrays import Array, aligned_zeros, moved
from stream_sparsifier.engines.resistance.narrow_degrees import PROFILE, SCALES
from stream_sparsifier.engines.resistance.state import VERTEX, State
from stream_sparsifier.engines.resistance.tuning import HIDDEN_FALL, LOWEST_PRICE, SUPPORT_BAND

_ADOPTED_FIELDS = (
    *("row", "support", "inverse_root", "pairing", "price"),
    *("load", "binding_load", "untrusted", "is_distrusted"),
)


class Draft:
    def __init__(self, state: State) -> None:
        self._status = state.status.copy()
        self._status["touched"] = self._status["work"] = 0
        self._vertices = aligned_zeros(state.vertices.shape, VERTEX)
        self._vertices.view(np.uint8)[:] = state.vertices.view(np.uint8)
        self._vertices["is_touched"] = True  # No kernel then adds to the engine's list of touched vertices.
        self._profiles = aligned_zeros(state.profiles.shape, PROFILE)
        in_large_sets = np.flatnonzero(state.vertices["scales"])
        self._profiles[in_large_sets] = state.profiles[in_large_sets]
        self._has_died = np.zeros(len(state.vertices), np.bool_)
        self._make_new(np.flatnonzero(state.vertices["count"] == 0))

    def view(self, state: State) -> State:
        """The present sets, with the draft's vertices."""
        known = len(self._vertices)
        if known < len(state.vertices):
            self._vertices = moved(self._vertices, len(state.vertices))
            self._profiles = moved(self._profiles, len(self._vertices))
            self._make_new(np.arange(known, len(self._vertices)))
        return state._replace(status=self._status, vertices=self._vertices, profiles=self._profiles)

    def end_commit(self, state: State) -> None:
        """Report the work done, and note the vertices that have died, whose slots may go to others."""
        state.status["work"] += self._status["work"]
        self._status["work"] = 0
        touched = state.touched[: state.count("touched")]
        dead = touched[state.vertices["count"][touched] == 0]
        self._has_died[dead[dead < len(self._has_died)]] = True

    def take_degrees(self, state: State) -> None:
        """Loads are summed over the present sets, so prices must go by the present degrees. Supports must not."""
        for field in ("degree", "count"):
            self._vertices[field][: len(state.vertices)] = state.vertices[field]

    def adopt(self, state: State) -> Array:
        """Give the engine's vertices what the draft has chosen.

        Each may lose no more than both embeddings allow. Returns what to add to that once all sets are rounded again.
        """
        vertices = state.vertices
        drafted = self._vertices[: len(vertices)]
        is_live = vertices["count"] > 0
        successors = np.flatnonzero(self._has_died)
        drafted["row"][successors] = 0
        # Such a vertex may have another's support, so it counts as depleted.
        drafted["loss_allowed"][successors] = np.where(drafted["support"][successors] > state.ridge, -1, np.inf)

        allowed = np.minimum(drafted["loss_allowed"], _loss_allowed_by_old_quanta(state))
        withheld = np.subtract(
            drafted["loss_allowed"], allowed, out=np.zeros(len(allowed)), where=is_live & (allowed < np.inf)
        )
        np.copyto(vertices["loss_allowed"], allowed, where=is_live)
        for field in _ADOPTED_FIELDS:
            np.copyto(vertices[field], drafted[field], where=is_live)
        np.maximum(vertices["peak"], drafted["peak"], out=vertices["peak"], where=is_live)
        for scale in range(min(drafted["scales"].max(initial=0), SCALES)):
            has_scale = np.flatnonzero(drafted["scales"] > scale)
            state.profiles["breadth"][has_scale, scale] = self._profiles["breadth"][has_scale, scale]
        _touch_all(state, np.flatnonzero(is_live & (allowed < 0)))  # This commit then deals with the depleted ones.
        state.status["lost_leverage"] = self._status["lost_leverage"]
        state.status["work"] += self._status["work"]
        return withheld

    def _make_new(self, slots: Array) -> None:
        """Ready free slots for the vertices that may come, as the engine does when they do."""
        ridge = self._status["ridge"].item()
        self._vertices["support"][slots] = ridge
        self._vertices["inverse_root"][slots] = 1 / np.sqrt(np.sqrt(ridge)) if ridge else np.inf
        self._vertices["price"][slots] = LOWEST_PRICE
        self._vertices["loss_allowed"][slots] = np.inf
        self._vertices["is_touched"][slots] = True


def _touch_all(state: State, vertices: Array) -> None:
    """`touch` for an array of vertices, without a kernel to compile."""
    vertices = vertices[~state.vertices["is_touched"][vertices]]
    state.vertices["is_touched"][vertices] = True
    state.touched[state.count("touched") :][: len(vertices)] = vertices
    state.status["touched"] += len(vertices)


def _loss_allowed_by_old_quanta(state: State) -> Array:
    """For each vertex, what it could still lose before it was depleted. No quantum rests on a distrusted one."""
    vertices = state.vertices
    support = vertices["support"]
    before_hidden_fall = vertices["degree"] + state.ridge - vertices["untrusted"] - HIDDEN_FALL * support
    has_lumps = vertices["is_sampled"] & (vertices["untrusted"] > (SUPPORT_BAND[0] - HIDDEN_FALL) * support)
    allowed = np.minimum(vertices["loss_allowed"], np.where(has_lumps, before_hidden_fall, np.inf))
    return np.where(vertices["is_distrusted"], np.inf, allowed)
