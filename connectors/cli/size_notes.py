"""What a command's summary says about the sparsifier's size: the ridge that bought it, or why it is large."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stream_sparsifier import Sparsifier

_LARGE_SHARE = 0.8
_SETS_NEEDED = 3.0
"""Sampling starts to pay at about this over ε² vertex sets for each vertex."""


def ridge_note(ridge: float) -> list[str]:
    """A line if the promise is not the plain one."""
    if not ridge:
        return []
    return [
        f"ridge γ = {ridge:.4g}: this is not the plain promise. A cut may be off by ε times its weight plus γ for each "
        "vertex on its smaller side, and light vertices may be missing"
    ]


def size_notes(sparsifier: "Sparsifier") -> list[str]:
    stats = sparsifier.stats
    settings = sparsifier.settings
    if settings.max_size and not stats.ridge:
        return ["ridge γ = 0: the plain promise fits in --max-size"]
    if stats.ridge or len(sparsifier) <= _LARGE_SHARE * stats.distinct_sets:
        return ridge_note(stats.ridge)
    sets_a_vertex = stats.distinct_sets / stats.vertices
    remedy = "--max-size"
    if settings.engine == "spanner":
        reason = "the spanner engine samples only very dense inputs"
        remedy = "--engine resistance with --max-size"
    elif sets_a_vertex * settings.epsilon**2 < _SETS_NEEDED:
        reason = f"every vertex's own cut must hold, and there are only {sets_a_vertex:.1f} vertex sets for each vertex"
    else:
        reason = "most vertex sets are heavy, or are among few that join their parts"
    share = len(sparsifier) / stats.distinct_sets
    return [f"{share:.0%} is kept because {reason}; {remedy} gives any size, with a weaker promise for rare vertices"]
