"""The tail model behind the common interface."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

from hstar_bayes._spelling import either, option
from hstar_bayes.distributions.family import NORMAL, UNKNOWN, Family
from hstar_bayes.distributions.lookup import is_unknown
from hstar_bayes.extremes import check_candidates
from hstar_bayes.models.interface import Account, Model
from hstar_bayes.models.ranked import batches_of_one_size
from hstar_bayes.models.rules import Rule
from hstar_bayes.models.settings import Settings
from hstar_bayes.models.tail.fit import TailFit
from hstar_bayes.models.tail.heaviness import is_heavy
from hstar_bayes.models.tail.judgement import Judgement
from hstar_bayes.models.tail.widest import WidestStep
from hstar_bayes.observations import Ints, Observations


class TailModel(Model):
    name = "tail"
    ignores = ("tau", "pi_prior", "likelihood", "formula")

    @classmethod
    def asked_for_by(cls, options: dict[str, Any]) -> str | None:
        if options["below_limit"] is not None:
            return either("below_limit=", "--nondetects")
        # With covariates, it is their residuals that have no known shape.
        is_asked = is_unknown(options["family"]) and options["given"] is None
        return option("family", UNKNOWN.name) if is_asked else None

    @classmethod
    def of(cls, settings: Settings, options: dict[str, Any]) -> Self:
        if options["below_limit"] is not None:
            if not (settings.family is UNKNOWN or settings.family.is_normal):
                raise ValueError(
                    f"non-detects are judged by the tail model, so {settings.family.name} cannot be used"
                )
            if settings.side == "min":
                raise ValueError("non-detects hide the low side, so side='min' cannot be judged")
            settings = replace(settings, side="max")
        return cls(replace(settings, family=UNKNOWN, likelihood="exact"))

    @property
    def compared_under(self) -> Family:
        return NORMAL

    def batches(self, sizes: Ints) -> Iterator[Ints]:
        return batches_of_one_size(sizes)

    def fit(self, data: Observations) -> TailFit:
        if most := self.settings.max_outliers:
            check_candidates("max_outliers", most, int(data.sizes[0]))
        judgement = Judgement.of(data, self.settings)
        return TailFit(
            self, data, judgement.candidates(data, most), WidestStep.of(judgement), is_heavy(judgement)
        )

    def account(self, rule: Rule) -> Account:
        return Account(
            assumption="generalized Pareto tails, with a prior on their shape tuned on published data",
            test="posterior predictive tests of the gaps between extreme values, corrected for their number",
            model=f"a Bayesian model in which a gap between extreme values may be a break{self.details()}",
        )

    def false_alarms(self, rate: float) -> str:
        return f"about {super().false_alarms(rate)}, averaged over shapes of data"

    def why_it_misses(self, count: int) -> str | None:
        return "It allows for a long tail, and so needs a wider gap than a method that assumes normal data."
