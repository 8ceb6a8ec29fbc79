"""The scan: which extreme values are significant when their number and side are not known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._caution import Caution, cautions_of, emit, worded
from hstar_bayes._options import Seed, check_choice, check_flag, check_integer, check_number, resolve_seed
from hstar_bayes.checks.cautions import SampleChecks
from hstar_bayes.checks.fit import FitCheck, unless_cautioned
from hstar_bayes.distributions.family import Family
from hstar_bayes.distributions.lookup import resolve_family
from hstar_bayes.distributions.null import check_draws
from hstar_bayes.errors import DataError
from hstar_bayes.extremes import (
    MAX_CANDIDATES,
    Ends,
    check_candidates,
    most_candidates,
    split,
    starting_candidates,
)
from hstar_bayes.frequentist.search import Search
from hstar_bayes.frequentist.single_test import check_resolved, with_equals
from hstar_bayes.observations import Floats, Sample, no_spread, prepare
from hstar_bayes.statistic import SIDES, hstar_from_distance, sides_of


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
    _cautions: tuple[Caution, ...]

    def _view(self) -> show.View:
        level = f"at the {show.percent(self.alpha)} level {'overall' if self.adjust else 'for each trial'}"
        verdict = f"The h* scan finds no significant outlier {level}."
        if self.outliers:
            names = show.labelled(self.outliers)
            verdict = f"The h* scan finds {show.counted(len(self.outliers), 'outlier')} {level}, {names}."
        rows = [
            [t.side, str(t.k), show.plain(t.labels[-1]), show.number(t.hstar), show.p_value(t.p_value)]
            + ([show.p_value(t.adjusted_p)] if self.adjust else [])
            + ["outliers" if t.reject else "not flagged"]
            for t in self.trials.itertuples()
        ]
        header = ["side", "k", "label", "h*", "p-value", *(["adjusted p"] if self.adjust else []), "verdict"]
        caveat = f"Unadjusted trials flag well over {show.percent(self.alpha)} of samples without outliers."
        return show.View(
            verdict,
            [
                *map(show.warning, self.warnings),
                show.Table(header, rows, text_columns=3),
                "Each row tests the k highest (max) or lowest (min) values, "
                "and shows the least extreme of them.",
                show.describe_data(self.n, self.n_missing, self.family, self.transform),
                *([] if self.adjust or len(rows) == 1 else [caveat]),
                *unless_cautioned(self.fit, self._cautions),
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
    """Try the h* test with 1, 2, ... candidates on each side, and allow for the search.

    Sets of every size below n / 2, up to 25, are tried from the start, from one end or both. Values that are
    rejected on one side are left out of the other side's trials.

    Parameters
    ----------
    x : array_like
        One column of numbers.
    max_outliers : int, optional
        The largest k on each side.
    side, family, transform, nan_policy, rng
        As in `posterior_outlier_probability`.
    alpha : float
        The significance level.
    adjust : bool
        Hold the chance of any false alarm at `alpha`. False tests each trial at `alpha`, as Hoorn and
        Ho do, which raises that chance; it starts with up to 3 and goes on while the last rejects.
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
    n, ordered, sides = sample.n, np.sort(sample.values), sides_of(side)
    cap = max_outliers or family.search_cap(n)
    check_candidates("max_outliers", cap, n)
    adjusted, counts = {}, dict.fromkeys(SIDES, 0)
    if adjust:
        found = adjusted_trials(family, ordered[None], max_outliers, side, seed, draws)
        adjusted = {one: p[0] for one, p in found.items()}
        counts |= {
            one: len(with_equals(ordered, int((p <= alpha).sum()), one)) for one, p in adjusted.items()
        }

    trials, candidates, ranks, notes = [], [], [], []
    for one_side in sides:
        rest = ordered[counts["min"] :] if one_side == "max" else ordered[: n - counts["max"]]
        ends, count = Ends.of(rest[None], min(cap, most_candidates(len(rest)))), min(counts[one_side], cap)
        for k in range(1, ends.depth + 1):
            if k > (max_outliers or max(starting_candidates(n), count + 1)):
                break
            if (parts := split(ends, k, one_side)).sd[0] == 0:
                notes.append(
                    f"Trials on the {one_side} side stop at k = {k - 1}: the remaining values are all equal."
                )
                break
            where = sample.locate(rest, parts.rank[0])
            labels, h = sample.labels[where].tolist(), hstar_from_distance(parts.distance[0], ends.n - k + 1)
            p, error = (part[0] for part in family.p_values(ends, parts, seed, draws))
            level = float(adjusted[one_side][k - 1] if adjust else p[-1])
            if level <= alpha:
                count = max(count, k)
            elif k > count:
                check_resolved(p[-1], error[-1], alpha)
            trials.append((one_side, k, tuple(labels), h[-1], p[-1], error[-1], level, level <= alpha))
            candidates += [
                (one_side, k, *row) for row in zip(labels, sample.original[where], h, p, strict=True)
            ]
        ranks.append(with_equals(ordered, count, one_side))
    if not trials or (len({trial[0] for trial in trials}) < len(sides) and not any(counts.values())):
        raise DataError(no_spread(1, sample.original))
    if sum(map(len, ranks)) >= cap and max_outliers is None and n > 2 * cap + 2:
        notes.append(f"The search reached its limit of {cap}; raise max_outliers.")

    rejected = np.concatenate(ranks)
    kept = np.delete(ordered, rejected)
    if len(kept) < 3 or kept[0] == kept[-1]:
        raise DataError(no_spread(len(rejected)))
    where = sample.locate(ordered, rejected)
    searched = cap if adjust and side == "both" and max_outliers is None else 0
    checks = SampleChecks.of(family, ordered, ordered[rejected], sample.transform, seed, searched)
    cautions = cautions_of(checks.cautions())
    columns = ["side", "k", "labels", "hstar", "p_value", "p_value_error", "adjusted_p", "reject"]
    return Scan(
        outliers=sample.labels[where].tolist(),
        positions=[int(sample.positions[i]) for i in where],
        trials=pd.DataFrame(trials, columns=columns),
        candidates=pd.DataFrame(candidates, columns=["side", "k", "label", "value", "hstar", "p_value"]),
        pvalue=min(trial[6] for trial in trials),
        alpha=alpha,
        adjust=adjust,
        family=family.describe(n, int(family.fit(Ends.of(ordered[None], 1), checks.low, checks.high)[0])),
        transform=sample.transform,
        fit=checks.fit(),
        warnings=(*worded(cautions), *notes),
        n=sample.n,
        n_missing=sample.n_missing,
        _cautions=cautions,
    )


def adjusted_trials(
    family: Family, ordered: Floats, max_outliers: int | None, side: str, seed: int, draws: int | None = None
) -> dict[str, Floats]:
    """For each side, the adjusted p-values of its most extreme values in each sorted sample."""
    n = ordered.shape[1]
    limit = max_outliers and max(min(max_outliers * len(sides_of(side)), family.search_cap(n)), max_outliers)
    search = Search(family, side, limit, min(draws or family.simulations, 10 * family.simulations), seed)
    steps, p = search.run(Ends.of(ordered, search.cap(n)))
    found = {}
    for one_side in sides_of(side):
        own = steps.is_high == (one_side == "max")
        found[one_side] = np.sort(np.where(own, p, 1.0), axis=1)[:, :max_outliers]
    return found
