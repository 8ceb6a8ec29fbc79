"""What the regression model found in one data set, under normal errors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes._cache import Arrays
from hstar_bayes._caution import Caution, Check, Step, on_the_only_row
from hstar_bayes._parallel import stream
from hstar_bayes.checks.fit import FitCheck
from hstar_bayes.distributions.shape import NORMAL_SHAPE
from hstar_bayes.models.candidates import folded
from hstar_bayes.models.cautions import RAISE_CAP, used_up
from hstar_bayes.models.charts import Chart, qq_chart
from hstar_bayes.models.interface import Fit, Model
from hstar_bayes.models.parts import (
    Charted,
    Expected,
    Explained,
    FitChecked,
    Predictive,
    Shift,
    Strays,
    by_chain,
)
from hstar_bayes.models.regression import cautions, words
from hstar_bayes.models.regression.advice import straightened_by
from hstar_bayes.models.regression.charts import Line, Picture, fit_chart, residual_chart
from hstar_bayes.models.regression.clean import clean_outcomes
from hstar_bayes.models.regression.draws import coefficients, draw
from hstar_bayes.models.regression.least_squares import LeastSquares, least_squares
from hstar_bayes.models.regression.prior import prior_of
from hstar_bayes.models.regression.residuals import ResidualChecks
from hstar_bayes.models.regression.search import weigh_all
from hstar_bayes.models.regression.solution import MAX_OUTLIERS, Solution
from hstar_bayes.models.regression.trends import Trend
from hstar_bayes.models.rules import DEFAULT_RULE, MostProbable, Rule
from hstar_bayes.models.sensitivity import Trial, tau_and_pi_trials
from hstar_bayes.models.settings import Settings
from hstar_bayes.models.straying import tail_flags
from hstar_bayes.models.structured import only_row
from hstar_bayes.observations import Bools, Floats, Ints, Observations

_SHIFT_DRAWS = 4000  # puts an interval's ends within about a twentieth of a standard deviation
_MANY, _MANY_SHARE = 4, 0.1  # real regressions that get so many flags mostly have a long tail
_WORTH_A_WORD = 0.1  # the probability from which a bend is named as another account of the flags


@dataclass(frozen=True, eq=False)
class RegressionFit(Fit, Explained, Charted, FitChecked, Predictive, Strays, Expected):
    """One data set: each has its own design, so none are batched."""

    trend: Trend
    solution: Solution

    monitored = ("sigma",)
    last_count_is_open = True

    @classmethod
    def of(cls, model: Model, data: Observations, trend: Trend, solution: Solution) -> Self:
        found = solution.candidates
        candidates = only_row(
            found.twin,
            solution.count,
            position=solution.positions,
            is_high=found.t > 0,
            log_odds=found.log_odds,
            adjusted_p=found.adjusted_p,
        )
        return cls(model, data, candidates, trend, solution)

    @property
    def offset(self) -> float:
        return self.data.offset(self.settings.transform)

    @property
    def _every_row(self) -> Bools:
        return np.ones(len(self.data.values), dtype=bool)

    def kept(self, flagged: Bools) -> Bools:
        kept = self._every_row
        kept[self.solution.positions[flagged]] = kept[self.solution.aside] = False
        return kept

    def _least_squares(self, kept: Bools, bent: bool = True) -> LeastSquares:
        """The lead's fit to some rows; unless it is `bent`, by the terms that were asked for alone."""
        solution, terms = self.solution, self.trend.refit(kept, self.solution.scale).terms
        values, flexible = self.data.values - terms.offset, solution.flexible(bent)
        fit = least_squares(values, terms.matrix, kept, solution.floor, solution.scale, flexible)
        return replace(fit, fitted=fit.fitted + terms.offset)

    @cached_property
    def residuals(self) -> ResidualChecks:
        """The checks on what the default rule leaves."""
        found, fit = self.solution, self._least_squares(self.kept(self.flags()[0]))
        distinct = np.isin(np.arange(len(fit.kept)), found.judged[np.unique(found.design.twin)])
        return ResidualChecks(fit, distinct, found.floor, self.trend.terms.sequence)

    @cached_property
    def whole(self) -> LeastSquares:
        """The terms that were asked for, fitted to every row."""
        return self._least_squares(self._every_row, bent=False)

    @property
    def level(self) -> Floats:
        """Where each value is expected without the flagged ones, or with them if the rest cannot say."""
        fitted = self.residuals.fit.fitted
        return np.where(np.isnan(fitted), self.whole.fitted, fitted) if np.isnan(fitted).any() else fitted

    def flags(self, rule: Rule = DEFAULT_RULE) -> Bools:
        if isinstance(rule, MostProbable):  # twins hold one outlier between them
            return np.cumsum(~self.candidates.equal, axis=1) <= self.candidates.count.argmax()
        return super().flags(rule)

    def columns(self) -> dict[str, NDArray[Any]]:
        found, design = self.solution.candidates, self.solution.design
        chance = self.solution.prior.count(design) @ np.arange(design.most + 1) / design.n
        own = {
            "hstar": found.hstar,
            "p_value": found.p_value,
            "log_bayes_factor": found.log_odds - special.logit(chance),
        }
        return super().columns() | {name: column[None] for name, column in own.items()}

    def cautions(self, rule: Rule) -> list[Check]:
        found = [*self.trend_cautions(), *self._limits(), *self._doubts]
        if (self._doubts or self.flags().any()) and self._logs_fit:
            found.append(cautions.logs_fit())
        return on_the_only_row(found)

    def trend_cautions(self, bend: bool = True) -> Iterator[Caution]:
        """Those that hold whatever the shape of the errors. Advice on a `bend` costs further fits."""
        yield from self.trend.given.doubts()
        if bend and self.solution.is_bent:
            yield self._on_bend()
        if (alone := self.unjudged()).any():
            yield cautions.own_fit(values=self.data.original[alone])

    def _on_bend(self) -> Caution:
        return cautions.bend(self._remedy, probability=self.solution.bent)

    @cached_property
    def _logs_fit(self) -> bool:
        if self.settings.transform or self.settings.curve or self.data.values.min() <= 0:
            return False
        return self.residuals.logs_fit(self.data.values, self.trend.terms, self.whole)

    @cached_property
    def _remedy(self) -> Step:
        return straightened_by(self.model, self.data, self.solution, self.mask(), self._logs_fit)

    def _limits(self) -> Iterator[Caution]:
        solution, design = self.solution, self.solution.design
        if len(np.unique(solution.candidates.twin[self.flags()[0]])) >= design.most:
            steps = [RAISE_CAP] if design.most < min(design.df // 2, MAX_OUTLIERS) else []
            yield used_up(*steps, most=design.most)
        if (x := self.trend.terms.sequence) is not None:
            flagged = self.mask()
            if (beyond := (x < x[~flagged].min()) | (x > x[~flagged].max())).any():
                yield cautions.flag_at_end(values=self.data.original[beyond])
        if self.residuals.fit.sd * solution.scale.max() < solution.floor * solution.scale.min():
            yield cautions.within_rounding()

    @cached_property
    def _tail_flags(self) -> Bools | None:
        return tail_flags(self.strays(), self.settings.side)

    @cached_property
    def _doubts(self) -> list[Caution]:
        """The signs that the errors are not as the model takes them to be."""
        flagged = self.mask()
        is_many = flagged.sum() >= max(_MANY, _MANY_SHARE * len(flagged))
        if is_many and self._tail_flags is not None and (flagged & ~self._tail_flags).any():
            return [*self.residuals.cautions, cautions.many_flags(share=float(flagged.mean()))]
        return self.residuals.cautions

    def in_doubt(self) -> Bools:
        return np.array([bool(self._doubts)])

    def strays(self) -> Floats:
        return self.residuals.fit.standardized

    @np.errstate(all="ignore")
    def expected(self) -> tuple[Floats, Floats]:
        fit, values = self.residuals.fit, self.data.values
        widening = np.where(
            np.isnan(fit.standardized), np.nan, np.where(fit.kept, 1 / (1 - fit.leverage), 1 + fit.leverage)
        )
        level = np.where(fit.kept, values - (values - fit.fitted) * widening, fit.fitted)
        return level, self.spread * fit.scale * np.sqrt(widening)

    def unjudged(self) -> Bools:
        return ~np.isin(np.arange(len(self.data.values)), self.solution.judged)

    def fit_check(self) -> FitCheck:
        return self.residuals.shape

    def clean_outcomes(self, rule: Rule) -> Iterator[tuple[Any, Arrays]]:
        yield slice(None), clean_outcomes(self.solution, self.settings.rng)

    @property
    def shift_unit(self) -> str:
        return "residual standard deviation"

    @property
    def spread(self) -> float:
        return float(max(self.residuals.fit.sd, self.solution.floor))

    def prior_count(self) -> Floats:
        return folded(self.solution.prior.count(self.solution.design), int(self.candidates.k[0]))

    def notes(self, accuracy: str) -> list[str]:
        most = show.counted(self.solution.design.most, "outlier")
        return [
            f"Regression model on {self.trend.title}, with {self.settings.priors()}, and at most "
            f"{most}. The distribution is that of the residuals."
        ]

    def bend_remarks(self, flagged: Bools) -> list[str]:
        """What a bend does to the verdict, where one is probable, or could explain the flags."""
        if self.solution.is_bent:
            return [words.bent(self._remedy, bool(flagged.any()))]
        if self.solution.bent > _WORTH_A_WORD and (flagged.any() or self.candidates.log_odds.max() > 0):
            return [words.perhaps_bent(self._remedy, self.solution.bent)]
        return []

    @np.errstate(over="ignore")
    def remarks(self, flagged: Bools, names: list[str]) -> list[str]:
        where, fit = self.solution.positions, self.residuals.fit
        fit = fit if np.array_equal(fit.kept, self.kept(flagged)) else self._least_squares(self.kept(flagged))
        expected = self.data.restored(fit.fitted[where], self.settings.transform)
        found = [
            *self.bend_remarks(flagged),
            *(words.perhaps_off(self.solution, flagged, names)),
            *words.expectations(
                expected,
                flagged,
                names,
                self.trend.title + (", with a bend" if self.solution.is_bent else ""),
            ),
            *self.trend.periods,
            show.Routine(
                words.spread(self.solution, fit, float(self.data.units[0]), bool(self.settings.transform))
            ),
            *words.other_side(self.data.original[self.solution.aside]),
            *words.ambiguities(self.solution, flagged, names),
        ]
        if self.residuals.not_normal and self._tail_flags is not None:
            found.append(words.tail_view(self._tail_flags, where, names))
        return found

    def topics(self, flagged: Bools, names: list[str]) -> dict[str, list[str | show.Table]]:
        return self.estimates(self.kept(flagged)) | {
            "Checks of the residuals": [self.residuals.table(), words.weighed(self.solution)]
        }

    def estimates(self, kept: Bools) -> dict[str, list[str | show.Table]]:
        """The topic that shows the fit with every row, and with those `kept`."""
        fits = {"all values": self.whole}
        if not kept.all():
            fits["without the flagged"] = self._least_squares(kept, bent=False)
        blocks = words.coefficient_blocks(
            self.trend.terms.names, fits, float(self.data.units[0]), self.offset
        )
        blocks += words.flexibility(self.solution, fits)
        return {
            "Coefficients, for the natural logarithm" if self.settings.transform else "Coefficients": blocks
        }

    def charts(self) -> dict[str, Callable[[], Chart]]:
        checks, where, is_log = self.residuals, self.solution.positions, bool(self.settings.transform)
        return {
            "fit": lambda: fit_chart(self._picture(), self.trend, self.data, where, is_log),
            "residuals": lambda: residual_chart(self.level, self._every_stray, where, is_log),
            "qq": lambda: qq_chart(checks.ordered, NORMAL_SHAPE, self.family, "residual (SD)"),
        }

    @property
    def _every_stray(self) -> Floats:
        return np.where(np.isnan(self.strays()), self.whole.standardized, self.strays())

    @np.errstate(over="ignore")
    def _picture(self) -> Picture:
        fit, lines = self.residuals.fit, dict[str, Line]()
        reach = special.stdtrit(fit.df, 0.975) * fit.sd * fit.scale * np.sqrt(1 + fit.leverage)
        if self.solution.is_bent:
            lines["fit with a bend"] = self.level
            lines["fit as asked"] = self.line(fit.kept)
        else:
            lines["fit" if fit.kept.all() else "fit without the flagged"] = self.line(fit.kept)
            lines |= {} if fit.kept.all() else {"fit to all": self.line(self._every_row)}
        return Picture(
            self.level, (self.level - reach, self.level + reach), fit.kept, fit.standardized, lines
        )

    def line(self, kept: Bools) -> Line:
        """The terms that were asked for, fitted to some rows."""
        fitted = self._least_squares(kept, bent=False).fitted
        return np.where(np.isnan(fitted), self.whole.fitted, fitted)

    def shifts(self, levels: Floats) -> list[Shift]:
        solution, rows = self.solution, []
        shared = draw(solution, _SHIFT_DRAWS, stream(self.settings.rng, "shifts"))
        possible = solution.posterior.outliers[:, solution.candidates.index].sum(axis=0)
        for j, t in enumerate(solution.candidates.t):
            draws = shared
            if possible[j] and solution.candidates.log_odds[j] < 0:
                draws = draw(solution, _SHIFT_DRAWS // 2, stream(self.settings.rng, "shifts"), having=j)
            outlier = draws.delta[:, j] != 0
            both = draws.delta[outlier, j] * [np.ones(outlier.sum()), draws.spreads[outlier, j]]
            delta, shift = np.quantile(both, levels, axis=1).T if outlier.any() else [levels * np.nan] * 2
            rows.append(Shift(abs(float(t)), delta, shift))
        return rows

    def sensitivity(self, taus: Any, pi_priors: Any) -> list[Trial]:
        solution, index = self.solution, self.solution.candidates.index

        def log_odds(settings: Settings) -> tuple[Floats, Floats]:
            found = solution.candidates.log_odds
            if settings != self.settings:
                known, prior = solution.posterior.of_each_rival, prior_of(settings)
                found = weigh_all(solution.under(solution.rivals), prior, known, tuple(index)).log_odds()[
                    index
                ]
            return found, found

        return tau_and_pi_trials(self.settings, taus, pi_priors, log_odds)

    def draws(self, size: tuple[int, int]) -> Arrays:
        solution, rng, unit = self.solution, stream(self.settings.rng, "posterior"), self.data.units[0]
        found = draw(solution, size[0] * size[1], rng)
        outlier, free = found.delta != 0, ~solution.menu.fixed
        delta = np.where(outlier, found.delta, solution.prior.draw_shifts(outlier.shape, rng))
        with np.errstate(over="ignore"):
            shift = delta * found.spreads * unit
        growth, power, _ = np.array([rival.law for rival in solution.rivals])[found.rival].T
        drawn = {"L": outlier.astype(np.int8), "delta": delta, "shift": shift, "count": found.count}
        drawn |= {"sigma": found.sigma * unit, "spread_ratio": np.exp(growth), "spread_power": power}
        drawn |= self._named(*coefficients(solution, self.data.values, found, rng))
        if free.any():
            drawn["flexible"] = found.along[:, free] * solution.unit * unit
        return by_chain(drawn, size)

    def _named(self, beta: Floats, constant: Floats) -> Arrays:
        """Draws of the coefficients in the user's units. `constant` has those that add 1 to every value."""
        return {"beta": beta * self.data.units[0] + self.offset * constant}

    def prior_draws(self, size: tuple[int, int]) -> Arrays:
        prior, design = self.solution.prior, self.solution.design
        rng, shape = stream(self.settings.rng, "prior"), (*size, int(self.candidates.k[0]))
        count, delta = rng.choice(design.most + 1, size, p=prior.count(design)), prior.draw_shifts(shape, rng)
        outlier = rng.random(shape) < count[..., None] / design.n
        with np.errstate(over="ignore"):  # sigma has no proper prior, so the residuals' spread stands in
            shift = delta * self.spread * self.data.units[0] * self.solution.scale[self.solution.positions]
        return {"L": outlier.astype(np.int8), "delta": delta, "shift": shift, "count": count}

    @property
    def estimable(self) -> Ints:
        return self.solution.decomposed[2]

    def dimensions(self) -> dict[str, tuple[str, list[Any]]]:
        return {
            "beta": ("term", [self.trend.terms.names[j] for j in self.estimable]),
            "flexible": ("piece", list(range(int((~self.solution.menu.fixed).sum())))),
        }

    def _fixed_part(self, draws: Arrays) -> Floats:
        return draws["beta"] @ self.trend.terms.matrix[:, self.estimable].T

    def predict(self, draws: Arrays, rng: np.random.Generator) -> Floats:
        solution, fitted = self.solution, self._fixed_part(draws)
        if "flexible" in draws:
            fitted[..., solution.judged] += (
                draws["flexible"] @ solution.menu.columns[:, ~solution.menu.fixed].T
            )
        scale = solution.scales(np.log(draws["spread_ratio"]).ravel(), draws["spread_power"].ravel())
        return fitted + draws["sigma"][..., None] * scale.reshape(fitted.shape) * rng.standard_normal(
            fitted.shape
        )
