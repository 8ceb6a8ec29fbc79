"""What the tail model found, and its words."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hstar_bayes._cache import Arrays
from hstar_bayes._caution import Caution, Check, Step, use
from hstar_bayes._parallel import stream
from hstar_bayes._spelling import option
from hstar_bayes.extremes import MAX_CANDIDATES, most_candidates
from hstar_bayes.models.cautions import RAISE_CAP, cut_short
from hstar_bayes.models.charts import Chart
from hstar_bayes.models.interface import Fit
from hstar_bayes.models.parts import Charted, Explained, Samplable, Shift
from hstar_bayes.models.rules import Rule
from hstar_bayes.models.sensitivity import Trial
from hstar_bayes.models.tail import cautions, draws, odds
from hstar_bayes.models.tail.chart import tail_chart
from hstar_bayes.models.tail.heaviness import is_heavy
from hstar_bayes.models.tail.judgement import USUAL_PRIOR, Judgement, shares_for
from hstar_bayes.models.tail.ranking import Outer
from hstar_bayes.models.tail.sides import SIGNS
from hstar_bayes.models.tail.widest import WidestStep
from hstar_bayes.observations import Bools, Floats, Ints

_VARIED = {
    "shift": ("shape_shift", "shift of the prior on the tail's shape", (-0.2, -0.1, 0.0, 0.1, 0.2, 0.4)),
    "any_outlier": ("any_outlier", "prior probability of any outlier", (0.01, 0.05, 0.2, 0.5, 0.8)),
}


@dataclass(frozen=True, eq=False)
class TailFit(Fit, Explained, Charted, Samplable):
    candidates: Outer
    widest: WidestStep
    heavy: Bools  # for each sample, whether its tails are far heavier than the prior

    last_count_is_open = True

    @property
    def _n(self) -> int:
        return int(self.data.sizes[0])

    @property
    def _shares(self) -> tuple[Floats, int]:
        return shares_for(self.settings, self._n), len(SIGNS[self.settings.side])

    def refusals(self) -> dict[int, str]:
        if (below := self.data.structure.below_limit) is None:
            return {}
        rows = np.flatnonzero(below.reshape(-1, self._n).all(axis=1)).tolist()
        return dict.fromkeys(rows, f"all {self._n:,} values are non-detects, so there is nothing to judge")

    def take(self, rows: Ints) -> Self:
        return replace(super().take(rows), widest=self.widest.take(rows), heavy=self.heavy[rows])

    def cautions(self, rule: Rule) -> list[Check]:
        return [
            Check(self.heavy, self._on_heavy),
            Check(self.widest.is_lone, self._on_lone),
            Check(self.widest.is_wide & ~self.candidates.cut_short, self._on_split),
            Check(self.candidates.cut_short, lambda _: cut_short(*self._more)),
            *super().cautions(rule),
        ]

    def in_doubt(self) -> Bools:
        return self.heavy

    def _on_heavy(self, row: int) -> Caution:
        data = self.data.take(np.array([row]))
        if self.settings.transform is None and (data.original > 0).all():
            logs = replace(data, values=np.log(data.original.astype(float)))
            if not is_heavy(Judgement.of(logs, replace(self.settings, transform="log")))[0]:
                return cautions.heavy_tails(use(transform="log"))
        return cautions.heavy_tails()

    def unjudged(self) -> Bools:
        values = self.data.values.reshape(-1, self._n)
        return (self.widest.is_lone[:, None] & (values == self.widest.nearest[:, None])).ravel()

    def _nearest(self, row: int) -> Any:
        part = slice(row * self._n, (row + 1) * self._n)
        return self.data.original[part][np.argmax(self.data.values[part] == self.widest.nearest[row])]

    def _on_lone(self, row: int) -> Caution:
        steps = [] if self.settings.bounds else [use(bounds=None)]
        nondetects = self.data.structure.below_limit is not None
        return cautions.lone_value(*steps, value=self._nearest(row), nondetects=nondetects)

    def _on_split(self, row: int) -> Caution:
        count, is_high = int(self.widest.outside[row]), self.widest.is_high[row]
        too_many = count > len(self._shares[0])
        steps = self._more if too_many and count <= min(most_candidates(self._n), MAX_CANDIDATES) else []
        return cautions.apart(
            *steps, count=count, nearest=self._nearest(row), is_high=is_high, too_many=too_many
        )

    @property
    def _more(self) -> list[Step]:
        has_room = (self.settings.max_outliers or len(self._shares[0])) < most_candidates(self._n)
        return [RAISE_CAP] if has_room else []

    def clean_outcomes(self, rule: Rule) -> Iterator[tuple[Any, Arrays]]:
        (shares, sides), settings = self._shares, self.settings
        yield (
            slice(None),
            odds.clean_outcomes(len(shares), sides, USUAL_PRIOR, settings.simulations, settings.rng),
        )

    # For a fit of one data set.

    @cached_property
    def _judgement(self) -> Judgement:
        return Judgement.of(self.data, self.settings)

    def _ordinary(self) -> NDArray[np.float64]:
        return self.data.values[~self.mask()]

    @property
    def spread(self) -> float:
        ordinary = self._ordinary()
        middle = np.median(ordinary)
        span = float(np.ptp(ordinary)) or 1.0  # squares of the raw values could overflow
        return span * float(np.std((ordinary - middle) / span, ddof=1)) or 1.0

    def prior_count(self) -> Floats:
        return odds.prior_count(*self._shares, USUAL_PRIOR, int(self.candidates.k[0]))

    def remarks(self, flagged: Bools, names: list[str]) -> list[str]:
        found = []
        if (below := self.data.structure.below_limit) is not None:
            found.append(
                f"Non-detects ({below.sum():,} of the {self._n:,} values) count toward "
                "the sample size and are never flagged. "
                "The high side is judged by the tail model, which allows for a long tail."
            )
        if self.widest.is_only[0] and not self.widest.is_lone[0] and not flagged.any():
            found.append("The values take only two levels, so neither can stand out from a tail.")
        return found

    def notes(self, accuracy: str) -> list[str]:
        how = f"MCMC{accuracy}" if self.settings.method == "mcmc" else "quadrature"
        rounded = " Tied values are taken as rounded." if self._judgement.sides.cell[0] > 0 else ""
        return [
            f"Tail model, by {how}: each gap between extreme values is compared with the gaps nearer the "
            f"middle. Before the data, some outlier is taken to be as likely as none.{rounded}",
            "Allowing for long tails has a price. In data that really are normal, it misses many outliers "
            f"that {option('family', 'normal')} finds. Very heavy tails get more false alarms.",
        ]

    def charts(self) -> dict[str, Callable[[], Chart]]:
        label = "log of {values}" if self.settings.transform else "{values}"
        return {
            "tail": lambda: tail_chart(
                self._judgement, self.candidates, self._unit, label, self._stream("band")
            )
        }

    @property
    def _unit(self) -> float:
        return float(self.data.units[0])

    def _stream(self, name: str) -> np.random.Generator:
        return stream(self.settings.rng, name)

    def shifts(self, levels: Floats) -> list[Shift]:
        """Unshifted, an outlier could have been any of the ordinary values."""
        ordinary, spread = self._ordinary(), self.spread
        origins = np.quantile(ordinary, 1 - levels)
        with np.errstate(over="ignore"):
            return [
                Shift(abs(value - ordinary.mean()) / spread, (value - origins) / spread, value - origins)
                for value in self.data.values[self.candidates.position[0]]
            ]

    def sensitivity(self, taus: Any, pi_priors: Any) -> list[Trial]:
        if taus is not None or pi_priors is not None:
            raise ValueError(
                "the tail model has no tau or pi; sensitivity() without arguments varies its own prior"
            )
        trials = []
        for field, (name, axis, settings) in _VARIED.items():
            for setting in settings:
                prior = replace(USUAL_PRIOR, **dict[str, Any]({field: setting}))
                log_odds = self.candidates.under(
                    Judgement.of(self.data, self.settings, prior).breaks
                ).log_odds[0]
                used = {"shape_shift": prior.shift, "any_outlier": prior.any_outlier}
                trials.append(
                    Trial(name, axis, f"{setting:g}", prior == USUAL_PRIOR, used, log_odds, log_odds)
                )
        return trials

    @property
    def monitored(self) -> tuple[str, ...]:
        sides = [draws.SIDE_NAMES[sign] for sign in self._judgement.tails()]
        return tuple(f"{name}_{side}" for side in sides for name in ("shape", "scale")) or ("count",)

    def draws(self, size: tuple[int, int]) -> Arrays:
        tails = draws.tail_draws(self._judgement, size, self._unit, self._stream("posterior"))
        return tails | self._outlier_draws(self._judgement, size)

    def _outlier_draws(self, judgement: Judgement, size: tuple[int, int]) -> Arrays:
        rng = self._stream("outliers")
        origins = np.sort(self._ordinary())
        shift = self.data.values[self.candidates.position[0]] - rng.choice(origins, (*size, 1))
        with np.errstate(over="ignore"):
            shifts = {"delta": shift / self.spread, "shift": shift * self._unit}
        return draws.outlier_draws(judgement, self.candidates, size, rng) | shifts

    def prior_draws(self, size: tuple[int, int]) -> Arrays:
        rng = self._stream("prior")
        count = odds.prior_count(*self._shares, USUAL_PRIOR, len(self._shares[0]))
        return draws.prior_shapes(self._judgement, size, rng) | {
            "count": rng.choice(len(count), size, p=count)
        }

    def pymc_model(self, labels: list[Any]) -> Any:
        from hstar_bayes.models.tail.pymc_model import build_model

        gaps, names = draws.to_sample(self._judgement)
        tails, width, _ = gaps.evidence(self._judgement.sides)
        return build_model(tails, width, gaps.counted, USUAL_PRIOR, names)

    def resampled(self, drawn: Arrays) -> tuple[Self, Arrays, Floats]:
        again, tails, series = draws.from_sampler(self._judgement, self.candidates, drawn, self._unit)
        fit = replace(self, candidates=self.candidates.under(again.breaks))
        return fit, tails | self._outlier_draws(again, drawn["shape"].shape[:2]), series
