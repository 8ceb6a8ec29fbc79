"""What to try where values do not fit their family."""

import functools

import numpy as np
from scipy import special

from hstar_bayes._caution import Step, use
from hstar_bayes.checks.fit import POOR_FIT, fit_of, gap_ranks, gap_statistic
from hstar_bayes.distributions.family import NORMAL, Family
from hstar_bayes.distributions.shape_fit import plotting_positions
from hstar_bayes.observations import Floats

_FEWEST_FOR_A_SHAPE = 12  # fewer give the gap test too few stretches to tell families apart
_CLEAR_FIT = 0.1  # the gap test is weaker than Shapiro-Wilk, so a family must pass it by a wider margin
_SHAPES = 100  # on each range below, which makes steps of under 8%
# Quantiles by shape and level, and the range of shapes that a fit tries.
_ALTERNATIVES = {
    "lognorm": (lambda s, p: np.exp(s * special.ndtri(p)), 0.02, 2.4),
    "gamma": (special.gammaincinv, 0.15, 200.0),
    "t": (special.stdtrit, 0.65, 200.0),
}


def better_choices(
    family: Family, ordered: Floats, transform: str | None, seed: int, *, families: bool
) -> list[Step]:
    """Options under which these values fit, the simplest first; with `families`, fitted ones too."""
    normal = {} if family.is_normal else {"family": "normal"}
    trials = [(use(family="normal"), ordered)]
    if transform is None and ordered[0] > 0:
        trials.append((use(transform="log", **normal), np.log(ordered)))
    if transform == "log" and ordered[-1] < 700:
        trials.append((Step("drop", dict.fromkeys(("transform", *normal))), np.exp(ordered)))
    found = [step for step, values in trials if fit_of(NORMAL, values, seed).pvalue >= POOR_FIT]
    if found or not families or len(ordered) < _FEWEST_FOR_A_SHAPE:
        return found
    fits = {name: rough_fit_p(name, ordered) for name in _ALTERNATIVES if name != family.name}
    best = sorted(fits, key=lambda name: -fits[name])[:2]
    return [use(family=name) for name in best if fits[name] >= _CLEAR_FIT]


def rough_fit_p(name: str, ordered: Floats) -> float:
    """The gap test of a fitted family, by its chi-square limit.

    Simulating it as `check_fit` does, and loading scipy.stats for that, would take longer than the analysis.
    Under heavy tails the limit rejects too often, which errs toward giving no advice.
    """
    n = len(ordered)
    ranks = gap_ranks(n)
    statistic = gap_statistic(_expected_gaps(name, n), n, ordered[None, ranks])[0][0]
    counts = np.diff(ranks)
    # Bartlett (1937): scale the statistic so that its mean is that of its chi-square limit.
    bartlett = np.mean(2 * counts * (np.log(counts) - special.digamma(counts)))
    return float(special.chdtrc(len(counts) - 2, max(statistic, 0.0) / bartlett))


@functools.lru_cache(maxsize=64)
def _expected_gaps(name: str, n: int) -> Floats:
    quantile, least, most = _ALTERNATIVES[name]
    levels = plotting_positions(gap_ranks(n), n)
    return np.log(np.diff(quantile(np.geomspace(least, most, _SHAPES)[:, None], levels), axis=1))
