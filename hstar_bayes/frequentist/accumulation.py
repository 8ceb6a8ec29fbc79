"""How h* of one outlier changes as ordinary observations accumulate around it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes._options import Seed, check_choice, check_integer, resolve_seed
from hstar_bayes._parallel import stream
from hstar_bayes.distributions.clean_samples import draw_summaries
from hstar_bayes.distributions.null import null_of
from hstar_bayes.distributions.shape import NORMAL_SHAPE
from hstar_bayes.frequentist.power import check_alpha, check_effects
from hstar_bayes.observations import MIN_VALUES, Floats
from hstar_bayes.statistic import hstar_from_distance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIZES_A_DECADE = 10


@dataclass(frozen=True, eq=False, repr=False)
class Accumulation(show.Shown):
    """The result of `accumulation_study`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each `effect_size` and `n`: `mean_hstar`, `sd_hstar`, `median_hstar`, `power` and
        `power_error`. The standard deviation at n = 4 is NaN, since h* has no finite variance there.
    slopes : pandas.DataFrame
        By effect size, over the last tenfold growth of the sample: the rise of the mean h* `per_decade`
        of n, and the `exponent` of n in the mean of h* times sqrt(2 / (n - 2)).
    outlier : str
        How the outlier was placed.
    draws : int
        The number of simulated series.
    """

    table: pd.DataFrame
    slopes: pd.DataFrame
    outlier: str
    alpha: float
    draws: int

    def plot(self) -> "Figure":
        """Draw h* and the power against n; see `hstar_bayes.plots.plot_accumulation`."""
        from hstar_bayes.plots.power import plot_accumulation

        return plot_accumulation(self)

    def _view(self) -> show.View:
        largest = self.table.n.max()
        last = self.table[self.table.n == largest].join(self.slopes, on="effect_size")
        rows = [
            [
                f"{r.effect_size:g}",
                f"{r.mean_hstar:.2f}",
                f"{r.power:.3f}",
                f"{r.per_decade:+.2f}",
                f"{r.exponent:.3f}",
            ]
            for r in last.itertuples()
        ]
        kind = "of fixed value" if self.outlier == "fixed" else "that keeps ahead of the largest other value"
        powers = show.listed(
            f"{show.probability(r.power)} (shift {r.effect_size:g})" for r in last.itertuples()
        )
        return show.View(
            f"By n = {largest:,}, the power against an outlier {kind} is {powers}.",
            [
                show.Table(["shift", "mean h*", "power", "rise of h* per tenfold n", "exponent"], rows),
                f"{self.draws:,} simulated series of normal values, tested at {show.percent(self.alpha)}.",
            ],
        )


def accumulation_study(
    effect_size: Any = (1.7, 3.7, 6.6),
    *,
    max_n: int = 1000,
    outlier: str = "fixed",
    alpha: float = 0.05,
    draws: int = 10_000,
    rng: Seed = None,
) -> Accumulation:
    """Follow h* of one outlier while normal observations are added to its sample.

    The outlier is above all the ordinary values throughout. That makes it easier to find than the
    shifted value of `power`, which is the function to plan a study with.

    Parameters
    ----------
    effect_size : float or sequence of float
        The shifts, in standard deviations.
    max_n : int
        The final sample size, the outlier included; from 40 to 1,000,000.
    outlier : {"fixed", "ahead"}
        "fixed" is what Hoorn and Ho describe: one value from N(shift, 1), truncated to lie above every
        ordinary value of the series. Its h* levels off. "ahead" gives the growth that they report: the
        outlier stays above the largest value so far, by a gap from N(shift, 1) truncated at 0.
    alpha : float
        The level of the test at each size.
    draws : int
        How many series to simulate.
    rng : int or numpy.random.Generator, optional
        The seed. None is a fixed seed.

    Returns
    -------
    Accumulation

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> study = hb.accumulation_study(3.7, outlier="ahead", draws=2000)
    >>> study.slopes.per_decade.round(1).tolist()
    [0.5]
    """
    effects, alpha = np.unique(check_effects(effect_size)), check_alpha(alpha)
    if not len(effects):
        raise ValueError("effect_size must hold at least one shift")
    max_n, draws = check_integer("max_n", max_n, 40, 10**6), check_integer("draws", draws, 1000, 10**6)
    check_choice("outlier", outlier, ("fixed", "ahead"))
    seed = resolve_seed(rng)
    grid = np.round(10 ** np.arange(0.6, np.log10(max_n), 1 / _SIZES_A_DECADE))
    sizes = np.unique(np.append(grid, max_n)).astype(np.int64)
    generator = stream(seed, "accumulation")
    mean, sd, top = _running_summaries(sizes - 1, draws, generator)
    log_level = -generator.standard_exponential(draws)
    critical = np.array([null_of(NORMAL_SHAPE, n, "max", seed).isf(alpha) for n in sizes.tolist()])

    parts, slopes = [], []
    late = sizes >= max_n / 10
    for shift in effects:
        floor = top[-1] if outlier == "fixed" else 0.0
        drawn = shift - special.ndtri_exp(log_level + special.log_ndtr(shift - floor))
        h = hstar_from_distance(((drawn if outlier == "fixed" else top + drawn) - mean) / sd, sizes[:, None])
        power, average = (h > critical[:, None]).mean(axis=1), h.mean(axis=1)
        columns = {
            "effect_size": shift,
            "n": sizes,
            "mean_hstar": average,
            "sd_hstar": np.where(sizes > MIN_VALUES, h.std(axis=1, ddof=1), np.nan),
            "median_hstar": np.median(h, axis=1),
            "power": power,
            "power_error": np.sqrt(power * (1 - power) / draws),
        }
        parts.append(pd.DataFrame(columns))
        curves = np.column_stack([average, np.log10(average * np.sqrt(2 / (sizes - 2)))])
        slopes.append(np.polyfit(np.log10(sizes[late]), curves[late], 1)[0])
    fitted = pd.DataFrame(slopes, pd.Index(effects, name="effect_size"), ["per_decade", "exponent"])
    return Accumulation(pd.concat(parts, ignore_index=True), fitted, outlier, alpha, draws)


def _running_summaries(counts: Any, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Mean, standard deviation and maximum of the first so many normal values, by count and series."""
    sums, squares, tops = np.empty((3, len(counts), draws))
    for i, added in enumerate(np.diff(counts, prepend=0).tolist()):
        if added == 1:
            mean = tops[i] = rng.standard_normal(draws)
            sd = np.zeros(draws)
        else:
            mean, sd, tops[i] = draw_summaries(NORMAL_SHAPE, added, draws, rng)
        sums[i], squares[i] = added * mean, (added - 1) * sd**2 + added * mean**2
    m = counts[:, None]
    mean = np.cumsum(sums, axis=0) / m
    return mean, np.sqrt((np.cumsum(squares, axis=0) - m * mean**2) / (m - 1)), np.maximum.accumulate(tops)
