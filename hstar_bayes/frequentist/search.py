"""Which extreme values are outliers, when their number and their sides are not known.

"The sample is clean without its j most extreme values" is tested for j = 0, 1, ..., each time over every
size of set that is left. A value is flagged when all the tests up to its own reject. A cluster therefore
cannot hide itself, and an ordinary value beside real outliers faces the same bar as one in a clean sample.
Measuring each value against those that remain follows Rosner (1983).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._parallel import run_tasks
from hstar_bayes.distributions.family import Family, by_member, worst_share
from hstar_bayes.distributions.steps import Steps, bars, lean_of, log_rarity, take_off
from hstar_bayes.extremes import Ends
from hstar_bayes.observations import Bools, Floats, Ints

# Past this share of clean samples a candidate is plainly not flagged, and no later one is examined.
HOPELESS = 0.5


def step_down(p_value: Callable[[Ints, int], Floats], equal: Bools) -> Floats:
    """Adjusted p-values, as in Holm (1979): no candidate does better than those before it.

    `p_value(rows, j)` judges candidate j in the samples without the earlier ones. Candidates that are `equal`
    to the one before each take their step, as nearly equal ones would.
    """
    p = np.zeros(equal.shape)
    for j in range(equal.shape[1]):
        p[:, j] = p[:, j - 1]
        if len(rows := np.flatnonzero(p[:, j] <= HOPELESS)):
            p[rows, j] = np.maximum(p[rows, j], p_value(rows, j))
    return weakest_of_equals(p, equal)


def weakest_of_equals(results: NDArray[Any], equal: Bools) -> NDArray[Any]:
    """Let the last of each run of equal candidates, which is the weakest, speak for all."""
    results = results.copy()
    for j in range(results.shape[1] - 1, 0, -1):
        results[:, j - 1] = np.where(equal[:, j], results[:, j], results[:, j - 1])
    return results


@dataclass(frozen=True)
class Search:
    """The terms of a search. `limit` is the most values that it takes off; None is the family's cap."""

    family: Family
    side: str
    limit: int | None
    simulations: int
    seed: int

    def cap(self, n: int) -> int:
        return self.limit or self.family.search_cap(n)

    def run(self, ends: Ends) -> tuple[Steps, Floats]:
        """The values in the order they come off, and their adjusted p-values. `ends` must reach the cap."""
        steps, members = self._take_off(ends)

        def p_value(rows: Ints, j: int) -> Floats:
            own = np.exp(score := self._log_p(steps, members, rows, ends.n, j))
            for member, part in by_member(members[rows, j]) if self.family.is_fitted else ():
                rest = replace(self, limit=self.limit and self.limit - j)
                others = self.family.plausible(ends.n, member, j + 1, self.side, j)
                own[part] = worst_share(
                    (_refitted_null(rest, one, ends.n - j) for one in others), -score[part]
                )
            return own

        equal = np.zeros_like(steps.tied)
        equal[:, 1:] = steps.tied[:, :-1] & (steps.is_high[:, :-1] == steps.is_high[:, 1:])
        return steps, step_down(p_value, equal)

    def steps(self, ends: Ends) -> Steps:
        """The values in the order they come off."""
        family, k, lean = self.family, self.cap(ends.n), np.ones(len(ends))

        def set_lean(member: int, rows: Any) -> None:
            lean[rows] = lean_of(family.shape(ends.n, member), ends.n)

        if self.side == "both":
            needed = list(by_member(family.fit_middle(ends, k)))
            list(run_tasks(set_lean, needed, description="Simulating each fitted shape"))
        return take_off(ends, k, self.side, lean)

    def _take_off(self, ends: Ends) -> tuple[Steps, Ints]:
        """The steps, and at each the member of the family that the remaining values follow."""
        steps = self.steps(ends)
        n_high = np.cumsum(steps.is_high, axis=1).T
        return steps, np.column_stack(
            [self.family.fit(ends, j + 1 - high, high) for j, high in enumerate(n_high)]
        )

    def _log_p(self, steps: Steps, members: Ints, rows: Ints, n: int, j: int) -> Floats:
        """The log p-value of 'clean without the first j', with any fitted shape taken as known."""
        size, found = self.limit - j if self.limit else self.cap(n - j), np.zeros(len(rows))

        def table(member: int) -> tuple[int, Floats]:
            shape = self.family.shape(n, member)
            return member, bars(shape, n - j, size, self.side, self.simulations, self.seed, later=j > 0)

        needed = [(member,) for member, _ in by_member(members[rows, j : j + size].ravel())]
        tables = dict(run_tasks(table, needed, description="Simulating each fitted shape"))
        for step in range(j, min(steps.distance.shape[1], j + size)):
            for member, part in by_member(members[rows, step]):
                at = rows[part], step
                rarity = log_rarity(tables[member], step - j, steps.is_high[at], steps.distance[at])
                found[part] = np.minimum(found[part], rarity)
        return found


@cached
def _refitted_null(search: Search, member: int, n: int) -> Arrays:
    """The scores of clean samples from one member, each under the shapes fitted to it."""

    def score(ends: Ends) -> Floats:
        return -search._log_p(*search._take_off(ends), np.arange(len(ends)), n, 0)

    return search.family.clean_scores(score, member, n, search.cap(n), search.simulations, search.seed)
