"""The evidence that one candidate is an outlier, from either likelihood."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hstar_bayes.distributions.kde import transformed
from hstar_bayes.distributions.null import null_of
from hstar_bayes.distributions.shape import Shape
from hstar_bayes.models.nested import model
from hstar_bayes.models.nested.exact_likelihood import (
    exact_log_bayes_factor,
    log_ratio_at_shift,
    shift_window,
    tilt_per_shift,
    tilted_chi,
)
from hstar_bayes.models.nested.kde_likelihood import kde_profile, kde_table
from hstar_bayes.observations import Floats, Ints
from hstar_bayes.statistic import distance_from_hstar

# What a value of log B rests on.
BASES = ("exact", "kde", "kde + exact tail", "lower bound", "upper bound", "held at peak")
EXACT, KDE, TAIL, LOWER_BOUND, UPPER_BOUND, HELD = range(6)


@dataclass(frozen=True)
class Likelihood:
    """The likelihood ratio of h* for the maximum of `n` values of any shape, from a KDE of simulated h*.

    Methods take the candidate's distance from the ordinary mean, in ordinary standard deviations.
    """

    shape: Shape
    n: int
    tau: float
    seed: int

    def log_bayes_factor(self, distance: Floats) -> Floats:
        table = self._table()
        return np.array(np.interp(transformed(distance, self.n), table["y"], table["log_b"]))

    def excess(self, distance: Floats) -> Floats | float:
        """How much rarer, in logs, a candidate is than one at which log B stops rising.

        Under heavy tails B levels off early, because no shift that the prior allows explains a far
        value better than the tail does. Adding this to log B keeps such values in their true order
        for the calibrated rule; it never enters a probability.
        """
        table, y = self._table(), transformed(distance, self.n)
        # B counts as level from within a tenth of its last log.
        level = max(np.argmax(table["log_b"] >= table["log_b"][-1] - 0.1), table["log_null"].argmax())
        fall = table["log_null"][level] - np.minimum.accumulate(table["log_null"][level:])
        return np.interp(y, table["y"][level:], fall) + np.maximum(y - table["y"][-1], 0.0) + 1e-6 * y

    def quality(self, distance: Floats) -> tuple[Floats, Ints]:
        """The simulation error of log B, and the index in `BASES` of what it rests on."""
        table, y = self._table(), transformed(distance, self.n)
        error = np.interp(y, table["y"][: len(table["error"])], table["error"])
        return error, self._basis(y, error)

    @property
    def draws(self) -> int:
        """How many simulated values of h* the estimate rests on."""
        return int(self._table()["draws"])

    def densities(self, h: Floats) -> tuple[Floats, Floats]:
        """The density of h* without an outlier and with one; NaN where the draws give out."""
        distance, null = distance_from_hstar(h, self.n), self._known_null(h)
        log_b = self.log_bayes_factor(distance)
        if self.draws:
            table, y = self._table(), transformed(distance, self.n)
            inside = (y >= table["y"][0]) & (y <= table["edge"])
            on_scale = np.exp(np.interp(y[inside], table["y"], table["log_null"]))
            null[inside] = on_scale * 2 * h[inside] / (distance[inside] * np.exp(y[inside]))
            log_b[inside] = np.interp(y[inside], table["y"], table["raw"])
        with np.errstate(divide="ignore"):
            return null, np.exp(np.log(null) + log_b)

    def profile(self, distance: float, *, rescale: bool) -> tuple[Floats, Floats]:
        """log B(delta) on a rising grid of shifts from 0 that covers both prior and posterior.

        With `rescale`, or where `log_bayes_factor` is only a bound, it is scaled so that its average over the
        prior is that figure. Otherwise it owes nothing to the quadrature.
        """
        shifts, log_ratio = self._raw_profile(distance)
        if not rescale and self.quality(np.array([distance]))[1][0] < LOWER_BOUND:
            return shifts, log_ratio
        weights = np.convolve(np.diff(shifts), [0.5, 0.5])  # the trapezoid rule
        total = model.log_bayes_factor(log_ratio, shifts, weights, self.tau)
        return shifts, log_ratio - total + self.log_bayes_factor(np.array([distance]))[0]

    def draw_scale(self, distance: float, shifts: Floats, rng: np.random.Generator) -> Floats:
        """Draw the family's scale, in ordinary standard deviations, given L = 1 and each of `shifts`."""
        y = self._nearest_estimate(np.array([distance]))
        nodes, _, mean, spread = kde_profile(self.shape, self.n, self.tau, self.seed, y)
        noise = rng.standard_normal(shifts.shape) * np.interp(shifts, nodes, spread)
        # A candidate beyond every shift implies a larger scale, as it does for normal data.
        return np.exp(noise - np.interp(shifts, nodes, mean)) * max(distance / float(self._distance(y)), 1.0)

    def _basis(self, y: Floats, error: Floats) -> Ints:
        table = self._table()
        drop = np.interp(np.minimum(y, table["edge"]), table["y"], table["log_b"] - table["raw"])
        # A fall counts if it is more than 5% of B and more than noise.
        cases = [drop > 0.05 + 3 * error, y < table["y"][0], y > table["edge"]]
        return np.select(cases, [HELD, UPPER_BOUND, LOWER_BOUND], KDE)

    def _known_null(self, h: Floats) -> Floats:
        return np.full(h.shape, np.nan)

    def _raw_profile(self, distance: float) -> tuple[Floats, Floats]:
        y = self._nearest_estimate(np.array([distance]))
        nodes, density = kde_profile(self.shape, self.n, self.tau, self.seed, y)[:2]
        log_null = np.interp(y, self._table()["y"], self._table()["log_null"])
        # The floor stands for shifts that no draw speaks for; it carries no weight.
        log_density = np.log(np.append(density[0], density) + 1e-12 * density.max() + 1e-300)
        return np.append(0.0, nodes), log_density - log_null

    def _nearest_estimate(self, distance: Floats) -> float:
        """The point of the transformed scale whose draws stand for `distance`."""
        table = self._table()
        last = table["y"][table["raw"].argmax()] if self.quality(distance)[1][0] == HELD else table["y"][-1]
        return float(np.clip(transformed(distance, self.n)[0], table["y"][0], last))

    def _table(self) -> dict[str, Any]:
        return kde_table(self.shape, self.n, self.tau, self.seed)

    def _distance(self, y: Any) -> Floats:
        return np.exp(y) + 1 / np.sqrt(self.n - 1)


class NormalLikelihood(Likelihood):
    """The KDE for normal data, continued beyond its draws by the exact formula."""

    def log_bayes_factor(self, distance: Floats) -> Floats:
        log_b, y = super().log_bayes_factor(distance), transformed(distance, self.n)
        ends = self._table()["y"][[0, -1]]
        edges = exact_log_bayes_factor(self._distance(ends), self.n, self.tau)
        for outside, edge, keep in ((y < ends[0], edges[0], np.minimum), (y > ends[1], edges[1], np.maximum)):
            log_b[outside] += keep(exact_log_bayes_factor(distance[outside], self.n, self.tau) - edge, 0.0)
        return log_b

    def excess(self, distance: Floats) -> float:
        return 0.0

    def draw_scale(self, distance: float, shifts: Floats, rng: np.random.Generator) -> Floats:
        grid, log_density = tilted_chi(shifts * tilt_per_shift(distance, self.n), self.n - 1)
        pick = (log_density + rng.gumbel(size=grid.shape)).argmax(axis=-1)[..., None]
        jitter = (grid[..., 1] / grid[..., 0]) ** (rng.random(shifts.shape) - 0.5)
        chi = np.take_along_axis(grid, pick, axis=-1)[..., 0] * jitter
        return np.hypot(distance * np.sqrt((self.n - 1) / self.n), np.sqrt(self.n - 2)) / chi

    def _basis(self, y: Floats, error: Floats) -> Ints:
        return np.where((y < self._table()["y"][0]) | (y > self._table()["edge"]), TAIL, KDE)

    def _known_null(self, h: Floats) -> Floats:
        return null_of(self.shape, self.n, "max", self.seed).pdf(h)

    def _raw_profile(self, distance: float) -> tuple[Floats, Floats]:
        if self.quality(np.array([distance]))[1][0] == KDE:
            return super()._raw_profile(distance)
        low, high = map(float, shift_window(distance, self.n, self.tau))
        # Knots crowd near 0, where P_max changes fastest, and cover the prior and the posterior.
        near = 12 * np.linspace(0, 1, 121) ** 1.5
        shifts = np.concatenate([near * min(1.0, self.tau), np.linspace(0, max(high, 8 * self.tau), 300)])
        shifts = np.unique(np.concatenate([shifts, np.linspace(low, high, 300)]))
        shifts = shifts[np.append(True, np.diff(shifts) > 1e-3 * min(1.0, self.tau))]
        return shifts, log_ratio_at_shift(distance, shifts, self.n)


class ExactLikelihood(NormalLikelihood):
    """The exact formula throughout."""

    draws = 0

    def log_bayes_factor(self, distance: Floats) -> Floats:
        return exact_log_bayes_factor(distance, self.n, self.tau)

    def quality(self, distance: Floats) -> tuple[Floats, Ints]:
        return np.zeros(distance.shape), np.full(distance.shape, EXACT)


def likelihood_of(shape: Shape, n: int, tau: float, kind: str, seed: int) -> Likelihood:
    """The likelihood that `kind`, "kde" or "exact", names for a shape."""
    chosen = ExactLikelihood if kind == "exact" else NormalLikelihood if shape.is_normal else Likelihood
    return chosen(shape, n, tau, seed)
