"""What the fixed rules would make of clean tables."""

import numpy as np
from scipy import special

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._parallel import stream
from hstar_bayes.models.replicates.counts import posterior_count
from hstar_bayes.models.replicates.groups import arrange, medians
from hstar_bayes.models.replicates.lattice import SpreadLattice
from hstar_bayes.models.replicates.posterior import Mixture
from hstar_bayes.models.replicates.prior import ReplicatesPrior
from hstar_bayes.models.replicates.suspects import probabilities
from hstar_bayes.models.weights import choose, midpoints

# A rate of 5% is then good to a fifth at best, and to a half at worst, for some seconds' work.
_MOST_TABLES, _FEWEST_TABLES, _MOST_VALUES = 500, 100, 120_000
_DEPTH = 5.0  # probabilities rest on the bulk of the posterior; only p-values need its outskirts


def affordable_tables(values: int) -> int:
    """How many clean tables of this size are simulated: none, if too few to give a rate could be."""
    tables = min(_MOST_TABLES, _MOST_VALUES // values)
    return tables if tables >= _FEWEST_TABLES else 0


@cached
def clean_outcomes(sizes: tuple[int, ...], side: str, prior: ReplicatesPrior, seed: int) -> Arrays:
    """The highest log odds and the likeliest count in clean tables, with variances from the prior."""
    size, rng, tables = np.array(sizes), stream(seed, "replicates"), affordable_tables(sum(sizes))
    codes = np.repeat(np.arange(size.size), size)
    lattice = SpreadLattice(arrange(rng.standard_normal(codes.size), codes), prior)
    is_pair, top, mode = size[codes] == 2, np.empty(tables), np.empty(tables, np.intp)
    for table, dof in enumerate(lattice.dof[choose(lattice.dof_prior, midpoints(tables))]):
        x = rng.standard_normal(codes.size) * np.sqrt(dof / rng.chisquare(dof, size.size))[codes]
        x = x[np.lexsort((x, codes))]
        # Groups on one level leave no growth to sum over, which is most of the work and hardly moves a rate.
        x -= medians(x, size)[codes]
        posterior = Mixture(arrange(x, codes), prior).fit(_DEPTH)
        judged = is_pair | {"both": np.ones(x.size, bool), "max": x > 0, "min": x < 0}[side]
        top[table] = (probabilities(posterior) * (1 + is_pair))[judged].max()
        mode[table] = posterior_count(posterior, judged, 16).argmax()  # a mode needs few points
    return {"top": special.logit(top.clip(max=1 - 1e-10)), "mode": mode}
