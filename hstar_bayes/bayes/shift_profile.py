"""One candidate's evidence as a smooth function of the size of its shift, under the nested model."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.interpolate import PchipInterpolator

from hstar_bayes.bayes.likelihood import Likelihood
from hstar_bayes.extremes import Bools
from hstar_bayes.sample import Floats

if TYPE_CHECKING:
    from hstar_bayes.bayes.posterior import Posterior

_SUBDIVISIONS = 16
_BLOCK = 20_000
_FAR = 6.0  # standard deviations that no ordinary normal value reaches
_LARGE_SAMPLE = 100  # more values than this hardly change the spread of one more


@dataclass(frozen=True, eq=False)
class ShiftProfile:
    """log B(delta) as a spline. It is monotone between its knots, so it cannot overshoot a noisy estimate."""

    likelihood: Likelihood
    distance: float
    spline: PchipInterpolator

    def log_ratio(self, sizes: Floats) -> Floats:
        """log B(delta), held level beyond the last knot, where the prior has no mass left."""
        return self.spline(np.minimum(sizes, self.spline.x[-1]))

    def quantile(self, levels: Floats) -> Floats:
        """Quantiles of the size of the shift, given that the candidate is an outlier."""
        knots = self.spline.x
        steps = np.arange((len(knots) - 1) * _SUBDIVISIONS + 1) / _SUBDIVISIONS
        edges = np.interp(steps, np.arange(len(knots)), knots)
        middles = (edges[1:] + edges[:-1]) / 2
        log_density = self.spline(middles) - (middles / self.likelihood.tau) ** 2 / 2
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
            outward = self.distance - self._ordinary_distances(rng)
            shifts[outlier] = rng.choice(outward[outward > 0], int(outlier.sum()))
        return shifts

    def _ordinary_distances(self, rng: np.random.Generator) -> Floats:
        """How far one more ordinary value would lie from the ordinary mean, in standard deviations."""
        family, m = self.likelihood.family, self.likelihood.n - 1
        if family.is_normal:
            return rng.standard_t(m - 1, _BLOCK) * np.sqrt(1 + 1 / m)
        values = family.draw(rng, (_BLOCK, min(m, _LARGE_SAMPLE) + 1))
        return (values[:, 0] - values[:, 1:].mean(axis=1)) / values[:, 1:].std(axis=1, ddof=1)


def profiles(post: "Posterior") -> list[ShiftProfile]:
    """Each candidate's profile."""
    return [
        ShiftProfile(likelihood, distance, PchipInterpolator(*likelihood.profile(distance)))
        for likelihood, distance in zip(
            post._likelihoods, post._batch.result.distance[0].tolist(), strict=True
        )
    ]


def directions(post: "Posterior") -> Floats:
    """1 for each candidate at the high end and -1 for each at the low end."""
    return np.where(post._batch.result.is_high[0], 1.0, -1.0)
