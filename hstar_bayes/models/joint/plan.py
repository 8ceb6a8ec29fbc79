"""The quadrature over mu and sigma, which `kernel.py` and `waves.py` both carry out.

Nodes lie on a lattice in u = mu / sigma and s = log sigma, for data centred on their median. In these
coordinates every mode has about the same width, so one step serves them all and the trapezoid rule converges
geometrically. The search starts wherever a mode can be and spreads while nodes still add to any result.
"""

from typing import NamedTuple

import numpy as np

TABLE_REACH = 40.0
TABLE_DENSITY = 128
POWERS = 8  # terms of the series in the central values' likelihood ratios
FLOOR = 1e-240  # sums below this share of the highest node are not pursued


class Quadrature(NamedTuple):
    """What the quadrature needs to know besides the data."""

    n: int
    one_sided: bool
    u_step: float
    s_step: float
    negligible: float  # a node that adds less than this share to every sum does not spread
    log_subset_prior: np.ndarray
    parts: np.ndarray  # an outlier's standard score as normals, a row each: log height, mean, 1 / scale
    log_density: np.ndarray  # an outlier's, tabulated on +-TABLE_REACH
