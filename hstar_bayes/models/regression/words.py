"""What a regression has to say beyond its verdict: where the flagged values lie, and what they change."""

import numpy as np
from scipy import special

from hstar_bayes import _display as show
from hstar_bayes._caution import Step
from hstar_bayes.models.regression.least_squares import LeastSquares
from hstar_bayes.models.regression.solution import Solution
from hstar_bayes.observations import Bools, Floats

_MOST_TERMS = 25  # what a screen holds
_FEWEST_SPARE = 3  # degrees of freedom, below which an SD can be out by a factor of three
_LIVE_CHANCE = 0.25  # well above what the prior alone gives a value that a bend leaves unchecked
_MOST_NAMED = 3  # what a sentence holds


def expectations(expected: Floats, flagged: Bools, names: list[str], formula: str) -> list[str]:
    """What the other rows predict for each flagged value."""
    known = np.flatnonzero(flagged & np.isfinite(expected))
    if not len(known):
        return [f"Each value is compared with what the other rows predict from {formula}."]
    pairs = [f"{show.number(expected[j])} where the data have {names[j]}" for j in known[:_MOST_NAMED]]
    return [f"From {formula}, the other rows predict {show.listed(pairs)}."]


def bent(remedy: Step, has_flags: bool) -> str:
    which = "the other values" if has_flags else "every value"
    return f"A curve fits {which}, where the trend that was asked for does not. Use {remedy}."


def perhaps_off(solution: Solution, flagged: Bools, names: list[str]) -> list[str]:
    """The values that a bend spares, where they could well be outliers instead."""
    probability = special.expit(solution.candidates.log_odds)
    spared = np.flatnonzero(~flagged & (probability > _LIVE_CHANCE))
    if not (len(spared) and solution.is_bent and 1 - solution.bent > _LIVE_CHANCE):
        return []
    which, most = show.listed((names[j] for j in spared), 5), show.probability(probability[spared].max())
    return [f"The trend may not bend after all, and then {which} may be wrong (probability up to {most})."]


def perhaps_bent(remedy: Step, probability: float) -> str:
    return (
        f"A curve may fit better (probability {show.probability(probability)}), and would explain the "
        f"farthest values. If the trend can bend, use {remedy}."
    )


def spread(solution: Solution, fit: LeastSquares, unit: float, is_log: bool) -> str:
    """What was learned of the spread."""
    if fit.spare < _FEWEST_SPARE < fit.df:
        return "The trend follows the values too closely to show their spread, so small errors go unseen."
    what, level = "SD of the logarithms" if is_log else "SD", solution.menu.level
    sd = max(fit.sd, solution.floor) * unit * solution.scale[solution.judged]
    if not solution.is_uneven:
        return f"The residual {what} is {show.number(sd[0], 3)}, with no clear change from level to level."
    low, high = sd[level.argmin()], sd[level.argmax()]
    return (
        f"The spread {'grows' if high > low else 'falls'} with the expected value: the residual {what} is "
        f"about {show.number(low, 2)} at the lowest level and {show.number(high, 2)} at the highest."
    )


def weighed(solution: Solution) -> str:
    """The probabilities of what the model allows for, and does not test."""
    bends = f", and that the trend bends {show.probability(solution.bent)}" if solution.menu.can_bend else ""
    uneven = show.probability(solution.uneven)
    return f"The probability that the spread changes with the level is {uneven}{bends}."


def flexibility(solution: Solution, fits: dict[str, LeastSquares]) -> list[str]:
    """What the coefficients leave unsaid: the stiffness of smooth terms, and the weights."""
    found, fit = [], [*fits.values()][-1]
    if solution.terms.smooth:
        found.append(
            f"The fit is as flexible as one of {fit.kept.sum() - fit.spare:.1f} coefficients. Only the "
            "overall slope of a smooth term, and the sine wave of a season, are listed."
        )
    return [*found, "Rows are weighted by the spread that was learned."] if solution.is_uneven else found


def other_side(values: Floats) -> list[str]:
    """The values that were left out of the fit without being judged."""
    listed = show.listed(map(show.datum, values), 6)
    return [f"Far out on the side that is not judged, and left out of the fit: {listed}."] if listed else []


def ambiguities(solution: Solution, flagged: Bools, names: list[str]) -> list[str]:
    """Where the data cannot say which value is wrong, and where outliers form a cluster."""
    found, posterior, suspects = solution.candidates, solution.posterior, solution.suspects
    outliers, weights = posterior.outliers[:, found.index], np.exp(posterior.log_weights)
    both = (outliers.T * weights) @ outliers
    pairs, sentences = [], []
    for key in dict.fromkeys(found.twin[flagged]):
        j, *twins = np.flatnonzero(found.twin == key)
        # A rival is probable when this one is no outlier, and improbable when it is. No flag rests on it.
        rivals = (np.diag(both) - both[j] > max(0.05, (1 - both[j, j]) / 2)) & (both[j] < 0.2 * both[j, j])
        if twins:
            pairs.append(" or ".join(names[i] for i in (j, *twins)))
        elif (rivals := np.flatnonzero(rivals & ~flagged)).size:
            others = show.listed(names[i] for i in rivals)
            sentences.append(f"The fault could lie with {others} instead of {names[j]}.")
    if pairs:
        more = "; and more" if len(pairs) > _MOST_NAMED else ""
        sentences.insert(
            0,
            f"The data cannot tell which is wrong: {'; '.join(pairs[:_MOST_NAMED])}{more}. Each is checked "
            "by the other alone, so they share the probability and the verdict.",
        )
    cluster = [i for i in posterior.sets[0] if i >= len(suspects.rows)]
    if (members := np.flatnonzero(flagged & suspects.members[cluster][:, found.index].any(axis=0))).size > 1:
        sentences.append(
            f"{show.listed((names[j] for j in members), 5)} have similar covariates and lie off the fit "
            "together. They may have one cause, or the model may not hold there."
        )
    return sentences[: 2 * _MOST_NAMED]


def coefficient_blocks(
    terms: tuple[str, ...], fits: dict[str, LeastSquares], unit: float, offset: float
) -> list[str | show.Table]:
    """The coefficients of some fits side by side, each with its standard error."""

    def cell(fit: LeastSquares, j: int) -> str:
        if np.isnan(fit.coefficients[j]):
            return "not estimable"
        value, error = float(fit.coefficients[j]) * unit, float(fit.errors[j]) * unit
        digits = 4 + sum(abs(value) > error * 10.0**power for power in range(2, 10))
        if terms[j] == "Intercept":
            value += offset
        return f"{show.number(value, digits)} ({show.number(error, 2)})"

    repeated = np.isnan(next(iter(fits.values())).coefficients)
    kept = np.flatnonzero(~repeated)
    # Of a long list, numbers matter more than the levels of a factor.
    shown = np.sort(kept[np.argsort(["[" in terms[j] for j in kept], kind="stable")][:_MOST_TERMS])
    rows = [[terms[j], *(cell(fit, j) for fit in fits.values())] for j in shown]
    rows.append(
        [
            "residual SD" + (", typical" if np.ptp(fits["all values"].scale) else ""),
            *(show.number(fit.sd * unit, 3) for fit in fits.values()),
        ]
    )
    blocks: list[str | show.Table] = [show.Table(["term (standard error)", *fits], rows)]
    if len(shown) < len(kept):
        blocks.append(f"Not shown: {show.counted(len(kept) - len(shown), 'further coefficient')}.")
    if repeated.any():
        blocks.append(
            "Left out, as the other terms determine them in these rows: "
            f"{show.listed(np.array(terms)[repeated], 6)}. That does not change the verdict."
        )
    return blocks


def tail_view(flagged: Bools, rows: np.ndarray, names: list[str]) -> str:
    """What the tail model makes of the residuals. `rows` are those of the candidates."""
    named = [name for name, row in zip(names, rows, strict=True) if flagged[row]]
    if others := int(flagged.sum()) - len(named):
        named.append(show.counted(others, "other value"))
    flags = show.listed(named) or "nothing"
    return f"The residuals are not normal. Among them, the tail model flags {flags}."
