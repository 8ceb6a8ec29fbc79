"""Simulate samples without outliers, at a cost that stops growing with their size.

In a large sample the values at both ends are drawn exactly, as order statistics. Given those, the
rest are independent draws from a truncated distribution, whose mean and variance follow from the
central limit theorem however heavy the tails are.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._parallel import run_tasks, stream
from hstar_bayes.distributions.normal_null import level
from hstar_bayes.distributions.shape import LOGITS, Shape, at_logit
from hstar_bayes.extremes import Ends
from hstar_bayes.observations import Floats

_BLOCK_VALUES = 2**16  # stays in the processor's cache


def in_batches(
    simulate: Callable[[int, np.random.Generator], Floats],
    size: int,
    step: int,
    seed: int,
    name: str,
    *,
    threads: bool,
) -> Floats:
    """A result for each of `size` clean samples. Every `step` of them have a random stream of their own."""
    tasks = [(min(step, size - start), stream(seed, name, start)) for start in range(0, size, step)]
    found = run_tasks(simulate, tasks, threads=threads, description="Simulating clean samples")
    return np.concatenate(list(found))


def _explicit_depth(shape: Shape, n: int, depth: int) -> int | None:
    """How many values to draw at each end, or None where the whole sample is drawn."""
    depth = max(depth, shape.explicit_ends)
    return depth if n - 2 * depth >= shape.least_middle else None


def cost(shape: Shape, n: int) -> int:
    """About how many random values one simulated sample takes."""
    return n if _explicit_depth(shape, n, 1) is None else 100


def draw_ends(
    shape: Shape,
    n: int,
    depth: int,
    size: int,
    rng: np.random.Generator,
    *,
    whole: bool = False,
    standardise: bool = False,
) -> Ends:
    """Draw `size` samples of `n` to at least `depth`. With `whole`, every value is drawn and kept.

    Their location and scale are arbitrary unless `standardise` is set.
    """
    explicit = None if whole else _explicit_depth(shape, n, depth)
    if explicit is not None:
        return _draw_large(shape, n, explicit, size, rng)
    values = shape.draw(rng, (size, n), standardise=standardise)
    values.sort(axis=1)
    ends, median = Ends.of(values, depth), values[:, n // 2]
    if standardise:
        return Ends(n, ends.low + median[:, None], ends.high + median[:, None], ends.mean + median, ends.rms)
    return ends


def draw_distances(shape: Shape, n: int, size: int, rng: np.random.Generator) -> Floats:
    """Draw the maximum's distance from the mean of the other values, in their standard deviations."""
    explicit = _explicit_depth(shape, n, 1)
    result = np.empty(size)
    step = max(_BLOCK_VALUES // (n if explicit is None else 16), 1)
    for start in range(0, size, step):
        count = min(step, size - start)
        if explicit is None:
            top, mean, sd = _without_maximum(shape.draw(rng, (n, count)))
        else:
            ends = _draw_large(shape, n, explicit, count, rng)
            top, (mean, sd) = ends.high[:, 0], _moments(ends, skip=1)
        result[start : start + count] = (top - mean) / np.maximum(sd, 1e-150)
    return result


def _without_maximum(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's maximum, and the mean and standard deviation of the rest. Overwrites `values`."""
    m, top = len(values) - 1, values.max(axis=0)
    # Blanking the maximum, where subtracting it from a sum would not, keeps the digits under heavy tails.
    maxima = np.flatnonzero(values == top)
    ties = np.bincount(maxima % len(top), minlength=len(top)) - 1
    values.flat[maxima] = 0.0
    mean = (values.sum(axis=0) + ties * top) / m
    values -= mean
    values.flat[maxima] = 0.0
    return top, mean, np.sqrt((np.einsum("ij,ij->j", values, values) + ties * (top - mean) ** 2) / (m - 1))


def draw_summaries(
    shape: Shape, m: int, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Draw the mean, standard deviation and maximum of `m` standardised values."""
    explicit = _explicit_depth(shape, m, 1)
    if explicit is None:
        values = shape.draw(rng, (m, size), standardise=True)
        return values.mean(axis=0), values.std(axis=0, ddof=1), values.max(axis=0)
    ends = _draw_large(shape, m, explicit, size, rng)
    return *_moments(ends, skip=0), ends.high[:, 0]


def normal_summaries(
    m: int, mean_level: Floats, sd_score: Floats, max_level: Floats
) -> tuple[Floats, Floats, Floats]:
    """The mean, standard deviation and maximum of `m` normal values, from three independent draws.

    The levels are uniform on (0, 1); `sd_score` is the standard deviation's normal score.
    """
    scores = np.linspace(-12, 8, 321)  # covers all that `kde.py` draws
    tails = special.ndtr(-np.abs(scores))
    half = (m - 1) / 2
    gamma = np.where(scores < 0, special.gammaincinv(half, tails), special.gammainccinv(half, tails))
    sd = np.exp(np.interp(sd_score, scores, np.log(gamma / half) / 2))
    mean = special.ndtri(mean_level) / np.sqrt(m)
    t = level(m).quick_isf(max_level)
    grubbs = (m - 1) * t / np.sqrt(m * (m - 2 + t * t))
    return mean, sd, mean + grubbs * sd


def _moments(ends: Ends, skip: int) -> tuple[Floats, Floats]:
    """Mean and standard deviation without the `skip` highest values."""
    outer = np.concatenate([ends.low[:, :-1], ends.high[:, skip:-1]], axis=1) - ends.mean[:, None]
    m = ends.n - skip
    offset = outer.sum(axis=1) / m
    squares = np.einsum("ij,ij->i", outer, outer) + (ends.n - 2 * ends.depth) * ends.rms**2 - m * offset**2
    return ends.mean + offset, np.sqrt(squares / (m - 1))


@cached
def _partial_moments(shape: Shape) -> Arrays:
    """Integrals of x ** 1..4 from the median to each tabulated quantile."""
    x = np.clip(np.sinh(shape.table), -1e70, 1e70)
    density = x ** np.arange(1, 5)[:, None] * special.expit(LOGITS) * special.expit(-LOGITS)
    pieces = (density[:, 1:] + density[:, :-1]) / 2 * (LOGITS[1] - LOGITS[0])
    half = len(LOGITS) // 2
    below = -np.cumsum(pieces[:, half - 1 :: -1], axis=1)[:, ::-1]
    return {"table": np.concatenate([below, np.zeros((4, 1)), np.cumsum(pieces[:, half:], axis=1)], axis=1)}


def _draw_large(shape: Shape, n: int, depth: int, size: int, rng: np.random.Generator) -> Ends:
    m = n - 2 * (depth + 1)
    # Uniform order statistics are partial sums of exponentials over their total (Devroye, 1986).
    sums = np.cumsum(rng.standard_exponential((2, depth + 1, size)), axis=1)
    between = rng.standard_gamma(m + 1, size)
    total = sums[0, -1] + sums[1, -1] + between
    logits = np.log(sums / (total - sums))
    logits[1] *= -1
    low, high = shape.quantile(logits)

    table = _partial_moments(shape)["table"]
    r1, r2, r3, r4 = (at_logit(table, logits[1, -1]) - at_logit(table, logits[0, -1])) * (total / between)
    variance = r2 - r1**2
    skew = (r3 - r1 * (3 * r2 - 2 * r1**2)) / variance**1.5
    kurtosis = (r4 - r1 * (4 * r3 - r1 * (6 * r2 - 3 * r1**2))) / variance**2
    spread = np.maximum(kurtosis - (m - 3) / (m - 1), 1e-9) / m  # relative variance of a sample variance
    link = np.clip(skew / np.sqrt(spread * m), -1, 1)  # its correlation with the sample mean
    first, second = rng.standard_normal((2, size))
    score = link * first + np.sqrt(1 - link**2) * second
    # Wilson and Hilferty (1931): the cube root of a gamma variable is nearly normal.
    squares = (m - 1) * variance * np.maximum(1 - spread / 9 + score * np.sqrt(spread) / 3, 0.05) ** 3
    inner_mean = r1 + first * np.sqrt(variance / m)

    mean = (m * inner_mean + low[-1] + high[-1]) / (m + 2)
    squares += m * (inner_mean - mean) ** 2 + (low[-1] - mean) ** 2 + (high[-1] - mean) ** 2
    return Ends(n, low.T, high.T, mean, np.sqrt(squares / (m + 2)))
