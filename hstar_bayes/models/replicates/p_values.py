"""Each value's p-value for the whole table."""

import numpy as np
from scipy import special

from hstar_bayes.models.replicates.posterior import TablePosterior
from hstar_bayes.observations import Bools, Floats, Ints


def adjusted_p(posterior: TablePosterior, side: str) -> tuple[Floats, Floats]:
    """The lowest false-alarm rate that flags each value on its own account, and each group as a whole.

    For each number of outliers, a group is tested at the split that leaves the closest ordinary values. A
    value is flagged with any such split that passes. If that split leaves no majority, nothing says which
    values are the wrong ones, and the group is flagged as a whole.
    """
    groups, splits = posterior.groups, posterior.splits
    tested = _closest(posterior)
    group, size = splits.group[tested], groups.size[splits.group[tested]]
    majority = 2 * splits.ordinary[tested] > size
    # A duplicate's two values make one test, and so do the two ends of a group when one side is judged.
    in_group = _p_in_group(posterior, tested) / np.where((size == 2) | (majority & (side != "both")), 2, 1)
    # The correction of Šidák (1967), with a share of the rate for each group in proportion to its size.
    p = -np.expm1(special.xlog1py(groups.rows.size / size, -np.minimum(in_group, 1)))

    of_split = np.ones(splits.group.size)
    of_split[tested[majority]] = p[majority]
    of_value = np.ones(groups.rows.size)
    np.minimum.at(of_value, splits.value, of_split[splits.split])
    of_group = np.full(groups.size.size, -1.0)
    np.maximum.at(of_group, group[~majority], p[~majority])
    return of_value, np.abs(of_group)


def _closest(posterior: TablePosterior) -> Ints:
    """The splits with the least sum of squares for their group and number of outliers, ties included."""
    splits, size = posterior.splits, posterior.groups.size
    kind = splits.first[splits.group] + splits.outliers

    def least_of(allowed: Bools) -> Bools:
        least = np.full(kind.size, np.inf)
        np.minimum.at(least, kind[allowed], splits.squares[allowed])
        return allowed & (splits.squares <= least[kind] * (1 + 1e-6))

    bare_majority = (size // 2 + 1)[splits.group]
    closest = least_of(splits.ordinary >= bare_majority)
    # To go further, that majority must itself fall apart; else two equal outliers could outvote three values.
    bare = closest & (splits.ordinary == bare_majority)
    place = splits.group * size.max() + splits.low
    within = (splits.ordinary < bare_majority) & np.isin(place, np.append(place[bare], place[bare] + 1))
    return np.flatnonzero((closest | least_of(within)) & (splits.outliers > 0))


def _p_in_group(posterior: TablePosterior, tested: Ints) -> Floats:
    """The chance that a clean group has values as far out as each split's outliers, given all the others."""
    splits, rows = posterior.splits, posterior.groups.rows.size
    nearest = np.full(splits.group.size, np.inf)
    np.minimum.at(nearest, splits.split, splits.residual**2)
    p = np.ones(tested.size)
    for part in np.array_split(np.arange(tested.size), 1 + tested.size * len(posterior.weight) // 100_000):
        split = tested[part]
        weight, variance, dof = posterior.conditional(split)
        m, k = splits.ordinary[split, None], splits.outliers[split, None]
        t_squared = nearest[split, None] / variance * m / (m + 1)
        # Student's tail is costly and at least the normal one, so p-values that are nearly 1 are left at 1.
        # Beyond this cut, the table's p-value would be above 0.95.
        far = (weight * special.erfc(np.sqrt(t_squared / 2))).sum(axis=1) < 6 / rows
        m, k, weight, t_squared, dof = m[far], k[far], weight[far], t_squared[far], dof[far]
        single = ((m + k) * weight * special.fdtrc(1, dof, t_squared)).sum(axis=1)
        # Setting several values aside leaves the rest too close, so the set must also stand out among all
        # sets of its size. If each is as far out as the nearest, their F statistic is at least this. The
        # bound is so loose that such sets need no share of the rate of their own.
        many = k[:, 0] > 1
        m, k = m[many], k[many]
        tail = special.fdtrc(k, dof[many], t_squared[many] * (m + 1) / (m + k))
        together = special.binom(m + k, k) * weight[many] * tail
        single[many] = np.maximum(single[many], together.sum(axis=1))
        p[part[far]] = single
    return p
