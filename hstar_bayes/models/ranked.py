"""What the models of one sample from a family share: sorted rows of one size, flagged from the ends."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays
from hstar_bayes._caution import Caution, Check
from hstar_bayes.checks.cautions import SampleChecks
from hstar_bayes.checks.fit import FitCheck
from hstar_bayes.extremes import MAX_CANDIDATES, Ends, check_candidates, most_candidates, split
from hstar_bayes.models.candidates import Candidates
from hstar_bayes.models.cautions import DROP_CAP, RAISE_CAP, used_up
from hstar_bayes.models.charts import Chart, qq_chart
from hstar_bayes.models.interface import Fit, Model
from hstar_bayes.models.parts import Charted, Explained, FitChecked, Samplable
from hstar_bayes.models.rules import Rule
from hstar_bayes.observations import Bools, Floats, Ints, Observations, no_spread

BATCH_VALUES = 2**17  # bounds the memory
_KEPT = 400  # ranks on a log scale: a few per cent apart, and so are the rates that are read off them


def batches_of_one_size(sizes: Ints) -> Iterator[Ints]:
    """Group data sets by size, in batches of bounded memory."""
    order = np.argsort(sizes, kind="stable")
    for same in np.split(order, np.flatnonzero(np.diff(sizes[order])) + 1) if len(order) else ():
        step = max(BATCH_VALUES // sizes[same[0]], 1)
        yield from (same[start : start + step] for start in range(0, len(same), step))


def positions_of(values: Floats, wanted: Floats, counts: Ints) -> Ints:
    """Find the first `counts` of each row's wanted values. Equal ones are handed out in row order."""
    found, free = np.zeros(wanted.shape, dtype=np.intp), np.ones(values.shape, dtype=bool)
    for j in range(wanted.shape[1]):
        rows = np.flatnonzero(j < counts)
        some = rows if len(rows) < len(values) else slice(None)
        found[rows, j] = ((values[some] == wanted[some, j, None]) & free[some]).argmax(axis=1)
        free[rows, found[rows, j]] = False
    return found


def thinned(top: Floats, mode: Ints) -> Arrays:
    """Clean outcomes small enough to ship: each of the highest log odds, and ever fewer below them."""
    ranks = np.unique(np.geomspace(1, len(top), _KEPT).round().astype(int))
    return {"top": np.sort(top)[-ranks], "any": np.asarray(np.count_nonzero(mode))}


def restored(kept: Arrays, size: int) -> Arrays:
    """The outcomes of `size` clean samples from what `thinned` kept, the log odds in rising order."""
    ranks, every = np.unique(np.geomspace(1, size, _KEPT).round()), np.arange(size, 0, -1)
    return {"top": np.interp(every, ranks, kept["top"]), "mode": (every <= kept["any"]).astype(np.int8)}


def probability_at_rate(ascending: Floats, rate: float) -> float:
    """The probability that the first candidate must pass, given the top log odds of clean samples."""
    return float(special.expit(ascending[-max(int(rate * (len(ascending) + 1)), 1)]))


def near_size(n: int, k: int) -> int:
    """The size that is simulated for `n`. Large samples calibrate so alike that those within 4% share one."""
    return round(2 ** (round(8 * np.log2(n)) / 8)) if n >= max(64, 4 * k) else n


@dataclass(frozen=True, eq=False)
class Ranked(Candidates):
    """Candidates from the ends of sorted samples."""

    rank: Ints  # place in the sorted sample
    member: Ints  # of the family, for each sample's ordinary values
    sd: Floats  # of the ordinary values; 0 means that the sample cannot be judged


@dataclass(frozen=True, eq=False)
class RankedFit(Fit, Explained, Charted, FitChecked, Samplable):
    """A fit with its sorted samples, and the checks on what the default rule leaves of them."""

    model: "RankedModel"
    candidates: Ranked
    ends: Ends

    @property
    def ordered(self) -> Floats:
        assert self.ends.ordered is not None
        return self.ends.ordered

    @property
    def k(self) -> int:
        return int(self.candidates.k[0])

    def refusals(self) -> dict[int, str]:
        flat = np.flatnonzero(self.candidates.sd == 0).tolist()
        return {
            row: no_spread(int(self.candidates.k[row]), self.data.take(np.array([row])).original)
            for row in flat
        }

    def take(self, rows: Ints) -> Self:
        return replace(super().take(rows), ends=self.ends.take(rows))

    @cached_property
    def checks(self) -> SampleChecks:
        flags, settings = self.flags(), self.settings
        high = (flags & self.candidates.is_high).sum(axis=1)
        low = flags.sum(axis=1) - high
        return SampleChecks(
            settings.family,
            self.ordered,
            low,
            high,
            settings.transform,
            settings.rng,
            self.model.searched(self.ends.n),
        )

    def cautions(self, rule: Rule) -> list[Check]:
        return [*self.checks.cautions(), Check(self.used_up(rule), self._on_cap), *super().cautions(rule)]

    def used_up(self, rule: Rule) -> Bools:
        """Whether the rule flags every candidate, with no word on the next value."""
        return self.flags(rule).sum(axis=1) == self.candidates.k

    def in_doubt(self) -> Bools:
        return self.checks.worrying | self.checks.coarse | self.checks.skew | self.checks.groups

    def _on_cap(self, row: int) -> Caution:
        k = int(self.candidates.k[row])
        if k >= min(most_candidates(self.ends.n), MAX_CANDIDATES):
            return used_up(most=k)
        if split(Ends.of(self.ordered[row, None], k + 1), k + 1, self.settings.side).sd[0] == 0:
            return used_up(most=k, no_spread=True)
        searches_further = self.settings.max_outliers and k < self.model.cap(self.ends.n)
        return used_up(DROP_CAP if searches_further else RAISE_CAP, most=k)

    def fit_p(self) -> Floats:
        return self.checks.fit_p

    def fit_check(self) -> FitCheck:
        return self.checks.fit()

    @property
    def family(self) -> str:
        return self.settings.family.describe(self.ends.n, int(self.candidates.member[0]))

    @property
    def shift_unit(self) -> str:
        return self.settings.family.shape(self.ends.n, int(self.candidates.member[0])).scale_name

    @property
    def spread(self) -> float:
        return float(self.candidates.sd[0])

    def charts(self) -> dict[str, Callable[[], Chart]]:
        shape = self.settings.family.shape(self.ends.n, int(self.candidates.member[0]))
        label = "log of {values}" if self.settings.transform else "{values}"
        return {"qq": lambda: qq_chart(self.checks.kept() * self.data.units[0], shape, self.family, label)}

    def computed(self, likelihood: str, accuracy: str) -> str:
        """The sentence on the priors and the method."""
        settings = self.settings
        unit = "" if self.shift_unit == "standard deviation" else f" (in units of the {self.shift_unit})"
        how = "MCMC" if settings.method == "mcmc" else "quadrature"
        if settings.formula == "paper":
            how += " under the paper's formula"
        if settings.method == "mcmc" or settings.likelihood == "kde":
            likelihood += accuracy
        return f"{self.model.title.capitalize()} with {settings.priors(unit)}, by {how}; {likelihood}."


class RankedModel(Model):
    """A model that assesses sorted samples of one size together."""

    by_name = trusts_family = True

    @property
    def is_shipped(self) -> bool:
        return self.settings.is_usual

    @property
    def simulations(self) -> int | None:
        return self.settings.simulations

    def batches(self, sizes: Ints) -> Iterator[Ints]:
        return batches_of_one_size(sizes)

    @abstractmethod
    def cap(self, n: int) -> int:
        """The most candidates that a sample of `n` gets, if `max_outliers` is not given."""

    def searched(self, n: int) -> int:
        """Up to what size it tries every set from both ends; 0 if it does not."""
        return 0

    @abstractmethod
    def assess(self, data: Observations, ends: Ends) -> RankedFit:
        """The fit, with ranks for positions."""

    def fit(self, data: Observations) -> RankedFit:
        values = data.values.reshape(len(data.sizes), -1)
        depth = self.settings.max_outliers or self.cap(values.shape[1])
        check_candidates("max_outliers", depth, values.shape[1])
        fit = self.assess(data, Ends.of(np.sort(values, axis=1), depth))
        position = positions_of(
            values, np.take_along_axis(fit.ordered, fit.candidates.rank, axis=1), fit.candidates.k
        )
        return replace(fit, candidates=replace(fit.candidates, position=position))

    @property
    def assumption(self) -> str:
        """That of its `Account`."""
        family = self.settings.family
        return f"a {family.name} distribution" + (" with a fitted shape" if family.is_fitted else "")
