"""All that a report knows about one data set."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hstar_bayes.analysis.comparison import Answer
from hstar_bayes.bayes.decision import Decision
from hstar_bayes.bayes.posterior import Posterior
from hstar_bayes.bayes.rules import Rule
from hstar_bayes.extremes import Ints
from hstar_bayes.tables import missing_code_note


@dataclass(frozen=True)
class Ruling:
    """What one rule would decide."""

    rule: Rule
    count: int  # it flags this many candidates, the most extreme first
    false_alarm_rate: float


@dataclass(frozen=True, eq=False)
class Finding:
    """An assessed data set. `row` is its row of the summary; without a comparison the tuples are empty."""

    row: Any
    decision: Decision
    answers: tuple[Answer, ...]
    rulings: tuple[Ruling, ...]

    @property
    def posterior(self) -> Posterior:
        return self.decision.posterior

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The posterior's warnings, and one for a flagged value that looks like a missing-value code."""
        post = self.posterior
        note = missing_code_note(post._sample.original[post._where[self.decision._flagged]])
        return (note, *post.warnings) if note else post.warnings

    def ranks(self, answer: Answer) -> list[int]:
        """The places in the sorted sample that a method flags, the farthest from the median first."""
        ordered = self.posterior._batch.ordered[0]
        n = len(ordered)
        ranks = [*range(n - 1, n - 1 - answer.high, -1), *range(answer.low)]
        return sorted(ranks, key=lambda rank: -abs(ordered[rank] - ordered[n // 2]))

    def locate(self, ranks: list[int]) -> Ints:
        """Find places in the sorted sample among the sample's values."""
        post = self.posterior
        return post._sample.locate(post._batch.ordered[0], np.array(ranks, dtype=np.intp))
