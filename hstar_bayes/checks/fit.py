"""Check that the values left unflagged fit the assumed family.

The candidates that were not flagged go back in first. Without them a clean sample would be a
truncated one, for which no test of fit holds its level.
"""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes._cache import Arrays, cached
from hstar_bayes._caution import Caution
from hstar_bayes._options import Seed, resolve_seed
from hstar_bayes._parallel import stream
from hstar_bayes.distributions.family import Family, by_member, share_reaching
from hstar_bayes.distributions.lookup import resolve_family
from hstar_bayes.distributions.shape_fit import gap_misfit
from hstar_bayes.errors import DataError
from hstar_bayes.observations import Floats, Ints, prepare

POOR_FIT, VERY_POOR_FIT = 0.05, 0.01  # the customary levels of a test
_SHAPIRO_WILK_LIMIT = 5000  # Royston's approximation holds up to here
_SIMULATED = 2000  # puts 20 samples beyond the stricter of those levels


@dataclass(frozen=True, repr=False)
class FitCheck(show.Shown):
    """How well values fit a family; see `check_fit`.

    Attributes
    ----------
    family, test : str
        What was tested, and how.
    statistic, pvalue : float
        NaN where there are too few values to tell.
    n : int
        The number of values tested.
    """

    family: str
    test: str
    statistic: float
    pvalue: float
    n: int

    @property
    def poor(self) -> bool:
        """Whether the fit is rejected at 5%."""
        return self.pvalue < POOR_FIT

    def _view(self) -> show.View:
        if np.isnan(self.pvalue):
            return show.View(
                f"The fit of the {self.family} distribution cannot be checked on {self.n} values."
            )
        verdict = "fit {} poorly" if self.poor else "show no clear departure from {}"
        evidence = f"{self.test}, {show.p_equals(self.pvalue)}"
        return show.View(
            f"The {self.n:,} ordinary values {verdict.format(f'the {self.family} distribution')} "
            f"({evidence})."
        )

    @property
    def sentence(self) -> str:
        """The outcome in words."""
        return self._view().verdict


def unless_cautioned(fit: FitCheck, cautions: Iterable[Caution]) -> list[str]:
    """The sentence on a fit, if no caution already carries it."""
    return [] if any("fit" in caution.figures for caution in cautions) else [fit.sentence]


def check_fit(x: Any, *, family: Any = "normal", transform: str | None = None, rng: Seed = None) -> FitCheck:
    """Test whether values fit a family, whatever their location and scale.

    Normal data get the Shapiro-Wilk test (Jarque-Bera above 5,000 values). Other families get a
    likelihood ratio test on the gaps between quantiles, with a simulated p-value that allows for
    a fitted shape.

    Parameters
    ----------
    x : array_like
        The values, without their outliers. Results carry this check as `fit`.
    family, transform, rng
        As in `posterior_outlier_probability`.

    Returns
    -------
    FitCheck

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.check_fit(hb.load_dataset("michelson")["speed"])
    The 100 ordinary values show no clear departure from the normal distribution (Shapiro-Wilk, p = 0.514).
    """
    family, seed = resolve_family(family), resolve_seed(rng)
    ordered = np.sort(prepare(x, transform=transform).values)
    if ordered[0] == ordered[-1]:
        raise DataError("no spread: all the values are equal")
    return fit_of(family, ordered, seed)


def fit_of(family: Family, ordered: Floats, seed: int) -> FitCheck:
    """Check one sorted sample."""
    statistic, p = fit_statistics(family, ordered[None], seed)
    normal_test = "Shapiro-Wilk" if len(ordered) <= _SHAPIRO_WILK_LIMIT else "Jarque-Bera"
    test = normal_test if family.is_normal else "quantile gaps"
    return FitCheck(family.name, test, float(statistic[0]), float(p[0]), len(ordered))


def fit_statistics(family: Family, ordered: Floats, seed: int) -> tuple[Floats, Floats]:
    """The statistic and p-value of each sorted sample, one a row."""
    n = ordered.shape[1]
    if not family.is_normal:
        return _gap_test(family, ordered, seed)
    z = ordered - ordered[:, n // 2, None]
    z /= np.maximum(z[:, -1:] - z[:, :1], 1e-300)
    z -= z.mean(axis=1, keepdims=True)
    z /= np.sqrt(np.maximum(np.einsum("ij,ij->i", z, z), 1e-300))[:, None]
    if n <= _SHAPIRO_WILK_LIMIT:
        w = np.clip(np.einsum("ij,j->i", z, _shapiro_wilk_weights(n)) ** 2, 1e-9, 1 - 1e-15)
        return w, _shapiro_wilk_p(w, n)
    skew = np.sqrt(n) * np.einsum("ij,ij,ij->i", z, z, z)
    z *= z
    kurtosis = n * np.einsum("ij,ij->i", z, z)
    # Jarque and Bera (1980). SciPy's would load scipy.stats, which takes longer than a whole verdict.
    statistic = n * (skew**2 + (kurtosis - 3) ** 2 / 4) / 6
    return statistic, np.exp(-statistic / 2)


# SciPy's shapiro takes one sample at a time, which would be most of the cost of many groups.
# The constants are those of Royston (1992), and the tests hold the two to the same answers.
@functools.lru_cache(maxsize=256)
def _shapiro_wilk_weights(n: int) -> Floats:
    scores = special.ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    weights = scores / np.linalg.norm(scores)
    if n == 3:
        return weights
    corrections = [
        (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
        (0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056),
    ][n <= 5 :]
    k = len(corrections)
    outer = weights[-k:] + [polyval(n**-0.5, terms) for terms in corrections]
    inner = scores[k:-k] * np.sqrt((1 - 2 * outer @ outer) / (scores[k:-k] @ scores[k:-k]))
    return np.concatenate([-outer[::-1], inner, outer])


def _shapiro_wilk_p(w: Floats, n: int) -> Floats:
    if n == 3:
        return np.clip(6 / np.pi * np.arcsin(np.sqrt(w)) - 2, 0, 1)
    y = np.log1p(-w)
    if n <= 11:
        y = -np.log(np.maximum(0.459 * n - 2.273 - y, 1e-300))
        mean = polyval(n, (0.544, -0.39978, 0.025054, -0.0006714))
        log_sd = polyval(n, (1.3822, -0.77857, 0.062767, -0.0020322))
    else:
        mean = polyval(np.log(n), (-1.5861, -0.31082, -0.083751, 0.0038915))
        log_sd = polyval(np.log(n), (-0.4803, -0.082676, 0.0030302))
    return special.ndtr((mean - y) / np.exp(log_sd))


def gap_ranks(n: int) -> Ints:
    """Order statistics that cut the sample into a few stretches, the shortest at the ends."""
    stretches = int(np.clip(np.sqrt(n) + 1, 3, 16))
    return np.unique(
        np.round((n - 1) * (1 - np.cos(np.linspace(0, np.pi, stretches + 1))) / 2).astype(np.intp)
    )


@cached
def _expected_gaps(family: Family, n: int) -> Arrays:
    return {"log": family.log_gaps(gap_ranks(n), n)}


def gap_statistic(log_expected: Floats, n: int, points: Floats) -> tuple[Floats, Ints]:
    """Twice the log likelihood ratio of free gaps against the best row of expected ones, and that row."""
    gaps, counts = np.diff(points, axis=1), np.diff(gap_ranks(n)).astype(float)
    # A gap that rounding closed counts as half the smallest open one.
    gaps = np.maximum(gaps, np.where(gaps > 0, gaps, np.inf).min(axis=1, keepdims=True).clip(max=1e300) / 2)
    gaps = np.maximum(gaps / gaps.max(axis=1, keepdims=True), 1e-300)
    misfit = gap_misfit(gaps, log_expected, np.broadcast_to(counts, gaps.shape))
    return 2 * (misfit.min(axis=1) - np.log(gaps) @ counts), misfit.argmin(axis=1)


@cached
def _gap_null(family: Family, member: int, n: int, seed: int) -> Arrays:
    steps = np.diff(gap_ranks(n), prepend=-1, append=n)
    sums = np.cumsum(stream(seed, "fit").standard_gamma(steps, (_SIMULATED, len(steps))), axis=1)
    points = family.shape(n, member).quantile(special.logit(sums[:, :-1] / sums[:, -1:]))
    return {"statistic": np.sort(gap_statistic(_expected_gaps(family, n)["log"], n, points)[0])}


def _gap_test(family: Family, ordered: Floats, seed: int) -> tuple[Floats, Floats]:
    n = ordered.shape[1]
    p = np.full(len(ordered), np.nan)
    if len(gap_ranks(n)) < 3 + family.free_parameters:
        return p, p
    statistic, members = gap_statistic(_expected_gaps(family, n)["log"], n, ordered[:, gap_ranks(n)])
    for member, rows in by_member(members):
        p[rows] = share_reaching(_gap_null(family, member, n, seed)["statistic"], statistic[rows])
    return statistic, p
