"""The family of the ordinary values: how it picks candidates, measures them, and is simulated.

A family has one or more shapes, its *members*, known by number. A given family has only member 0.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._parallel import stream
from hstar_bayes.distributions.clean_samples import draw_ends, in_batches
from hstar_bayes.distributions.null import null_of
from hstar_bayes.distributions.shape import NORMAL_SHAPE, Shape
from hstar_bayes.distributions.shape_fit import plotting_positions
from hstar_bayes.extremes import Ends, Extremeness, Split, most_candidates, split
from hstar_bayes.observations import Bools, Floats, Ints
from hstar_bayes.statistic import hstar_from_distance

SEARCH_CAP = 25  # bounds the cost, which grows as its square
_BATCH_VALUES = 2**21  # bounds the memory


@dataclass(frozen=True)
class Family:
    """What given and fitted families share. The repr keys the cache."""

    name: str

    is_fitted: ClassVar[bool] = False
    simulations: ClassVar[int] = 20_000  # to calibrate a rule; a rate of 5% has a standard error of 0.15%
    p_value_note: ClassVar[str] = "The p-values are simulated."

    @property
    def is_normal(self) -> bool:
        return False

    @property
    def option(self) -> Any:
        """What to pass as `family` to get this one exactly."""
        return self.name

    @property
    def free_parameters(self) -> int:
        return 0

    def shape(self, n: int, member: int) -> Shape:
        """One member, as numbered for samples of `n`."""
        raise NotImplementedError

    def given_shape(self, purpose: str) -> Shape:
        """The only member, for a purpose that has no data to fit one to."""
        return self.shape(0, 0)

    def describe(self, n: int, member: int) -> str:
        """The name, with the fitted shape where there is one."""
        return self.name

    def plausible(self, n: int, member: int, k: int, side: str, removed: int = 0) -> list[int]:
        """The members that a rule must hold its rate for, when `k` of `n` values were set aside.

        With `removed`, they are numbered for samples without that many of the candidates.
        """
        return [0]

    def search_cap(self, n: int) -> int:
        """The most candidates that an automatic search goes to."""
        return min(most_candidates(n), SEARCH_CAP)

    def set_aside(self, ends: Ends, k: int, side: str) -> tuple[Split, Ints]:
        """Set `k` candidates aside in each sample, and give the member that its ordinary values follow."""
        raise NotImplementedError

    def fit(self, ends: Ends, n_low: Any, n_high: Any) -> Ints:
        """The member that each sample follows, leaving out so many values at its ends."""
        return np.zeros(len(ends), dtype=np.intp)

    def fit_middle(self, ends: Ends, k: int) -> Ints:
        """The same before it is known at which ends `k` candidates lie. At least 60% of the values count."""
        trim = min(k, ends.n // 5)
        return self.fit(ends, trim, trim)

    def log_gaps(self, ranks: Ints, n: int) -> Floats:
        """For each member, the log of the expected gaps between the order statistics at `ranks`."""
        gaps = np.diff(self.shape(n, 0).quantile(special.logit(plotting_positions(ranks, n))))
        return np.log(np.maximum(gaps, 1e-100))[None]

    def p_values(
        self, ends: Ends, parts: Split, seed: int, draws: int | None = None, columns: slice = slice(None)
    ) -> tuple[Floats, Floats]:
        """Each candidate's one-sided p-value among the ordinary values alone, and its simulation error."""
        size = ends.n - parts.distance.shape[1] + 1
        h, is_high = hstar_from_distance(parts.distance[:, columns], size), parts.is_high[:, columns]
        p, error = np.ones_like(h), np.zeros_like(h)
        for side, chosen in by_side(is_high):
            p[chosen], count = self._side_p(ends, parts, h, chosen, side, seed, draws)
            error[chosen] = np.sqrt(p[chosen] * (1 - p[chosen]) / count)
        return p, error

    def _side_p(
        self, ends: Ends, parts: Split, h: Floats, chosen: Any, side: str, seed: int, draws: int | None
    ) -> tuple[Floats, float]:
        null = null_of(self.shape(ends.n, 0), ends.n - parts.distance.shape[1] + 1, side, seed, draws)
        return null.sf(h[chosen]), null.draws or np.inf

    def over_clean_samples(
        self, measure: Callable[[Ends], Floats], member: int, n: int, depth: int, size: int, seed: int
    ) -> Floats:
        """Apply `measure` to `size` clean samples from one member, in batches of bounded memory."""
        shape, whole = self.shape(n, member), self.is_fitted
        step = max(_BATCH_VALUES // (n if whole else min(n, 100 + 8 * depth)), 1)

        def batch(rows: int, rng: np.random.Generator) -> Floats:
            return measure(draw_ends(shape, n, depth, rows, rng, whole=whole))

        return in_batches(batch, size, step, seed, "clean", threads=False)

    def clean_scores(
        self, score: Callable[[Ends], Floats], member: int, n: int, depth: int, size: int, seed: int
    ) -> Arrays:
        """The same in rising order, as `worst_share` reads it."""
        return {"scores": np.sort(self.over_clean_samples(score, member, n, depth, size, seed))}


@dataclass(frozen=True)
class GivenFamily(Family):
    """A family whose shape is known."""

    only: Shape

    @property
    def is_normal(self) -> bool:
        return self.only.is_normal

    @property
    def option(self) -> Any:
        return self.only.option or self.name

    def shape(self, n: int, member: int) -> Shape:
        return self.only

    def set_aside(self, ends: Ends, k: int, side: str) -> tuple[Split, Ints]:
        return split(ends, k, side, extremeness(self.only, ends.n, side)), self.fit(ends, 0, 0)


def given(shape: Shape) -> GivenFamily:
    """The family of one shape."""
    return GivenFamily(shape.name, shape)


NORMAL = given(NORMAL_SHAPE)
UNKNOWN = Family("unknown")  # it has no members, so only a model that needs none can take it


def by_member(members: Ints) -> Iterator[tuple[int, Any]]:
    """Each number that occurs, with the rows that have it: a slice, which copies nothing, if all do."""
    if len(members) and (members == members[0]).all():
        yield int(members[0]), slice(None)
    else:
        yield from ((int(member), np.flatnonzero(members == member)) for member in np.unique(members))


def share_reaching(ascending: Floats, observed: Any) -> Floats:
    """The share of simulated values at or above each observed one, counting the observed one too."""
    return (len(ascending) + 1 - np.searchsorted(ascending, observed)) / (len(ascending) + 1)


def worst_share(nulls: Iterable[Arrays], observed: Floats) -> Floats:
    """That share under the least favourable of several members' `clean_scores`."""
    return np.max([share_reaching(null["scores"], observed) for null in nulls], axis=0)


def by_side(is_high: Bools, wanted: Any = True) -> Iterator[tuple[str, Bools]]:
    """Each side that has any of the wanted candidates, and which those are."""
    for side, chosen in (("max", is_high & wanted), ("min", ~is_high & wanted)):
        if chosen.any():
            yield side, chosen


def extremeness(shape: Shape, n: int, side: str) -> Extremeness | None:
    """Score each end by where it falls between the median and the 97.5% point of clean samples."""
    if shape.symmetric or side != "both":
        return None
    (low_mid, low_far), (high_mid, high_far) = _usual_extremes(shape, n)["quantiles"]

    def scores(below: Floats, above: Floats) -> tuple[Floats, Floats]:
        below, above = np.log(np.maximum(below, 1e-300)), np.log(np.maximum(above, 1e-300))
        return (below - low_mid) / (low_far - low_mid), (above - high_mid) / (high_far - high_mid)

    return scores


@cached
def _usual_extremes(shape: Shape, n: int) -> Arrays:
    # This only orders the ends, in clean samples as in data, so a rough estimate moves no rate.
    ends = draw_ends(shape, n, 1, 2000, stream(0, "extremes"))
    quantiles = []
    for side in ("min", "max"):
        t = split(ends, 1, side).distance[:, 0].clip(1e-6, 1e6) * np.sqrt((n - 1) / n)
        quantiles.append(np.quantile(np.log(t * np.sqrt((n - 1) / (n - 2 + t * t))), [0.5, 0.975]))
    return {"quantiles": np.array(quantiles) + np.array([0, 1e-9])}
