"""Draws from the nested model's prior and posterior, with a chain and a draw axis in front."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays
from hstar_bayes._parallel import stream
from hstar_bayes.models.nested.model import draw_logit_beta
from hstar_bayes.models.nested.shift_profile import ShiftProfile
from hstar_bayes.models.parts import Shift
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Bools, Floats

_SHIFT_DRAWS = 20_000  # a 2.5% quantile then has 500 beyond it


@dataclass(frozen=True, eq=False)
class Sampler:
    """One sample's candidates: their evidence by size of shift, their directions and their Bayes factors."""

    settings: Settings
    curves: list[ShiftProfile]
    signs: Floats
    log_b: Floats
    sd: float  # of the ordinary working values
    unit: float

    def prior(self, shape: tuple[int, int]) -> Arrays:
        """Sigma has no proper prior, so `shift` takes the ordinary values' spread for it."""
        rng, size = stream(self.settings.rng, "prior"), (*shape, len(self.curves))
        pi = special.expit(draw_logit_beta(*self.settings.pi_prior, rng, size))
        delta = self.signs * np.abs(rng.normal(0, self.settings.tau, size))
        with np.errstate(over="ignore"):
            shift = delta * (self.sd * self.unit)
        return {"delta": delta, "pi": pi, "L": (rng.random(size) < pi).astype(np.int64), "shift": shift}

    def posterior(self, shape: tuple[int, int]) -> Arrays:
        """Independent draws from the posterior that quadrature gives."""
        rng, size = stream(self.settings.rng, "posterior"), (*shape, len(self.curves))
        a, b = self.settings.pi_prior
        if self.settings.formula == "paper":
            logit_pi = draw_logit_beta(a, b, rng, size)
            outlier = rng.logistic(size=size) < logit_pi + self.log_b
        else:
            outlier = rng.logistic(size=size) < np.log(a / b) + self.log_b
            logit_pi = draw_logit_beta(a + outlier, b + ~outlier, rng, size)
        given_outlier = np.stack([curve.quantile(rng.random(shape)) for curve in self.curves], axis=-1)
        sizes = np.where(outlier, given_outlier, np.abs(rng.normal(0, self.settings.tau, size)))
        return self._named(sizes, logit_pi, outlier, rng)

    def from_chains(self, drawn: Arrays) -> tuple[Arrays, Floats]:
        """Restore L to the draws of NUTS. Also gives its log odds at each draw."""
        rng, sizes = stream(self.settings.rng, "recover"), drawn["size"] * self.settings.tau
        log_ratio = np.stack([curve.log_ratio(sizes[..., j]) for j, curve in enumerate(self.curves)], axis=-1)
        log_odds = drawn["logit_pi"] + log_ratio
        return self._named(sizes, drawn["logit_pi"], rng.logistic(size=sizes.shape) < log_odds, rng), log_odds

    def shifts(self, levels: Floats) -> list[Shift]:
        """Quantiles of each candidate's shift, given that it is an outlier."""
        found = []
        for curve, sign in zip(self.curves, self.signs, strict=True):
            sizes = curve.quantile((np.arange(_SHIFT_DRAWS) + 0.5) / _SHIFT_DRAWS)
            # The same random numbers for every candidate give equal values equal rows.
            shifts = curve.draw_shift(sizes, np.ones(len(sizes), bool), stream(self.settings.rng, "shifts"))
            delta, shift = np.quantile([sign * sizes, sign * shifts], levels, axis=1).T
            found.append(Shift(sign * curve.distance, delta, shift * self.sd, curve.limited))
        return found

    def _named(self, sizes: Floats, logit_pi: Floats, outlier: Bools, rng: np.random.Generator) -> Arrays:
        shifts = [
            curve.draw_shift(sizes[..., j], outlier[..., j], rng) for j, curve in enumerate(self.curves)
        ]
        return {
            "delta": self.signs * sizes,
            "pi": special.expit(logit_pi),
            "L": outlier.astype(np.int64),
            "shift": self.signs * np.stack(shifts, axis=-1) * self.sd * self.unit,
        }
