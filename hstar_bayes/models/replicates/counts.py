"""The number of outliers in a whole table, before and after the data."""

import numpy as np
from scipy import special

from hstar_bayes.models.replicates.posterior import Mixture, TablePosterior
from hstar_bayes.models.replicates.splits import GroupSplits
from hstar_bayes.models.weights import choose, midpoints
from hstar_bayes.observations import Bools, Floats, Ints


def law_of_sum(laws: Floats) -> Floats:
    """The law of a sum of independent counts. The axes are the case, the term and the term's value."""
    while laws.shape[1] > 1:
        width = 2 * laws.shape[2] - 1
        length = 1 << width.bit_length()
        spectra = np.fft.rfft(laws, length)
        paired, others = spectra[:, : (laws.shape[1] + 1) // 2], spectra[:, (laws.shape[1] + 1) // 2 :]
        paired[:, : others.shape[1]] *= others
        laws = np.fft.irfft(paired, length)
        laws = laws[..., : np.flatnonzero(laws.max(axis=(0, 1)) > 1e-13)[-1] + 1]
    return np.maximum(laws[:, 0], 0)


def count_given(splits: GroupSplits, probability: Floats, counted: Ints) -> Floats:
    """The law of the table's count for each column of split probabilities. A split adds `counted` to it."""
    laws = np.zeros((splits.first.size, counted.max() + 1, probability.shape[1]))
    np.add.at(laws, (splits.group, counted), probability)
    return law_of_sum(laws.transpose(2, 0, 1))


def counted_in(splits: GroupSplits, judged: Bools) -> Ints:
    """How many of each split's outliers are among some values."""
    return np.bincount(splits.split[judged[splits.value]], minlength=splits.group.size)


def posterior_count(posterior: TablePosterior, judged: Bools, points: int = 256) -> Floats:
    """The posterior of 0, 1, ... outliers among the judged values, averaged over evenly spaced `points`.

    Each point costs a convolution of all the groups. The tests hold the default to 0.005 of an enumeration.
    """
    splits, weight = posterior.splits, posterior.weight
    # The count depends on pi and the degrees of freedom most, so those are what the points are spread over.
    by_dof = np.argsort(posterior.spreads.dof, kind="stable")
    order = np.arange(weight.size).reshape(weight.shape)[by_dof].T.ravel()
    cells, repeats = np.unique(order[choose(weight.ravel()[order], midpoints(points))], return_counts=True)
    counted, count = counted_in(splits, judged), np.zeros(judged.size + 1)
    for part, probability in posterior.given(cells):
        laws = count_given(splits, probability, counted)
        count[: laws.shape[1]] += (laws * repeats[part, None]).sum(axis=0) / points
    if judged.all() and count[1:].any():
        count = np.append(posterior.clean, count[1:] * (1 - posterior.clean) / count[1:].sum())
    return count.clip(0, 1)


def prior_count_given(mixture: Mixture, side: str) -> Floats:
    """The prior of 0, 1, ... outliers on the judged side, with a row for each pi."""
    odds, index = mixture.count_odds
    laws = special.softmax(odds, axis=2)
    if side != "both":
        count = np.arange(laws.shape[2])
        halved = (laws[..., None] * special.binom(count[:, None], count) * 0.5 ** count[:, None]).sum(axis=2)
        laws = np.where((np.unique(mixture.groups.size) == 2)[:, None], laws, halved)
    prior = np.zeros((len(laws), mixture.groups.rows.size + 1))
    for row, law in zip(prior, laws, strict=True):
        total = law_of_sum(law[None, index])[0]
        row[: total.size] = total
    return prior
