"""The regression model behind the common interface."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from hstar_bayes import _display as show
from hstar_bayes._cache import Arrays
from hstar_bayes._caution import Caution, Check, on_the_only_row
from hstar_bayes._parallel import stream
from hstar_bayes._spelling import option
from hstar_bayes.checks.fit import FitCheck
from hstar_bayes.distributions.shape import NORMAL_SHAPE
from hstar_bayes.models.candidates import folded
from hstar_bayes.models.cautions import RAISE_CAP, used_up
from hstar_bayes.models.charts import Chart, qq_chart
from hstar_bayes.models.expectation import Expectation
from hstar_bayes.models.interface import Account, Fit
from hstar_bayes.models.parts import Charted, Explained, FitChecked, Predictive, Shift, Strays, by_chain
from hstar_bayes.models.regression import cautions, charts, words
from hstar_bayes.models.regression.clean import clean_outcomes
from hstar_bayes.models.regression.design import decompose
from hstar_bayes.models.regression.draws import draw
from hstar_bayes.models.regression.least_squares import LeastSquares, least_squares
from hstar_bayes.models.regression.posterior import explore
from hstar_bayes.models.regression.prior import RegressionPrior
from hstar_bayes.models.regression.residuals import ResidualChecks
from hstar_bayes.models.regression.solution import MAX_OUTLIERS, Solution, solve
from hstar_bayes.models.rules import DEFAULT_RULE, MostProbable, Rule
from hstar_bayes.models.sensitivity import Trial, tau_and_pi_trials
from hstar_bayes.models.settings import Settings
from hstar_bayes.models.spread import CONSTANT_SPREAD, Spread
from hstar_bayes.models.straying import NormalStraying, Straying, TailStraying
from hstar_bayes.models.structured import StructuredModel, only_row
from hstar_bayes.observations import Bools, Floats, Ints, Observations

_SHIFT_DRAWS = 4000  # puts an interval's ends within about a twentieth of a standard deviation


@dataclass(frozen=True)
class RegressionModel(StructuredModel):
    spread: Spread = CONSTANT_SPREAD
    straying: Straying = field(default_factory=NormalStraying)

    name = "regression"
    ignores = ("family", "likelihood", "formula", "simulations")

    @classmethod
    def asked_for_by(cls, options: dict[str, Any]) -> str | None:
        return None if options["given"] is None else option("given")

    @classmethod
    def of(cls, settings: Settings, options: dict[str, Any]) -> Self:
        if settings.method == "mcmc":
            raise ValueError(
                "method='mcmc' is not built for given=; the regression model's idata holds independent draws"
            )
        return super().of(settings, options)

    def fit(self, data: Observations, expectation: Expectation | None = None) -> Fit:
        """Judge one data set against an expectation, which is that of its covariates unless one is passed."""
        expectation = data.structure.given if expectation is None else expectation
        assert expectation is not None
        normal = self._normal_fit(data, expectation)
        if self.spread.growth.any():  # it changes with the level, which the first fit has found
            normal = self._normal_fit(data, expectation, np.exp(self.spread.log_sd(normal.level)[:, 0]))
        return self.straying.judge(normal)

    def _normal_fit(
        self, data: Observations, expectation: Expectation, scale: Floats | None = None
    ) -> "RegressionFit":
        settings, (matrix, terms) = self.settings, expectation.design()
        step_at = partial(data.rounding_step, settings.transform)
        solution = solve(data.values, matrix, prior_of(settings), settings.max_outliers, step_at, scale)
        found = solution.candidates
        candidates = only_row(
            found.twin,
            solution.count,
            position=solution.positions,
            is_high=found.t > 0,
            log_odds=found.log_odds,
            adjusted_p=found.adjusted_p,
        )
        return RegressionFit(self, data, candidates, expectation, solution, matrix, terms)

    def account(self, rule: Rule) -> Account:
        details = self.details("after Hoorn & Ho, 2025")
        return Account(
            assumption="a linear model with normal errors of constant spread",
            test=(
                "step-down Bonferroni tests of studentized residuals, singly and in sets, on candidates "
                "ranked by a Bayesian model"
            ),
            model=f"a Bayesian linear model in which values may be shifted{details}",
        )

    def false_alarms(self, rate: float) -> str:
        return f"about {super().false_alarms(rate)}"


def prior_of(settings: Settings) -> RegressionPrior:
    return RegressionPrior(settings.tau, settings.pi_prior, {"both": 0, "max": 1, "min": -1}[settings.side])


@dataclass(frozen=True, eq=False)
class RegressionFit(Fit, Explained, Charted, FitChecked, Predictive, Strays):
    """One data set: each has its own design, so none are batched."""

    expectation: Expectation
    solution: Solution
    matrix: Floats
    terms: tuple[str, ...]

    monitored = ("sigma",)
    last_count_is_open = True

    @property
    def _offset(self) -> float:
        return self.data.offset(self.settings.transform)

    def _kept(self, flagged: Bools) -> Bools:
        kept = np.ones(len(self.matrix), dtype=bool)
        kept[self.solution.positions[flagged]] = kept[self.solution.aside] = False
        return kept

    def _least_squares(self, kept: Bools) -> LeastSquares:
        return least_squares(self.data.values, self.matrix, kept, self.solution.floor, self.solution.scale)

    @cached_property
    def residuals(self) -> ResidualChecks:
        """The checks on what the default rule leaves."""
        found, kept, is_log = self.solution, self._kept(self.flags()[0]), bool(self.settings.transform)
        distinct = np.isin(np.arange(len(self.matrix)), found.judged[np.unique(found.design.twin)])
        return ResidualChecks(self.data.values, self.matrix, kept, distinct, is_log, found.floor, found.scale)

    @cached_property
    def whole(self) -> LeastSquares:
        return self._least_squares(np.ones(len(self.matrix), dtype=bool))

    @property
    def level(self) -> Floats:
        """Where each value is expected without the flagged ones, or with them if the rest cannot say."""
        return np.where(np.isnan(fitted := self.residuals.fit.fitted), self.whole.fitted, fitted)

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
        return on_the_only_row([*self.expectation.doubts(), *self._limits(), *self.residuals.cautions])

    def _limits(self) -> Iterator[Caution]:
        solution, design = self.solution, self.solution.design
        if (alone := self.unjudged()).any():
            yield cautions.own_fit(values=self.data.original[alone])
        if len(np.unique(solution.candidates.twin[self.flags()[0]])) >= design.most:
            steps = [RAISE_CAP] if design.most < min(design.df // 2, MAX_OUTLIERS) else []
            yield used_up(*steps, most=design.most)
        if self.residuals.fit.sd < solution.floor:
            yield cautions.within_rounding()

    def in_doubt(self) -> Bools:
        return np.array([bool(self.residuals.cautions)])

    def strays(self) -> Floats:
        return self.residuals.fit.standardized

    def unjudged(self) -> Bools:
        return ~np.isin(np.arange(len(self.matrix)), self.solution.judged)

    def fit_check(self) -> FitCheck:
        return self.residuals.shape

    def clean_outcomes(self, rule: Rule) -> Iterator[tuple[Any, Arrays]]:
        yield slice(None), clean_outcomes(self.solution.design, self.solution.prior, self.settings.rng)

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
            f"Regression model on {self.expectation.formula}, with {self.settings.priors()}, and at most "
            f"{most}. The distribution is that of the residuals."
        ]

    @np.errstate(over="ignore")
    def remarks(self, flagged: Bools, names: list[str]) -> list[str]:
        where, fitted = self.solution.positions, self._least_squares(self._kept(flagged)).fitted
        expected = self.data.restored(fitted[where], self.settings.transform)
        found = [
            *words.expectations(expected, flagged, names, self.expectation.formula),
            *words.other_side(self.data.original[self.solution.aside]),
            *words.ambiguities(self.solution, flagged, names),
        ]
        if self.residuals.not_normal:
            found.append(words.tail_view(TailStraying().judge(self).mask(), where, names))
        return found

    def topics(self, flagged: Bools, names: list[str]) -> dict[str, list[str | show.Table]]:
        fits = {"all values": self.whole}
        if flagged.any():
            fits["without the flagged"] = self._least_squares(self._kept(flagged))
        blocks = words.coefficient_blocks(self.terms, fits, float(self.data.units[0]), self._offset)
        heading = "Coefficients, for the natural logarithm" if self.residuals.is_log else "Coefficients"
        return {heading: blocks, "Checks of the residuals": [self.residuals.table()]}

    def charts(self) -> dict[str, Callable[[], Chart]]:
        checks, where = self.residuals, self.solution.positions

        def fit() -> Chart:
            values = self.data.values * self.data.units[0] + self._offset
            refit = partial(least_squares, values, self.matrix, scale=self.solution.scale)
            kept, whole = refit(checks.fit.kept), refit(self.whole.kept)
            return charts.fit_chart(values, self.expectation, kept, whole, where, checks.is_log)

        return {
            "fit": fit,
            "residuals": lambda: charts.residual_chart(checks.fit, self.whole, where, checks.is_log),
            "qq": lambda: qq_chart(checks.ordered, NORMAL_SHAPE, self.family, "residual (SD)"),
        }

    def shifts(self, levels: Floats) -> list[Shift]:
        solution, rows = self.solution, []
        shared = draw(solution, _SHIFT_DRAWS, stream(self.settings.rng, "shifts"))
        possible = solution.posterior.outliers[:, solution.candidates.index].sum(axis=0)
        for j, t in enumerate(solution.candidates.t):
            draws = shared
            if possible[j] and solution.candidates.log_odds[j] < 0:
                draws = draw(solution, _SHIFT_DRAWS // 2, stream(self.settings.rng, "shifts"), having=j)
            outlier = draws.delta[:, j] != 0
            both = draws.delta[outlier, j] * [np.ones(outlier.sum()), draws.sigma[outlier]]
            delta, shift = np.quantile(both, levels, axis=1).T if outlier.any() else [levels * np.nan] * 2
            rows.append(Shift(abs(float(t)), delta, shift * solution.scale[solution.positions[j]]))
        return rows

    def sensitivity(self, taus: Any, pi_priors: Any) -> list[Trial]:
        solution, index = self.solution, self.solution.candidates.index

        def log_odds(settings: Settings) -> tuple[Floats, Floats]:
            found = solution.candidates.log_odds
            if settings != self.settings:
                found = explore(solution.suspects, prior_of(settings), watched=tuple(index)).log_odds()[index]
            return found, found

        return tau_and_pi_trials(self.settings, taus, pi_priors, log_odds)

    def draws(self, size: tuple[int, int]) -> Arrays:
        solution, rng, unit = self.solution, stream(self.settings.rng, "posterior"), self.data.units[0]
        found = draw(solution, size[0] * size[1], rng)
        outlier, sigma, scale = found.delta != 0, found.sigma * unit, solution.scale
        delta = np.where(outlier, found.delta, solution.prior.draw_shifts(outlier.shape, rng))
        # Coefficients are a linear map of the fitted values. A row that is not judged is its own fit.
        basis, factor, _ = decompose(self.matrix / scale[:, None])
        inverse, alone = linalg.solve_triangular(factor, basis.T), self.unjudged()
        noise = found.sigma[:, None] * rng.standard_normal((len(sigma), alone.sum()))
        own = (self.data.values / scale)[alone] + noise
        beta = found.along @ (inverse[:, solution.judged] @ solution.design.basis).T * solution.unit
        beta += own @ inverse[:, alone].T + solution.centre * inverse[:, solution.judged].sum(axis=1)
        beta = beta * unit + self._offset * (inverse / scale).sum(axis=1)
        with np.errstate(over="ignore"):
            shift = delta * sigma[:, None] * scale[solution.positions]
        drawn = {"L": outlier.astype(np.int8), "delta": delta, "shift": shift, "count": found.count}
        return by_chain(drawn | {"sigma": sigma, "beta": beta}, size)

    def prior_draws(self, size: tuple[int, int]) -> Arrays:
        prior, design = self.solution.prior, self.solution.design
        rng, shape = stream(self.settings.rng, "prior"), (*size, int(self.candidates.k[0]))
        count, delta = rng.choice(design.most + 1, size, p=prior.count(design)), prior.draw_shifts(shape, rng)
        outlier = rng.random(shape) < count[..., None] / design.n
        with np.errstate(over="ignore"):  # sigma has no proper prior, so the residuals' spread stands in
            shift = delta * self.spread * self.data.units[0] * self.solution.scale[self.solution.positions]
        return {"L": outlier.astype(np.int8), "delta": delta, "shift": shift, "count": count}

    @property
    def _estimable(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.whole.coefficients))

    def dimensions(self) -> dict[str, tuple[str, list[Any]]]:
        return {"beta": ("term", [self.terms[j] for j in self._estimable])}

    def predict(self, draws: Arrays, rng: np.random.Generator) -> Floats:
        fitted = draws["beta"] @ self.matrix[:, self._estimable].T
        return fitted + draws["sigma"][..., None] * self.solution.scale * rng.standard_normal(fitted.shape)
