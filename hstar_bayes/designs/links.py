"""Try the structures that a table's columns allow, and give each measurement the one that explains most."""

from collections.abc import Hashable, Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from hstar_bayes._display import plain
from hstar_bayes.covariates import Covariates
from hstar_bayes.covariates.table import MAX_CELLS, MAX_TERMS
from hstar_bayes.designs.design import Link
from hstar_bayes.designs.evidence import (
    Evidence,
    along,
    among_groups,
    centred,
    is_copied,
    places_of,
    scores,
    turning,
)
from hstar_bayes.designs.names import DOSE, REPEAT, SAMPLE, SETTING, suggests
from hstar_bayes.designs.reading import as_axis, crossed, group_codes, measurements
from hstar_bayes.designs.sampling import Sampler
from hstar_bayes.designs.seasons import seasonal
from hstar_bayes.designs.uses import Uses
from hstar_bayes.observations import Floats, Ints

_CHANCE = 0.01  # that a column without structure gets a link, whatever the number tried
_MOST_LEFT = 0.5  # of the variance; a weaker link narrows the expectation by under 30%
_FORETOLD = 0.05, 0.7  # the same two, for the one link that a name such as dose or sample foretells
_FURTHER_COLUMN = 1.5  # a link on one more column must leave this many times less
_MOST_LEVELS, _FEWEST_IN_LEVEL = 20, 5  # of a factor: each level's mean must be worth estimating
_MOST_REPLICATES = 10  # a few groups that are larger are the levels of a factor
_MOST_FACTORS, _MOST_GROUPINGS, _MOST_AXES = 4, 5, 3  # these bound the time
_FEWEST_DOSES, _FEWEST_PLACES = 5, 8  # one more than a logistic curve's parameters; the same for a spline

Key = tuple[Hashable, ...]


class _Trial(NamedTuple):
    link: Link
    evidence: Evidence
    is_expected: bool = False  # the names foretell it, so less evidence will do


class Search:
    def __init__(self, sampler: Sampler, uses: Uses) -> None:
        self.sampler, self.uses, self.frame = sampler, uses, sampler.frame
        self._parts = group_codes(self.frame, uses.by)
        self._views: dict[Key, tuple[Ints, Floats, Ints]] = {}
        self._scores = scores(measurements(self.frame, uses.judged, sampler.rows))
        self.levels = {name: int(codes.max()) + 1 for name, codes in uses.groupings.items()}

    def factors(self) -> tuple[Hashable, ...]:
        """The user's groups, and the groupings with few levels on which some measurement clearly depends."""
        found = []
        for name, codes in self.uses.groupings.items():
            codes = codes[self.sampler.rows]
            if self.levels[name] <= min(_MOST_LEVELS, np.count_nonzero(codes >= 0) / _FEWEST_IN_LEVEL):
                left, p = among_groups(self._scores, codes)
                if (p < _CHANCE / len(p)).any():
                    found.append((-round(np.nansum(1 - left), 9), str(name), name))
        kept: list[Hashable] = []
        for *_, name in sorted(found, key=lambda one: one[:2]):
            if len(kept) < _MOST_FACTORS and not any(self._implies(other, name) for other in kept):
                kept.append(name)
        return (*self.uses.by, *kept)

    def links(self, factors: Key) -> dict[Hashable, Link]:
        names = sorted(self.levels, key=lambda name: (-self.levels[name], str(name)))
        names = [name for name in names if not suggests(name, REPEAT)]
        # Those with few levels that matter to no column are the first to go.
        likely = sorted(names, key=lambda name: self.levels[name] <= _MOST_LEVELS and name not in factors)
        likely = likely[: _MOST_GROUPINGS if self.sampler.is_whole else _MOST_AXES]
        names = [name for name in names if name in likely]
        if not (trials := [*self._trends(names), *self._groups(names)]):
            return {}
        # What is copied down a group's rows has no spread there to be judged by.
        varies = ~np.any([is_copied(*self._view((name,))[1:]) for name in names], axis=0)
        costs = []
        for link, (left, p), is_expected in trials:
            chance, most = _FORETOLD if is_expected else (_CHANCE / len(trials), _MOST_LEFT)
            is_clear = (p < chance) & (left < most)
            # Replicates at each dose always leave a little less than the curve through them.
            columns = len(link.within) + (link.axis is not None) - (link.is_trend and is_expected)
            costs.append(
                np.where(is_clear & varies & (left >= 0), left.round(9) * _FURTHER_COLUMN**columns, np.inf)
            )
        # Replicates at one time vouch for each other, where a trend shows that all of them are off.
        for trend, clear in ((one.link, cost < np.inf) for one, cost in zip(trials, costs, strict=True)):
            for trial, cost in zip(trials, costs, strict=True) if trend.is_trend else ():
                if trial.link.within == (*trend.within, trend.axis) and trial.link.axis is None:
                    cost[clear] = np.inf
        best = zip(self.uses.judged, np.argmin(costs, axis=0), np.min(costs, axis=0), strict=True)
        return {name: trials[at].link for name, at, cost in best if cost < np.inf}

    def _implies(self, first: Hashable, second: Hashable) -> bool:
        rows = self._view((first,))[0]
        one, other = (self.uses.groupings[name][rows] for name in (first, second))
        return bool(crossed(one, other).max() < len(np.unique(one[one >= 0])))

    def _view(self, key: Key) -> tuple[Ints, Floats, Ints]:
        """The rows on which to try some groupings, with their scores and their groups."""
        if key not in self._views:
            codes = self._parts
            for at, name in enumerate(key):
                own = self.uses.groupings[name]
                codes = crossed(codes, own) if at or self.uses.by else own
            rows, z = self.sampler.of_groups(codes), self._scores
            if rows is not self.sampler.rows:
                z = scores(measurements(self.frame, self.uses.judged, rows))
            self._views[key] = rows, z, codes[rows]
        return self._views[key]

    def _options(self, series: Key = (), **options: Any) -> dict[str, Any]:
        by = (*self.uses.by, *series)
        return options | ({"by": _one_or_list(by)} if by else {})

    def _groups(self, names: list[Hashable]) -> Iterator[_Trial]:
        pairs = [pair for pair in combinations(names, 2) if not self._implies(*pair)]
        for key in (*((name,) for name in names), *pairs):
            _, z, codes = self._view(key)
            sizes = np.unique(codes[codes >= 0], return_counts=True)[1]
            if 2 * np.count_nonzero(sizes == 1) > sizes.sum():
                if len(key) == 2 and 2 * len(self.frame) > self.levels[key[0]] * self.levels[key[1]]:
                    yield from self._repeated(*key)
                continue
            is_sample, shown = any(suggests(name, SAMPLE) for name in key), " and ".join(map(plain, key))
            is_many = len(key) == 1 and len(sizes) > _MOST_LEVELS
            if len(sizes) < 3 or not (is_sample or is_many or _are_planned(sizes)):
                continue
            words = f"the other replicates of its {shown}" if is_sample else f"the other rows of its {shown}"
            link = Link(words, self._options(replicates=_one_or_list(key)), within=(*self.uses.by, *key))
            evidence = among_groups(z, codes)
            evidence.left[is_copied(z, codes)] = np.nan
            yield _Trial(link, evidence, is_sample and len(key) == 1)

    def _repeated(self, subject: Hashable, visit: Hashable) -> Iterator[_Trial]:
        """Two groupings that mostly meet, once each: a mean for each subject, and a shift for each visit."""
        if self._timeliness(subject) > self._timeliness(visit):
            subject, visit = visit, subject
        rows, z, codes = self._view((subject,))
        visits = self.uses.groupings[visit][rows]
        evidence = among_groups(centred(z, visits), codes, spent=len(np.unique(visits)) - 1)
        terms = self.levels[subject] + self.levels[visit]
        options = self._options(replicates=subject)
        if terms <= min(MAX_TERMS, MAX_CELLS / len(self.frame)) and all(map(_fits_formula, (subject, visit))):
            options = self._options(given=f"C({Covariates.quoted(subject)}) + C({Covariates.quoted(visit)})")
        words = f"the other rows of its {plain(subject)}, allowing for {plain(visit)}"
        yield _Trial(Link(words, options, visit, (*self.uses.by, subject), visit), evidence)

    def _timeliness(self, name: Hashable) -> int:
        return (name in self.uses.axes) + suggests(name, SETTING)

    def _trends(self, names: list[Hashable]) -> Iterator[_Trial]:
        for axis in filter(_fits_formula, self.uses.axes[:_MOST_AXES]):
            shared = as_axis(self.frame[axis].iloc[self.sampler.rows])
            for key in ((), *((name,) for name in names if name != axis)):
                rows, z, series = self._view(key)
                read = shared if rows is self.sampler.rows else as_axis(self.frame[axis].iloc[rows])
                if read is not None:
                    yield from self._along(axis, key, z, series, *read)

    def _along(
        self, axis: Hashable, key: Key, z: Floats, series: Ints, x: Floats, are_dates: bool
    ) -> Iterator[_Trial]:
        cells, name = places_of(x, series), Covariates.quoted(axis)
        places = len(np.unique(cells[cells >= 0])) / len(np.unique(series))
        is_dose = suggests(axis, DOSE)
        if places < (_FEWEST_DOSES if is_dose else _FEWEST_PLACES):
            return

        def link(words: str, **options: Any) -> Link:
            each = f", for each {plain(key[0])}" if key else ""
            return Link(
                f"{words} {plain(axis)}{each}", self._options(key, **options), axis, (*self.uses.by, *key)
            )

        evidence = along(z, x, series)
        if is_dose and np.nanmin(x) >= 0:
            left, p = evidence.or_better(among_groups(z, cells)) if not key else evidence
            left = np.fmin(left, among_groups(z, cells).left)
            # A response that comes halfway back is no logistic curve.
            rising = Evidence(np.where(turning(z, x, series) < 0.5, left, np.nan), p)
            yield _Trial(link("a logistic curve in", given=name, curve="logistic4"), rising, True)
        if places < _FEWEST_PLACES:
            return
        if (season := seasonal(axis, z, x, series, are_dates)) is not None:
            both = Evidence(np.minimum(evidence.left, season.left), season.p)
            yield _Trial(link("the season and trend along", given=f"season({name}) + smooth({name})"), both)
        yield _Trial(link("a smooth trend along", given=f"smooth({name})"), evidence)


def _are_planned(sizes: Ints) -> bool:
    """Whether groups are small and mostly of one size, as replicates are."""
    usual = np.sort(sizes)[len(sizes) // 2]
    return bool(1 < usual <= _MOST_REPLICATES and np.mean(sizes == usual) > 0.5)


def _fits_formula(name: Hashable) -> bool:
    return isinstance(name, str) and name == plain(name) and "`" not in name


def _one_or_list(names: Key) -> Hashable | list[Hashable]:
    return names[0] if len(names) == 1 else list(names)
