"""The prior under which the nested model's P(outlier) comes true."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hstar_bayes.extremes import most_candidates, starting_candidates
from hstar_bayes.models.nested.model import candidate_log_odds, nested_log_odds
from hstar_bayes.models.settings import Settings
from hstar_bayes.observations import Floats


@dataclass(frozen=True)
class NestedPrior:
    """The paper's priors on `most` candidates, and a little weight on the wider sets that the search finds.

    The two odds are chosen, not derived. They move neither the default verdict nor the paper's P, and
    `benchmarks/priors_one_sample.py` measures what they do to P(outlier).
    """

    most: int
    tau: float  # the defaults of these two are the paper's
    pi_prior: tuple[float, float]
    first_wider: float = 0.05  # the odds of one outlier more than `most`
    later_wider: float = 0.7  # and of each after that

    @classmethod
    def of(cls, settings: Settings, n: int) -> Self:
        """It allows the usual number of candidates, and two where there is room."""
        most = settings.max_outliers or max(starting_candidates(n), min(2, most_candidates(n)))
        return cls(most, settings.tau, settings.pi_prior)

    def log_odds(self, log_b: Floats) -> Floats:
        """Nested log odds from each value's Bayes factor against all those less extreme."""
        steps = np.arange(1, log_b.shape[1] + 1)
        # Any of the first j outliers could have been the j-th.
        own = candidate_log_odds(log_b, self.pi_prior, "bayes") + np.log(np.minimum(steps, self.most))
        wider = np.log([self.first_wider, self.later_wider])
        return nested_log_odds(own + np.select([steps == self.most + 1, steps > self.most + 1], wider))
