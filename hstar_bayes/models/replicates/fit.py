"""The replicates model behind the common interface."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes._cache import Arrays
from hstar_bayes._caution import Caution, Check, on_the_only_row, use
from hstar_bayes._parallel import stream
from hstar_bayes._spelling import option
from hstar_bayes.checks.fit import VERY_POOR_FIT, FitCheck
from hstar_bayes.errors import DataError
from hstar_bayes.models.candidates import folded
from hstar_bayes.models.cautions import RAISE_CAP, cut_short
from hstar_bayes.models.charts import Chart
from hstar_bayes.models.interface import Account, Fit
from hstar_bayes.models.parts import (
    Charted,
    EveryValue,
    Expected,
    Explained,
    FitChecked,
    Predictive,
    Shift,
    by_chain,
)
from hstar_bayes.models.replicates import cautions, charts, counts, draws, false_alarms, words
from hstar_bayes.models.replicates.groups import Groups, arrange, medians
from hstar_bayes.models.replicates.levels import standing_apart
from hstar_bayes.models.replicates.posterior import Mixture, TablePosterior
from hstar_bayes.models.replicates.prior import ReplicatesPrior
from hstar_bayes.models.replicates.residuals import GroupResiduals
from hstar_bayes.models.replicates.splits import MOST_IN_A_GROUP
from hstar_bayes.models.replicates.suspects import Shortlist, find_suspects, probabilities
from hstar_bayes.models.rules import DEFAULT_RULE, FalseAlarmRate, MostProbable, Rule
from hstar_bayes.models.sensitivity import Trial, tau_and_pi_trials
from hstar_bayes.models.settings import Settings
from hstar_bayes.models.structured import StructuredModel, only_row
from hstar_bayes.observations import Bools, Floats, Ints, Observations, odd_of_three
from hstar_bayes.structure import Replicates

_SHIFT_DRAWS = 20_000  # puts an interval's ends within about a fiftieth of a standard deviation


class ReplicatesModel(StructuredModel):
    name = "replicates"
    ignores = ("family", "likelihood", "formula", "method", "simulations")

    @classmethod
    def asked_for_by(cls, options: dict[str, Any]) -> str | None:
        return None if options["replicates"] is None else f"{option('replicates')} (or {option('across')})"

    def fit(self, data: Observations) -> "ReplicatesFit":
        assert data.structure.replicates is not None
        settings, codes = self.settings, data.structure.replicates.codes
        try:
            groups = arrange(data.values, codes)
        except DataError as error:
            raise DataError(f"{error}{odd_of_three(data.original if np.ptp(codes) == 0 else ())}") from None
        posterior = Mixture(groups, prior_of(settings)).fit()
        found = find_suspects(posterior, settings.side, settings.max_outliers)
        # Rules read the probability that a verdict is right, so a duplicate that disagrees passes as a pair.
        candidates = only_row(
            found.verdict,
            found.count,
            position=groups.rows[found.value],
            is_high=found.is_high,
            log_odds=special.logit(found.shared),
            adjusted_p=found.adjusted_p,
        )
        model = self.varied(simulations=false_alarms.affordable_tables(groups.rows.size))
        return ReplicatesFit(model, data, candidates, posterior, found)

    def account(self, rule: Rule) -> Account:
        return Account(
            assumption=(
                "that each group's replicates are normal around their own mean, with variances from one "
                "distribution that is learned from all groups and may change with the level"
            ),
            test=(
                "t tests of each value against its own group, averaged over the posterior of the spread and "
                "corrected for the number of values (Sidak)"
            ),
            model=f"a Bayesian model of replicates{self.details()}, which does not compare groups",
        )

    def false_alarms(self, rate: float) -> str:
        return (
            f"about {show.percent(rate)} of whole tables without outliers get a false alarm (fewer if all "
            "groups vary alike, more if they differ widely)"
        )


def prior_of(settings: Settings) -> ReplicatesPrior:
    return ReplicatesPrior(settings.tau, settings.pi_prior)


@dataclass(frozen=True, eq=False)
class ReplicatesFit(Fit, Explained, Charted, FitChecked, EveryValue, Predictive, Expected):
    """One table. `suspects` are its candidates, as places among the values of its groups."""

    posterior: TablePosterior
    suspects: Shortlist

    monitored = ("sigma", "pi")
    last_count_is_open = True

    @property
    def groups(self) -> Groups:
        return self.posterior.groups

    @property
    def _logs(self) -> bool:
        return self.settings.transform == "log"

    @property
    def _unit(self) -> float:
        """`Groups.unit` in the data's units, or their logarithms."""
        return self.groups.unit * float(self.data.units[0])

    @property
    def _replicates(self) -> Replicates:
        assert self.data.structure.replicates is not None
        return self.data.structure.replicates

    @cached_property
    def _group_names(self) -> list[str]:
        codes = self._replicates.codes[self.groups.rows[self.groups.start]]
        return list(map(show.plain, self._replicates.names[codes]))

    @cached_property
    def _residuals(self) -> GroupResiduals:
        # An outlier that `side` or `max_outliers` leaves unflagged is no evidence of a poor fit.
        return GroupResiduals(self.posterior, self.suspects.every_p > DEFAULT_RULE.rate)

    def flags(self, rule: Rule = DEFAULT_RULE) -> Bools:
        if not isinstance(rule, MostProbable):
            return super().flags(rule)
        # A verdict stands for as many outliers as it is expected to hold: one, for a duplicate.
        found, verdict = self.suspects, np.cumsum(~self.candidates.equal[0]) - 1
        outliers = np.bincount(verdict, found.probability / found.shared).round().clip(min=1)
        return (np.cumsum(outliers) <= self.candidates.count[0].argmax())[verdict][None]

    def columns(self) -> dict[str, NDArray[Any]]:
        own = ("probability", "nested_probability", "calibrated_probability")
        return super().columns() | dict.fromkeys(own, self.suspects.probability[None])

    def unjudged(self) -> Bools:
        return ~np.isin(np.arange(len(self.data.values)), self.groups.rows)

    def fit_check(self) -> FitCheck:
        return self._residuals.check

    def in_doubt(self) -> Bools:
        return self.fit_p() < VERY_POOR_FIT

    @cached_property
    def _on_levels(self) -> list[Caution]:
        levels = medians(self.groups.values[self._residuals.kept], self._residuals.count)
        if not (apart := standing_apart(levels, self.settings.side, self._logs)).size:
            return []
        levels = self.data.restored(levels, self.settings.transform)
        others, names = np.delete(levels, apart), [self._group_names[at] for at in apart]
        span = {"others_from": np.nanmin(others), "others_to": np.nanmax(others)}
        return [cautions.group_apart(groups=names, medians=levels[apart], **span)]

    def cautions(self, rule: Rule) -> list[Check]:
        return on_the_only_row(self._cautions(rule))

    def _cautions(self, rule: Rule) -> Iterator[Caution]:
        groups, rest, first = self.groups, self._residuals, self.groups.rows[self.groups.start]

        def names(rows: Ints) -> Any:
            return self._replicates.names[np.unique(self._replicates.codes[rows])]

        yield from self._on_levels
        if groups.alone.size:
            yield cautions.no_replicate(groups=names(groups.alone))
        if groups.stuck.size:
            yield cautions.identical(groups=names(groups.stuck))
        if rest.wild.size:
            yield cautions.wild_group(groups=names(first[rest.wild]))
        if (full := np.flatnonzero(groups.size - rest.count >= MOST_IN_A_GROUP)).size:
            yield cautions.group_used_up(groups=names(first[full]), most=MOST_IN_A_GROUP)
        if self.in_doubt()[0]:
            # Logarithms cure a skew to the right, which shows as a z above 2.
            logs_may_help = not self._logs and self.data.original.min() > 0 and rest.check.statistic > 2
            yield cautions.not_normal(*([use(transform="log")] if logs_may_help else []), fit=rest.check)
        more = self.suspects.more
        if more <= rule.rate if isinstance(rule, FalseAlarmRate) else more < 0.5 and self.flags(rule).all():
            yield cut_short(RAISE_CAP)

    def clean_outcomes(self, rule: Rule) -> Iterator[tuple[Any, Arrays]]:
        settings, sizes = self.settings, tuple(sorted(self.groups.size.tolist()))
        if false_alarms.affordable_tables(sum(sizes)):
            yield 0, false_alarms.clean_outcomes(sizes, settings.side, prior_of(settings), settings.rng)

    @property
    def shift_unit(self) -> str:
        return "standard deviation within the group"

    @property
    def spread(self) -> float:
        return float(self._residuals.typical_sd.min()) * self.groups.unit

    def prior_count(self) -> Floats:
        mixture = self.posterior.mixture
        prior = mixture.shares[1] @ counts.prior_count_given(mixture, self.settings.side)
        return folded(prior, self.suspects.value.size)

    def notes(self, accuracy: str) -> list[str]:
        found = [f"Replicates model, on {words.design(self.groups)}."]
        if self.groups.step > self._residuals.typical_sd.min() and not self._logs:
            found.append(
                f"The values seem rounded to {show.number(self.groups.step * self._unit)}, which is coarse "
                "next to their spread. The model allows for that, and so can miss small outliers."
            )
        return found

    def remarks(self, flagged: Bools, names: list[str]) -> list[str]:
        owners = [self._group_names[group] for group in self.groups.group[self.suspects.value]]
        scope = [show.Routine(words.SCOPE)] if self.groups.size.size > 1 else []
        return [*words.undecided(self.suspects, flagged, names, owners), *scope]

    def topics(self, flagged: Bools, names: list[str]) -> dict[str, list[str | show.Table]]:
        found: dict[str, list[str | show.Table]] = {}
        if flagged.any():
            kept = ~np.isin(np.arange(self.groups.rows.size), self.suspects.value[flagged])
            spread, original = self._residuals.typical_sd * self._unit, self.data.original
            means = words.group_means(self.groups, original, kept, self._group_names, spread, self._logs)
            found["Groups with a flagged value"] = [means]
        learned = words.learned(self.posterior, float(self.data.units[0]), self._logs)
        return found | {"The spread of replicates": [" ".join(learned)]}

    def charts(self) -> dict[str, Callable[[], Chart]]:
        fit = self._residuals
        means = self.data.restored(self.groups.level + fit.mean * self.groups.unit, self.settings.transform)
        shown = means, self._unit, self._logs
        return {
            "replicates": partial(charts.deviation_chart, fit, self.suspects.value, *shown),
            "spread": partial(charts.spread_chart, fit, *shown),
        }

    def probabilities(self) -> Floats:
        every = np.full(len(self.data.values), np.nan)
        every[self.groups.rows] = probabilities(self.posterior) * self.suspects.judged
        return every

    def expected(self) -> tuple[Floats, Floats]:
        groups, (mean, error) = self.groups, self._residuals.left_out()
        level, spread = np.full((2, len(self.data.values)), np.nan)
        level[groups.rows] = groups.level[groups.group] + mean * groups.unit
        spread[groups.rows] = error * groups.unit
        return level, spread

    def shifts(self, levels: Floats) -> list[Shift]:
        found, values = [], self.suspects.value
        for value, split in zip(values, draws.likeliest_split(self.posterior, values), strict=True):
            rng = stream(self.settings.rng, "shifts")
            distance, *drawn = draws.shift_draws(self.posterior, value, split, _SHIFT_DRAWS, rng)
            delta, shift = np.quantile(drawn, levels, axis=1, method="nearest").T
            found.append(Shift(distance, delta, shift))
        return found

    def sensitivity(self, taus: Any, pi_priors: Any) -> list[Trial]:
        def log_odds(settings: Settings) -> tuple[Floats, Floats]:
            posterior = Mixture(self.groups, prior_of(settings)).fit()
            return (special.logit(probabilities(posterior)[self.suspects.value]),) * 2

        return tau_and_pi_trials(self.settings, taus, pi_priors, log_odds)

    def draws(self, size: tuple[int, int]) -> Arrays:
        rng = stream(self.settings.rng, "posterior")
        found = draws.posterior_draws(self.posterior, self.suspects, size[0] * size[1], rng)
        with np.errstate(over="ignore"):
            found |= {name: found[name] * self.data.units[0] for name in ("shift", "sigma")}
        return by_chain(found, size)

    def prior_draws(self, size: tuple[int, int]) -> Arrays:
        rng = stream(self.settings.rng, "prior")
        found = draws.prior_draws(self.posterior.mixture, self.settings.side, size[0] * size[1], rng)
        return by_chain(found, size)

    def predict(self, drawn: Arrays, rng: np.random.Generator) -> Floats:
        # Values that were not judged repeat themselves.
        sigma, unit = drawn["sigma"], self.data.units[0]
        new = np.tile(self.data.values, (sigma.size, 1))
        new[:, self.groups.rows] = draws.new_values(self.posterior, drawn | {"sigma": sigma / unit}, rng)
        return (new * unit + self.data.offset(self.settings.transform)).reshape(*sigma.shape, -1)
