"""Compare the power of generalised h* across exponents."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._options import Seed, check_choice, check_integer, check_number, resolve_seed
from hstar_bayes.distributions.lookup import resolve_family
from hstar_bayes.distributions.null import check_draws
from hstar_bayes.frequentist.power import (
    MAX_N,
    check_alpha,
    check_effects,
    shifted_hstar,
    simulation_size,
)
from hstar_bayes.observations import MIN_VALUES, Floats
from hstar_bayes.statistic import SIDES, check_eta

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SECTIONS = 25
_FEWEST_BEYOND = 100  # clean samples past a critical value
_CLEAR = 3  # standard errors, with room for having picked the best of several


@dataclass(frozen=True, eq=False, repr=False)
class EtaComparison(show.Shown):
    """The result of `compare_eta`.

    Attributes
    ----------
    table : pandas.DataFrame
        By eta: `power`, `power_error`, then `gain` over eta = 2 and `gain_error`. The errors are
        standard errors of the simulation, that of the critical values included.
    best : float
        The eta with the most power, among those that beat eta = 2 by three standard errors; else 2.
    draws : int
        The number of simulated samples.
    """

    table: pd.DataFrame
    best: float
    n: int
    effect_size: float
    family: str
    side: str
    alpha: float
    draws: int

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the gain in power at each eta; see `hstar_bayes.plots.plot_eta_comparison`."""
        from hstar_bayes.plots.power import plot_eta_comparison

        return plot_eta_comparison(self, ax=ax)

    def _view(self) -> show.View:
        verdict = "No exponent clearly has more power than the plain h*, eta = 2."
        if self.best != 2:
            gain = self.table.gain[self.best]
            verdict = f"The most power is at eta = {self.best:g}: {gain:.3f} more than at eta = 2."
        rows = [
            [
                f"{r.Index:g}",
                f"{r.power:.4f}",
                f"{r.power_error:.4f}",
                f"{r.gain:+.4f}",
                f"{r.gain_error:.4f}",
            ]
            for r in self.table.itertuples()
        ]
        return show.View(
            verdict,
            [
                show.Table(["eta", "power", "error", "gain over eta = 2", "error"], rows),
                f"The {self.side} of {self.n:,} {self.family} values, one shifted by {self.effect_size:g}, "
                f"tested at {show.percent(self.alpha)}; {self.draws:,} simulated samples. Choose eta before "
                "looking at the data.",
            ],
        )


def compare_eta(
    n: int,
    effect_size: float,
    *,
    etas: Any = (0.5, 1.0, 2.0, 4.0),
    alpha: float = 0.05,
    family: Any = "normal",
    side: str = "max",
    draws: int | None = None,
    rng: Seed = None,
) -> EtaComparison:
    """Compare the power of generalised h* across exponents, against one shifted value.

    Every exponent sees the same simulated samples, so differences are known better than the powers are.

    Parameters
    ----------
    n, effect_size, alpha, family, side, draws, rng
        As in `power`, for one size and one shift.
    etas : sequence of float
        The exponents; 2 is always among them.

    Returns
    -------
    EtaComparison

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> hb.compare_eta(10, 3.7, etas=[1, 4], draws=20_000).best
    2.0
    """
    n, alpha = check_integer("n", n, MIN_VALUES, MAX_N), check_alpha(alpha)
    shift = float(check_effects(check_number("effect_size", effect_size)))
    exponents = sorted({2.0, *map(check_eta, np.array(etas, dtype=object).flat)})
    check_choice("side", side, SIDES)
    shape, seed = resolve_family(family).given_shape("power"), resolve_seed(rng)
    draws = simulation_size(n, exponents, 2, check_draws(draws))
    if draws * alpha < _FEWEST_BEYOND:
        needed = int(np.ceil(_FEWEST_BEYOND / alpha))
        raise ValueError(f"{draws:,} draws cannot resolve alpha = {alpha:g}; set draws to {needed:,} or more")
    clean, shifted = (shifted_hstar(shape.facing(side), n, by, exponents, draws, seed) for by in (0.0, shift))

    def estimate(rows: Any) -> Floats:
        critical = np.quantile(clean[:, rows], 1 - alpha, axis=1, keepdims=True, method="inverted_cdf")
        power = (shifted[:, rows] > critical).mean(axis=1)
        return np.array([power, power - power[exponents.index(2.0)]])

    power, gain = estimate(slice(None))
    # The spread between sections of the simulation includes the error of their critical values.
    sections = [estimate(slice(start, None, _SECTIONS)) for start in range(_SECTIONS)]
    power_error, gain_error = np.std(sections, axis=0, ddof=1) / np.sqrt(_SECTIONS)
    columns = {"power": power, "power_error": power_error, "gain": gain, "gain_error": gain_error}
    table = pd.DataFrame(columns, index=pd.Index(exponents, name="eta"))
    clear = table.gain[gain > _CLEAR * gain_error]
    best = float(clear.idxmax()) if len(clear) else 2.0
    return EtaComparison(table, best, n, shift, shape.name, side, alpha, draws)
