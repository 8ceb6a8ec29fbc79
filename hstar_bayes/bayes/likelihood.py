"""The evidence that one candidate is an outlier, from either likelihood."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes._options import Seed, check_choice, check_integer, check_number, resolve_seed
from hstar_bayes.bayes.exact_likelihood import (
    exact_log_bayes_factor,
    log_ratio_at_shift,
    shift_window,
    tilt_per_shift,
    tilted_chi,
)
from hstar_bayes.bayes.kde_likelihood import kde_profile, kde_table
from hstar_bayes.distributions.family import Family, Law, resolve_family
from hstar_bayes.distributions.kde import transformed
from hstar_bayes.distributions.null import MAX_N, null_of
from hstar_bayes.errors import ReliabilityWarning
from hstar_bayes.extremes import Ints
from hstar_bayes.sample import MIN_VALUES, Floats
from hstar_bayes.statistic import SIDES, distance_from_hstar

# What a value of log B rests on.
BASES = ("exact", "kde", "kde + exact tail", "lower bound", "upper bound", "held at peak")
EXACT, KDE, TAIL, LOWER_BOUND, UPPER_BOUND, HELD = range(6)


@dataclass(frozen=True)
class Likelihood:
    """The likelihood ratio of h* for the maximum of `n` values from `family`.

    Methods take the candidate's distance from the ordinary mean, in ordinary standard deviations.
    """

    family: Family
    n: int
    tau: float
    kind: str
    seed: int

    def log_bayes_factor(self, distance: Floats) -> Floats:
        if self.kind == "exact":
            return exact_log_bayes_factor(distance, self.n, self.tau)
        table, y = self._table(), transformed(distance, self.n)
        log_b = np.array(np.interp(y, table["y"], table["log_b"]))
        if not self.family.is_normal:
            return log_b
        edges = exact_log_bayes_factor(self._distance(table["y"][[0, -1]]), self.n, self.tau)
        for outside, edge, keep in (
            (y < table["y"][0], edges[0], np.minimum),
            (y > table["y"][-1], edges[1], np.maximum),
        ):
            log_b[outside] += keep(exact_log_bayes_factor(distance[outside], self.n, self.tau) - edge, 0.0)
        return log_b

    def excess(self, distance: Floats) -> Floats:
        """How much rarer, in logs, a candidate is than one at which log B stops rising.

        Under heavy tails B levels off early, because no shift that the prior allows explains a far
        value better than the tail does. Adding this to log B keeps such values in their true order
        for the calibrated rule; it never enters a probability.
        """
        if self.family.is_normal:
            return np.zeros(distance.shape)
        table, y = self._table(), transformed(distance, self.n)
        level = max(np.argmax(table["log_b"] >= table["log_b"][-1] - 0.1), table["log_null"].argmax())
        fall = table["log_null"][level] - np.minimum.accumulate(table["log_null"][level:])
        return np.interp(y, table["y"][level:], fall) + np.maximum(y - table["y"][-1], 0.0) + 1e-6 * y

    def quality(self, distance: Floats) -> tuple[Floats, Ints]:
        """The simulation error of log B, and the index in `BASES` of what it rests on."""
        if self.kind == "exact":
            return np.zeros(distance.shape), np.full(distance.shape, EXACT)
        table, y = self._table(), transformed(distance, self.n)
        error = np.interp(y, table["y"][: len(table["error"])], table["error"])
        below, above = y < table["y"][0], y > table["edge"]
        if self.family.is_normal:
            return error, np.where(below | above, TAIL, KDE)
        drop = np.interp(np.minimum(y, table["edge"]), table["y"], table["log_b"] - table["raw"])
        held = drop > 0.05 + 3 * error
        return error, np.select([held, below, above], [HELD, UPPER_BOUND, LOWER_BOUND], KDE)

    @property
    def draws(self) -> int:
        """How many simulated values of h* the estimate rests on."""
        return 0 if self.kind == "exact" else int(self._table()["draws"])

    def densities(self, h: Floats) -> tuple[Floats, Floats]:
        """The density of h* without an outlier and with one; NaN where the draws give out."""
        distance = distance_from_hstar(h, self.n)
        if self.family.is_normal:
            null = null_of(self.family, self.n, "max", self.seed).pdf(h)
        else:
            null = np.full(h.shape, np.nan)
        log_b = self.log_bayes_factor(distance)
        if self.kind == "kde":
            table, y = self._table(), transformed(distance, self.n)
            inside = (y >= table["y"][0]) & (y <= table["edge"])
            on_scale = np.exp(np.interp(y[inside], table["y"], table["log_null"]))
            null[inside] = on_scale * 2 * h[inside] / (distance[inside] * np.exp(y[inside]))
            log_b[inside] = np.interp(y[inside], table["y"], table["raw"])
        with np.errstate(divide="ignore"):
            return null, np.exp(np.log(null) + log_b)

    def profile(self, distance: float) -> tuple[Floats, Floats]:
        """log B(delta) on a rising grid of shifts from 0 that covers both prior and posterior.

        Averaged over the prior of the shift, B(delta) gives `log_bayes_factor`.
        """
        at = np.array([distance])
        if self._is_analytic(at):
            low, high = map(float, shift_window(distance, self.n, self.tau))
            near = 12 * np.linspace(0, 1, 121) ** 1.5
            shifts = np.concatenate([near * min(1.0, self.tau), np.linspace(0, max(high, 8 * self.tau), 300)])
            shifts = np.unique(np.concatenate([shifts, np.linspace(low, high, 300)]))
            shifts = shifts[np.append(True, np.diff(shifts) > 1e-3 * min(1.0, self.tau))]
            log_ratio = log_ratio_at_shift(distance, shifts, self.n)
        else:
            nodes, density = kde_profile(
                self.family, self.n, self.tau, self.seed, self._nearest_estimate(at)
            )[:2]
            shifts = np.append(0.0, nodes)
            # The floor stands for shifts that no draw speaks for; it carries no weight.
            log_ratio = np.log(np.append(density[0], density) + 1e-12 * density.max() + 1e-300)
        log_terms = log_ratio - (shifts / self.tau) ** 2 / 2
        peak = log_terms.max()
        log_total = peak + np.log(
            np.trapezoid(np.exp(log_terms - peak), shifts) * np.sqrt(2 / np.pi) / self.tau
        )
        return shifts, log_ratio - log_total + self.log_bayes_factor(at)[0]

    def draw_scale(self, distance: float, shifts: Floats, rng: np.random.Generator) -> Floats:
        """Draw the family's scale, in ordinary standard deviations, given L = 1 and each of `shifts`."""
        if not self.family.is_normal:
            y = self._nearest_estimate(np.array([distance]))
            nodes, _, mean, spread = kde_profile(self.family, self.n, self.tau, self.seed, y)
            noise = rng.standard_normal(shifts.shape) * np.interp(shifts, nodes, spread)
            # A candidate beyond every shift implies a larger scale, as it does for normal data.
            return np.exp(noise - np.interp(shifts, nodes, mean)) * max(
                distance / float(self._distance(y)), 1.0
            )
        grid, log_density = tilted_chi(shifts * tilt_per_shift(distance, self.n), self.n - 1)
        pick = (log_density + rng.gumbel(size=grid.shape)).argmax(axis=-1)[..., None]
        jitter = (grid[..., 1] / grid[..., 0]) ** (rng.random(shifts.shape) - 0.5)
        chi = np.take_along_axis(grid, pick, axis=-1)[..., 0] * jitter
        return np.hypot(distance * np.sqrt((self.n - 1) / self.n), np.sqrt(self.n - 2)) / chi

    def _is_analytic(self, distance: Floats) -> bool:
        return self.quality(distance)[1][0] in (EXACT, TAIL)

    def _nearest_estimate(self, distance: Floats) -> float:
        """The point of the transformed scale whose draws stand for `distance`."""
        table = self._table()
        last = table["y"][table["raw"].argmax()] if self.quality(distance)[1][0] == HELD else table["y"][-1]
        return float(np.clip(transformed(distance, self.n)[0], table["y"][0], last))

    def _table(self) -> dict[str, Any]:
        return kde_table(self.family, self.n, self.tau, self.seed)

    def _distance(self, y: Any) -> Floats:
        return np.exp(y) + 1 / np.sqrt(self.n - 1)


def check_tau(tau: Any) -> float:
    """Return the prior scale of the shift if the likelihoods cover it."""
    tau = check_number("tau", tau, 0)
    if not 0.01 <= tau <= 1000:
        raise ValueError(f"tau must be from 0.01 to 1000 standard deviations; got {tau:g}")
    return tau


def check_likelihood(likelihood: Any, law: Law) -> str:
    """Return the kind of likelihood if the family has it."""
    if check_choice("likelihood", likelihood, ("kde", "exact")) == "exact" and not law.is_normal:
        raise ValueError(f"likelihood='exact' exists for the normal family only; use 'kde' for {law.name}")
    return str(likelihood)


def _evaluate(
    hstar: Any, n: int, tau: float, likelihood: str, family: Any, side: str, rng: Seed
) -> tuple[Floats, Floats, Floats, Ints]:
    n = check_integer("n", n, MIN_VALUES, MAX_N)
    law = resolve_family(family)
    if not isinstance(law, Family):
        raise ValueError(f"there are no data here to fit the shape of {law.name} to; give it, as in gamma(2)")
    law = law.facing(check_choice("side", side, SIDES))
    model = Likelihood(law, n, check_tau(tau), check_likelihood(likelihood, law), resolve_seed(rng))
    try:
        h = np.asarray(hstar, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"hstar must be numbers; got {hstar!r}") from None
    if not (possible := h >= np.sqrt(0.5) - 1e-3).all():
        raise ValueError(f"hstar is never below 1/sqrt(2) = 0.7071; got {h[~possible].flat[0]}")
    distance = distance_from_hstar(h.ravel(), n)
    return h, model.log_bayes_factor(distance), *model.quality(distance)


def log_bayes_factor(
    hstar: Any,
    n: int,
    *,
    tau: float = 5.0,
    likelihood: str = "kde",
    family: Any = "normal",
    side: str = "max",
    rng: Seed = None,
) -> Any:
    """Give log B: how much better an outlier explains h* than no outlier does.

    Parameters
    ----------
    hstar : float or array_like
        Values of h*.
    n : int
        The number of ordinary values plus one.
    tau : float
        The prior standard deviation of an outlier's shift, in standard deviations.
    likelihood : {"kde", "exact"}
        Estimated from simulation, or exact (normal family only).
    family, side, rng
        As in `null_distribution`.

    Returns
    -------
    float or ndarray
        The natural logarithm of the Bayes factor. Where a value is only a bound, which never happens
        for normal data, a `ReliabilityWarning` says so; `bayes_factor_table` marks each.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.log_bayes_factor([2.2, 3.0, 6.0], 30, likelihood="exact").round(2)
    array([-0.03,  2.25, 12.3 ])
    """
    h, log_b, _, basis = _evaluate(hstar, n, tau, likelihood, family, side, rng)
    if (bounds := int((basis >= LOWER_BOUND).sum())) > 0:
        message = f"{bounds:,} value(s) of log B are only bounds; bayes_factor_table() shows which"
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    return log_b.reshape(h.shape)[()]


def bayes_factor_table(
    hstar: Any,
    n: int,
    *,
    tau: float = 5.0,
    likelihood: str = "kde",
    family: Any = "normal",
    side: str = "max",
    rng: Seed = None,
) -> pd.DataFrame:
    """Give log B with its simulation error and what it rests on.

    Parameters
    ----------
    hstar, n, tau, likelihood, family, side, rng
        As in `log_bayes_factor`.

    Returns
    -------
    pandas.DataFrame
        A row for each h*: `hstar`, `log_bayes_factor`, `log_bayes_factor_error` and `basis`, which is
        "exact", "kde", "kde + exact tail", "lower bound", "upper bound" or "held at peak".

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.bayes_factor_table([2.2, 1000], 30).basis.tolist()
    ['kde', 'kde + exact tail']
    """
    h, log_b, error, basis = _evaluate(hstar, n, tau, likelihood, family, side, rng)
    return pd.DataFrame(
        {
            "hstar": h.ravel(),
            "log_bayes_factor": log_b,
            "log_bayes_factor_error": error,
            "basis": np.take(BASES, basis),
        }
    )
