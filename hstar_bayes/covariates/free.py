"""The terms of a formula whose shape is learned from the values: smooth() and season()."""

import ast
from collections.abc import Hashable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hstar_bayes.covariates.columns import Taken
from hstar_bayes.covariates.formula import CONTEXT, function_of
from hstar_bayes.covariates.splines import YEAR, named_period, period_of
from hstar_bayes.errors import DataError

_CALENDAR = (YEAR, 7.0, 1.0)  # in days


class Free(NamedTuple):
    label: str
    column: Hashable
    x: NDArray[np.float64]
    is_season: bool
    unit: str = ""
    period: float | None = None  # if it is stated, or implied beyond doubt
    is_stated: bool = False
    usual: tuple[float, ...] = ()  # periods that the values may choose among, the likeliest first


def free_term(call: ast.Call, label: str, x: NDArray[np.float64], column: pd.Series, taken: Taken) -> Free:
    """A checked call on a column, whose argument has the values `x`."""
    term = Free(label, column.name, x, function_of(call) == "season")
    is_column = isinstance(call.args[0], ast.Name)
    term = term._replace(unit=taken.unit if is_column else "")
    if call.keywords:
        return term._replace(period=_stated(call.keywords[0].value), is_stated=True)
    if not (term.is_season and is_column):
        return term
    implied = taken.period or named_period(column.name, float(np.ptp(x)))
    if not implied and 2 * len(np.unique(x)) <= len(x):  # places that recur may be the phases of one turn
        with suppress(DataError):
            period, is_evident = period_of(x, column.name, is_column=False)
            return term._replace(usual=(period,) if is_evident else ())
    if implied == YEAR and (taken.period or np.ptp(x) > YEAR):
        return term._replace(usual=_CALENDAR)
    # A count of months or hours that runs on past one cycle may hold another.
    if implied and not taken.period and np.ptp(x) > 1.1 * implied:
        return term._replace(usual=(implied,))
    return term._replace(period=implied)


def _stated(node: ast.expr) -> float:
    import formulaic

    code = f"0 + I(x * ({ast.unparse(node)}))"
    try:
        with np.errstate(all="ignore"):
            one = formulaic.model_matrix(
                code, pd.DataFrame({"x": [1.0]}), context=CONTEXT, na_action="ignore"
            )
    except formulaic.errors.FormulaicError:
        one = [[np.nan]]
    if not 0 < (period := float(np.asarray(one)[0, 0])) < np.inf:
        raise DataError(f"the period of season() must be a number above 0; got {ast.unparse(node)}")
    return period
