"""Groups whose level stands apart, which comparing values within their groups cannot show."""

import numpy as np

from hstar_bayes.models.straying import tail_flags
from hstar_bayes.observations import Floats, Ints


def standing_apart(levels: Floats, side: str, are_logs: bool) -> Ints:
    """The levels that the tail model flags.

    Positive ones must be flagged as logarithms too, or the top of every dilution series would be.
    """
    if (flagged := tail_flags(levels, side)) is None:
        return np.arange(0)
    if flagged.any() and not are_logs and np.nanmin(levels) > 0:
        flagged &= tail_flags(np.log(levels), side)  # type: ignore[arg-type]
    return np.flatnonzero(flagged)
