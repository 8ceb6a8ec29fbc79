"""The nested model behind the common interface."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hstar_bayes._cache import Arrays
from hstar_bayes._caution import Caution, Check
from hstar_bayes._options import DEFAULT_RATE
from hstar_bayes._spelling import either, option
from hstar_bayes.distributions.family import by_member
from hstar_bayes.extremes import Ends, Split, split, starting_candidates
from hstar_bayes.models.charts import Chart, density_chart
from hstar_bayes.models.interface import Account
from hstar_bayes.models.nested import given_count, model, search
from hstar_bayes.models.nested.calibration import calibrated_log_odds
from hstar_bayes.models.nested.cautions import far_but_unflagged, spare_candidates
from hstar_bayes.models.nested.clean import clean_outcomes
from hstar_bayes.models.nested.draws import Sampler
from hstar_bayes.models.nested.evidence import Nested, by_likelihood, likelihood_at
from hstar_bayes.models.nested.likelihood import BASES, LOWER_BOUND, Likelihood
from hstar_bayes.models.nested.shift_profile import ShiftProfile
from hstar_bayes.models.parts import PaperColumns, Shift
from hstar_bayes.models.ranked import RankedFit, RankedModel, probability_at_rate
from hstar_bayes.models.rules import DEFAULT_RULE, FalseAlarmRate, Rule, flagged_by
from hstar_bayes.models.sensitivity import Trial, tau_and_pi_trials
from hstar_bayes.models.settings import MAX_SIMULATIONS, Settings
from hstar_bayes.observations import Bools, Floats, Observations
from hstar_bayes.statistic import hstar_from_distance

_VERY_FAR = 20.0  # ordinary standard deviations; it decides a warning and no flag


def _tau() -> str:
    return either("tau", option("tau"))


class NestedModel(RankedModel):
    name = "nested"

    @property
    def most_simulations(self) -> int:
        return super().most_simulations if self.settings.family.is_fitted else MAX_SIMULATIONS

    @property
    def simulations(self) -> int | None:
        settings = self.settings  # the bars of the search in normal data ship with the package
        return None if settings.family.is_normal and not settings.max_outliers else settings.simulations

    def for_rule(self, rule: Rule) -> Self:
        searches = isinstance(rule, FalseAlarmRate) and not self.settings.max_outliers
        return self.varied(reach=max(rule.rate, DEFAULT_RATE) if searches else DEFAULT_RATE)  # type: ignore[attr-defined]

    def searched(self, n: int) -> int:
        return self.cap(n) if self.settings.side == "both" and not self.settings.max_outliers else 0

    def cap(self, n: int) -> int:
        return self.settings.family.search_cap(n)

    def assess(self, data: Observations, ends: Ends) -> RankedFit:
        k = self.settings.max_outliers
        found = given_count.assess(self.settings, ends, k) if k else search.assess(self.settings, ends)
        return NestedFit(self, data, found, ends)

    def account(self, rule: Rule) -> Account:
        test = "a frequentist step-down search on the h* statistic (Hoorn & Ho, 2025), which uses no prior"
        if self.settings.max_outliers:
            test = "a step-down comparison of the uncalibrated posterior odds with those of simulated samples"
        return Account(
            assumption=self.assumption,
            test=test,
            model=(
                f"a nested Bayesian model of the h* statistic{self.details('Hoorn & Ho, 2025')}, and were "
                "then calibrated by simulation for the most extreme values having been picked"
            ),
            odds=f"the posterior probabilities {'after' if rule.calibrated else 'before'} calibration",
        )

    def why_it_misses(self, count: int) -> str | None:
        if count > 1 or (self.settings.max_outliers or 1) == 1:
            return None
        return (
            "The nested model sets several candidates aside before it measures the spread, so samples "
            "without outliers often look extreme to it and its cut-off is high. "
            "That stops outliers from hiding each other, "
            "but can miss a lone outlier for which, as here, the other evidence is clear."
        )


@dataclass(frozen=True, eq=False)
class NestedFit(RankedFit, PaperColumns):
    candidates: Nested

    monitored = ("delta", "pi")

    def calibrated(self) -> Floats:
        return calibrated_log_odds(self.settings, self.ends.n, self.candidates)

    def flags(self, rule: Rule = DEFAULT_RULE) -> Bools:
        found = self.candidates
        return flagged_by(rule, found.with_log_odds(self.calibrated()) if rule.calibrated else found)

    @cached_property
    def _quality(self) -> tuple[Floats, NDArray[np.object_]]:
        """The simulation error of each log B, and what it rests on."""
        found = self.candidates
        error, basis = np.full(found.rank.shape, np.nan), np.zeros(found.rank.shape, dtype=np.intp)
        for k, _ in by_member(found.k):
            wanted = found.real & (found.k == k)[:, None]
            for one, chosen in by_likelihood(
                self.settings, self.ends.n, k, found.member, found.is_high, wanted
            ):
                error[chosen], basis[chosen] = one.quality(found.distance[chosen])
        return error, np.array(BASES, dtype=object)[basis]

    def columns(self) -> dict[str, NDArray[Any]]:
        found, settings, (error, basis) = self.candidates, self.settings, self._quality
        h, p, p_error = np.full((3, *found.rank.shape), np.nan)
        for k, rows in by_member(found.k):
            part = found.take(rows)
            parts = Split(part.is_high, part.rank, part.distance, part.blocked, part.sd)
            h[rows, :k] = hstar_from_distance(part.distance, self.ends.n - k + 1)
            p[rows, :k], p_error[rows, :k] = settings.family.p_values(
                self.ends.take(rows), parts, settings.rng
            )
        own = special.expit(found.own_log_odds)
        return super().columns() | {
            "hstar": h,
            "p_value": p,
            "log_bayes_factor": found.log_b,
            "probability": own,
            "p_value_error": p_error,
            "log_bayes_factor_error": error,
            "probability_error": own * (1 - own) * error,
            "basis": basis,
            "calibrated_probability": special.expit(self.calibrated()),
        }

    def cautions(self, rule: Rule) -> list[Check]:
        k, n, found, flags = self.settings.max_outliers or 0, self.ends.n, self.candidates, self.flags()
        far = (found.distance > _VERY_FAR) & ~flags & self.settings.family.is_fitted

        def on_far(row: int) -> Caution:
            values = self.data.original[row * n + found.position[row, far[row]]]
            return far_but_unflagged(values=values, fitted_to=n - found.k[row])

        # Three or more to spare, of more than the search would start from.
        overstretched = np.asarray((flags.sum(axis=1) <= k - 3) & (k > max(3, n / 5)))
        return [
            *super().cautions(rule),
            Check(overstretched, lambda _: spare_candidates(candidates=k, n=n)),
            Check(far.sum(axis=1) > 0, on_far),
        ]

    def used_up(self, rule: Rule) -> Bools:
        if self.settings.max_outliers or not isinstance(rule, FalseAlarmRate):
            return super().used_up(rule)
        # Short of its cap the search has judged the next value, unless that would leave no spread.
        used = super().used_up(rule)
        for row in np.flatnonzero(used & (self.candidates.k < self.ends.depth)):
            k = int(self.candidates.k[row]) + 1
            used[row] = split(self.ends.take([row]), k, self.settings.side).sd[0] == 0
        return used

    def clean_outcomes(self, rule: Rule) -> Iterator[tuple[Any, Arrays]]:
        settings, n, k = self.settings, self.ends.n, self.settings.max_outliers
        for member, rows in by_member(self.candidates.member):
            for other in settings.family.plausible(n, member, k or starting_candidates(n), settings.side):
                yield rows, clean_outcomes(settings, other, n, rule.calibrated)

    @cached_property
    def _likelihoods(self) -> list[Likelihood]:
        member, sides = int(self.candidates.member[0]), np.where(self.candidates.is_high[0], "max", "min")
        return [likelihood_at(self.settings, self.ends.n, self.k, member, str(side)) for side in sides]

    @cached_property
    def _sampler(self) -> Sampler:
        found = self.candidates
        pairs = zip(self._likelihoods, found.distance[0].tolist(), strict=True)
        curves = [ShiftProfile(*pair, rescale=self.settings.method != "mcmc") for pair in pairs]
        signs = np.where(found.is_high[0], 1.0, -1.0)
        return Sampler(self.settings, curves, signs, found.log_b[0], found.sd[0], self.data.units[0])

    def _log_b_limits(self, j: int) -> Floats:
        return self._likelihoods[j].log_bayes_factor(np.array([0.0, 1e12]))

    def prior_count(self) -> Floats:
        return model.prior_count(self.k, self.settings.pi_prior)

    def nested_constant(self) -> tuple[float, float]:
        return model.nested_constant(self.candidates.own_log_odds[0])

    def threshold(self, rate: float) -> float | None:
        if not self.settings.family.is_normal:
            return None
        if not self.settings.max_outliers:
            return search.probability_at_bar(self.settings, self.ordered[0], self.candidates, rate)
        clean = given_count.clean_scores(self.settings, 0, self.ends.n, self.k)
        return probability_at_rate(clean["scores"], rate)

    def notes(self, accuracy: str) -> list[str]:
        settings, basis, (constant, combined) = self.settings, self._quality[1], self.nested_constant()
        likelihood = "exact likelihood"
        if draws := self._likelihoods[0].draws:
            likelihood = f"KDE likelihood from {draws:,} simulated h*"
            if "kde + exact tail" in basis:
                likelihood += ", with the exact tail beyond them"
        notes = [
            self.computed(likelihood, accuracy)
            + " The paper's P does not allow for the candidates having been picked as "
            "the most extreme values; P(outlier) does. The paper's constant "
            f"K is {constant:.4g}. Its combined "
            f"probability, that all the candidates are outliers if any is, is {combined:.4g}.",
        ]
        if settings.method == "mcmc":
            checked = (
                "pi, but takes B from it" if settings.formula == "paper" else "the shift and pi, and so on B"
            )
            if set(basis[0]) & set(BASES[LOWER_BOUND:]):
                checked += "; a B that is only a bound is taken over"
            notes.append(
                "MCMC shares the density of h* with quadrature. It is a "
                f"check on the integral over {checked}."
            )
        if "lower bound" in basis:
            notes.append("A Bayes factor marked >= lies beyond the simulation, and is a lower bound.")
        if "held at peak" in basis:
            notes.append(
                "A Bayes factor marked <= is held at its peak: this distribution's "
                "own tail explains a value this "
                f"far out better than a shift of about tau = {settings.tau:g} does. Go by the verdict and "
                f"the p-value, or raise {_tau()}."
            )
        ceiling = special.expit(
            model.candidate_log_odds(self._log_b_limits(0), settings.pi_prior, settings.formula)
        )[1]
        if ceiling < 0.995 and settings.family.is_normal:  # a higher one rounds to 1.00
            notes.append(
                "With so few values or so small a tau, no candidate on its own can pass a probability of "
                f"{ceiling:.3f}."
            )
        return notes

    def why_not_flagged(self, j: int) -> str | None:
        if self.settings.max_outliers and self.candidates.log_b[0, j] > self._log_b_limits(j)[1] - 0.1:
            return (
                "Its Bayes factor is the most that this tau, distribution and "
                f"sample size allow; try a larger {_tau()}."
            )
        return None

    def charts(self) -> dict[str, Callable[[], Chart]]:
        return super().charts() | {"likelihoods": self._densities}

    def _densities(self) -> Chart:
        """One pair of densities, or a pair a side if the family is skewed."""
        grid, curves = np.geomspace(0.7072, 300 * max(self.settings.tau, 1.0), 1200), []
        for one in (distinct := dict.fromkeys(self._likelihoods)):
            members = [j for j, other in enumerate(self._likelihoods) if other == one]
            end = f", {'high' if self.candidates.is_high[0, members[0]] else 'low'} end"
            curves.append((end if len(distinct) > 1 else "", *one.densities(grid), members))
        h = hstar_from_distance(self.candidates.distance[0], self.ends.n - self.k + 1)
        return density_chart(grid, curves, h, "h* (log scale)", log=True)

    def shifts(self, levels: Floats) -> list[Shift]:
        return self._sampler.shifts(levels)

    def sensitivity(self, taus: Any, pi_priors: Any) -> list[Trial]:
        return tau_and_pi_trials(self.settings, taus, pi_priors, self._under_prior)

    def _under_prior(self, settings: Settings) -> tuple[Floats, Floats]:
        pairs = zip(self._likelihoods, self.candidates.distance.T, strict=True)
        log_b = np.column_stack([replace(one, tau=settings.tau).log_bayes_factor(far) for one, far in pairs])
        own = model.candidate_log_odds(log_b, settings.pi_prior, settings.formula)
        return own[0], model.share_among_equals(model.nested_log_odds(own), self.candidates.equal)[0]

    def draws(self, size: tuple[int, int]) -> Arrays:
        return self._sampler.posterior(size)

    def prior_draws(self, size: tuple[int, int]) -> Arrays:
        return self._sampler.prior(size)

    def pymc_model(self, labels: list[Any]) -> Any:
        from hstar_bayes.models.nested.pymc_model import build_model

        return build_model(self._sampler, labels)

    def sampler_options(self) -> dict[str, Any]:
        # A shift can lie hundreds of steps from the prior's centre, so the chains start scattered around it.
        start = (
            np.array([curve.quantile(np.array(0.5)) for curve in self._sampler.curves]) / self.settings.tau
        )
        return {"target_accept": 0.95, "initvals": {"size": start}}

    def resampled(self, drawn: Arrays) -> tuple[Self, Arrays, Floats]:
        (draws, given), equal = self._sampler.from_chains(drawn), self.candidates.equal
        own, series = np.empty((1, self.k)), special.expit(given)
        # Equal candidates pool their draws, so that noise cannot tell them apart.
        for same in np.split(np.arange(self.k), np.flatnonzero(~equal[0])[1:]):
            yes, no = (special.logsumexp(special.log_expit(sign * given[..., same])) for sign in (1, -1))
            own[0, same], series[..., same] = yes - no, series[..., same].mean(axis=-1, keepdims=True)
        nested = model.share_among_equals(model.nested_log_odds(own), equal)
        found = replace(self.candidates, own_log_odds=own, log_odds=nested, count=model.posterior_count(own))
        return replace(self, candidates=found), draws, series
