"""What the names of a table's columns say, in any letter case and with any punctuation."""

import re
from functools import lru_cache

from stream_sparsifier.interop.column_names import KNOWN_NAMES, folded

_PAIRS = (
    *(("source", target) for target in ("target", "destination", "dest")),
    *(("src", target) for target in ("dst", "dest", "tgt", "trg")),
    *(("origin", target) for target in ("destination", "dest")),
    *(("sender", target) for target in ("receiver", "recipient")),
    *(("from", "to"), ("u", "v"), ("i", "j"), ("tail", "head"), ("follower", "followee")),
)
_PAIR_ENDINGS = ("", "id", "node", "nodeid", "vertex", "name", "user", "userid", "label")
_NUMBERED = re.compile(r"(\D*?)([0-9]{1,6})")


fold = lru_cache(maxsize=4096)(folded)


def names_role(name: str, role: str) -> bool:
    return any(fold(name) in tier for tier in KNOWN_NAMES[role])


def by_tier(names: list[str], role: str) -> list[list[int]]:
    """The columns whose names suit the role, the best names first. Each column comes once."""
    ranks = {place: _rank(name, role) for place, name in enumerate(names)}
    tiers = ([place for place, rank in ranks.items() if rank == tier] for tier in range(len(KNOWN_NAMES[role])))
    return list(filter(None, tiers))


def _rank(name: str, role: str) -> int | None:
    folded = fold(name)
    return next((rank for rank, tier in enumerate(KNOWN_NAMES[role]) if folded in tier), None)


def best_named(names: list[str], role: str) -> list[int]:
    return next(iter(by_tier(names, role)), [])


def named_by_option(names: list[str], given: str) -> list[int]:
    """The columns that an option's name or number could mean."""
    if re.fullmatch("[0-9]{1,6}", given) and 1 <= int(given) <= len(names):
        return [int(given) - 1]
    exact = [place for place, name in enumerate(names) if name == given.strip() and name]
    return exact or [place for place, name in enumerate(names) if fold(name) == fold(given) != ""]


def ends_of_an_edge(names: list[str]) -> tuple[int, int] | None:
    """Two columns named as `source` and `target` are."""
    folded = list(map(fold, names))
    for source, target in _PAIRS:
        for ending in _PAIR_ENDINGS:
            if source + ending in folded and target + ending in folded:
                return folded.index(source + ending), folded.index(target + ending)
    return None


def numbered_columns(names: list[str]) -> tuple[str, list[int]]:
    """The longest series such as `Item1, Item2` or `0, 1, 2`: the word that they share, and their places."""
    series: dict[str, list[tuple[int, int]]] = {}
    for place, name in enumerate(names):
        # R and readr write `X.1` and `...1`; a decimal number is no name.
        if not re.fullmatch(r"-?[0-9]*\.[0-9]+|-[0-9]+", name) and (found := _NUMBERED.fullmatch(fold(name))):
            series.setdefault(found[1], []).append((place, int(found[2])))
    best: tuple[str, list[int]] = "", []
    for stem, members in series.items():
        numbers = [number for _, number in members]
        first = min(numbers)
        counts_up = first in (0, 1) and (sorted(numbers) if stem else numbers) == list(
            range(first, first + len(numbers))
        )
        # A series of items is plain even with a column left out.
        counts_up = counts_up or (names_role(stem, "vertex") and max(numbers) <= 2 * len(set(numbers)))
        if counts_up and len(members) > max(1, len(best[1])):
            best = stem, [place for place, _ in members]
    return best


def stem_of(name: str) -> str | None:
    """`item` for `Item 7`."""
    found = _NUMBERED.fullmatch(fold(name))
    return found[1] if found else None
