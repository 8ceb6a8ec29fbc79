"""Which extreme values are outliers, when their number and their sides are not known.

"The sample is clean without its j most extreme values" is tested for j = 0, 1, ..., each time over every
size of set that is left. A value is flagged when all the tests up to its own reject. A cluster therefore
cannot hide itself, and an ordinary value beside real outliers faces the same bar as one in a clean sample.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._parallel import run_tasks
from hstar_bayes.distributions.family import Family, by_member, share_reaching
from hstar_bayes.distributions.steps import Steps, bars, lean_of, log_rarity, take_off
from hstar_bayes.extremes import Ends
from hstar_bayes.observations import Floats, Ints

# Past this share of clean samples a candidate is plainly not flagged, and no later one is examined.
HOPELESS = 0.5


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
        n, p = ends.n, np.zeros_like(steps.distance)
        for j in range(p.shape[1]):
            p[:, j] = p[:, j - 1]
            if not len(rows := np.flatnonzero(p[:, j] <= HOPELESS)):
                continue
            own = np.exp(score := self._log_p(steps, members, rows, n, j))
            for member, part in by_member(members[rows, j]) if self.family.is_fitted else ():
                rest = Search(
                    self.family, self.side, self.limit and self.limit - j, self.simulations, self.seed
                )
                others = self.family.plausible(n, member, j + 1, self.side, j)
                nulls = (_refitted_null(rest, other, n - j)["minus_log_p"] for other in others)
                own[part] = np.max([share_reaching(null, -score[part]) for null in nulls], axis=0)
            p[rows, j] = np.maximum(p[rows, j], own)
        # Equal values each take their step, as nearly equal ones would, and the weakest speaks for all.
        for j in range(p.shape[1] - 2, -1, -1):
            p[:, j] = np.where(
                steps.tied[:, j] & (steps.is_high[:, j] == steps.is_high[:, j + 1]), p[:, j + 1], p[:, j]
            )
        return steps, p

    def steps(self, ends: Ends) -> Steps:
        """The values in the order they come off."""
        family, k, lean = self.family, self.cap(ends.n), np.ones(len(ends))
        trim = min(k, ends.n // 5)

        def set_lean(member: int, rows: Any) -> None:
            lean[rows] = lean_of(family.shape(ends.n, member), ends.n)

        if self.side == "both":
            needed = list(by_member(family.fit(ends, trim, trim)))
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

    found = search.family.over_clean_samples(score, member, n, search.cap(n), search.simulations, search.seed)
    return {"minus_log_p": np.sort(found)}
