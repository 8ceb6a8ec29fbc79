"""Take a bounded number of rows from all along a sorted table."""

import numpy as np
from numpy.typing import NDArray


def spread_rows(n: int, most: int) -> NDArray[np.intp]:
    """All n rows, or one from each of `most` equal stretches.

    Their offsets follow the golden ratio, since an even stride could fall in step with replicates or a cycle.
    """
    if n <= most:
        return np.arange(n)
    strata = np.arange(most)
    return ((strata + strata * 0.618034 % 1) * n / most).astype(np.intp)
