"""Which option would describe values that bend away from the trend that was asked for."""

from contextlib import suppress

import numpy as np

from hstar_bayes._caution import Step, use
from hstar_bayes.curves import check_curve
from hstar_bayes.errors import DataError
from hstar_bayes.models.interface import Model
from hstar_bayes.models.regression.solution import Solution, solve_near
from hstar_bayes.models.regression.trends import curve_trend
from hstar_bayes.observations import Bools, Observations

_CURVES = ("logistic4", "michaelis-menten", "exponential", "logistic5")
# A named curve is advised for designed doses or times: few of them, or each one repeated.
_FEW_DOSES, _MOST_ROWS = 12, 2000


def straightened_by(
    model: Model, data: Observations, solution: Solution, flagged: Bools, logs_fit: bool
) -> Step:
    """The first option that leaves no bend and no new outlier: the logs, a named curve, or a smooth term."""
    if logs_fit:
        return use(transform="log")
    settings, given = model.settings, data.structure.given
    assert given is not None
    columns = given.numbers()
    if len(given.names) == len(columns) == 1 and len(given) <= _MOST_ROWS:
        ((name, x),) = columns.items()
        doses = len(np.unique(x))
        for curve in map(check_curve, _CURVES if doses <= max(_FEW_DOSES, len(x) / 2) else ()):
            if curve == settings.curve or doses <= len(curve.parameters):
                continue
            with suppress(DataError):
                trend = curve_trend(given.only(name), curve, data.values, bool(settings.transform))
                found = solve_near(data, trend, settings)[1]
                if not found.is_bent and (found.ordinary | flagged).all():
                    return use(
                        **({} if given.is_plain else {"given": given.quoted(name)}), curve=curve.option
                    )
    along = [name for name in columns if name == solution.bend_name] or list(columns)
    if not along:  # only factors, whose effects do not add up
        return use(given=" * ".join(map(given.quoted, given.names)))
    return use(given=given.smoothed(along))
