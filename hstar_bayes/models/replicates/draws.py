"""Draws from a table's posterior and prior, and clean tables like it."""

import numpy as np

from hstar_bayes._cache import Arrays
from hstar_bayes.models.replicates.counts import count_given, counted_in
from hstar_bayes.models.replicates.groups import Floats, Integers
from hstar_bayes.models.replicates.likelihood import ordinary_values
from hstar_bayes.models.replicates.posterior import TablePosterior
from hstar_bayes.models.replicates.splits import spans
from hstar_bayes.models.replicates.suspects import Suspects


def posterior_draws(
    posterior: TablePosterior, suspects: Suspects, size: int, rng: np.random.Generator
) -> Arrays:
    """Independent draws. `L`, `delta` and `shift` have a column for each suspect; shifts are 0 where `L` is."""
    groups, splits, spreads = posterior.mixture.groups, posterior.mixture.splits, posterior.spreads
    cell = _choose(posterior.weight.ravel(), rng.random(size))
    setting, share = np.unravel_index(cell, posterior.weight.shape)
    cells, which = np.unique(cell, return_inverse=True)

    # Only the suspects' groups are drawn one by one. The other groups' outliers are drawn as one count.
    shown, column = np.unique(groups.group[suspects.value], return_inverse=True)
    length = np.bincount(splits.group)[shown]
    own, ends = spans(splits.first[shown], length), np.cumsum(length) - 1
    counted = counted_in(splits, suspects.judged)
    elsewhere = np.where(np.isin(splits.group, shown), 0, counted)
    split, count = np.empty((size, shown.size), np.intp), np.empty(size, np.intp)
    for part, probability in posterior.given(cells):
        for index, (law, chances) in enumerate(
            zip(count_given(splits, probability, elsewhere), probability[own].T, strict=True), part.start
        ):
            rows = np.flatnonzero(which == index)
            # Each group's chances add up to 1, so the running sum passes through [g, g + 1) in group g.
            place = np.searchsorted(
                np.cumsum(chances), np.arange(shown.size) + rng.random((rows.size, shown.size))
            )
            split[rows] = own[place.clip(ends - length + 1, ends)]
            count[rows] = _choose(law, rng.random(rows.size)) + counted[split[rows]].sum(axis=1)

    delta, shift, is_outlier = (np.zeros((size, column.size)) for _ in range(3))
    for j, group in enumerate(shown):
        mine = np.flatnonzero(column == j)
        value, drawn = suspects.value[mine], split[:, j]
        _, variance = ordinary_values(
            *(
                array[own[ends[j] - length[j] + 1 : ends[j] + 1]]
                for array in (splits.ordinary, splits.squares)
            ),
            posterior.log_scale[group],
            spreads.dof,
        )
        dof = spreads.dof[setting] + splits.ordinary[drawn] - 1
        sizes = _shifts(posterior, value, drawn, variance[drawn - splits.first[group], setting], dof, rng)
        is_outlier[:, mine] = _sets_aside(posterior, value, drawn, rng)
        delta[:, mine], shift[:, mine] = (np.where(is_outlier[:, mine], one, 0) for one in sizes)
    return {
        "delta": delta,
        "shift": shift,
        "L": is_outlier.astype(np.int8),
        "pi": posterior.mixture.shares[0][share],
        "count": count,
        "sigma": np.exp(spreads.log_scale[setting]) * groups.unit,
        "dof": spreads.dof[setting],
        "sigma_ratio": np.exp(spreads.growth[setting]),
    }


def likeliest_split(posterior: TablePosterior, value: Integers) -> Integers:
    """For each of some values, the most probable split that sets it aside, or else its group's likeliest."""
    splits, groups = posterior.mixture.splits, posterior.mixture.groups
    best = np.lexsort((posterior.split, splits.group))[np.append(splits.first[1:], splits.group.size) - 1]
    found = best[groups.group]
    order = np.lexsort((posterior.split[splits.split], splits.value))
    last = order[np.diff(splits.value[order], append=-1) != 0]
    found[splits.value[last]] = splits.split[last]
    return found[value]


def shift_draws(
    posterior: TablePosterior, value: int, split: int, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A value's shift if `split` is true: in its group's standard deviations, and in the data's units."""
    weight, variance, dof = (array[0] for array in posterior.conditional(np.array([split])))
    setting = _choose(weight, (np.arange(size) + 0.5) / size)
    delta, shift = _shifts(
        posterior, np.array([value]), np.full(size, split), variance[setting], dof[setting], rng
    )
    return delta[:, 0], shift[:, 0]


def clean_table(posterior: TablePosterior, rng: np.random.Generator) -> Floats:
    """Values without outliers for the same groups, with their levels and rounding, and a spread like theirs."""
    groups = posterior.mixture.groups
    setting = _choose(posterior.weight.sum(axis=1), rng.random(1))[0]
    dof = posterior.spreads.dof[setting]
    sigma = np.exp(posterior.log_scale[:, setting]) * np.sqrt(dof / rng.chisquare(dof, groups.size.size))
    noise = sigma[groups.group] * rng.standard_normal(groups.rows.size)
    if groups.step:
        noise = np.rint(noise / groups.step + rng.uniform(-0.5, 0.5, sigma.size)[groups.group]) * groups.step
    return (groups.level - np.median(groups.level))[groups.group] / groups.unit + noise


def _choose(weight: Floats, uniform: Floats) -> Integers:
    total = np.cumsum(weight)
    return np.searchsorted(total, uniform * total[-1])


def _shifts(
    posterior: TablePosterior,
    value: Integers,
    split: Integers,
    variance: Floats,
    dof: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Some values of one group less what they would have read, for each draw of its split and its variance."""
    groups, splits = posterior.mixture.groups, posterior.mixture.splits
    sigma = np.sqrt(variance * dof / rng.chisquare(dof))[:, None]
    mean = (
        splits.mean[split, None]
        + sigma * (rng.standard_normal(split.size) / np.sqrt(splits.ordinary[split]))[:, None]
    )
    sound = mean + sigma * rng.standard_normal((split.size, value.size))
    shift = groups.values[value] - groups.level[splits.group[split[0]]] - sound * groups.unit
    with np.errstate(over="ignore"):
        return shift / groups.unit / sigma, shift


def _sets_aside(
    posterior: TablePosterior, value: Integers, split: Integers, rng: np.random.Generator
) -> Floats:
    """Whether each split sets each of a group's values aside. Equal values take their turns at random."""
    groups, splits = posterior.mixture.groups, posterior.mixture.splits
    group = splits.group[split[0]]
    deviation = groups.deviation[groups.start[group] :][: groups.size[group]]
    place = np.empty((split.size, value.size), np.intp)
    for one in np.unique(groups.deviation[value]):
        twins, mine = np.flatnonzero(deviation == one), groups.deviation[value] == one
        place[:, mine] = twins[
            (rng.integers(twins.size, size=(split.size, 1)) + np.arange(mine.sum())) % twins.size
        ]
    low = splits.low[split, None]
    return (place < low) | (place >= low + splits.ordinary[split, None])
