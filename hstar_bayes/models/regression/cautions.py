"""The regression model's cautions, in words."""

from typing import Any

from hstar_bayes import _display as show
from hstar_bayes._caution import Step, kind, use
from hstar_bayes.checks.fit import FitCheck


@kind("own_fit")
def own_fit(values: Any) -> str:
    return (
        f"{show.counted(len(values), 'value')} cannot be judged ({show.listed(map(show.datum, values), 6)}): "
        "a value that alone determines its own fit, such as the only one in a level of a factor, has nothing "
        "to be compared with."
    )


@kind("within_rounding")
def within_rounding() -> str:
    return (
        "The ordinary values fit to within their rounding, so their true spread is not known. It is taken to "
        "be half a step of the rounding, and smaller errors cannot be seen."
    )


@kind("bend", use(given=None))
def bend(given: Step, p_value: float) -> str:
    return (
        f"The values bend away from the fitted trend (Ramsey's test, {show.p_equals(p_value)}), so a sound "
        f"value can be flagged and a bad one missed. Add a curve or an interaction to {given}, as in "
        "poly(x, 2), bs(x, df=5) or x * site."
    )


@kind("uneven_spread")
def uneven_spread(p_value: float, grows: bool) -> str:
    how = "grows with the fitted value" if grows else "is not the same everywhere"
    return (
        f"The spread of the residuals {how} (Glejser's test, {show.p_equals(p_value)}), so values are "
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
