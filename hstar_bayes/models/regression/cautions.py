"""The regression model's cautions, in words."""

from typing import Any

from hstar_bayes import _display as show
from hstar_bayes._caution import Step, kind, use
from hstar_bayes.checks.fit import FitCheck


@kind("own_fit")
def own_fit(values: Any) -> str:
    return (
        f"{show.counted(len(values), 'value')} cannot be judged ({show.listed(map(show.datum, values), 6)}): "
        "a value that alone determines its own fit, such as the only one in a level of a factor or on the "
        "steep part of a curve, has nothing to be compared with."
    )


@kind("within_rounding")
def within_rounding() -> str:
    return (
        "The ordinary values fit to within their rounding, so their true spread is not known. It is taken to "
        "be half a step of the rounding, and smaller errors cannot be seen."
    )


@kind("bend")
def bend(remedy: Step, probability: float) -> str:
    return (
        f"The values bend away from the fitted trend (probability {show.probability(probability)}). The "
        "verdict allows for that, but the coefficients do not, and a bad value at either end can be missed. "
        f"Use {remedy}."
    )


@kind("curve_does_not_fit")
def curve_misfit(remedy: Step, curve: str, probability: float) -> str:
    return (
        f"The values depart from the {curve} (probability {show.probability(probability)}), so do not rely "
        f"on its parameters. Each value is judged against a curve that follows the departure. Try {remedy}."
    )


@kind("correlated_errors")
def correlated(correlation: float) -> str:
    return (
        f"Neighbouring residuals are correlated (r = {correlation:.2f}), and the model takes them to be "
        "independent. A run of ordinary values can then be flagged, and a sudden jump missed."
    )


@kind("flag_at_end")
def flag_at_end(values: Any) -> str:
    return (
        f"Flagged at an end of the series: {show.listed(map(show.datum, values))}. There a sudden real "
        "change, such as the rise after a dose, looks the same as an error."
    )


@kind("many_flags", use(family="unknown"))
def many_flags(unknown: Step, share: float) -> str:
    return (
        f"{show.percent(share)} of the values are flagged. So many are more often a long tail or a second "
        f"group than errors, and the tail model does not confirm them all. Compare {unknown}."
    )


@kind("residuals_apart")
def residuals_apart() -> str:
    return (
        "Some residuals stand far apart from the others without being flagged: they are too many, or the "
        "rest show too little of a tail. Look at the plot of the fit."
    )


@kind("uneven_spread")
def uneven_spread(p_value: float, grows: bool) -> str:
    how = "grows with the fitted value" if grows else "differs between rows"
    return (
        f"The spread of the residuals {how} by more than the model allows (Glejser's test, "
        f"{show.p_equals(p_value)}), so values are "
        "flagged too readily where it is wide, and missed where it is narrow."
    )


@kind("residuals_not_normal")
def not_normal(fit: FitCheck) -> str:
    return (
        f"{fit.sentence} This is a test of their residuals. If those are skewed or have a long tail, "
        "ordinary values get flagged."
    )


@kind("logs_fit", use(transform="log"))
def logs_fit(logs: Step) -> str:
    return (
        "The logarithms of all the values fit this model well, with no outlier. If errors are in proportion "
        f"to the value, use {logs}."
    )
