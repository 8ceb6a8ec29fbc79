"""A trend whose residuals have no named family: the tail model judges them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes._cache import Arrays
from hstar_bayes._caution import Check, cautions_of, on_the_only_row
from hstar_bayes.errors import DataError
from hstar_bayes.models.charts import Chart
from hstar_bayes.models.interface import Fit, Model
from hstar_bayes.models.parts import Charted, Drawn, Explained, Peer, Shift, Strays, WithPeers, part_of
from hstar_bayes.models.regression import cautions, charts, words
from hstar_bayes.models.regression.fit import RegressionFit
from hstar_bayes.models.rules import Rule
from hstar_bayes.models.sensitivity import Trial
from hstar_bayes.models.shapeless import Shapeless, shapeless_fit
from hstar_bayes.models.straying import judge_strays, tail_model
from hstar_bayes.observations import MIN_VALUES, Bools, Floats


@dataclass(frozen=True, eq=False)
class ShapelessFit(Fit, Explained, Charted, Drawn, Strays, WithPeers):
    """The `normal` fit gives the start, and the stiffness of smooth terms. It flags nothing."""

    normal: RegressionFit
    found: Shapeless
    tail: Fit

    last_count_is_open = True

    @classmethod
    def of(cls, model: Model, normal: RegressionFit) -> Self:
        data, solution, terms = normal.data, normal.solution, normal.trend.terms
        flexible = solution.flexible(bent=solution.is_bent and model.settings.curve is not None)
        matrix = np.hstack([solution.decomposed[0], flexible])
        penalty = np.append(np.zeros(len(normal.estimable)), np.ones(flexible.shape[1]))
        step = data.rounding_step(model.settings.transform, solution.judged)
        found = shapeless_fit(data.values, matrix, normal.level, penalty, terms.offset, step)
        if (judged := judge_strays(tail_model(model.settings), found.strays)) is None:
            raise DataError(f"the tail model needs at least {MIN_VALUES} residuals")
        tail, known = judged
        return cls(
            model,
            data,
            replace(tail.candidates, position=known[tail.candidates.position]),
            normal,
            found,
            tail,
        )

    @property
    def _where(self) -> np.ndarray:
        return self.candidates.position[0]

    def _kept(self, flagged: Bools) -> Bools:
        return ~np.isin(np.arange(len(self.data.values)), self._where[flagged])

    def cautions(self, rule: Rule) -> list[Check]:
        # The tail model's own words would name residuals as if they were values.
        own = {one.code: one for one in cautions_of(self.tail.cautions(rule))}
        found = [*self.normal.trend_cautions(bend=self.settings.curve is not None)]
        found += [replace(own["heavy_tails"], steps=())] if "heavy_tails" in own else []
        found += [own["cut_short"]] if "cut_short" in own else []
        found += [cautions.residuals_apart()] if own.keys() & {"lone_value", "apart_but_unflagged"} else []
        found += [one for one in self.normal.residuals.cautions if one.code == "correlated_errors"]
        return on_the_only_row(found)

    def in_doubt(self) -> Bools:
        return self.tail.in_doubt()

    def unjudged(self) -> Bools:
        return np.isnan(self.found.strays)

    def strays(self) -> Floats:
        return self.found.strays

    def clean_outcomes(self, rule: Rule) -> Iterable[tuple[Any, Arrays]]:
        return self.tail.clean_outcomes(rule)

    @property
    def spread(self) -> float:
        return self.normal.spread

    def prior_count(self) -> Floats:
        return self.tail.prior_count()

    def notes(self, accuracy: str) -> list[str]:
        first, *rest = part_of(self.tail, Explained).notes(accuracy)
        return [f"Residuals from {self.normal.trend.title}, each left out of its own fit. {first}", *rest]

    @np.errstate(over="ignore")
    def remarks(self, flagged: Bools, names: list[str]) -> list[str]:
        trend, expected = self.normal.trend, self.data.restored(self.found.level, self.settings.transform)
        return [
            *words.expectations(expected[self._where], flagged, names, trend.title),
            *trend.periods,
            show.Routine(self.found.words),
        ]

    def topics(self, flagged: Bools, names: list[str]) -> dict[str, list[str | show.Table]]:
        limit = "These come from least squares, so their uncertainty is approximate if errors are not normal."
        return {
            heading: [*blocks, limit]
            for heading, blocks in self.normal.estimates(self._kept(flagged)).items()
        }

    def peers(self) -> list[Peer]:
        why = "It assumes normal errors of one spread, and this analysis does not."
        theirs = self.normal.peers() if isinstance(self.normal, WithPeers) else []
        return [peer._replace(why_unlike=why) for peer in theirs]

    def charts(self) -> dict[str, Callable[[], Chart]]:
        found, where, is_log = self.found, self._where, bool(self.settings.transform)

        def fit() -> Chart:
            kept = self._kept(self.flags()[0])
            low, high = found.at(np.nanquantile(found.strays[kept], [0.025, 0.975])[:, None])
            picture = charts.Picture(
                found.level, (low, high), kept, found.strays, {"from the other rows": found.level}
            )
            return charts.fit_chart(picture, self.normal.trend, self.data, where, is_log)

        def tail() -> Chart:
            return replace(part_of(self.tail, Charted).charts()["tail"](), y_label="residual (spreads)")

        return {
            "fit": fit,
            "residuals": lambda: charts.residual_chart(found.level, found.strays, where, is_log, "spreads"),
            "tail": tail,
        }

    @property
    def _drawn(self) -> Drawn:
        return part_of(self.tail, Drawn)

    @property
    def shift_unit(self) -> str:
        return "residual standard deviation"

    @property
    def monitored(self) -> tuple[str, ...]:
        return self._drawn.monitored

    @np.errstate(over="ignore")
    def _in_values(self, shifts: Floats) -> Floats:
        """From shifts of the candidates' strays, on the last axis, to those of their working values."""
        where = self._where
        return self.data.values[where] - self.found.take(where).at(self.found.strays[where] - shifts)

    def shifts(self, levels: Floats) -> list[Shift]:
        own = self._drawn.shifts(levels)
        moved = self._in_values(np.array([one.shift for one in own]).T).T
        return [one._replace(shift=shift) for one, shift in zip(own, moved, strict=True)]

    def sensitivity(self, taus: Any, pi_priors: Any) -> list[Trial]:
        return self._drawn.sensitivity(taus, pi_priors)

    def draws(self, size: tuple[int, int]) -> Arrays:
        drawn = self._drawn.draws(size)
        return drawn | {"shift": self._in_values(drawn["shift"]) * self.data.units[0]}

    def prior_draws(self, size: tuple[int, int]) -> Arrays:
        return self._drawn.prior_draws(size)
