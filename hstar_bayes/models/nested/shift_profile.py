"""One candidate's evidence as a smooth function of the size of its shift, under the nested model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator

from hstar_bayes.models.nested.likelihood import Likelihood
from hstar_bayes.models.nested.model import log_shift_prior
from hstar_bayes.observations import Bools, Floats

_SUBDIVISIONS = 16  # of each piece of the spline, over which the density is taken as level
_BLOCK = 20_000  # bounds the memory
_FAR = 6.0  # standard deviations that no ordinary normal value reaches


@dataclass(frozen=True, eq=False)
class ShiftProfile:
    """log B(delta) as a monotone spline, which cannot overshoot a noisy estimate."""

    likelihood: Likelihood
    distance: float
    rescale: bool = True

    @cached_property
    def spline(self) -> PchipInterpolator:
        return PchipInterpolator(*self.likelihood.profile(self.distance, rescale=self.rescale))

    def log_ratio(self, sizes: Floats) -> Floats:
        """log B(delta), held level beyond the last knot, where the prior has no mass left."""
        return self.spline(np.minimum(sizes, self.spline.x[-1]))

    def quantile(self, levels: Floats) -> Floats:
        """Quantiles of the size of the shift, given that the candidate is an outlier."""
        knots = self.spline.x
        steps = np.arange((len(knots) - 1) * _SUBDIVISIONS + 1) / _SUBDIVISIONS
        edges = np.interp(steps, np.arange(len(knots)), knots)
        middles = (edges[1:] + edges[:-1]) / 2
        log_density = self.spline(middles) + log_shift_prior(middles, self.likelihood.tau)
        mass = np.cumsum(np.exp(log_density - log_density.max()) * np.diff(edges))
        return np.interp(levels, np.append(0.0, mass / mass[-1]), edges)

    @cached_property
    def limited(self) -> bool:
        """Whether the candidate lies plainly farther out than the prior lets delta go."""
        return self.distance > max(_FAR, 2 * self.likelihood.tau, float(self.quantile(np.array(0.975))))

    def draw_shift(self, sizes: Floats, outlier: Bools, rng: np.random.Generator) -> Floats:
        """Turn draws of |delta| and L into shifts counted in the ordinary values' standard deviation.

        That is delta times sigma, unless the prior limits delta. The model would then inflate sigma and
        put a share 1 / (1 + tau^2) of even a gross error down to noise, so an outlier's shift is drawn
        under a flat prior instead: its distance, less that of an ordinary value.
        """
        blocks = np.array_split((sizes * outlier).ravel(), sizes.size // _BLOCK + 1)
        scale = np.concatenate([self.likelihood.draw_scale(self.distance, block, rng) for block in blocks])
        shifts = sizes * scale.reshape(sizes.shape)
        if self.limited:
            outward = self.distance - self.likelihood.shape.draw_residuals(self.likelihood.n - 1, _BLOCK, rng)
            shifts[outlier] = rng.choice(outward[outward > 0], int(outlier.sum()))
        return shifts
