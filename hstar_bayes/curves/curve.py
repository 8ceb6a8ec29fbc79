"""The `curve` option: a named curve or the user's function, checked, described and fitted."""

import difflib
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hstar_bayes import _spelling
from hstar_bayes._display import counted
from hstar_bayes.curves.fit import CurveFit
from hstar_bayes.curves.form import Form, FunctionForm
from hstar_bayes.curves.named import Exponential, Logistic, MichaelisMenten
from hstar_bayes.curves.robust import robust_parameters
from hstar_bayes.errors import DataError

_NAMED = {
    "logistic4": (
        "four-parameter logistic curve",
        "y = bottom + (top - bottom) / (1 + (EC50 / x)^slope)",
        ("bottom", "top", "EC50", "slope"),
    ),
    "logistic5": (
        "five-parameter logistic curve",
        "y = bottom + (top - bottom) / (1 + (2^(1 / asymmetry) - 1) (EC50 / x)^slope)^asymmetry",
        ("bottom", "top", "EC50", "slope", "asymmetry"),
    ),
    "michaelis-menten": ("Michaelis-Menten curve", "y = Vmax x / (Km + x)", ("Vmax", "Km")),
    "exponential": (
        "exponential curve to a plateau",
        "y = plateau + (start - plateau) exp(-rate x)",
        ("start", "plateau", "rate"),
    ),
}
NAMES = tuple(_NAMED)


@dataclass(frozen=True)
class Curve:
    """A kind of curve. `check_curve` makes one."""

    option: Any = field(compare=False)
    title: str
    equation: str
    parameters: tuple[str, ...]
    log_axis: bool = False
    function: Callable[..., Any] | None = None
    start: tuple[float, ...] = ()

    @np.errstate(all="ignore")
    def robust_fit(self, x: ArrayLike, y: ArrayLike, is_log: bool = False) -> CurveFit:
        """A fit that up to about a quarter of gross outliers do not pull.

        `x` is (n,), or (covariates, n) for a function. With `is_log`, `y` holds logarithms and is fitted by
        the logarithm of the curve.
        """
        x, y = np.array(x, float), np.array(y, float)
        form = self._form(x, y, is_log)
        working, failure = np.zeros(len(self.parameters)), None
        if isinstance(form, FunctionForm):
            working = form.start
            if not np.isfinite(form.evaluate(x, working[None])[0]).all():
                what = "positive" if is_log else "finite"
                failure = f"the function is not {what} in every row at its starting values"
        elif isinstance(form, MichaelisMenten) and is_log and not x.all():
            failure = "the curve is 0 at a dose of 0, which has no logarithm"
        if failure is None:
            working = robust_parameters(form, x, y)
        return CurveFit(form, self.parameters, x, y, working, np.ones(len(y), bool), np.ones(len(y)), failure)

    def _form(self, x: np.ndarray, y: np.ndarray, is_log: bool) -> Form:
        if x.ndim == 2 and self.function is None:
            raise DataError(f"the {self.title} takes one covariate, as a single column; got {len(x)}")
        if x.ndim not in (1, 2) or y.shape != x.shape[-1:]:
            raise DataError(f"a curve needs an x for each y; got shapes {x.shape} and {y.shape}")
        if not (np.isfinite(x).all() and np.isfinite(y).all()):
            raise DataError("a curve needs finite values of x and y")
        distinct = np.unique(x) if x.ndim == 1 else np.unique(x, axis=1)
        count, k = distinct.shape[-1], len(self.parameters)
        if self.function is None and self.option != "exponential" and (x < 0).any():
            raise DataError(
                f"the {self.title} cannot take a negative dose ({x.min():g}); "
                "pass the doses rather than their logarithms"
            )
        if count < k:
            raise DataError(
                f"the {self.title} has {counted(k, 'parameter')} and needs as many distinct values of x; "
                f"got {count}"
            )
        if self.function is not None:
            return FunctionForm(self.function, self.start, is_log)
        if self.log_axis:
            return Logistic(distinct, is_log, asymmetric=k == 5)
        return (Exponential if self.option == "exponential" else MichaelisMenten)(distinct, is_log)


def check_curve(option: Any) -> Curve:
    """The curve for one of `NAMES`, or for `(function, start)` as `scipy.optimize.curve_fit` takes them."""
    if isinstance(option, str) and option in _NAMED:
        return Curve(option, *_NAMED[option], log_axis=option.startswith("logistic"))
    if isinstance(option, tuple | list) and len(option) == 2 and callable(option[0]):
        return _from_function(option)
    if callable(option):
        raise ValueError("a curve's function needs starting values: pass curve=(function, start)")
    word = str(option).lower()
    word = {"4pl": "logistic4", "hill": "logistic4", "5pl": "logistic5", "mm": NAMES[2]}.get(word, word)
    near = difflib.get_close_matches(word, NAMES, cutoff=0.4) if isinstance(option, str) else []
    near = [name for name in NAMES if name.startswith(word)] or near
    raise ValueError(
        f"curve must be one of {', '.join(map(repr, NAMES))}{_spelling.either(' or (function, start)', '')}; "
        f"got {option!r}" + (f". Did you mean {near[0]!r}?" if near and word else "")
    )


def _from_function(option: Any) -> Curve:
    function, given = option
    try:
        start = np.atleast_1d(np.asarray(given, float))
    except (TypeError, ValueError):
        start = np.empty(0)
    if start.ndim != 1 or not start.size or not np.isfinite(start).all():
        raise ValueError(f"a curve's start must be a finite number for each parameter; got {given!r}")
    names = _parameter_names(function, len(start))
    label = getattr(function, "__name__", "")
    title, label = (f"curve {label}", label) if label.isidentifier() else ("user's curve", "f")
    equation = f"y = {label}(x, {', '.join(names)})"
    return Curve(option, title, equation, names, function=function, start=tuple(start.tolist()))


def _parameter_names(function: Callable[..., Any], k: int) -> tuple[str, ...]:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # some compiled functions have none
        return tuple(f"p{j + 1}" for j in range(k))
    try:
        signature.bind(*range(k + 1))
    except TypeError as error:
        raise ValueError(
            f"the curve's function cannot be called with x and {counted(k, 'starting value')}: {error}"
        ) from None
    named = [p.name for p in signature.parameters.values() if p.kind < p.VAR_POSITIONAL][1:]
    return tuple(named[j] if j < len(named) else f"p{j + 1}" for j in range(k))
