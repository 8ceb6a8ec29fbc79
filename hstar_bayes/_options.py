"""Checks on options, shared so that every function words a mistake the same way."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

DEFAULT_SEED = 20250806
DEFAULT_RATE = 0.05
DEFAULTS: dict[str, Any] = {
    "max_outliers": None,
    "side": "both",
    "tau": 5.0,
    "pi_prior": (0.5, 0.5),
    "family": "normal",
    "transform": None,
    "likelihood": "kde",
    "method": "quadrature",
    "formula": "bayes",
    "model": "nested",
    "nan_policy": "omit",
    "simulations": None,
    "draws": 1000,
    "chains": 4,
    "sampler_options": None,
    "rng": None,
    "bounds": None,
    "curve": None,
}

Seed = int | np.random.Generator | np.random.SeedSequence | None


def check_choice(name: str, value: Any, choices: Sequence[str | None]) -> Any:
    """Return `value` if it is one of `choices`."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")
    return value


def check_integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    """Return `value` as an int if it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be a whole number; got {value!r}")
    if int(value) < low:
        raise ValueError(f"{name} must be at least {low:,}; got {value}")
    if high is not None and int(value) > high:
        raise ValueError(f"{name} must be at most {high:,}; got {value}")
    return int(value)


def check_integers(name: str, value: Any, low: int, high: int) -> Any:
    """Return one whole number or several as an array."""
    cells = np.array(value, dtype=object)
    return np.array([check_integer(name, cell, low, high) for cell in cells.flat], np.int64).reshape(
        cells.shape
    )


def check_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float if it is finite and strictly between `low` and `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        limits = [f"{word} {end:g}" for word, end in (("above", low), ("below", high)) if math.isfinite(end)]
        raise ValueError(
            f"{name} must be a finite number {' and '.join(limits)}".rstrip() + f"; got {value!r}"
        )
    return float(value)


def resolve_seed(rng: Seed) -> int:
    """Turn `rng` into one integer, which keys the caches and reproduces the result."""
    if rng is None:
        return DEFAULT_SEED
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**63))
    if isinstance(rng, bool) or not isinstance(rng, Integral) or rng < 0:
        raise ValueError(f"rng must be None, a whole number from 0 up, or a numpy Generator; got {rng!r}")
    return int(rng)


def check_flag(name: str, value: Any) -> bool:
    """Return `value` if it is True or False; text such as "no" would otherwise count as True."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}")
    return bool(value)
