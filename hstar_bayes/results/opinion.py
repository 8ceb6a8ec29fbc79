"""The tail model's second opinion on the verdicts that rest on a family."""

import numpy as np

from hstar_bayes.errors import DataError
from hstar_bayes.models.interface import Fit, judged
from hstar_bayes.models.registry import without_family
from hstar_bayes.models.rules import DEFAULT_RULE, FalseAlarmRate, Rule
from hstar_bayes.observations import Ints

Opinion = tuple[Ints, Fit]


def opinion_rule(rule: Rule) -> FalseAlarmRate:
    """The second opinion is held to the false-alarm rate in use, or else to the default one."""
    return rule if isinstance(rule, FalseAlarmRate) else DEFAULT_RULE


def second_opinion(fit: Fit, rule: Rule) -> Opinion | None:
    """The rows that have a flag or a doubtful fit, and their fit without a family; None if there are none."""
    if not fit.model.trusts_family:
        return None
    rows = np.flatnonzero(fit.flags(rule)[:, 0] | fit.in_doubt())
    if not len(rows):
        return None
    data = fit.data if len(rows) == len(fit.candidates) else fit.data.take(rows)
    try:
        other, kept, _ = judged(without_family(fit.settings.side, fit.settings.transform).fit(data))
    except DataError:  # it may need more values than the model in use
        return None
    return (rows[kept], other) if len(kept) else None
