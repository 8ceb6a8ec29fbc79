"""Counting sets, and choosing by weight."""

from typing import Any

import numpy as np
from scipy import special

from hstar_bayes.observations import Floats, Ints


def log_ways(n: Any, k: Any) -> Floats:
    """The log of the number of ways to choose k of n. It is finite, and meaningless, if k is larger."""
    return -np.log(n + 1) - special.betaln(k + 1, np.maximum(n - k, 0) + 1)


def midpoints(count: int) -> Floats:
    """Evenly spaced levels between 0 and 1, which stand in for uniform draws with less noise."""
    return (np.arange(count) + 0.5) / count


def choose(weights: Floats, levels: Floats) -> Ints:
    """Where the weights reach each of these shares of their sum. Rows of weights take one level each."""
    total = np.cumsum(weights, axis=-1)
    if total.ndim == 1:
        return np.searchsorted(total, levels * total[-1])
    return (total < total[..., -1:] * levels[..., None]).sum(axis=-1)
