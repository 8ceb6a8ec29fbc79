"""Reasons not to take an answer at face value, found in the values that were not flagged."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes.distributions.candidates import p_values
from hstar_bayes.distributions.family import NORMAL, Law
from hstar_bayes.distributions.null import null_of
from hstar_bayes.errors import ReliabilityWarning
from hstar_bayes.extremes import ROUNDING, Bools, Ends, Ints, most_candidates, split
from hstar_bayes.frequentist.fit import POOR_FIT, FitCheck, better_choices, fit_statistics
from hstar_bayes.sample import MIN_VALUES, Floats
from hstar_bayes.statistic import hstar_from_distance

_COARSE_STEP = 0.5  # in standard deviations
_FEW_LEVELS = 7
_LARGEST_CLUSTER = 25
_WIDE_GAP = 0.25  # of the range
_APART = 0.01  # the p-value of the weakest member of a cluster
_VERY_POOR_FIT = 0.01


def is_coarse(ordered: Floats) -> Bools:
    """Whether each sorted sample has few levels, or is rounded coarsely next to its spread."""
    n = ordered.shape[1]
    span = np.maximum(ordered[:, -1:] - ordered[:, :1], 1e-300)
    steps = np.diff(ordered, axis=1)
    distinct = steps > ROUNDING * span
    levels = distinct.sum(axis=1) + 1
    coarse = levels <= min(_FEW_LEVELS, n / 2)
    suspect = np.flatnonzero(~coarse & (levels < n) & (levels <= 60))
    if len(suspect):
        scaled = (ordered[suspect] - ordered[suspect, :1]) / span[suspect]
        smallest = np.where(distinct[suspect], steps[suspect], np.inf).min(axis=1) / span[suspect, 0]
        coarse[suspect] = smallest > _COARSE_STEP * (1 + ROUNDING) * scaled.std(axis=1, ddof=1)
    return coarse


def is_worrying(fit_p: Any, any_flagged: Any) -> Any:
    """Whether a fit deserves a warning: a poor one if a flag rests on it, else only a very poor one."""
    return fit_p < np.where(any_flagged, POOR_FIT, _VERY_POOR_FIT)


def is_skew(law: Law, ordered: Floats, transform: str | None) -> Bools:
    """Whether each sorted sample, taken whole, looks log-normal with nothing out of line.

    Flagging the long tail of skewed data leaves a remainder that can pass for normal.
    """
    skew = np.zeros(len(ordered), dtype=bool)
    rows = np.flatnonzero((ordered[:, 0] > 0) & law.is_normal & (transform is None))
    if len(rows):
        logs = np.log(ordered[rows])
        ends = Ends.of(logs, 1)
        farthest_p = p_values(law, ends, split(ends, 1, "both"), 0)[0][:, 0]
        raw_fit, log_fit = (fit_statistics(law, values, 0)[1] for values in (ordered[rows], logs))
        skew[rows] = (farthest_p > 0.025) & (log_fit >= POOR_FIT) & (log_fit > 2 * raw_fit)
    return skew


def hidden_outliers(law: Law, kept: Floats, poor_fit: Any) -> Ints:
    """For each sorted sample, how many unflagged values stand clearly apart from the rest.

    Outliers that outnumber the candidates inflate the spread and hide each other, often without failing
    the fit check. A lone value counts only where the fit is poor, since otherwise it has been judged.
    """
    n, rows = kept.shape[1], np.arange(len(kept))
    cut = np.diff(kept, axis=1).argmax(axis=1)
    below, above = kept[rows, cut] - kept[:, 0], kept[:, -1] - kept[rows, cut + 1]
    gap, fewer = kept[rows, cut + 1] - kept[rows, cut], np.minimum(cut + 1, n - 1 - cut)
    # No family's tail gives a tight group so far from the rest, whatever its size.
    apart = (gap > 3 * (below + above)) & (fewer >= 2) & (fewer <= most_candidates(n)) & (n - fewer >= 6)
    hidden = np.where(apart, fewer, 0)
    poor_fit = np.broadcast_to(poor_fit, hidden.shape)
    rows = np.flatnonzero((poor_fit | (gap > _WIDE_GAP * (below + gap + above))) & ~apart)
    if law.is_normal and len(rows) and n >= MIN_VALUES:
        hidden[rows] = _beyond_normal(kept[rows], poor_fit[rows])
    return hidden


def _beyond_normal(kept: Floats, poor_fit: Bools) -> Ints:
    """The size of the clearest set of extreme values whose removal leaves a sample that fits."""
    n, hidden = kept.shape[1], np.zeros(len(kept), dtype=np.intp)
    most = min(most_candidates(n), _LARGEST_CLUSTER)
    ends, p = Ends.of(kept, most), np.ones((len(kept), most))
    is_high = split(ends, most, "both").is_high
    for k in range(1, most + 1):
        weakest = split(ends, k, is_high[:, :k]).distance[:, -1]
        if (far := weakest > 3).any():  # nothing nearer is significant at any n
            null = null_of(NORMAL, n - k + 1, "max", 0)
            p[far, k - 1] = null.sf(hstar_from_distance(weakest[far], n - k + 1))
    p[~poor_fit, 0] = 1.0
    for row in np.flatnonzero(p.min(axis=1) < _APART):
        for k in np.argsort(p[row])[: np.count_nonzero(p[row] < _APART)] + 1:
            high = int(is_high[row, :k].sum())
            if fit_statistics(NORMAL, kept[None, row, k - high : n - high], 0)[1][0] >= _VERY_POOR_FIT:
                hidden[row] = k
                break
    return hidden


def cautions(
    law: Law, ordered: Floats, kept: Floats, fit: FitCheck, transform: str | None, seed: int
) -> list[str]:
    """Word the warnings for one sorted sample, of which the values `kept` were not flagged."""
    found, any_flagged = [], len(kept) < len(ordered)
    if coarse := bool(is_coarse(kept[None])[0]):
        found.append(
            f"The ordinary values take only {len(np.unique(kept))} distinct levels, coarse next to their "
            "spread. Such ties make the probabilities, p-values and false-alarm rate unreliable."
        )
    worrying = is_worrying(fit.pvalue, any_flagged)
    if hidden := 0 if coarse else int(hidden_outliers(law, kept[None], worrying)[0]):
        found.append(
            f"Outliers may have gone unseen: {show.counted(hidden, 'unflagged value')} "
            f"{'stands' if hidden == 1 else 'stand'} well apart from the rest. Extreme values that are not "
            "candidates inflate the spread, and hide themselves and others. To judge them, look at both "
            f"sides with {hidden + len(ordered) - len(kept)} as the number of candidates (max_outliers)."
        )
    if worrying:
        choices = [] if coarse else better_choices(law, kept, transform, seed, families=not hidden)
        other = "another family" if transform or kept[0] <= 0 else "transform='log' or another family"
        advice = f"Look at a Q-Q plot and consider {other}; no common choice clearly fits better."
        if choices:
            advice = f"Try {' or '.join(choices)}, under which they fit."
        found.append(f"{fit.sentence} A poor fit can raise false alarms or hide outliers. {advice}")
    elif any_flagged and is_skew(law, ordered[None], transform)[0]:
        found.append(
            "The data may be skewed, and the normal family a poor fit: on the log scale all the values look "
            "normal and none stands out. If that scale makes sense for them, use transform='log'."
        )
    return found


def emit(messages: Iterable[str]) -> None:
    """Raise warnings at the line that called the public function."""
    for message in messages:
        warnings.warn(message, ReliabilityWarning, stacklevel=3)
