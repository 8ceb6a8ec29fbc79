"""Each method as a score for every value of every row. A value is flagged if its score passes a cut."""

import numpy as np
from scipy import stats

from hstar_bayes.models.registry import choose_model
from hstar_bayes.observations import Observations


def flags(x, family="unknown", side="both"):
    """The package's own verdict, by the code that a single call runs."""
    model, step = choose_model(family=family, side=side), max(2**17 // x.shape[1], 1)
    parts = (model.fit(Observations.of(x[start : start + step])).mask() for start in range(0, len(x), step))
    return np.concatenate(list(parts)).reshape(x.shape)


def default_model(x):
    """Minus the log of the default's adjusted p-values. A sample that it refuses gets no flag."""
    model, step, score = choose_model(), max(2**17 // x.shape[1], 1), np.zeros(x.shape)
    for start in range(0, len(x), step):
        fit = model.fit(Observations.of(x[start : start + step]))
        found = fit.candidates
        listed = np.logical_and.accumulate(~found.blocked, axis=1)
        listed[list(fit.refusals())] = False
        p = np.maximum.accumulate(found.adjusted_p, axis=1)[listed]
        score[start + np.nonzero(listed)[0], found.position[listed]] = -np.log(p + 1e-300)
    return score


def generalized_esd(x):
    """Minus the log of the lowest level at which Rosner's test flags each value, looking for up to ten."""
    (samples, n), rows = x.shape, np.arange(len(x))
    left, score, taken = x.copy(), np.zeros(x.shape), []
    for size in range(n, n - min(10, (n - 1) // 2), -1):
        distance = np.abs(left - np.nanmean(left, axis=1, keepdims=True))
        at = np.nanargmax(distance, axis=1)
        squared = _over(distance[rows, at], np.nanstd(left, axis=1, ddof=1)) ** 2 * size / (size - 1) ** 2
        t = np.sqrt((size - 2) * squared / np.maximum(1 - squared, 1e-15))
        taken.append((at, -np.log(2 * size * stats.t.sf(t, size - 2) + 1e-300)))
        left[rows, at] = np.nan
    best = np.zeros(samples)
    for at, evidence in reversed(taken):
        score[rows, at] = best = np.maximum(best, evidence)
    return score


def mad_rule(x):
    distance = np.abs(x - np.median(x, axis=1, keepdims=True))
    return _over(distance, 1.4826 * np.median(distance, axis=1, keepdims=True))


def tukey_fences(x, below=1.0, above=1.0):
    low, high = np.quantile(x, [0.25, 0.75], axis=1, keepdims=True)
    return _over(np.maximum((low - x) / below, (x - high) / above), high - low)


def adjusted_boxplot(x):
    """Hubert and Vandervieren's fences, which lean with the medcouple."""
    skew = np.concatenate([medcouple(part) for part in np.array_split(x, len(x) // 100 + 1)])[:, None]
    return tukey_fences(x, np.exp(np.where(skew > 0, -4, -3) * skew), np.exp(np.where(skew > 0, 3, 4) * skew))


def medcouple(x):
    """Brys, Hubert and Struyf's measure of skew. statsmodels takes minutes over this many rows."""
    z = np.sort(x - np.median(x, axis=1, keepdims=True))
    low, high = z[:, None, :], z[:, :, None]
    place = np.arange(z.shape[1]) - (z < 0).sum(axis=1, keepdims=True)
    among_ties = np.sign(place[:, None, :] + place[:, :, None] + 1 - (z == 0).sum(axis=1)[:, None, None])
    kernel = np.where(high > low, _over(high + low, high - low), among_ties)
    return np.array([np.median(one[row >= 0][:, row <= 0]) for one, row in zip(kernel, z, strict=True)])


def _over(distance, scale):
    """A scale of zero flags nothing. Flagging every other value instead would leave nothing to retune."""
    return distance / np.where(scale > 0, scale, np.inf)


# Each with its usual cut.
PEERS = {
    "the default": (default_model, -np.log(0.05)),
    "generalized ESD": (generalized_esd, -np.log(0.05)),
    "MAD rule": (mad_rule, 3.0),
    "Tukey's fences": (tukey_fences, 1.5),
    "adjusted boxplot": (adjusted_boxplot, 1.5),
}


def table(title, header, rows):
    """Print shares as per cent."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n{'| --- ' * len(header)}|")
    for row in rows:
        cells = (f"{100 * cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
