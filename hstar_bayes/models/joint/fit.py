"""The joint model behind the common interface."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hstar_bayes._cache import Arrays
from hstar_bayes._parallel import stream
from hstar_bayes.distributions.null import null_of
from hstar_bayes.distributions.shape import NORMAL_SHAPE
from hstar_bayes.errors import DataError
from hstar_bayes.extremes import Ends, most_candidates, split
from hstar_bayes.models.charts import Chart, density_chart
from hstar_bayes.models.interface import Account
from hstar_bayes.models.joint import search
from hstar_bayes.models.joint.draws import joint_draws, joint_prior_draws
from hstar_bayes.models.joint.posterior import joint_posterior
from hstar_bayes.models.joint.prior import JointPrior, default_max_outliers, prior_count
from hstar_bayes.models.joint.shifts import joint_shifts
from hstar_bayes.models.parts import EveryValue, Predictive, Shift, by_chain
from hstar_bayes.models.ranked import RankedFit, RankedModel, probability_at_rate
from hstar_bayes.models.rules import Rule
from hstar_bayes.models.sensitivity import Trial, tau_and_pi_trials
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Floats, Observations
from hstar_bayes.statistic import hstar_from_distance

_SIMULATIONS = 10_000  # a rate of 5% then has a standard error of 0.2%
_MOST_FOR_MCMC = 20_000  # every step of the sampler passes over all the values
_CELLS = 2**21  # probabilities held at once


class JointModel(RankedModel):
    name = "joint"

    @classmethod
    def of(cls, settings: Settings, options: dict[str, Any]) -> Self:
        if not settings.family.is_normal:
            raise ValueError(
                f"model='joint' is for normal data or logs; use model='nested' for {settings.family.name}"
            )
        if settings.formula == "paper":
            raise ValueError(
                "formula='paper' belongs to the nested model; the joint model has only Bayes' theorem"
            )
        simulations = _SIMULATIONS if options["simulations"] is None else settings.simulations
        return cls(replace(settings, likelihood="exact", simulations=simulations))

    def cap(self, n: int) -> int:
        return min(default_max_outliers(n), most_candidates(n))

    def assess(self, data: Observations, ends: Ends) -> RankedFit:
        if self.settings.method == "mcmc" and ends.n > _MOST_FOR_MCMC:
            raise DataError(
                f"too many values for MCMC on the joint model: {ends.n:,}, and the limit is "
                f"{_MOST_FOR_MCMC:,}; use method='quadrature'"
            )
        return JointFit(self, data, search.assess(self.settings, ends), ends)

    def account(self, rule: Rule) -> Account:
        return Account(
            assumption=self.assumption,
            test="a step-down comparison of each value's posterior odds with those of simulated samples",
            model=f"a joint Bayesian contamination model{self.details('after Hoorn & Ho, 2025')}",
        )

    def why_it_misses(self, count: int) -> str | None:
        if count == 1:
            return None
        return (
            "They form a cluster, and stand out only together. The joint model also weighs the "
            "possibility that such a cluster means a wider spread, which makes it the more cautious."
        )


@dataclass(frozen=True, eq=False)
class JointFit(RankedFit, EveryValue, Predictive):
    sampled_probabilities: Floats | None = None

    # Delta is left out: where L is 0 it follows a prior too wide for a mean to say anything.
    monitored = ("mu", "sigma", "pi")

    def columns(self) -> dict[str, NDArray[Any]]:
        """Each candidate is measured against the values that are neither flagged nor at least as probable.

        The joint model allows many candidates, and setting them all aside would inflate every h*.
        """
        found, n = self.candidates, self.ends.n
        h, p = np.full((2, *found.rank.shape), np.nan)
        group = np.cumsum(~found.equal, axis=1)
        aside = (group[:, None, :] <= group[:, :, None]).sum(axis=2)
        aside = np.maximum(np.minimum(aside, found.k[:, None]), self.flags().sum(axis=1, keepdims=True))
        for k in map(int, np.unique(aside)):
            parts = split(self.ends, k, found.is_high[:, :k])
            rows, columns = np.nonzero((aside == k) & found.real & (parts.sd > 0)[:, None])
            h[rows, columns] = hstar_from_distance(parts.distance[rows, columns], n - k + 1)
            p[rows, columns] = null_of(NORMAL_SHAPE, n - k + 1, "max", 0).sf(h[rows, columns])
        shares = {
            k: prior_count(n, k, self.settings.pi_prior) @ np.arange(k + 1) / n for k in set(found.k.tolist())
        }
        log_b = found.log_odds - special.logit([shares[k] for k in found.k.tolist()])[:, None]
        return super().columns() | {
            "hstar": h,
            "p_value": p,
            "log_bayes_factor": log_b,
            "p_value_error": p * 0,
        }

    def clean_outcomes(self, rule: Rule) -> Iterator[tuple[Any, Arrays]]:
        for k in map(int, np.unique(self.candidates.k)):
            yield self.candidates.k == k, search.clean_outcomes(self.settings, self.ends.n, k)

    @property
    def _prior(self) -> JointPrior:
        return search.prior_of(self.settings, self.k)

    def prior_count(self) -> Floats:
        return prior_count(self.ends.n, self.k, self.settings.pi_prior)

    def threshold(self, rate: float) -> float | None:
        return probability_at_rate(search.clean_outcomes(self.settings, self.ends.n, self.k)["top"], rate)

    def notes(self, accuracy: str) -> list[str]:
        return [self.computed("exact likelihood", accuracy)]

    def charts(self) -> dict[str, Callable[[], Chart]]:
        return super().charts() | {"likelihoods": self._densities}

    def _densities(self) -> Chart:
        """Of a value's distance from mu in sigmas, for which the unflagged values' mean and SD stand in."""
        kept, tau = self.checks.kept(), self.settings.tau
        centre, span, grid = kept[len(kept) // 2], np.ptp(kept), np.linspace(0, max(4 * tau, 8.0), 400)
        rest, found = (kept - centre) / span, (self.data.values[self.candidates.position[0]] - centre) / span
        log_densities = -grid * grid / 2, self._prior.log_outlier_density(grid)
        null, outlier = np.exp(log_densities) / np.sqrt(2 * np.pi)
        scores = np.abs(found - rest.mean()) / rest.std(ddof=1)
        curves = [("", null, outlier, [*range(self.k)])]
        return density_chart(grid, curves, scores, "distance from the mean (SD)", log=False)

    def probabilities(self) -> Floats:
        if self.sampled_probabilities is not None:
            return self.sampled_probabilities
        return special.expit(joint_posterior(self.data.values[None], self._prior).log_odds[0])

    def shifts(self, levels: Floats) -> list[Shift]:
        return joint_shifts(self._prior, self.ordered[0], self.candidates.rank[0], levels, self.settings.rng)

    def sensitivity(self, taus: Any, pi_priors: Any) -> list[Trial]:
        return tau_and_pi_trials(self.settings, taus, pi_priors, self._under_prior)

    def _under_prior(self, settings: Settings) -> tuple[Floats, Floats]:
        log_odds = joint_posterior(self.ordered, search.prior_of(settings, self.k)).log_odds
        return (log_odds[0, self.candidates.rank[0]],) * 2

    def draws(self, size: tuple[int, int]) -> Arrays:
        return self._in_units(self._drawn(joint_draws, self.data.values, size, "posterior"))

    def prior_draws(self, size: tuple[int, int]) -> Arrays:
        found = self._drawn(joint_prior_draws, self.ends.n, size, "prior")
        with np.errstate(over="ignore"):  # sigma has no proper prior, so the ordinary spread stands in
            return found | {"shift": found["delta"] * (self.spread * self.data.units[0])}

    def predict(self, draws: Arrays, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal((*draws["mu"].shape, self.ends.n))
        return draws["mu"][..., None] + draws["sigma"][..., None] * noise

    def _drawn(
        self, function: Callable[..., Arrays], sample: Any, size: tuple[int, int], name: str
    ) -> Arrays:
        rng, keep = stream(self.settings.rng, name), self.candidates.position[0]
        return by_chain(function(sample, self._prior, size=size[0] * size[1], rng=rng, keep=keep), size)

    def _in_units(self, found: Arrays) -> Arrays:
        unit, offset = self.data.units[0], self.data.offset(self.settings.transform)
        sigma = found["sigma"] * unit
        with np.errstate(over="ignore"):
            scaled = {"shift": found["delta"] * sigma[..., None], "mu": found["mu"] * unit + offset}
        return {name: found[name] for name in ("delta", "pi", "L", "count")} | scaled | {"sigma": sigma}

    def pymc_model(self, labels: list[Any]) -> Any:
        from hstar_bayes.models.joint.pymc_model import build_model

        return build_model(self.data.values, self._prior)

    def resampled(self, drawn: Arrays) -> tuple[Self, Arrays, Floats]:
        from hstar_bayes.models.joint.pymc_model import recover

        values, where, mu, sigma = self.data.values, self.candidates.position[0], drawn["mu"], drawn["sigma"]
        rng = stream(self.settings.rng, "recover")
        total, parts, step = np.zeros(len(values)), [], max(1, _CELLS // (len(values) * len(mu)))
        for first in range(0, mu.shape[1], step):
            part = recover(
                values, mu[:, first : first + step], sigma[:, first : first + step], self._prior, rng, where
            )
            total += part["probability"].sum(axis=(0, 1))
            parts.append(part | {"probability": part["probability"][..., where]})
        found = {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}
        # Equal values get the same result to the last bit, and none gets infinite odds.
        group = np.unique(values, return_inverse=True)[1]
        every = np.clip((np.bincount(group, total) / np.bincount(group))[group] / mu.size, 1e-300, 1 - 1e-16)
        count = found["count_probability"].mean(axis=(0, 1))[None]
        candidates = replace(self.candidates, log_odds=special.logit(every[None, where]), count=count)
        fit = replace(self, candidates=candidates, sampled_probabilities=every)
        return fit, self._in_units(found | {"mu": mu, "sigma": sigma}), found["probability"]
