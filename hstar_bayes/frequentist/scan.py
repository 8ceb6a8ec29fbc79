"""The scan: which extreme values are significant when their number and side are not known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._options import Seed, check_choice, check_flag, check_integer, check_number, resolve_seed
from hstar_bayes.checks.cautions import SampleChecks, emit, warnings_of
from hstar_bayes.checks.fit import FitCheck, unless_warned
from hstar_bayes.distributions.family import Family
from hstar_bayes.distributions.lookup import resolve_family
from hstar_bayes.distributions.null import check_draws
from hstar_bayes.errors import DataError
from hstar_bayes.extremes import MAX_CANDIDATES, Ends, check_candidates, split
from hstar_bayes.frequentist.single_test import check_resolved, with_equals
from hstar_bayes.frequentist.trials import run_trials, sides_of
from hstar_bayes.observations import Sample, no_spread, prepare
from hstar_bayes.statistic import SIDES, hstar_from_distance


@dataclass(frozen=True, eq=False, repr=False)
class Scan(show.Shown):
    """The result of `scan`.

    Attributes
    ----------
    outliers, positions : list
        Labels of the largest rejected set on each side, and their positions in the input.
    trials : pandas.DataFrame
        A row for each side and k: `side`, `k`, `labels`, then `hstar`, `p_value` and `p_value_error` of
        the weakest candidate, `adjusted_p` and `reject`.
    candidates : pandas.DataFrame
        A row for each candidate of each trial: `side`, `k`, `label`, `value`, `hstar`, `p_value`.
    pvalue : float
        The smallest adjusted p-value: the evidence that there is any outlier.
    family : str
        The family, with its shape as given or fitted.
    fit : FitCheck
        How well the values that were not rejected fit it.
    warnings : tuple of str
    n, n_missing : int
        The values used and left out.
    """

    outliers: list[Any]
    positions: list[int]
    trials: pd.DataFrame
    candidates: pd.DataFrame
    pvalue: float
    alpha: float
    adjust: bool
    family: str
    transform: str | None
    fit: FitCheck
    warnings: tuple[str, ...]
    n: int
    n_missing: int

    def _view(self) -> show.View:
        level = f"at {show.percent(self.alpha)} {'overall' if self.adjust else 'for each trial'}"
        verdict = f"The h* scan finds no significant outlier {level}."
        if self.outliers:
            names = show.listed(map(show.plain, self.outliers))
            verdict = f"The h* scan finds {show.counted(len(self.outliers), 'outlier')} {level}: {names}."
        rows = [
            [t.side, str(t.k), show.plain(t.labels[-1]), show.number(t.hstar), show.p_value(t.p_value)]
            + [show.p_value(t.adjusted_p)] * self.adjust
            + ["reject" if t.reject else "keep"]
            for t in self.trials.itertuples()
        ]
        header = [
            "side",
            "k",
            "weakest candidate",
            "h*",
            "p-value",
            *["adjusted p"] * self.adjust,
            "decision",
        ]
        caveat = f"Unadjusted trials flag well over {show.percent(self.alpha)} of samples without outliers."
        return show.View(
            verdict,
            [
                *(f"Warning: {warning}" for warning in self.warnings),
                show.Table(header, rows, text_columns=3),
                show.describe_data(self.n, self.n_missing, self.family, self.transform),
                *([] if self.adjust or len(rows) == 1 else [caveat]),
                *unless_warned(self.fit, self.warnings),
            ],
        )


def scan(
    x: Any,
    *,
    max_outliers: int | None = None,
    side: str = "both",
    family: Any = "normal",
    transform: str | None = None,
    alpha: float = 0.05,
    adjust: bool = True,
    nan_policy: str = "omit",
    draws: int | None = None,
    rng: Seed = None,
) -> Scan:
    """Try the h* test with 1, 2, ... candidates on each side; the largest rejected set wins.

    Each side is tried with the other side's extremes among the ordinary values, so a gross error on
    one side can hide an outlier on the other. `posterior_outlier_probability` does not have that flaw.

    Parameters
    ----------
    x : array_like
        One column of numbers.
    max_outliers : int, optional
        The largest k. None starts with up to 3 and goes on while the largest trial rejects.
    side, family, transform, nan_policy, rng
        As in `posterior_outlier_probability`.
    alpha : float
        The significance level.
    adjust : bool
        Hold the chance of any false alarm at `alpha`. False tests each trial at `alpha`, as Hoorn and
        Ho do, which about doubles that chance.
    draws : int, optional
        The size of each simulated null, where there is one.

    Returns
    -------
    Scan

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.scan(hb.load_dataset("newcomb")["time"]).outliers
    [2, 54]
    """
    if max_outliers is not None:
        max_outliers = check_integer("max_outliers", max_outliers, 1, MAX_CANDIDATES)
    check_choice("side", side, ("both", *SIDES))
    alpha, adjust = check_number("alpha", alpha, 0, 1), check_flag("adjust", adjust)
    family, seed, draws = resolve_family(family), resolve_seed(rng), check_draws(draws)
    sample = prepare(x, transform=transform, nan_policy=nan_policy)
    result = scan_sample(sample, family, max_outliers, side, alpha, adjust, seed, draws)
    emit(result.warnings)
    return result


def scan_sample(
    sample: Sample,
    family: Family,
    max_outliers: int | None,
    side: str,
    alpha: float,
    adjust: bool,
    seed: int,
    draws: int | None,
) -> Scan:
    """`scan` for a sample and options that are already checked; it raises no warnings."""
    depth = max_outliers or family.search_cap(sample.n)
    check_candidates("max_outliers", depth, sample.n)
    ordered = np.sort(sample.values)
    ends = Ends.of(ordered[None], depth)
    found = run_trials(family, ends, max_outliers, side, alpha, adjust, seed, draws)
    if np.isnan(found.p[0, :, 0]).any():
        raise DataError(no_spread())

    trials, candidates, ranks, notes = [], [], [], []
    for i, one_side in enumerate(sides_of(side)):
        ranks.append(with_equals(ordered, int(found.rejected[0, i]), one_side))
        made = int(np.count_nonzero(~np.isnan(found.p[0, i])))
        where = sample.locate(ordered, split(ends, made, one_side).rank[0])
        labels, values = sample.labels[where].tolist(), sample.original[where]
        for k in range(1, made + 1):
            parts = split(ends, k, one_side)
            h = hstar_from_distance(parts.distance[0], sample.n - k + 1)
            p, error = (part[0] for part in family.p_values(ends, parts, seed, draws))
            adjusted = found.adjusted[0, i, k - 1]
            if adjusted > alpha and k > found.rejected[0, i]:
                check_resolved(p[-1], error[-1], alpha)
            trials.append(
                (one_side, k, tuple(labels[:k]), h[-1], p[-1], error[-1], adjusted, adjusted <= alpha)
            )
            candidates += [(one_side, k, labels[j], values[j], h[j], p[j]) for j in range(k)]
        if made < depth and split(ends, made + 1, one_side).sd[0] == 0:
            notes.append(
                f"Trials on the {one_side} side stop at k = {made}: the remaining values are all equal."
            )
        elif found.rejected[0, i] == depth and max_outliers is None and sample.n > 2 * depth + 2:
            notes.append(f"The search reached its cap of {depth} on the {one_side} side; raise max_outliers.")

    rejected = np.concatenate(ranks)
    kept = np.delete(ordered, rejected)
    if len(kept) < 3 or kept[0] == kept[-1]:
        raise DataError(no_spread(len(rejected)))
    where = sample.locate(ordered, rejected)
    checks = SampleChecks.of(family, ordered, ordered[rejected], sample.transform, seed)
    columns = ["side", "k", "labels", "hstar", "p_value", "p_value_error", "adjusted_p", "reject"]
    return Scan(
        outliers=sample.labels[where].tolist(),
        positions=[int(sample.positions[i]) for i in where],
        trials=pd.DataFrame(trials, columns=columns),
        candidates=pd.DataFrame(candidates, columns=["side", "k", "label", "value", "hstar", "p_value"]),
        pvalue=float(np.nanmin(found.adjusted)),
        alpha=alpha,
        adjust=adjust,
        family=family.describe(sample.n, int(found.member[0])),
        transform=sample.transform,
        fit=checks.fit(),
        warnings=(*warnings_of(checks.cautions()), *notes),
        n=sample.n,
        n_missing=sample.n_missing,
    )
