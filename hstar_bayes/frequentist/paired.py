"""The paired test: did the cases that stood out before a treatment stand out less after it?"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._caution import emit
from hstar_bayes._options import Seed, check_choice, check_flag, check_integer, check_number, resolve_seed
from hstar_bayes._parallel import stream
from hstar_bayes.distributions.family import Family
from hstar_bayes.distributions.lookup import resolve_family
from hstar_bayes.errors import DataError
from hstar_bayes.extremes import MAX_CANDIDATES, ROUNDING, Ends, most_candidates, split
from hstar_bayes.frequentist.differences import ALTERNATIVES, ENUMERATED, METHODS, DifferenceTest
from hstar_bayes.frequentist.matching import find_cases, match
from hstar_bayes.frequentist.scan import Scan, scan_sample
from hstar_bayes.observations import Floats, Ints, Sample
from hstar_bayes.statistic import SIDES, hstar_from_distance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERMUTATIONS = 199_999  # a p-value of 0.05 then has a standard error of 0.0005
_UNTREATED_STUDIES, _UNTREATED_PERMUTATIONS = 1000, 999  # enough for a rate that is shown to two digits


@dataclass(frozen=True, eq=False, repr=False)
class PairedTest(show.Shown):
    """The result of `paired_test`.

    Attributes
    ----------
    statistic, pvalue : float
        The statistic of h* before less h* after: the sum W of the positive ranks, the mean, or t.
    pvalue_error : float
        The simulation error of a permutation test of over 24 cases; otherwise 0.
    reject : bool
        Whether the p-value is at most `alpha`.
    cases : pandas.DataFrame
        By label, most extreme before first: `value_pre`, `value_post`, `hstar_pre`, `hstar_post`,
        `difference`, `p_value_pre`, `p_value_post` (NaN for a case that is not beyond all the ordinary
        values), and `hstar_untreated`, the h* to expect after from regression to the mean alone.
    correlation : float
        Between the ordinary values before and after.
    untreated_rate : float
        The share of 1,000 simulated studies without a treatment in which the test is significant. In
        them the cases regress to the mean as that correlation implies. Cases with a lasting cause
        regress less, so it is the rate for the explanation that they merely had an extreme day.
    scan : Scan or None
        The scan of the pretest that chose the cases, if it did.
    omitted : list
        Labels of the pairs that were left out for a missing value.
    warnings : tuple of str
    n, n_missing : int
        The pairs used and left out.
    """

    statistic: float
    pvalue: float
    pvalue_error: float
    reject: bool
    cases: pd.DataFrame
    correlation: float
    untreated_rate: float
    scan: Scan | None
    omitted: list[Any]
    method: str
    alternative: str
    exact: bool
    side: str
    alpha: float
    transform: str | None
    warnings: tuple[str, ...]
    n: int
    n_missing: int

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each case's h* before and after; see `hstar_bayes.plots.plot_paired`."""
        from hstar_bayes.plots.paired import plot_paired

        return plot_paired(self, ax=ax)

    def _view(self) -> show.View:
        change = {"greater": "fall", "less": "rise", "two-sided": "change"}[self.alternative]
        symbol, name = {
            "wilcoxon": ("W", "Wilcoxon signed-rank test"),
            "permutation": ("mean difference", "Permutation test of the mean"),
            "t": ("t", "Paired t test"),
        }[self.method]
        how = "simulated" if self.pvalue_error else "exact" if self.exact else "normal approximation"
        error = f" +/- {self.pvalue_error:.1g}" if self.pvalue_error else ""
        columns = (self.cases[c].to_numpy() for c in ("value_pre", "value_post", "hstar_pre", "hstar_post"))
        rows = [
            [show.plain(label), show.datum(pre), show.datum(post), show.number(h_pre), show.number(h_post)]
            for label, pre, post, h_pre, h_post in zip(self.cases.index, *columns, strict=True)
        ]
        chosen = (
            "as given" if self.scan is None else f"the pretest's outliers at the {show.END[self.side]} end"
        )
        return show.View(
            f"h* of the {show.counted(len(rows), 'case')} shows {'a' if self.reject else 'no'} significant "
            f"{change} at the {show.percent(self.alpha)} level "
            f"({symbol} = {show.number(self.statistic)}, {show.p_equals(self.pvalue)}{error}).",
            [
                *map(show.warning, self.warnings),
                show.Table(["label", "before", "after", "h* before", "h* after"], rows),
                f"{self.n:,} pairs{', on the log scale' if self.transform else ''}; the cases are {chosen}. "
                f"{name}, {'two' if self.alternative == 'two-sided' else 'one'}-sided"
                f"{'' if self.method == 't' else ', ' + how}.",
            ],
        )


def paired_test(
    pre: Any,
    post: Any,
    *,
    side: str = "max",
    transform: str | None = None,
    alternative: str = "greater",
    method: str = "wilcoxon",
    exact: bool = True,
    cases: Any = None,
    max_outliers: int | None = None,
    family: Any = "normal",
    alpha: float = 0.05,
    nan_policy: str = "omit",
    rng: Seed = None,
) -> PairedTest:
    """Test whether the pretest's outliers stand out less in the posttest.

    On each occasion, each case's h* is taken against the same ordinary participants. Cases chosen for
    being extreme tend to be less extreme the next time with no treatment at all, so a significant
    result does not show that a treatment worked. That takes untreated cases chosen in the same way.

    Parameters
    ----------
    pre, post : array_like
        The values before and after. They are matched by label if both have labels, else by position.
        A label that is repeated, blank or on one occasion only is an error.
    side : {"max", "min"}
        Where the pretest's outliers lie.
    alternative : {"greater", "less", "two-sided"}
        "greater" means that h* was greater before.
    method : {"wilcoxon", "permutation", "t"}
        The test of the differences in h*. The permutation test changes their signs.
    exact : bool
        For Wilcoxon's test, False takes the normal approximation with continuity correction.
    cases : list, optional
        Labels of the cases to follow. None takes the outliers that `scan` finds in `pre`.
    max_outliers : int, optional
        As in `scan`.
    alpha : float
        The significance level, of the scan and of the test.
    family, transform, nan_policy, rng
        As in `posterior_outlier_probability`. A pair with a missing value is left out, with a warning.

    Returns
    -------
    PairedTest

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> scores = hb.load_dataset("loneliness")
    >>> test = hb.paired_test(scores["pre"], scores["post"], transform="log")
    >>> test.statistic, test.pvalue, sorted(test.cases.index)
    (21.0, 0.015625, [26, 59, 68, 158, 173, 177])
    """
    check_choice("side", side, SIDES)
    test = DifferenceTest(
        check_choice("method", method, METHODS),
        check_choice("alternative", alternative, ALTERNATIVES),
        check_flag("exact", exact),
    )
    if not exact and method != "wilcoxon":
        raise ValueError(f"exact=False applies only to method='wilcoxon', not to {method!r}")
    if max_outliers is not None:
        max_outliers = check_integer("max_outliers", max_outliers, 1, MAX_CANDIDATES)
        if cases is not None:
            raise ValueError("max_outliers limits the search for cases, so it cannot go with cases")
    alpha, family, seed = check_number("alpha", alpha, 0, 1), resolve_family(family), resolve_seed(rng)
    before, after, labels = match(pre, post, transform, nan_policy)

    found = (
        None
        if cases is not None
        else scan_sample(before, family, max_outliers, side, alpha, True, seed, None)
    )
    chosen = find_cases(cases, labels) if found is None else np.array(found.positions, dtype=np.intp)
    if not len(chosen):
        raise DataError(
            f"no cases to follow: the scan finds no outlier on the {side} side of pre; name them with cases"
        )
    complete = np.intersect1d(before.positions, after.positions)
    followed, ordinary = chosen[np.isin(chosen, complete)], np.setdiff1d(complete, chosen)
    _check_sizes(len(followed), len(complete))
    first = _Occasion.of("pre", before, followed, ordinary, side)
    second = _Occasion.of("post", after, followed, ordinary, side)

    differences = first.hstar - second.hstar
    differences[np.abs(differences) <= ROUNDING * first.hstar] = 0.0
    # Sorting keeps the order of the rows out of every simulation.
    order = np.lexsort((-second.cases, -first.cases))
    statistic, p = test.run(differences[order], stream(seed, "signs"), _PERMUTATIONS)
    simulated = method == "permutation" and len(followed) > ENUMERATED
    correlation = float(np.clip(first.ordinary @ second.ordinary / (len(ordinary) - 1), -1, 1))
    rate = _untreated_rate(test, first.cases[order], len(ordinary), correlation, alpha, seed)

    omitted = labels.delete(complete).tolist()
    warnings = [
        *([_regression_warning(correlation, rate, found is not None)] if p <= alpha else []),
        *_size_warnings(test, differences, p, alpha),
        *_missing_warnings(omitted, labels[np.setdiff1d(chosen, complete)].tolist()),
        *_side_warnings(labels[followed], first, second),
        *(f"In the pretest: {warning}" for warning in (found.warnings if found else ())),
    ]
    emit(warnings)
    table = {
        "value_pre": first.original,
        "value_post": second.original,
        "hstar_pre": first.hstar,
        "hstar_post": second.hstar,
        "difference": differences,
        "p_value_pre": first.p_values(family, side, seed),
        "p_value_post": second.p_values(family, side, seed),
        "hstar_untreated": hstar_from_distance(
            np.hypot(correlation * first.cases, np.sqrt(1 - correlation**2)), len(ordinary) + 1
        ),
    }
    return PairedTest(
        statistic=statistic,
        pvalue=p,
        pvalue_error=_permutation_error(p, alternative) if simulated else 0.0,
        reject=p <= alpha,
        cases=pd.DataFrame(table, index=labels[followed]).iloc[order],
        correlation=correlation,
        untreated_rate=rate,
        scan=found,
        omitted=omitted,
        method=method,
        alternative=alternative,
        exact=test.exact,
        side=side,
        alpha=alpha,
        transform=transform,
        warnings=tuple(warnings),
        n=len(complete),
        n_missing=len(omitted),
    )


@dataclass(frozen=True, eq=False)
class _Occasion:
    """One occasion's values in standard deviations from the ordinary mean, positive on the tested side."""

    cases: Floats
    ordinary: Floats
    original: Any

    @classmethod
    def of(cls, name: str, sample: Sample, cases: Ints, ordinary: Ints, side: str) -> "_Occasion":
        cases, ordinary = (np.searchsorted(sample.positions, rows) for rows in (cases, ordinary))
        median, span = np.median(sample.values[ordinary]), np.ptp(sample.values[ordinary])
        if span <= 4 * np.spacing(abs(median)):
            raise DataError(f"{name}: no spread among the ordinary values: all but the cases are equal")
        with np.errstate(over="ignore"):
            scaled = np.clip((sample.values - median) / (span if side == "max" else -span), -1e150, 1e150)
        scores = (scaled - scaled[ordinary].mean()) / scaled[ordinary].std(ddof=1)
        return cls(scores[cases], scores[ordinary], sample.original[cases])

    @property
    def hstar(self) -> Floats:
        return hstar_from_distance(self.cases, len(self.ordinary) + 1)

    def p_values(self, family: Family, side: str, seed: int) -> Floats:
        """Only the extreme of a sample has the law of h*, so any other case gets NaN."""
        p = np.full(len(self.cases), np.nan)
        beyond = np.flatnonzero(self.cases >= self.ordinary.max())
        if len(beyond):
            beyond = beyond[np.argsort(-self.cases[beyond])]
            values = np.concatenate([self.ordinary, self.cases[beyond]]) * (1 if side == "max" else -1)
            ends = Ends.of(np.sort(values)[None], len(beyond))
            p[beyond] = family.p_values(ends, split(ends, len(beyond), side), seed)[0][0]
        return p


def _check_sizes(k: int, n: int) -> None:
    if k == 0:
        raise DataError("no cases to follow: every one has a missing value before or after")
    if k > min(most_candidates(n), MAX_CANDIDATES):
        raise DataError(
            f"too many cases: {k:,} of {show.counted(n, 'complete pair')}; they must be under half, "
            f"leave at least 3, and number at most {MAX_CANDIDATES}"
        )


def _permutation_error(p: float, alternative: str) -> float:
    tails = 2 if alternative == "two-sided" else 1
    return float(np.sqrt(p * (tails - p) / _PERMUTATIONS))


def _untreated_rate(
    test: DifferenceTest, before: Floats, m: int, correlation: float, alpha: float, seed: int
) -> float:
    """How often the test rejects if the cases follow the regression line of the `m` ordinary pairs."""
    if 1 - correlation < ROUNDING or 1 + correlation < ROUNDING:
        return 0.0  # every case would keep its h*
    rng = stream(seed, "untreated")
    scatter, column = np.sqrt(1 - correlation**2), (_UNTREATED_STUDIES, 1)
    after = correlation * before + scatter * rng.standard_normal((_UNTREATED_STUDIES, len(before)))
    # The ordinary values are measured afresh too, and the error in their mean and spread is in every h*.
    mean = scatter * rng.standard_normal(column) / np.sqrt(m)
    along = correlation * np.sqrt(m - 1) + scatter * rng.standard_normal(column)
    sd = np.sqrt((along**2 + scatter**2 * rng.chisquare(m - 2, column)) / (m - 1))
    studies = hstar_from_distance(before, m + 1) - hstar_from_distance((after - mean) / sd, m + 1)
    return float(np.mean([test.run(study, rng, _UNTREATED_PERMUTATIONS)[1] <= alpha for study in studies]))


def _regression_warning(correlation: float, rate: float, scanned: bool) -> str:
    opening = "The cases were chosen for being extreme before, so"
    share = "over 99%" if rate > 0.99 else "under 1%" if rate < 0.01 else f"about {rate:.0%}"
    return (
        f"{opening if scanned else 'If the cases were chosen for being extreme before,'} regression to the "
        "mean alone can make this test significant. Were they to regress as the ordinary values do "
        f"(r = {correlation:.2f}), {share} of studies with no treatment effect would be significant. "
        "The p-value also runs small because every h* shares one estimate of the ordinary spread. "
        "Only a comparison with untreated cases, chosen in the same way, can show that a treatment worked."
    )


def _size_warnings(test: DifferenceTest, differences: Floats, p: float, alpha: float) -> list[str]:
    changed, found = int(np.count_nonzero(differences)), []
    if changed < len(differences) and test.method == "wilcoxon":
        found.append(
            f"Wilcoxon's test leaves out {show.counted(len(differences) - changed, 'case')} with no change."
        )
    if test.smallest_p(changed) > alpha:
        needed = next(k for k in range(changed, 1100) if test.smallest_p(k) <= alpha)
        found.append(
            f"With {show.counted(changed, 'case')} whose h* changed, the exact p-value cannot fall below "
            f"{show.p_value(test.smallest_p(changed))}, so significance at {show.percent(alpha)} is "
            f"{'spurious' if p <= alpha else 'impossible'}; it takes at least {needed}."
        )
    return found


def _missing_warnings(omitted: list[Any], lost: list[Any]) -> list[str]:
    if not omitted:
        return []
    names, cases = (show.listed(map(show.plain, labels)) for labels in (omitted, lost))
    bias = f" The cases lose {cases}, which biases the test if the reason has to do with the outcome."
    left_out = f"Left out {show.counted(len(omitted), 'pair')} with a missing value: {names}."
    return [left_out + bias if lost else left_out]


def _side_warnings(labels: pd.Index, first: _Occasion, second: _Occasion) -> list[str]:
    return [
        f"{when} the treatment, the values of {show.listed(map(show.plain, labels[crossed]))} lie beyond all "
        "the ordinary ones on the opposite side. h* measures distance, not direction."
        for when, occasion in (("Before", first), ("After", second))
        if (crossed := occasion.cases < occasion.ordinary.min()).any()
    ]
