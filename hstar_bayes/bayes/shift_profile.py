"""One candidate's evidence as a smooth function of the size of its shift, under the nested model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.interpolate import PchipInterpolator

from hstar_bayes.bayes.likelihood import Likelihood
from hstar_bayes.sample import Floats

if TYPE_CHECKING:
    from hstar_bayes.bayes.posterior import Posterior

_SUBDIVISIONS = 16
_BLOCK = 20_000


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

    def draw_scale(self, sizes: Floats, rng: np.random.Generator) -> Floats:
        """Draw sigma, in ordinary standard deviations, given each size of shift."""
        blocks = np.array_split(sizes.ravel(), sizes.size // _BLOCK + 1)
        drawn = [self.likelihood.draw_scale(self.distance, block, rng) for block in blocks]
        return np.concatenate(drawn).reshape(sizes.shape)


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
