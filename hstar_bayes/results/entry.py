"""The main entry point: from a column of numbers to a posterior."""

import warnings
from typing import Any

from hstar_bayes._caution import emit, worded
from hstar_bayes._options import DEFAULTS, Seed
from hstar_bayes._progress import progress
from hstar_bayes.errors import ConvergenceWarning, DataError
from hstar_bayes.models.interface import Model
from hstar_bayes.models.registry import choose_model
from hstar_bayes.observations import Sample, impossible_clause, prepare
from hstar_bayes.results.finding import Finding
from hstar_bayes.results.posterior import Posterior


def posterior_outlier_probability(
    x: Any,
    *,
    max_outliers: int | None = None,
    side: str = DEFAULTS["side"],
    tau: float = DEFAULTS["tau"],
    pi_prior: tuple[float, float] = DEFAULTS["pi_prior"],
    family: Any = DEFAULTS["family"],
    transform: str | None = None,
    likelihood: str = DEFAULTS["likelihood"],
    method: str = DEFAULTS["method"],
    formula: str = DEFAULTS["formula"],
    model: str = DEFAULTS["model"],
    nan_policy: str = DEFAULTS["nan_policy"],
    simulations: int | None = None,
    draws: int = DEFAULTS["draws"],
    chains: int = DEFAULTS["chains"],
    sampler_options: dict[str, Any] | None = None,
    rng: Seed = None,
    bounds: tuple[float | None, float | None] | None = None,
    below_limit: Any = None,
    replicates: Any = None,
    given: Any = None,
    curve: Any = None,
) -> Posterior:
    """Give the probability that the most extreme values are real outliers.

    An outlier is a value from the same family as the rest, shifted outward by delta standard
    deviations, with delta ~ N(0, tau^2). Each value is one with probability pi ~ Beta(*pi_prior).

    Parameters
    ----------
    x : array_like
        One column of at least four numbers: a list, an array, a pandas or polars Series or a 1-D
        DataArray. Labels come from the index or coordinate, and otherwise are positions.
    max_outliers : int, optional
        The number of candidates, below half of the values. With None the nested model tries every
        number up to 25, and the joint model allows a generous one. Spare candidates cost the nested model
        power, so give it no more than you suspect.
    side : {"both", "max", "min"}
        Where to look.
    tau : float
        The prior scale of a shift.
    pi_prior : (float, float)
        The Beta prior on pi.
    family : "normal", str or scipy.stats distribution
        The distribution of the ordinary values. A frozen one, such as ``scipy.stats.gamma(2)`` or
        ``"gamma(2)"``, is taken as given. An unfrozen one has its shape fitted to them.
        "unknown" asks for the tail model, which fits each tail by itself: use it for skewed or
        heavy-tailed data, counts and ratings.
    transform : {None, "log"}
        Analyse the logarithms. Values are still reported as given.
    likelihood : {"kde", "exact"}
        Estimate the nested model's likelihood from simulated h*, or use the formula for normal data.
        The joint model's likelihood is always exact.
    method : {"quadrature", "mcmc"}
        How to integrate. MCMC is slower, and a check on the quadrature: it replaces `probability`,
        `nested_probability` and the count with its own estimates, and leaves the default verdict alone.
    formula : {"bayes", "paper"}
        Bayes' theorem, or Hoorn and Ho's average over the prior of pi. Nested model only.
    model : {"nested", "joint"}
        Judge each candidate by its h*, or condition on the whole sample. The joint model needs normal
        data, and its prior differs: most shifts are about tau in size, and a few are of any size.
    nan_policy : {"omit", "raise"}
        Leave missing values out and count them, or refuse them.
    simulations : int, optional
        How many clean samples calibrate the decision rules: by default 20,000, or 10,000 for the
        joint model and 4,000 for each plausible fitted shape. It does not move the default verdict
        (nested model, normal family, no `max_outliers`), whose bars ship with the package.
    draws, chains : int
        The size of `idata`, by either method.
    sampler_options : dict, optional
        Further arguments for `pymc.sample`, such as `tune`, `target_accept` or `cores`. The chains
        run one after another unless `cores` is given.
    rng : int or numpy.random.Generator, optional
        The seed. None is a fixed seed, so the same data give the same result. Like `simulations`, it does
        not move the default verdict.
    bounds : (float or None, float or None), optional
        The lowest and the highest possible value. Values outside are flagged as impossible, and the
        model judges the rest without them. A warning says if they rule out most of the values.
    below_limit : array_like of bool, optional
        True where `x` holds a detection limit, or is missing for want of one. These non-detects count in
        n and are never flagged, and the high side is judged by the tail model.
    replicates : array_like, optional
        The group of each value. Each is judged against its own group, with the spread learned from all.
    given : DataFrame or array_like, optional
        Covariates. Each value is judged against a regression on them; an intercept is added, and text
        columns are factors. The spread may change with the expected value, and the trend may bend. With
        ``family="unknown"`` the residuals may have any shape. For ``smooth(x)`` and ``season(x)``, pass a
        formula to `analyze`.
    curve : {"logistic4", "logistic5", "michaelis-menten", "exponential"} or (function, start), optional
        Judge the values against this curve in `given`, which holds the doses or times themselves. A function
        and its starting values are as for `scipy.optimize.curve_fit`.

    Returns
    -------
    Posterior
        Print it for the verdict; see its `candidates`, `count` and `decide`.

    Raises
    ------
    DataError
        For too few values, no spread, infinity, or anything but numbers.

    Warns
    -----
    ReliabilityWarning
        For a poor fit, coarse ties, drift, several groups, or a search that reaches its cap.
    ConvergenceWarning
        For divergences, R-hat above 1.01, an effective sample size under 400, or chains that
        disagree with quadrature.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> post = hb.posterior_outlier_probability(hb.load_dataset("newcomb")["time"])
    >>> post.candidates.loc[post.decide().outliers, "value"].tolist()
    [-44, -2]
    """
    options = {name: value for name, value in locals().items() if name in DEFAULTS}
    beside = {"below_limit": below_limit, "replicates": replicates, "given": given}
    chosen = choose_model(**options, **beside)
    sample = prepare(x, transform=transform, nan_policy=nan_policy, bounds=chosen.settings.bounds, **beside)
    with progress("Assessing"):
        finding = find(chosen, sample)
        cautions = finding.data_cautions
    emit(worded(cautions))
    for message in worded(finding.sampled.cautions) if finding.sampled else ():
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return Posterior(finding, {name: part for name, part in beside.items() if part is not None})


def find(model: Model, sample: Sample) -> Finding:
    """Fit one sample, by MCMC if the settings ask for it."""
    if model.settings.sampler_options:  # a slip in them should not cost the wait for a fit
        from hstar_bayes.results.mcmc import check_sampler_options

        check_sampler_options(model.settings.sampler_options)
    fit = model.fit(sample.data)
    if refused := fit.refusals():
        raise DataError(refused[0] + impossible_clause(sample.whole))
    if model.settings.method != "mcmc":
        return Finding(sample, fit)
    from hstar_bayes.results.mcmc import resample

    return resample(Finding(sample, fit))
