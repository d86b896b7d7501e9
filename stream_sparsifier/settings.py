"""A sparsifier's settings, checked and parsed."""

import math
import re
import secrets
from datetime import timedelta
from fractions import Fraction
from numbers import Integral, Real
from typing import Literal

import msgspec
import numpy as np

from stream_sparsifier.errors import InputError

DEFAULT_EPSILON = 0.3
ENGINES = ("resistance", "spanner")
BundleSize = int | Literal["theorem"] | None
MaxSize = int | str
"""A size budget: a number of hyperedges, or a percentage of the distinct vertex sets such as `10%`."""

_UNIT_MS = {"ms": 1, "s": 1000, "m": 60_000, "h": 3_600_000, "d": 86_400_000, "w": 604_800_000}
_DURATION = re.compile(r"([0-9]{1,15}(?:\.[0-9]+)?) *(ms|s|m|h|d|w)")
_WHOLE_NUMBER = re.compile(r"[0-9]{1,18}")
_PERCENTAGE = re.compile(r"([0-9]{1,3}(?:\.[0-9]{1,12})?|\.[0-9]{1,12}) *%")
_LONGEST_WINDOW = 2**60
_FINEST_RIDGED_EPSILON = 1e-6
_LEAST_RIDGE = 1e-100
_LARGEST_RIDGE = 1e100


def parse_duration(text: str) -> float:
    """Seconds, from text such as `100ms`, `1.5s`, `10m`, `24h`, `7d` or `2w`."""
    match = _DURATION.fullmatch(text.strip())
    if not match or not float(match[1]):
        raise InputError(f"{text!r} is not a positive duration such as 100ms, 30s, 10m, 24h or 7d")
    return float(match[1]) * _UNIT_MS[match[2]] / 1000


def parse_bundle_size(text: str) -> BundleSize:
    if text == "theorem":
        return "theorem"
    if not _WHOLE_NUMBER.fullmatch(text) or not int(text):
        raise InputError(f"the bundle size is a positive whole number or 'theorem', not {text!r}")
    return int(text)


def parse_max_size(value: object) -> MaxSize:
    """Takes `5000`, `"5000"`, `"10%"`, or a share between 0 and 1 as a float.

    >>> parse_max_size("5000"), parse_max_size(0.025), parse_max_size("10 %")
    (5000, '2.5%', '10%')
    """
    text = str(value).strip()
    if isinstance(value, Real) and not isinstance(value, Integral):
        share = float(value)
        if 0 < share < 1:
            text = f"{100 * share:.10f}%"
        elif share > 1 and share.is_integer():
            text = str(int(share))
    if _WHOLE_NUMBER.fullmatch(text) and int(text) > 0:
        return int(text)
    if (match := _PERCENTAGE.fullmatch(text)) and 0 < Fraction(match[1]) <= 100:
        return f"{float(match[1]):.12f}".rstrip("0").rstrip(".") + "%"
    raise InputError(f"the largest size is a number of hyperedges from 1, or a share such as '10%', not {value!r}")


def allowed_size(max_size: MaxSize, distinct_sets: int) -> int:
    """How many hyperedges may be kept. A share is rounded down."""
    if isinstance(max_size, int):
        return max_size
    return math.floor(Fraction(max_size.removesuffix("%")) * distinct_sets / 100)


def checked_count(value: object, what: str) -> int:
    if not isinstance(value, Integral) or not 0 <= int(value) < 2**63:
        raise InputError(f"{what} must be a whole number from 0, not {value!r}")
    return int(value)


def checked_ridge(value: object) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not (value == 0 or _LEAST_RIDGE <= float(value) <= _LARGEST_RIDGE)
    ):
        raise InputError(f"the ridge must be 0, or from 1e-100 to 1e100, not {value!r}")
    return float(value)


class Window(msgspec.Struct, frozen=True):
    """How long hyperedges stay live: a number of the newest, or a span of time. `parse` is the easy way to make one.

    Args:
        length: The number of hyperedges to keep or, if `timed`, the span in milliseconds.
        timed: Whether hyperedges expire by their timestamps.

    >>> Window.parse("24h")
    Window(length=86400000, timed=True)
    >>> Window.parse(1000)
    Window(length=1000, timed=False)
    """

    length: int
    timed: bool = False

    @classmethod
    def parse(cls, window: "Window | int | str | timedelta | np.timedelta64") -> "Window":
        """From a count, a duration such as `"24h"`, or a time difference. Anything else raises `InputError`."""
        if isinstance(window, np.timedelta64) and np.datetime_data(window.dtype)[0] not in ("Y", "M", "generic"):
            parsed = cls(int(window.astype("timedelta64[ms]").astype(np.int64)), timed=True)
        elif isinstance(window, Window):
            parsed = window
        elif isinstance(window, timedelta):
            parsed = cls(round(window.total_seconds() * 1000), timed=True)
        elif _WHOLE_NUMBER.fullmatch(text := str(window).strip()):
            parsed = cls(int(text))
        elif _DURATION.fullmatch(text):
            parsed = cls(round(parse_duration(text) * 1000), timed=True)
        else:
            raise InputError(f"a window is a number of hyperedges or a duration such as 24h, not {window!r}")
        if not 1 <= parsed.length <= _LONGEST_WINDOW:
            raise InputError(f"a window holds from 1 to 2^60 hyperedges or milliseconds, not {window!r}")
        return parsed


class Settings(msgspec.Struct, frozen=True):
    """All that decides which hyperedges an engine keeps."""

    epsilon: float
    seed: int
    engine: str
    bundle_size: BundleSize
    max_size: MaxSize | None = None
    ridge: float | None = None

    def samples_like(self, other: "Settings") -> bool:
        """Whether an engine can go on from a sample that was taken under the other settings."""
        return msgspec.structs.replace(self, max_size=other.max_size, ridge=other.ridge) == other

    @classmethod
    def checked(
        cls,
        epsilon: object,
        seed: object,
        engine: str,
        bundle_size: object,
        max_size: object = None,
        ridge: object = None,
    ) -> "Settings":
        if not isinstance(epsilon, Real) or not 0 < float(epsilon) <= 1:
            raise InputError(f"epsilon must be above 0 and at most 1, not {epsilon!r}")
        if seed is None:
            seed = secrets.randbits(63)
        if not isinstance(seed, Integral):
            raise InputError(f"the seed must be a whole number or None, not {seed!r}")
        if engine not in ENGINES:
            raise InputError(f"the engine is {' or '.join(ENGINES)}, not {engine!r}")
        if bundle_size is not None and engine != "spanner":
            raise InputError("a bundle size applies to the spanner engine only: choose that engine too")
        size = None if bundle_size is None else parse_bundle_size(str(bundle_size))
        budget = None if max_size is None else parse_max_size(max_size)
        fixed_ridge = None if ridge is None else checked_ridge(ridge) or None
        if budget and fixed_ridge:
            raise InputError("give a largest size or a ridge, not both: the largest size works by choosing the ridge")
        if (budget or fixed_ridge) and float(epsilon) < _FINEST_RIDGED_EPSILON:
            raise InputError(f"a largest size or a ridge needs an epsilon of at least 1e-6, not {epsilon!r}")
        if (budget or fixed_ridge) and engine == "spanner":
            raise InputError("the spanner engine has no ridge, and so no largest size: use the resistance engine")
        return cls(float(epsilon), int(seed) % 2**64, engine, size, budget, fixed_ridge)
