"""The regression model behind the common interface."""

from dataclasses import dataclass
from typing import Any

from hstar_bayes._spelling import option
from hstar_bayes.distributions.family import UNKNOWN
from hstar_bayes.models.interface import Account, Fit, Model
from hstar_bayes.models.regression.curve_fit import CurveRegressionFit
from hstar_bayes.models.regression.fit import RegressionFit
from hstar_bayes.models.regression.shapeless_fit import ShapelessFit
from hstar_bayes.models.regression.solution import solve_near
from hstar_bayes.models.regression.trends import curve_trend, formula_trend
from hstar_bayes.models.rules import Rule
from hstar_bayes.models.settings import Settings
from hstar_bayes.models.straying import tail_model
from hstar_bayes.models.structured import StructuredModel
from hstar_bayes.observations import Observations


@dataclass(frozen=True)
class RegressionModel(StructuredModel):
    name = "regression"
    ignores = ("family", "likelihood", "formula", "simulations")

    @classmethod
    def asked_for_by(cls, options: dict[str, Any]) -> str | None:
        return next((option(name) for name in ("given", "curve") if options[name] is not None), None)

    @classmethod
    def of(cls, settings: Settings, options: dict[str, Any]) -> Model:
        if options["given"] is None:
            raise ValueError(f"{option('curve')} needs the doses or times: name them with {option('given')}")
        if settings.method == "mcmc":
            raise ValueError(
                "method='mcmc' is not built for given=; the regression model's idata holds independent draws"
            )
        if not (settings.family.is_normal or settings.family is UNKNOWN):
            raise ValueError(
                f"with {option('given')} the errors are normal, or of any shape under "
                f"{option('family', UNKNOWN.name)}; {settings.family.name} is not built"
            )
        kind = ShapelessModel if settings.family is UNKNOWN else RegressionModel
        return super(RegressionModel, kind).of(settings, options)

    def fit(self, data: Observations) -> Fit:
        return self.normal_fit(data)

    def normal_fit(self, data: Observations) -> RegressionFit:
        settings, given = self.settings, data.structure.given
        assert given is not None
        if settings.curve is None:
            return RegressionFit.of(
                self, data, *solve_near(data, formula_trend(given, data.values), settings)
            )
        trend = curve_trend(given, settings.curve, data.values, bool(settings.transform))
        return CurveRegressionFit.of(self, data, *solve_near(data, trend, settings))

    @property
    def _trend(self) -> str:
        return f"a {curve.title} ({curve.equation})" if (curve := self.settings.curve) else "a regression"

    def account(self, rule: Rule) -> Account:
        kind = "regression" if self.settings.curve else "linear model"
        details = self.details("after Hoorn & Ho, 2025")
        return Account(
            assumption=(
                f"{self._trend} with normal errors, and allowing for a spread that changes with the expected "
                "value and for a smooth bend"
            ),
            test=(
                "step-down Bonferroni tests of studentized residuals, singly and in sets, averaged over the "
                "spreads and bends, on candidates ranked by a Bayesian model"
            ),
            model=f"a Bayesian {kind} in which values may be shifted{details}",
        )

    def false_alarms(self, rate: float) -> str:
        return f"about {super().false_alarms(rate)}"


class ShapelessModel(RegressionModel):
    """The same trend, with its residuals left to the tail model."""

    ignores = ("tau", "pi_prior", "likelihood", "formula")

    def fit(self, data: Observations) -> Fit:
        return ShapelessFit.of(self, self.varied(max_outliers=None).normal_fit(data))

    def account(self, rule: Rule) -> Account:
        tail = tail_model(self.settings).account(rule)
        return tail._replace(
            assumption=(
                f"{self._trend}, fitted with Student t errors and a changing spread on plain, square-root "
                f"and log scales, whose left-out residuals have {tail.assumption}"
            )
        )

    def false_alarms(self, rate: float) -> str:
        return f"{super().false_alarms(rate)}, averaged over shapes of data"
