"""Reasons not to take an answer at face value, found in the values that were not flagged."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes.distributions.candidates import p_values
from hstar_bayes.distributions.family import Law
from hstar_bayes.errors import ReliabilityWarning
from hstar_bayes.extremes import ROUNDING, Bools, Ends, most_candidates, split
from hstar_bayes.frequentist.fit import POOR_FIT, FitCheck, better_choices, fit_statistics
from hstar_bayes.sample import Floats

_COARSE_STEP = 0.5  # in standard deviations
_FEW_LEVELS = 7
_LARGEST_CLUSTER = 25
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


def _hidden_cluster(law: Law, kept: Floats, seed: int) -> int:
    """How many extreme values stand clearly apart from a remainder that fits; 0 if none do."""
    most = min(most_candidates(len(kept)), _LARGEST_CLUSTER)
    if not law.is_normal or most < 1:
        return 0
    ends = Ends.of(kept[None], most)
    for k in range(1, most + 1):
        parts = split(ends, k, "both")
        if parts.sd[0] > 0 and p_values(law, ends, parts, seed)[0].max() < 1e-3:
            high = int(parts.is_high.sum())
            if fit_statistics(law, kept[None, k - high : len(kept) - high], seed)[1][0] >= POOR_FIT:
                return k
    return 0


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
    if is_worrying(fit.pvalue, any_flagged):
        choices = [] if coarse else better_choices(law, kept, transform, seed)
        other = "another family" if transform or kept[0] <= 0 else "transform='log' or another family"
        advice = f"Look at a Q-Q plot and consider {other}; no common choice clearly fits better."
        if choices:
            advice = f"Try {' or '.join(choices)}, under which they fit."
        if not coarse and (hidden := _hidden_cluster(law, kept, seed)):
            total = hidden + len(ordered) - len(kept)
            advice = (
                f"They fit without their {show.counted(hidden, 'most extreme value')}, which may be outliers "
                f"that went unseen: allow {total} or more candidates (max_outliers), on both sides."
                + f" Or else: {advice[0].lower()}{advice[1:]}"
                * bool(choices)
            )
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
