"""`hstar table` and `hstar power`, which need no data."""

from typing import Annotated

import numpy as np
from typer import Option

from hstar_bayes import _display as show
from hstar_bayes._options import check_number
from hstar_bayes.cli import options as o
from hstar_bayes.cli.streams import put, tell

_SIZES = (4, 5, 6, 8, 10, 15, 20, 30, 50, 100)
_LEVELS = (0.1, 0.05, 0.01, 0.001)
Sizes = Annotated[list[int] | None, Option("--n", metavar="N...", help="One sample size or several.")]
Draws = Annotated[int | None, Option(metavar="N", help="Samples to simulate, where the result is not exact.")]


def table(
    n: Sizes = None,
    alpha: Annotated[
        list[float] | None, Option(metavar="LEVEL...", help="One-sided levels. Default: 0.1 0.05 0.01 0.001.")
    ] = None,
    family: o.GivenFamily = "normal",
    side: o.OneSide = "max",
    eta: o.Eta = 2.0,
    draws: Draws = None,
    seed: o.Seed = None,
    format: o.PlainFormat = "text",
) -> None:
    """Print critical values of h*."""
    import pandas as pd

    from hstar_bayes.distributions.entry import null_distribution
    from hstar_bayes.frequentist import power as planning
    from hstar_bayes.report.spreadsheet import to_csv

    sizes, levels = n or _SIZES, [check_number("alpha", level, 0, 1) for level in alpha or _LEVELS]
    critical, counts = [], set()
    for size in planning.check_sizes(sizes).tolist():
        null = null_distribution(size, family=family, side=side, eta=eta, draws=draws, rng=seed)
        critical.append(null.isf(np.array(levels)))
        counts.add(null.draws or 0)
    how = (
        f"Simulated, from at least {min(counts):,} samples a size."
        if max(counts)
        else "The values are exact."
    )
    if format == "csv":
        index = pd.MultiIndex.from_product([sizes, levels], names=["n", "alpha"])
        put(to_csv(pd.DataFrame({"critical": np.ravel(critical)}, index=index).reset_index()))
        if max(counts):
            tell(how)
        return
    rows = [[f"{size:,}", *(f"{h:.4f}" for h in row)] for size, row in zip(sizes, critical, strict=True)]
    grid = show.Table(["n", *(f"alpha = {level:g}" for level in levels)], rows, text_columns=0)
    heading = f"Critical values of h* {_setting(family, side, eta)}; reject above them."
    put(show.View(heading, [grid, how]).text() + "\n")


def power(
    effect_size: Annotated[list[float], Option(metavar="SHIFT...", help="One shift or several, in SDs.")],
    n: Sizes = None,
    wanted: Annotated[
        float | None, Option("--power", metavar="P", help="Without --n: the wanted power. Default: 0.8.")
    ] = None,
    alpha: Annotated[float, Option(metavar="LEVEL", help="The level of the one-sided test.")] = 0.05,
    family: o.GivenFamily = "normal",
    side: o.OneSide = "max",
    eta: o.Eta = 2.0,
    draws: Draws = None,
    seed: o.Seed = None,
    format: o.PlainFormat = "text",
) -> None:
    """Print the power of the h* test, or a sample size for it."""
    import pandas as pd

    from hstar_bayes.distributions.lookup import resolve_family
    from hstar_bayes.frequentist import power as planning
    from hstar_bayes.report.spreadsheet import to_csv

    exact = resolve_family(family).is_normal and eta == 2
    if n and wanted is not None:
        raise ValueError("give either --n, for the power, or --power, for the sample size")
    if not n:
        if not exact:
            raise ValueError(
                "a sample size can be found only for normal data and --eta 2; try sizes with --n"
            )
        _sample_sizes(effect_size, 0.8 if wanted is None else wanted, alpha, format)
        return
    found = planning.power(
        [[size] for size in n],
        effect_size,
        alpha=alpha,
        family=family,
        side=side,
        eta=eta,
        draws=draws,
        rng=seed,
    )
    if format == "csv":
        index = pd.MultiIndex.from_product([n, effect_size], names=["n", "effect_size"])
        put(to_csv(pd.DataFrame({"alpha": alpha, "power": found.ravel()}, index=index).reset_index()))
        return
    how = f"One-sided h* test at the {show.percent(alpha)} level, {_setting(family, side, eta)}"
    how += "." if exact else "; simulated."
    if found.size == 1:
        shift = f"one value shifted by {effect_size[0]:g} standard deviations"
        view = show.View(
            f"The power is {show.probability(found.item())} at n = {n[0]:,}, for {shift}.", [how]
        )
    else:
        rows = [[f"{size:,}", *map(show.probability, row)] for size, row in zip(n, found, strict=True)]
        grid = show.Table(["n", *(f"shift = {shift:g}" for shift in effect_size)], rows, text_columns=0)
        view = show.View(
            "The power against one shifted value, by its shift in standard deviations:", [grid, how]
        )
    put(view.text() + "\n")


def _sample_sizes(shifts: list[float], wanted: float, alpha: float, format: str) -> None:
    import pandas as pd

    from hstar_bayes.frequentist import power as planning
    from hstar_bayes.report.spreadsheet import to_csv

    results = [planning.sample_size(shift, power=wanted, alpha=alpha) for shift in shifts]
    if format == "text":
        put("\n\n".join(map(repr, results)) + "\n")
        return
    columns = ["effect_size", "alpha", "wanted", "n", "power", "largest_n", "best_n", "best_power"]
    frame = pd.DataFrame(map(vars, results), columns=columns)
    put(to_csv(frame.astype({"n": "Int64", "largest_n": "Int64"})))


def _setting(family: str, side: str, eta: float) -> str:
    from hstar_bayes.distributions.lookup import resolve_family

    exponent = f" with eta = {eta:g}" if eta != 2 else ""
    return (
        f"for the {'maximum' if side == 'max' else 'minimum'} of {resolve_family(family).name} data{exponent}"
    )
