"""Find a curve that gross outliers do not pull, by racing several starts under a bounded loss."""

import numpy as np

from hstar_bayes._thinning import spread_rows
from hstar_bayes.curves.form import Form, FunctionForm
from hstar_bayes.curves.named import Rise
from hstar_bayes.curves.solvers import least_squares, reweighted

_MOST_ROWS = 150  # enough to choose among the starts; the winner is polished on every row
_RATIO = 15.0  # of the largest spread to the least: near enough to a constant CV over 5- to 100-fold
_RATIO_COST = 2.0  # in log likelihood, so that one spread wins a near tie
# A row's loss is Student's t on 4 degrees of freedom, and stops growing at 5 spreads. Replicates that agree
# are seldom all wrong, so theirs stops only at 100.
_LONE_REACH, _AGREED_REACH = 5.0, 100.0


class _Loss:
    """Weights and scores for fitted values (..., n), each under its own ratio of spreads (..., 1)."""

    def __init__(self, y: np.ndarray, agreed: np.ndarray, k: int, ratios: np.ndarray) -> None:
        n = len(y)
        self.y, self.ratios = y, ratios
        self.trusting: np.ndarray | bool = False
        self.caps = 1 + np.where(agreed, _AGREED_REACH, _LONE_REACH) ** 2 / 4
        # The spread is read from one residual, with a third of the spare rows above it.
        self.rank = min(max(n - 1 - (n - k + 2) // 3, k), n - 1)
        self.inflation = n / max(n - k, 1)
        # Exact fits and ties must not make the spread 0.
        sizes = np.sort(np.abs(y[y != 0]))
        self.floor = (1e-13 * sizes[len(sizes) // 4]) ** 2 if len(sizes) else 1.0

    def _terms(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        level = np.abs(values)
        level -= level.min(-1, keepdims=True)
        relative = (1 + level * ((self.ratios - 1) / (level.max(-1, keepdims=True) + 1e-300))) ** 2
        squares = (self.y - values) ** 2 / relative
        variance = np.sort(squares)[..., self.rank, None] * self.inflation + self.floor
        return 1 + squares * (0.25 / variance), variance * relative

    def weights(self, values: np.ndarray) -> np.ndarray:
        terms, variances = self._terms(values)
        return ((terms < self.caps) | self.trusting) / (terms * variances)

    def scores(self, values: np.ndarray) -> np.ndarray:
        terms, variances = self._terms(values)
        scores = (2.5 * np.log(np.minimum(terms, self.caps)) + 0.5 * np.log(variances)).sum(-1)
        return np.where(np.isnan(scores), np.inf, scores) + _RATIO_COST * (self.ratios[..., 0] > 1)


def robust_parameters(form: Form, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The working parameters (k,) of the robust fit."""
    order = np.lexsort((y, *np.atleast_2d(x)))
    x, y = x[..., order], y[order]
    at, agreed, k = form.place(x), _agreed(x, y), len(form.lowest)
    rows = spread_rows(len(y), _MOST_ROWS)
    few_at, few_y = at[..., rows], y[rows]
    targets, masks = _views(few_y, agreed[rows])
    ratios = np.array([1.0] if form.is_log else [1.0, _RATIO]).repeat(len(masks))[:, None]
    loss = _Loss(few_y, agreed[rows], k, ratios)
    # On precise data the grid's own error looks like outliers, so the last view never drops a row.
    loss.trusting = np.arange(len(ratios))[:, None] % len(masks) == len(masks) - 1
    if isinstance(form, Rise):
        grid_loss = _Loss(few_y, agreed[rows], k, ratios[..., None])
        grid_loss.trusting = loss.trusting[..., None]
        # The grid holds no asymmetry, so a fifth parameter needs more steps.
        starts, steps = _grid_starts(form, few_at, targets, masks, grid_loss), 10 if k == 5 else 6
    else:
        assert isinstance(form, FunctionForm)
        found = [
            least_squares(form, few_at[..., mask], target[mask], np.ones(mask.sum()), form.start, rough=True)
            if mask.sum() >= k
            else form.start
            for target, mask in zip(targets, masks, strict=True)
        ]
        starts, steps = np.array(found * (len(ratios) // len(found))), 8
    working, values = reweighted(form, few_at, few_y, starts, loss.weights, steps)
    best = [loss.scores(values).argmin()]
    if len(few_y) == len(y):
        return working[best[0]]
    return reweighted(form, at, y, working[best], _Loss(y, agreed, k, ratios[best]).weights, steps)[0][0]


def _agreed(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Which of the sorted rows belong to a dose whose replicates lie about as close as the others' do."""
    changes = np.atleast_2d(x[..., 1:] != x[..., :-1]).any(0)
    edges = np.flatnonzero(np.concatenate([[True], changes, [True]]))
    counts = edges[1:] - edges[:-1]
    ranges = y[edges[1:] - 1] - y[edges[:-1]]
    usual = np.sort(ranges[counts > 1])
    if not len(usual):
        return np.zeros(len(y), bool)
    # A low quantile, since a quarter of the rows can spoil most of the doses.
    return ((counts > 1) & (ranges <= 6 * usual[len(usual) // 3])).repeat(counts)


def _views(y: np.ndarray, agreed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values (3, n) and the rows to use (3, n) for three first fits, from the wariest to the most trusting.

    They are a running median without far values; the rows that are near or agreed; and every row.
    """
    n, ordered = len(y), np.sort(y)
    low, high = ordered[int(0.3 * n)], ordered[n - 1 - int(0.3 * n)]
    near = (y >= low - 3 * (high - low)) & (y <= high + 3 * (high - low))
    inside, smooth = y[near], y.copy()
    width = min(5, len(inside))
    first = np.minimum(np.maximum(np.arange(len(inside)) - width // 2, 0), len(inside) - width)
    smooth[near] = np.sort(inside[first[:, None] + np.arange(width)])[:, width // 2]
    return np.array([smooth, y, y]), np.array([near, near | agreed, np.ones(n, bool)])


def _grid_starts(
    form: Rise, at: np.ndarray, targets: np.ndarray, masks: np.ndarray, loss: _Loss
) -> np.ndarray:
    """For each view and ratio of spreads, the best shape on the grid with its levels: (b, k)."""
    share = form.share(at, form.grid)[0]
    copies = len(loss.ratios) // len(masks)
    levels, values = _levels(form, share, targets[:, None], masks[:, None].astype(float))
    values = np.concatenate([values] * copies)
    for _ in range(2):
        levels, values = _levels(form, share, loss.y, loss.weights(values))
    scores = loss.scores(values)
    best = scores.argmin(1)
    starts = np.concatenate([levels[np.arange(len(best)), best], form.grid[best]], axis=1)
    form.orient(starts[scores.min(1).argmin()])
    return starts


def _levels(
    form: Rise, share: np.ndarray, y: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Weighted least squares for the levels (b, g, levels) of every shape (g, n), and the fitted values."""
    if form.is_log:  # a small error in a logarithm is a relative error
        y = np.exp(y)
        weights = weights / y**2
    if form.levels == 1:
        weighted = weights * share
        height = (np.vecdot(weighted, y) / np.vecdot(weighted, share))[..., None]
        levels, first = height, np.zeros(1)
    else:
        total = weights.sum(-1)
        middle, mean = (
            (np.vecdot(weights, share) / total)[..., None],
            (np.vecdot(weights, y) / total)[..., None],
        )
        centred = share - middle
        weighted = weights * centred
        height = (np.vecdot(weighted, y - mean) / np.vecdot(weighted, centred))[..., None]
        first = mean - height * middle
        levels = np.concatenate([first, first + height], axis=-1)
    if not form.is_log:
        return levels, first + height * share
    levels = np.where(levels > 0, levels, y.min())
    first = levels[..., :1] if form.levels == 2 else first
    return np.log(levels), np.log(first + (levels[..., -1:] - first) * share)
