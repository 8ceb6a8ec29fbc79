"""What a model says about many samples of one size, as arrays without labels."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from hstar_bayes.distributions.candidates import share_reaching
from hstar_bayes.extremes import Bools, Ints
from hstar_bayes.sample import Floats

# Past this share of clean samples a candidate is plainly not flagged, and no later one is examined.
HOPELESS = 0.5


@dataclass(frozen=True, eq=False)
class Assessment:
    """A row for each sample and a column for each candidate, most extreme first.

    Rows with fewer candidates than there are columns are padded with ones that are `blocked` and
    have no probability.
    """

    k: Ints
    start: Ints  # the number of candidates before any were added
    node: Ints  # of the ordinary values' family
    start_node: Ints
    sd: Floats  # of the ordinary values; 0 means that the sample cannot be judged
    capped: Bools  # every candidate is flagged, and no more could be added
    rank: Ints  # place in the sorted sample
    is_high: Bools
    distance: Floats
    equal: Bools  # to the candidate before
    blocked: Bools  # never flagged: it, or a more extreme candidate, equals an ordinary value
    log_b: Floats
    log_odds: Floats  # of each candidate on its own
    nested: Floats  # log odds of each candidate, given the others
    chance: Floats  # the share of clean samples that would get this far
    count: Floats  # the posterior of 0 .. k outliers

    def __len__(self) -> int:
        return len(self.k)

    def take(self, rows: Any, width: int | None = None) -> "Assessment":
        """Some rows, cut or padded to `width` candidates."""
        parts = {field.name: getattr(self, field.name)[rows] for field in fields(self)}
        for name, part in parts.items():
            if part.ndim == 2 and width is not None:
                columns = width + (name == "count")
                parts[name] = np.full((len(part), columns), _PADDING.get(name, 0), dtype=part.dtype)
                parts[name][:, : part.shape[1]] = part[:, :columns]
        return Assessment(**parts)

    def put(self, rows: Any, other: "Assessment") -> "Assessment":
        """A copy with `rows` replaced."""
        width = max(self.rank.shape[1], other.rank.shape[1])
        merged, other = self.take(np.arange(len(self)), width), other.take(slice(None), width)
        for field in fields(self):
            getattr(merged, field.name)[rows] = getattr(other, field.name)
        return merged

    def row(self, index: int) -> "Assessment":
        """One sample, without padding."""
        return self.take([index], int(self.k[index]))


_PADDING = {"blocked": True, "log_b": -np.inf, "log_odds": -np.inf, "nested": -np.inf, "chance": 1.0}


def step_down(
    score: Floats,
    equal: Bools,
    earlier: Floats,
    clean_scores: Callable[[int, Ints], list[tuple[Any, Floats]]],
) -> Floats:
    """For each candidate, the share of clean samples that would get as far as it does.

    Candidate j is compared with the top score of clean samples that lack the j candidates before it,
    and can do no better than they did. `earlier` holds the shares of candidates already dealt with.
    ``clean_scores(j, rows)`` gives sorted simulated scores, each with the part of `rows` it applies to.
    """
    done = earlier.shape[1]
    chance = np.concatenate([earlier, np.zeros((len(score), score.shape[1] - done))], axis=1)
    # Fewer candidates score lower, so a score beyond every draw of one step is beyond those of the next.
    ceiling = np.full(len(score), np.inf)
    for j in range(done, score.shape[1]):
        if j:
            chance[:, j] = chance[:, j - 1]
        rows = np.flatnonzero(~equal[:, j] & (chance[:, j] <= HOPELESS) & (score[:, j] <= ceiling))
        highest = np.full(len(rows), -np.inf)
        for part, clean in clean_scores(j, rows) if len(rows) else ():
            chance[rows[part], j] = np.maximum(
                chance[rows[part], j], share_reaching(clean, score[rows[part], j])
            )
            highest[part] = np.maximum(highest[part], clean[-1])
        ceiling[rows] = highest
    return chance
