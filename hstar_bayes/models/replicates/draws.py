"""Draws from a table's posterior and prior."""

import numpy as np

from hstar_bayes._cache import Arrays
from hstar_bayes.models.replicates.counts import count_given, counted_in, prior_count_given
from hstar_bayes.models.replicates.likelihood import ordinary_values
from hstar_bayes.models.replicates.posterior import Mixture, TablePosterior
from hstar_bayes.models.replicates.suspects import Shortlist
from hstar_bayes.models.spread import Spread
from hstar_bayes.models.weights import choose, midpoints
from hstar_bayes.observations import Bools, Floats, Ints, stretches


def posterior_draws(
    posterior: TablePosterior, suspects: Shortlist, size: int, rng: np.random.Generator
) -> Arrays:
    """Independent draws. `L`, `delta` and `shift` have a column for each suspect, and are 0 together."""
    groups, splits, spreads = posterior.groups, posterior.splits, posterior.spreads
    cell = choose(posterior.weight.ravel(), rng.random(size))
    setting, share = np.unravel_index(cell, posterior.weight.shape)
    cells, which = np.unique(cell, return_inverse=True)

    # Only the suspects' groups are drawn one by one. The other groups' outliers are drawn as one count.
    shown, column = np.unique(groups.group[suspects.value], return_inverse=True)
    length = np.bincount(splits.group)[shown]
    own, ends = stretches(splits.first[shown], length), np.cumsum(length) - 1
    counted = counted_in(splits, suspects.judged)
    elsewhere = np.where(np.isin(splits.group, shown), 0, counted)
    split, count = np.empty((size, shown.size), np.intp), np.empty(size, np.intp)
    for part, probability in posterior.given(cells):
        laws = count_given(splits, probability, elsewhere)
        for index, (law, chances) in enumerate(zip(laws, probability[own].T, strict=True), part.start):
            rows = np.flatnonzero(which == index)
            # Each group's chances add up to 1, so the running sum passes through [g, g + 1) in group g.
            levels = np.arange(shown.size) + rng.random((rows.size, shown.size))
            place = np.searchsorted(np.cumsum(chances), levels)
            split[rows] = own[place.clip(ends - length + 1, ends)]
            count[rows] = choose(law, rng.random(rows.size)) + counted[split[rows]].sum(axis=1)

    delta, shift, is_outlier = (np.zeros((size, column.size)) for _ in range(3))
    for j, group in enumerate(shown):
        mine = np.flatnonzero(column == j)
        value, drawn = suspects.value[mine], split[:, j]
        its = splits.first[group] + np.arange(length[j])
        scale = posterior.log_scale[group]
        _, variance = ordinary_values(splits.ordinary[its], splits.squares[its], scale, spreads.dof)
        dof = spreads.dof[setting] + splits.ordinary[drawn] - 1
        sizes = _shifts(posterior, value, drawn, variance[drawn - splits.first[group], setting], dof, rng)
        is_outlier[:, mine] = _sets_aside(posterior, value, drawn, rng)
        delta[:, mine], shift[:, mine] = (np.where(is_outlier[:, mine], one, 0) for one in sizes)
    found: Arrays = {
        "delta": delta,
        "shift": shift,
        "L": is_outlier.astype(np.int8),
        "pi": _spread_over_cell(posterior.mixture.shares[0][share], np.log(2), rng),
        "count": count,
    }
    return found | spread_draws(posterior, setting, rng)


def spread_draws(posterior: TablePosterior, setting: Ints, rng: np.random.Generator) -> Arrays:
    """The spread at some of the posterior's settings, in the data's units.

    `sigma` is the geometric mean over the groups of the typical SD, and `sigma_ratio` that SD at the highest
    level over the lowest. `power` is 1 if the SD is linear in the level, and 2 if the variance is.
    """
    groups, spreads = posterior.groups, posterior.spreads[setting]
    growth_step, scale_step = posterior.mixture.lattice.spacing_at(spreads.dof)
    growth_step = np.where(spreads.growth == 0, 0.0, growth_step)  # no growth is a point, not a cell
    return {
        "sigma": _spread_over_cell(np.exp(spreads.log_scale) * groups.unit, scale_step, rng),
        "dof": spreads.dof,
        "sigma_ratio": _spread_over_cell(np.exp(spreads.growth), growth_step, rng),
        "power": spreads.power,
    }


def likeliest_split(posterior: TablePosterior, value: Ints) -> Ints:
    """For each of some values, the most probable split that sets it aside, or else its group's likeliest."""
    splits, groups = posterior.splits, posterior.groups
    found = posterior.likeliest[groups.group]
    order = np.lexsort((posterior.split[splits.split], splits.value))
    last = order[np.diff(splits.value[order], append=-1) != 0]
    found[splits.value[last]] = splits.split[last]
    return found[value]


def shift_draws(
    posterior: TablePosterior, value: int, split: int, size: int, rng: np.random.Generator
) -> tuple[float, Floats, Floats]:
    """If `split` is true: a value's distance, and draws of its shift in standard deviations and in units."""
    groups, splits = posterior.groups, posterior.splits
    weight, variance, dof = (array[0] for array in posterior.conditional(np.array([split])))
    setting = choose(weight, midpoints(size))
    delta, shift = _shifts(
        posterior, np.array([value]), np.full(size, split), variance[setting], dof[setting], rng
    )
    residual = groups.values[value] - groups.level[splits.group[split]] - splits.mean[split] * groups.unit
    sd = float(np.sqrt(np.median(variance[setting])))
    return abs(float(residual)) / groups.unit / sd, delta[:, 0], shift[:, 0]


def prior_draws(mixture: Mixture, side: str, size: int, rng: np.random.Generator) -> Arrays:
    """Draws of the share and the number of outliers before the data."""
    share, laws = choose(mixture.shares[1], rng.random(size)), prior_count_given(mixture, side)
    count = np.empty(size, np.intp)
    for index, law in enumerate(laws):
        count[share == index] = choose(law, rng.random(np.count_nonzero(share == index)))
    return {"pi": _spread_over_cell(mixture.shares[0][share], np.log(2), rng), "count": count}


def new_values(posterior: TablePosterior, drawn: Arrays, rng: np.random.Generator) -> Floats:
    """A new replicate for each value of the groups (columns), for each of some posterior draws (rows)."""
    groups, splits = posterior.groups, posterior.splits
    dof, power, ratio, sigma = (drawn[name].ravel() for name in ("dof", "power", "sigma_ratio", "sigma"))
    log_scale = Spread(np.log(ratio), power, np.log(sigma / groups.unit)).log_sd(groups.level)
    split = posterior.likeliest
    count = splits.ordinary[split, None]
    _, variance = ordinary_values(count[:, 0], splits.squares[split], log_scale, dof)
    sd = np.sqrt(variance * (dof + count - 1) / rng.chisquare(dof + count - 1))
    mean = splits.mean[split, None] + sd * rng.standard_normal(sd.shape) / np.sqrt(count)
    new = mean[groups.group] + sd[groups.group] * rng.standard_normal((groups.rows.size, dof.size))
    return groups.level[groups.group] + new.T * groups.unit


def _spread_over_cell(values: Floats, log_width: Floats | float, rng: np.random.Generator) -> Floats:
    """A node of a lattice stands for its whole cell."""
    return values * np.exp(log_width * rng.uniform(-0.5, 0.5, values.size))


def _shifts(
    posterior: TablePosterior,
    value: Ints,
    split: Ints,
    variance: Floats,
    dof: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Some values of one group less what they would have read, for each draw of its split and variance."""
    groups, splits = posterior.groups, posterior.splits
    sigma = np.sqrt(variance * dof / rng.chisquare(dof))[:, None]
    error = rng.standard_normal(split.size) / np.sqrt(splits.ordinary[split])
    mean = splits.mean[split, None] + sigma * error[:, None]
    sound = mean + sigma * rng.standard_normal((split.size, value.size))
    shift = groups.values[value] - groups.level[splits.group[split[0]]] - sound * groups.unit
    with np.errstate(over="ignore"):
        return shift / groups.unit / sigma, shift


def _sets_aside(posterior: TablePosterior, value: Ints, split: Ints, rng: np.random.Generator) -> Bools:
    """Whether each split sets each of a group's values aside. Equal values take their turns at random."""
    groups, splits = posterior.groups, posterior.splits
    group = splits.group[split[0]]
    deviation = groups.deviation[groups.start[group] :][: groups.size[group]]
    place = np.empty((split.size, value.size), np.intp)
    for one in np.unique(groups.deviation[value]):
        twins, mine = np.flatnonzero(deviation == one), groups.deviation[value] == one
        turns = rng.integers(twins.size, size=(split.size, 1)) + np.arange(mine.sum())
        place[:, mine] = twins[turns % twins.size]
    low = splits.low[split, None]
    return (place < low) | (place >= low + splits.ordinary[split, None])
