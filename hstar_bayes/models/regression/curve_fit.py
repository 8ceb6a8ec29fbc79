"""What a fit on a curve has beyond a regression's: its parameters, and ROUT beside it."""

from dataclasses import dataclass

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes._cache import Arrays
from hstar_bayes._caution import Caution
from hstar_bayes.curves import Estimate
from hstar_bayes.frequentist.rout import rout_flags
from hstar_bayes.models.parts import Peer, WithPeers
from hstar_bayes.models.regression import cautions, charts
from hstar_bayes.models.regression.fit import RegressionFit
from hstar_bayes.models.regression.trends import CurveTrend
from hstar_bayes.observations import Bools, Floats

_ROUT = "ROUT (Q = 1%, rebuilt from its description)"


@dataclass(frozen=True, eq=False)
class CurveRegressionFit(RegressionFit, WithPeers):
    trend: CurveTrend

    def _on_bend(self) -> Caution:
        return cautions.curve_misfit(
            self._remedy, curve=self.trend.curve.title, probability=self.solution.bent
        )

    def bend_remarks(self, flagged: Bools) -> list[str]:
        if not self.solution.is_bent:
            return super().bend_remarks(flagged)
        blame = (
            ". The flagged values also lie far from a curve that follows the others"
            if flagged.any()
            else ", and no value is blamed for that"
        )
        return [f"The {self.trend.curve.title} does not fit{blame}. Try {self._remedy}."]

    def estimates(self, kept: Bools) -> dict[str, list[str | show.Table]]:
        rows = {"all values": np.ones_like(kept)} | ({} if kept.all() else {"without the flagged": kept})
        fits = [self.trend.fit.refit(one, self.solution.scale).estimates() for one in rows.values()]
        cells = [[same[0].name, *map(_cell, same)] for same in zip(*fits, strict=True)]
        weights = "weighted by the spread that was learned" if self.solution.is_uneven else "unweighted"
        words = f"{self.trend.curve.equation}, by least squares, {weights}."
        if not all(one.determined for fit in fits for one in fit):
            words += " A parameter is not determined where the data allow almost any value of it."
        return {"Parameters": [show.Table(["parameter (95% interval)", *rows], cells), words]}

    def line(self, kept: Bools) -> charts.Line:
        fit = self.trend.fit.refit(kept, self.solution.scale)
        return fit.at if fit.x.ndim == 1 else fit.fitted

    def peers(self) -> list[Peer]:
        if self.solution.is_bent:
            why = "ROUT takes the curve to be right, so it blames single values where the curve misses."
        elif self.solution.is_uneven:
            why = (
                "ROUT is run unweighted, so it takes one spread for all levels, which these data do not have."
            )
        else:
            why = (
                "The two estimate the spread differently and hold different error rates, which decides a "
                "borderline value. Report your results with and without it."
            )
        return [Peer("rout", _ROUT, rout_flags(self.trend.robust), why)]

    def _named(self, beta: Floats, constant: Floats) -> Arrays:
        steps = np.zeros((len(beta), len(self.trend.curve.parameters)))
        steps[:, self.estimable] = beta
        # The curve is linear in these steps only near its fit, and the predictions follow that tangent.
        return {"beta": self.trend.fit.parameters_at(steps), "step": beta}

    def dimensions(self) -> dict[str, tuple[str, list[object]]]:
        return super().dimensions() | {
            "beta": ("term", list(self.trend.curve.parameters)),
            "step": ("direction", self.estimable.tolist()),
        }

    def _fixed_part(self, draws: Arrays) -> Floats:
        return self.trend.terms.offset + draws["step"] @ self.trend.terms.matrix[:, self.estimable].T


def _cell(one: Estimate) -> str:
    if not one.determined:
        return "not determined"
    digits = 4 + sum(abs(one.value) > one.standard_error * 10.0**power for power in range(3, 10))
    value, low, high = (show.number(end, digits) for end in (one.value, one.low, one.high))
    return f"{value} ({low} to {high})"
