"""Groups whose level stands apart, which comparing values within their groups cannot show."""

import numpy as np

from hstar_bayes.models.replicates.groups import Groups
from hstar_bayes.observations import MIN_VALUES, Ints, Observations


def standing_apart(groups: Groups, side: str, are_logs: bool) -> Ints:
    """The groups whose medians the tail model flags.

    Positive ones must be flagged as logarithms too, or the top of every dilution series would be.
    """
    from hstar_bayes.models.registry import without_family

    if groups.level.size < MIN_VALUES:
        return np.arange(0)
    scales = [groups.level] if are_logs or groups.level.min() <= 0 else [groups.level, np.log(groups.level)]
    flagged = without_family(side).fit(Observations.of(np.array(scales))).mask()
    return np.flatnonzero(flagged.reshape(len(scales), -1).all(axis=0))
