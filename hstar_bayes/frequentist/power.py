"""The power of the h* test against one shifted value, and the sample sizes that give a wanted power."""

import bisect
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes._options import Seed, check_choice, check_integers, check_number, resolve_seed
from hstar_bayes._parallel import run_tasks, stream
from hstar_bayes.distributions.lookup import resolve_family
from hstar_bayes.distributions.normal_null import level
from hstar_bayes.distributions.null import MAX_WORK, Variant, check_draws, null_of
from hstar_bayes.distributions.shape import Shape
from hstar_bayes.frequentist.classical_statistics import grubbs_from_t, t_from_grubbs
from hstar_bayes.observations import MIN_VALUES, Floats
from hstar_bayes.statistic import SIDES, check_eta, hstar_of_maxima

MAX_EFFECT = 1000.0
MAX_N = 10**7  # SciPy's noncentral t stops converging some way beyond
SEARCHED_N = 100_000

_STEPS = 512
_BLOCK_VALUES = 2**17


def power(
    n: Any,
    effect_size: Any,
    *,
    alpha: float = 0.05,
    family: Any = "normal",
    side: str = "max",
    eta: float = 2.0,
    draws: int | None = None,
    rng: Seed = None,
) -> Any:
    """Give the probability that `hstar_test` rejects when one of `n` values is shifted outward.

    A rejection counts whichever value is the extreme, so the power at a shift of 0 is `alpha`. It is
    exact for the plain h* of normal data, and simulated otherwise.

    Parameters
    ----------
    n : int or array_like
        The sample size, the shifted value included.
    effect_size : float or array_like
        The shift, from 0 to 1,000 standard deviations of the family (its interquartile range / 1.349
        if it has none). It is broadcast against `n`.
    alpha : float
        The level of the one-sided test.
    family, side, eta, rng
        As in `null_distribution`.
    draws : int, optional
        How many samples with a shift to simulate. The default is 100,000, for a standard error of
        about 0.002, and falls to 10,000 where samples are large.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.power(30, [1.7, 3.7, 6.6]).round(2)
    array([0.11, 0.67, 1.  ])
    """
    sizes, effects = np.broadcast_arrays(check_sizes(n), check_effects(effect_size))
    alpha, variant = check_alpha(alpha), Variant(check_eta(eta))
    check_choice("side", side, SIDES)
    shape, seed, draws = resolve_family(family).given_shape("power"), resolve_seed(rng), check_draws(draws)
    result = np.empty(sizes.shape)
    for size in np.unique(sizes).tolist():
        shifts = effects[sizes == size]
        if variant.is_plain and shape.exact_null(size):
            result[sizes == size] = [exact_power(size, shift, alpha) for shift in shifts]
            continue
        count = simulation_size(size, [variant.eta], len(shifts), draws)
        critical = null_of(shape, size, side, seed, None, variant).isf(alpha)
        result[sizes == size] = [
            np.mean(shifted_hstar(shape.facing(side), size, shift, [variant.eta], count, seed) > critical)
            for shift in shifts
        ]
    return result if result.ndim else float(result)


def check_sizes(n: Any) -> Any:
    """Return one sample size or several as an array."""
    return check_integers("n", n, MIN_VALUES, MAX_N)


def check_effects(effect_size: Any) -> Floats:
    """Return one shift or several as an array."""
    cells = np.array(effect_size, dtype=object)
    checked = np.array([check_number("effect_size", cell) for cell in cells.flat])
    if (bad := (checked < 0) | (checked > MAX_EFFECT)).any():
        raise ValueError(
            f"effect_size is a shift outward, from 0 to {MAX_EFFECT:,.0f} standard deviations; "
            f"got {checked[bad][0]:g}"
        )
    return checked.reshape(cells.shape)


def check_alpha(alpha: Any) -> float:
    """Return a level at which the power can be computed."""
    return check_number("alpha", alpha, 1e-10, 1)


def exact_power(n: int, shift: float, alpha: float) -> float:
    """The power in normal data.

    The shifted value's studentized residual t is noncentral, and independent of Grubbs' G of the m
    others. The test rejects if t is past its critical value, or else if that G is so large that the
    highest of the others is significant in the whole sample.
    """
    from scipy import stats

    m, critical = n - 1, _critical_t(n, alpha)
    limit, centre = grubbs_from_t(critical, n), shift * np.sqrt(m / n)
    # Only between the roots of this quadratic in t is the G that is needed small enough to occur.
    reach = limit * m * (m - 1) / np.sqrt(m - 1 + critical**2)
    roots = (np.array([-reach, reach]) - (m - 1)) * np.sqrt(n) / max(n * limit**2 - 1, 1e-12)
    # Even steps in asinh t cover the heavy tails of small samples.
    low, high = np.arcsinh(np.clip(roots, -1e4, critical))
    t = np.sinh(np.linspace(low, high, _STEPS + 1))
    needed = t / np.sqrt(n * m) + limit * np.sqrt((m - 1 + t * t) / m)
    other = level(m).sf(t_from_grubbs(needed, m))
    beyond = stats.nct.sf(t, n - 2, centre)
    fine, coarse = (np.trapezoid(other[::step], -beyond[::step]) for step in (1, 2))
    return float(np.clip(stats.nct.sf(critical, n - 2, centre) + fine + (fine - coarse) / 3, 0, 1))


@functools.lru_cache(maxsize=256)
def _critical_t(n: int, alpha: float) -> float:
    return float(level(n).isf(alpha))


def simulation_size(n: int, etas: Sequence[float], shifts: int, draws: int | None) -> int:
    """How many samples to simulate for each of so many shifts, if that is within the limit of work."""
    work = [4 * n if eta in (1, 2) else n * (n + 8) // 2 for eta in etas]
    draws = draws or min(max(10**8 // max(work), 10**4), 10**5)
    if draws * sum(work) * shifts > MAX_WORK or draws > 10**7:
        raise ValueError(f"{draws:,} draws at n = {n:,} are too many to simulate; lower draws or n")
    return draws


def shifted_hstar(shape: Shape, n: int, shift: float, etas: Sequence[float], draws: int, seed: int) -> Floats:
    """h* by exponent and sample, with one value shifted. All shifts and exponents see the same samples."""
    step = max(_BLOCK_VALUES // n, 1)

    def block(start: int) -> Floats:
        values = shape.draw(stream(seed, "power", start), (min(step, draws - start), n), standardise=True)
        values[:, 0] += shift
        return np.array([hstar_of_maxima(values, eta) for eta in etas])

    tasks = [(start,) for start in range(0, draws, step)]
    h = np.concatenate(list(run_tasks(block, tasks, description="Simulating power")), axis=1)
    # A shift can dwarf the spread of the other values until they round to equal.
    return np.where(np.isnan(h), np.inf, h)


@dataclass(frozen=True, repr=False)
class SampleSize(show.Shown):
    """The result of `sample_size`.

    Attributes
    ----------
    n : int or None
        The smallest sample with the wanted power; None if no sample has it.
    power : float
        The power at `n`, or at `best_n` if the wanted power is out of reach.
    largest_n : int or None
        The largest sample with the wanted power; None if there is none, or it is over 100,000.
    best_n : int
    best_power : float
        Where the power peaks, or first passes 0.999999, and its value there.
    """

    n: int | None
    power: float
    largest_n: int | None
    best_n: int
    best_power: float
    wanted: float
    effect_size: float
    alpha: float

    def _view(self) -> show.View:
        goal = f"a power of {self.wanted:g} against a shift of {self.effect_size:g} standard deviations"
        peak = f"{show.probability(self.best_power)}, at n = {self.best_n:,}"
        method = f"One-sided h* test of normal data at the {show.percent(self.alpha)} level."
        if self.n is None:
            why = "A larger sample does worse, because its ordinary values reach further out."
            return show.View(f"No sample size gives {goal}: the best attainable is {peak}.", [why, method])
        fall = f"It stays at {self.wanted:g} or more up to at least n = {SEARCHED_N:,}."
        if self.largest_n is not None:
            fall = f"It peaks at {peak}, and falls below {self.wanted:g} again past n = {self.largest_n:,}."
        return show.View(
            f"A sample of {self.n:,} gives {goal}.",
            [f"Its power is {show.probability(self.power)}. {fall}", method],
        )


def sample_size(effect_size: float, *, power: float = 0.8, alpha: float = 0.05) -> SampleSize:
    """Find the smallest normal sample in which the h* test has the wanted power against one shifted value.

    Power first rises with the sample size, as the spread becomes better known, and then falls, as the
    ordinary values reach further out. A wanted power can therefore be out of reach.

    Parameters
    ----------
    effect_size : float
        The shift, in standard deviations.
    power : float
        The wanted power; above `alpha`.
    alpha : float
        The level of the one-sided test.

    Returns
    -------
    SampleSize

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.sample_size(5.0).n
    8
    >>> print(hb.sample_size(3.7))
    No sample size gives a power of 0.8 against a shift of 3.7 standard deviations: the best attainable...
    """
    shift, alpha = float(check_effects(check_number("effect_size", effect_size, 0))), check_alpha(alpha)
    wanted = check_number("power", power, alpha, 1)
    at = functools.cache(lambda n: exact_power(n, shift, alpha))
    certain = max(1 - 1e-6, wanted)

    def past_peak(n: int) -> bool:
        return at(n) >= certain or at(n + 1) < at(n)

    def first(condition: Any, low: int, high: int) -> int:
        """The first size from `low` that meets the condition, or `high`. Small sizes are cheaper to try."""
        upper = low
        while upper < high and not condition(upper):
            low, upper = upper + 1, min(2 * upper, high)
        return low + bisect.bisect_left(range(low, upper), True, key=condition)

    best = first(past_peak, MIN_VALUES, SEARCHED_N)
    n = largest = None
    if at(best) >= wanted:
        n = first(lambda size: at(size) >= wanted, MIN_VALUES, best)
        if at(SEARCHED_N) < wanted:
            largest = first(lambda size: at(size) < wanted, best, SEARCHED_N) - 1
    return SampleSize(n, at(n or best), largest, best, at(best), wanted, shift, alpha)
