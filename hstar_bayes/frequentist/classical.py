"""The classical outlier tests for normal data, for comparison with h*.

Each public test has a ``*_sample`` form for a prepared sample and checked options. That form makes
no check of normality and raises no warnings, so it is cheap to repeat over many groups.
"""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes._caution import cautions_of, emit, worded
from hstar_bayes._options import DEFAULT_SEED, Seed, check_choice, check_integer, check_number, resolve_seed
from hstar_bayes.checks.cautions import SampleChecks
from hstar_bayes.distributions.family import NORMAL, share_reaching
from hstar_bayes.distributions.normal_null import level
from hstar_bayes.errors import DataError
from hstar_bayes.extremes import MAX_CANDIDATES, Ends, check_candidates, split
from hstar_bayes.frequentist import classical_statistics as laws
from hstar_bayes.frequentist.classical_results import ClassicalResult, ClassicalTest, GeneralizedESD
from hstar_bayes.frequentist.single_test import with_equals
from hstar_bayes.observations import Floats, Ints, Sample, no_spread, prepare
from hstar_bayes.statistic import SIDES, sides_of

Result = TypeVar("Result", bound=ClassicalResult)

_DOUBLED = "The p-value is twice the exact one-sided one, which errs on the safe side."
_ESD_ACCURATE_FROM = 20  # values at the last step


def grubbs_test(
    x: Any, *, side: str = "both", alpha: float = 0.05, transform: str | None = None, nan_policy: str = "omit"
) -> ClassicalTest:
    """Test the most extreme value of normal data by Grubbs' G: its distance from the mean, in SDs.

    On one side this is `hstar_test` under another name. A second outlier can hide the first.

    Parameters
    ----------
    x : array_like
        One column of numbers.
    side : {"both", "max", "min"}
        Where the candidate may lie.
    alpha : float
        The significance level.
    transform, nan_policy
        As in `posterior_outlier_probability`.

    Returns
    -------
    ClassicalTest

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> test = hb.grubbs_test(hb.load_dataset("michelson")["speed"])
    >>> print(f"{test.statistic:.3f} {test.reject}")
    2.941 False
    """
    alpha = _check(side, alpha)
    sample = prepare(x, transform=transform, nan_policy=nan_policy)
    return _with_cautions(grubbs_sample(sample, side, alpha), sample)


def generalized_esd(
    x: Any,
    *,
    max_outliers: int | None = None,
    side: str = "both",
    alpha: float = 0.05,
    transform: str | None = None,
    nan_policy: str = "omit",
) -> GeneralizedESD:
    """Find up to `max_outliers` outliers in normal data by Rosner's generalized ESD procedure.

    Each step takes Grubbs' G and removes the value it belongs to. Rosner's critical values are an
    approximation, which raises too many false alarms in small samples.

    Parameters
    ----------
    x : array_like
        One column of numbers.
    max_outliers : int, optional
        The number of steps. None is a fifth of the values, from 1 to 10.
    side, alpha, transform, nan_policy
        As in `grubbs_test`.

    Returns
    -------
    GeneralizedESD

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.generalized_esd(hb.load_dataset("newcomb")["time"]).outliers
    [2, 54]
    """
    alpha = _check(side, alpha)
    if max_outliers is not None:
        max_outliers = check_integer("max_outliers", max_outliers, 1, MAX_CANDIDATES)
    sample = prepare(x, transform=transform, nan_policy=nan_policy)
    return _with_cautions(esd_sample(sample, max_outliers, side, alpha), sample)


def dixon_test(
    x: Any, *, side: str = "both", alpha: float = 0.05, transform: str | None = None, nan_policy: str = "omit"
) -> ClassicalTest:
    """Test the most extreme of 4 to 30 normal values by Dixon's ratio of a gap to a range.

    The ratio is the one Dixon advises: r10 (the Q test) up to 7 values, r11 up to 10, r21 up to 13 and
    r22 beyond. Its p-value is computed by quadrature.

    Parameters
    ----------
    x : array_like
        One column of numbers.
    side, alpha, transform, nan_policy
        As in `grubbs_test`. On both sides, the end with the larger ratio is the candidate.

    Returns
    -------
    ClassicalTest

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> test = hb.dixon_test([10.1, 10.3, 10.2, 10.4, 11.6])
    >>> print(f"{test.statistic:.2f} {test.outliers}")
    0.80 [4]
    """
    alpha = _check(side, alpha)
    sample = prepare(x, transform=transform, nan_policy=nan_policy)
    return _with_cautions(dixon_sample(sample, side, alpha), sample)


def tietjen_moore_test(
    x: Any,
    *,
    k: int,
    side: str = "both",
    alpha: float = 0.05,
    transform: str | None = None,
    nan_policy: str = "omit",
    rng: Seed = None,
) -> ClassicalTest:
    """Test exactly `k` values of normal data at once, by the share of the sum of squares left without them.

    The verdict covers all `k`, so one gross error can carry ordinary values along with it. Choose `k`
    before looking at the data.

    Parameters
    ----------
    x : array_like
        One column of numbers.
    k : int
        The number of candidates.
    side, alpha, transform, nan_policy
        As in `grubbs_test`.
    rng : int or numpy.random.Generator, optional
        The seed of the simulated p-value. None is a fixed seed.

    Returns
    -------
    ClassicalTest

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.tietjen_moore_test(hb.load_dataset("darwin")["difference"], k=2, side="min").outliers
    [2, 15]
    """
    alpha, k, seed = _check(side, alpha), check_integer("k", k, 1, MAX_CANDIDATES), resolve_seed(rng)
    sample = prepare(x, transform=transform, nan_policy=nan_policy)
    return _with_cautions(tietjen_moore_sample(sample, k, side, alpha, seed), sample)


def grubbs_sample(sample: Sample, side: str, alpha: float) -> ClassicalTest:
    """`grubbs_test` for a prepared sample."""
    n, ordered = sample.n, np.sort(sample.values)
    parts = split(Ends.of(ordered[None], 1), 1, side)
    if parts.sd[0] == 0:
        raise DataError(no_spread())
    t = parts.distance[0, 0] * np.sqrt((n - 1) / n)
    p = min(float(level(n).sf(t)) * len(sides_of(side)), 1.0)
    return ClassicalTest(
        name="Grubbs' test",
        statistic=float(laws.grubbs_from_t(t, n)),
        pvalue=p,
        pvalue_error=0.0,
        warnings=(),
        _symbol="G",
        _method=_DOUBLED if side == "both" else "The p-value is exact.",
        **_findings(sample, ordered, parts.rank[0], p <= alpha, side, alpha),
    )


def esd_sample(sample: Sample, max_outliers: int | None, side: str, alpha: float) -> GeneralizedESD:
    """`generalized_esd` for a prepared sample."""
    k = max_outliers or default_esd_steps(sample.n)
    check_candidates("max_outliers", k, sample.n)
    ordered = np.sort(sample.values)
    steps = laws.esd_steps(Ends.of(ordered[None], k), k, side, alpha)
    made, count = int(np.count_nonzero(~np.isnan(steps.statistics[0]))), int(steps.count[0])
    if not made:
        raise DataError(no_spread())
    notes = []
    if made < k:
        notes.append(f"The steps stop at {made}: the next would leave only equal values.")
    if count and k > 1 and sample.n - k + 1 < _ESD_ACCURATE_FROM:
        notes.append(
            f"With {k} steps among only {sample.n} values, generalized ESD flags more than "
            f"{show.percent(alpha)} of samples without outliers."
        )
    if count == k > 1 and max_outliers is None:
        notes.append(f"All {k} steps found an outlier, so there may be more; raise max_outliers.")
    return GeneralizedESD(
        name="Generalized ESD",
        statistics=steps.statistics[0, :made],
        critical_values=steps.critical[:made],
        warnings=tuple(notes),
        **_findings(sample, ordered, steps.rank[0, :made], count, side, alpha),
    )


def default_esd_steps(n: int) -> int:
    """The number of steps that ``max_outliers=None`` stands for."""
    return max(1, min(10, n // 5))


def dixon_sample(sample: Sample, side: str, alpha: float) -> ClassicalTest:
    """`dixon_test` for a prepared sample."""
    n, ordered = sample.n, np.sort(sample.values)
    if n > laws.DIXON_MAX_N:
        raise DataError(
            f"too many values for Dixon's test: {n:,}, and it is meant for at most {laws.DIXON_MAX_N}; "
            "use grubbs_test or generalized_esd"
        )
    j, k = laws.dixon_ratio(n)
    rests = {}
    for end in sides_of(side):
        values, rank = (ordered, n - 1) if end == "max" else (-ordered[::-1], 0)
        inner = values[-1 - j] - values[k]
        if inner <= 4 * np.spacing(abs(values[k])):
            raise DataError(f"no spread for Dixon's ratio: the {n - j - k} values inside its gap are equal")
        rests[rank] = float(inner / (values[-1] - values[k]))
    rank = min(rests, key=rests.__getitem__)
    p = min(laws.dixon_sf(rests[rank], n) * len(rests), 1.0)
    return ClassicalTest(
        name="Dixon's test",
        statistic=1 - rests[rank],
        pvalue=p,
        pvalue_error=0.0,
        warnings=(),
        _symbol=f"r{j}{k}",
        _method=_DOUBLED if side == "both" else "The p-value is exact.",
        **_findings(sample, ordered, np.array([rank]), p <= alpha, side, alpha),
    )


def tietjen_moore_sample(sample: Sample, k: int, side: str, alpha: float, seed: int) -> ClassicalTest:
    """`tietjen_moore_test` for a prepared sample."""
    check_candidates("k", k, sample.n)
    ordered = np.sort(sample.values)
    share, parts = laws.tietjen_moore(Ends.of(ordered[None], k), k, side)
    if parts.sd[0] == 0:
        raise DataError(no_spread(k))
    null = laws.tietjen_moore_null(sample.n, k, "both" if side == "both" else "max", seed)["minus_share"]
    p = float(share_reaching(null, -share[0]))
    return ClassicalTest(
        name="The Tietjen-Moore test",
        statistic=float(share[0]),
        pvalue=p,
        pvalue_error=float(np.sqrt(p * (1 - p) / len(null))),
        warnings=(),
        _symbol="E" if side == "both" else "L",
        _method="The p-value is simulated, and holds for the candidates together, not for each.",
        **_findings(sample, ordered, parts.rank[0], k if p <= alpha else 0, side, alpha),
    )


def _check(side: str, alpha: float) -> float:
    check_choice("side", side, ("both", *SIDES))
    return check_number("alpha", alpha, 0, 1)


def _findings(
    sample: Sample, ordered: Floats, ranks: Ints, count: int, side: str, alpha: float
) -> dict[str, Any]:
    """The fields that all results share, when the first `count` of the candidates at `ranks` are outliers."""
    where = sample.locate(ordered, ranks)
    flagged = where[: int(count)]
    if count:
        # Row order must not choose between equal values, so they share one verdict.
        n_high = int(np.count_nonzero(2 * ranks[: int(count)] >= sample.n))
        reached = [with_equals(ordered, n_high, "max"), with_equals(ordered, count - n_high, "min")]
        equals = np.setdiff1d(sample.locate(ordered, np.concatenate(reached)), flagged)
        flagged = np.concatenate([flagged, equals])
    return {
        "outliers": sample.labels[flagged].tolist() if count else [],
        "positions": [int(sample.positions[i]) for i in flagged],
        "labels": sample.labels[where].tolist(),
        "values": sample.original[where].tolist(),
        "side": side,
        "alpha": alpha,
        "transform": sample.transform,
        "n": sample.n,
        "n_missing": sample.n_missing,
    }


def _with_cautions(result: Result, sample: Sample) -> Result:
    flagged = np.isin(sample.positions, result.positions)
    kept = np.sort(sample.values[~flagged])
    if len(kept) < 3 or kept[0] == kept[-1]:
        raise DataError(no_spread(len(result.positions)))
    ordered = np.sort(sample.values)
    checks = SampleChecks.of(NORMAL, ordered, sample.values[flagged], sample.transform, DEFAULT_SEED)
    result = replace(result, warnings=(*worded(cautions_of(checks.cautions())), *result.warnings))
    emit(result.warnings, depth=2)
    return result
