"""The h* test of the k most extreme values on one side."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._caution import Caution, cautions_of, emit, worded
from hstar_bayes._options import Seed, check_choice, check_integer, check_number, resolve_seed
from hstar_bayes.checks.cautions import SampleChecks
from hstar_bayes.checks.fit import FitCheck, unless_cautioned
from hstar_bayes.distributions.family import Family
from hstar_bayes.distributions.lookup import resolve_family
from hstar_bayes.distributions.null import Variant, affordable_draws, check_draws, null_of
from hstar_bayes.distributions.shape import Shape
from hstar_bayes.errors import DataError
from hstar_bayes.extremes import MAX_CANDIDATES, Ends, check_candidates
from hstar_bayes.observations import Floats, Ints, Sample, no_spread, prepare
from hstar_bayes.statistic import SIDES, check_eta, hstar_from_distance, hstar_of_maxima, sample_weights


@dataclass(frozen=True, eq=False, repr=False)
class HStarTest(show.Shown):
    """The result of `hstar_test`.

    Attributes
    ----------
    statistic, pvalue, pvalue_error : float
        h* of the weakest candidate, its p-value, and that p-value's simulation error (0 if exact).
    reject : bool
        Whether every candidate is significant at `alpha`.
    outliers : list
        If so, their labels, and those of any values equal to them.
    candidates : pandas.DataFrame
        By label, most extreme first: `value`, `hstar`, `p_value`, `p_value_error`.
    family : str
        The family, with its shape as given or fitted.
    fit : FitCheck
        How well the values that were not rejected fit it.
    warnings : tuple of str
    n, n_missing : int
        The values used and left out.
    """

    statistic: float
    pvalue: float
    pvalue_error: float
    reject: bool
    outliers: list[Any]
    candidates: pd.DataFrame
    k: int
    side: str
    alpha: float
    family: str
    transform: str | None
    fit: FitCheck
    warnings: tuple[str, ...]
    n: int
    n_missing: int
    _method: str
    _cautions: tuple[Caution, ...]

    def _view(self) -> show.View:
        end = "highest" if self.side == "max" else "lowest"
        answer = "" if self.reject else "not "
        claim = f"The {end} value is {answer}a significant outlier"
        if self.k > 1:
            claim = f"The {self.k} {end} values are {'' if self.reject else 'not all '}significant outliers"
        error = f" +/- {self.pvalue_error:.1g}" if self.pvalue_error else ""
        rows = [
            [show.plain(label), show.datum(value), show.number(h), show.p_value(p)]
            for label, value, h, p in zip(
                self.candidates.index,
                *(self.candidates[c].to_numpy() for c in ("value", "hstar", "p_value")),
                strict=True,
            )
        ]
        return show.View(
            f"{claim} at the {show.percent(self.alpha)} level "
            f"(h* = {show.number(self.statistic)}, {show.p_equals(self.pvalue)}{error}).",
            [
                *map(show.warning, self.warnings),
                show.Table(["label", "value", "h*", "p-value"], rows),
                f"{show.describe_data(self.n, self.n_missing, self.family, self.transform)} {self._method}",
                *unless_cautioned(self.fit, self._cautions),
            ],
        )


def check_resolved(p: float, error: float, alpha: float) -> None:
    """Refuse to call a value insignificant because the simulation is too small to reach `alpha`."""
    # Only a p-value that no draw reached is as large as its own error.
    if error > 0.9 * p > 0:
        raise ValueError(
            f"alpha = {alpha:g} is finer than the simulation, whose smallest p-value is {p:.1g}; "
            f"pass draws={round(100 / alpha)} or more"
        )


def with_equals(ordered: Floats, k: int, side: str) -> Ints:
    """Ranks of the `k` most extreme values and of any equal to the last, most extreme first."""
    n = len(ordered)
    if k == 0:
        return np.empty(0, dtype=np.intp)
    if side == "min":
        return np.arange(np.searchsorted(ordered, ordered[k - 1], side="right"))
    return np.arange(n - 1, np.searchsorted(ordered, ordered[n - k]) - 1, -1)


def hstar_test(
    x: Any,
    *,
    k: int = 1,
    side: str = "max",
    family: Any = "normal",
    transform: str | None = None,
    alpha: float = 0.05,
    eta: float = 2.0,
    weights: Any = None,
    nan_policy: str = "omit",
    draws: int | None = None,
    rng: Seed = None,
) -> HStarTest:
    """Test whether the `k` most extreme values on one side are outliers.

    Each candidate is tested against the n - k ordinary values, and all must be significant. For one
    candidate in normal data this is the one-sided Grubbs test, with an exact p-value. Choose `k` and
    `side` before looking at the data; otherwise use `scan`, which allows for the search.

    Parameters
    ----------
    x : array_like
        One column of numbers.
    k : int
        The number of candidates.
    side : {"max", "min"}
        Where they lie.
    family, transform, nan_policy, rng
        As in `posterior_outlier_probability`.
    alpha : float
        The significance level.
    eta, weights
        Test a generalised h* (see `hstar`) against its own simulated null. The weights must not depend
        on the values, and the family's shape must be given.
    draws : int, optional
        The size of the simulation, where there is one.

    Returns
    -------
    HStarTest

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> test = hb.hstar_test(hb.load_dataset("newcomb")["time"], k=2, side="min")
    >>> test.reject, test.candidates.value.tolist()
    (True, [-44, -2])
    """
    k, alpha = check_integer("k", k, 1, MAX_CANDIDATES), check_number("alpha", alpha, 0, 1)
    check_choice("side", side, SIDES)
    family, seed, draws, eta = resolve_family(family), resolve_seed(rng), check_draws(draws), check_eta(eta)
    sample = prepare(x, transform=transform, nan_policy=nan_policy)
    variant = Variant(eta, sample_weights(weights, sample))
    check_candidates("k", k, sample.n)
    ordered = np.sort(sample.values)
    ends = Ends.of(ordered[None], k)
    parts, members = family.set_aside(ends, k, side)
    if parts.sd[0] == 0:
        raise DataError(no_spread(k, sample.original if k == 1 else None))
    where = sample.locate(ordered, parts.rank[0])
    if variant.is_plain:
        h = hstar_from_distance(parts.distance[0], sample.n - k + 1)
        p, error = (part[0] for part in family.p_values(ends, parts, seed, draws))
    else:
        shape = family.given_shape("the null of eta and weights")
        h, p, error = _generalised(sample, where, shape, side, variant, seed, draws)

    weakest = int(np.lexsort((-h, p))[-1])
    reject = bool(p[weakest] <= alpha)
    if not reject:
        check_resolved(p[weakest], error[weakest], alpha)
    rejected = with_equals(ordered, k * reject, side)
    checks = SampleChecks.of(family, ordered, ordered[rejected], transform, seed)
    cautions = cautions_of(checks.cautions())
    warnings = [*worded(cautions)]
    if parts.tied[0].any():
        warnings.append(
            "A candidate is equal to an ordinary value, which weakens the test; a larger k takes both in."
        )
    emit(warnings)
    table = {"value": sample.original[where], "hstar": h, "p_value": p, "p_value_error": error}
    return HStarTest(
        statistic=float(h[weakest]),
        pvalue=float(p[weakest]),
        pvalue_error=float(error[weakest]),
        reject=reject,
        outliers=sample.labels[sample.locate(ordered, rejected)].tolist(),
        candidates=pd.DataFrame(table, index=sample.labels[where]),
        k=k,
        side=side,
        alpha=alpha,
        family=family.describe(sample.n, int(members[0])),
        transform=transform,
        fit=checks.fit(),
        warnings=tuple(warnings),
        n=sample.n,
        n_missing=sample.n_missing,
        _method=_describe_method(family, k, variant),
        _cautions=cautions,
    )


def _describe_method(family: Family, k: int, variant: Variant) -> str:
    if not variant.is_plain:
        weighted = "" if variant.weights is None else " and weights"
        return f"Generalised h* with eta = {variant.eta:g}{weighted}; the p-values are simulated."
    if not family.is_normal:
        return family.p_value_note
    return "The p-values are exact." + (" This is the one-sided Grubbs test." if k == 1 else "")


def _generalised(
    sample: Sample, where: Ints, shape: Shape, side: str, variant: Variant, seed: int, draws: int | None
) -> Floats:
    """Rows of h*, p-value and its error. Each candidate brings its own weights, and so its own null."""
    results = []
    for candidate in where:
        rows = np.delete(np.arange(sample.n), where[where != candidate])
        weights = variant.weights
        if weights is not None:
            # The null does not depend on the order of the weights, and its simulation must not either.
            weights = weights[np.ix_(*[rows] * weights.ndim)]
            order = np.argsort(weights if weights.ndim == 1 else np.sort(weights).sum(axis=1), kind="stable")
            rows, weights = rows[order], weights[np.ix_(*[order] * weights.ndim)]
        own = Variant(variant.eta, weights)
        count = affordable_draws(shape, len(rows), draws, own)  # h* itself can take seconds
        values = sample.values[rows] * (1 if side == "max" else -1)
        h = hstar_of_maxima(values[None], variant.eta, weights)[0]
        if np.isnan(h):
            raise DataError(no_spread(len(where)) + " or carry no weight")
        null = null_of(shape, len(rows), side, seed, count, own)
        results.append((h, null.sf(h), null.sf_error(h)))
    return np.array(results).T
