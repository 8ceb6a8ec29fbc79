"""Judge how far values stray, with no family named for it."""

import numpy as np

from hstar_bayes.models.registry import without_family
from hstar_bayes.observations import MIN_VALUES, Bools, Floats, Observations


def tail_flags(strays: Floats, side: str) -> Bools | None:
    """Which of some residuals or levels the tail model flags; None if too few are finite to judge."""
    known, flagged = np.isfinite(strays), np.zeros(len(strays), dtype=bool)
    if known.sum() < MIN_VALUES:
        return None
    flagged[known] = without_family(side).fit(Observations.of(strays[None, known])).mask()
    return flagged
