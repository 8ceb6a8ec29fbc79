"""`null_distribution`."""

from typing import Any

from hstar_bayes._options import Seed, check_choice, check_integer, resolve_seed
from hstar_bayes._parallel import check_executor
from hstar_bayes.distributions.lookup import resolve_family
from hstar_bayes.distributions.null import MAX_N, NullDistribution, Variant, check_draws, null_of
from hstar_bayes.observations import MIN_VALUES
from hstar_bayes.statistic import SIDES, check_eta, check_weights


def null_distribution(
    n: int,
    *,
    family: Any = "normal",
    side: str = "max",
    eta: float = 2.0,
    weights: Any = None,
    draws: int | None = None,
    rng: Seed = None,
    executor: Any = None,
) -> NullDistribution:
    """Give the distribution of h* in samples of `n` values without outliers.

    It is exact for the plain h* of normal data, and simulated otherwise.

    Parameters
    ----------
    n : int
        The sample size, the candidate included; at least 4.
    family : "normal", str or scipy.stats distribution
        The distribution of the values, with its shape given: ``scipy.stats.gamma(2)`` or ``"gamma(2)"``.
    side : {"max", "min"}
        Which extreme is the candidate.
    eta, weights
        As in `hstar`.
    draws : int, optional
        How many samples to simulate. The default is a million or more for the plain h*, and
        10,000 to 200,000 for the others.
    rng : int or numpy.random.Generator, optional
        The seed. None is a fixed seed.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to simulate. The result does not depend on it.

    Returns
    -------
    NullDistribution
        With the methods `sf`, `cdf`, `pdf`, `isf`, `ppf`, `rvs` and `sf_error`.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> null = hb.null_distribution(30)
    >>> print(f"{null.isf(0.05):.3f} {null.sf(6.0):.1e}")
    2.410 7.7e-08
    """
    n = check_integer("n", n, MIN_VALUES, MAX_N)
    check_choice("side", side, SIDES)
    shape = resolve_family(family).given_shape("a null distribution")
    variant = Variant(check_eta(eta), check_weights(weights, n))
    return null_of(shape, n, side, resolve_seed(rng), check_draws(draws), variant, check_executor(executor))
