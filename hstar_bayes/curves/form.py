"""What the solvers need of a curve, and a user's function in that form."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hstar_bayes.errors import DataError

_STEP = 3e-8  # near the root of the machine's precision, where a forward difference errs least


class Form:
    """A curve in working parameters, set up for one data set. Callers silence floating-point warnings."""

    is_log: bool
    lowest: np.ndarray  # (k,) limits of the working parameters
    highest: np.ndarray
    stiffness: np.ndarray  # (k,) one over the square of a sensible step; 0 where none is known

    def place(self, x: np.ndarray) -> np.ndarray:
        """The covariate as `evaluate` takes it."""
        return x

    def evaluate(self, at: np.ndarray, working: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values (b, n) and derivatives (b, k, n) for b sets of working parameters (b, k)."""
        raise NotImplementedError

    def linearised(self, working: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The reported parameters or their logarithms (k,), their derivatives (k, k), and which are logs."""
        return working, np.eye(len(working)), np.zeros(len(working), bool)

    def signs(self, working: np.ndarray) -> np.ndarray:
        """What multiplies each reported parameter, since a logarithm carries no sign."""
        return np.ones(len(working))

    def pinned(self, working: np.ndarray, margins: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Whether intervals of these half-widths, on the scales of `linearised`, say anything."""
        return np.isfinite(margins)


class FunctionForm(Form):
    """A function as `scipy.optimize.curve_fit` takes it, differentiated numerically."""

    def __init__(self, function: Callable[..., Any], start: Sequence[float], is_log: bool) -> None:
        self.function, self.start, self.is_log = function, np.array(start), is_log
        self.highest = np.full(len(start), np.inf)
        self.lowest, self.stiffness = -self.highest, np.zeros(len(start))

    def evaluate(self, at: np.ndarray, working: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = np.array([self._call(at, point) for point in working])
        steps = _STEP * np.abs(working)
        moved = working[:, None] + steps[:, None] * np.eye(working.shape[1])
        changes = (
            np.array([[self._call(at, point) for point in points] for points in moved]) - values[:, None]
        )
        # A step in proportion to a parameter near 0 is lost in rounding, so try a larger one.
        rounding = 1e-12 * np.abs(values).max(-1, keepdims=True, initial=0)
        for i, j in np.argwhere(np.abs(changes).max(-1, initial=0) <= rounding):
            steps[i, j] = max(steps[i, j], _STEP * abs(self.start[j]), _STEP)
            moved[i, j, j] = working[i, j] + steps[i, j]
            changes[i, j] = self._call(at, moved[i, j]) - values[i]
        slopes = changes / steps[..., None]
        return values, np.where(np.isfinite(slopes), slopes, 0)

    def _call(self, x: np.ndarray, point: np.ndarray) -> np.ndarray:
        n = x.shape[-1]
        try:
            values = np.asarray(self.function(x, *point), float)
        except (ArithmeticError, ValueError):
            # The search may leave the function's domain; at the user's own start, it is their error to see.
            if np.array_equal(point, self.start):
                raise
            return np.full(n, np.nan)
        if values.size not in (1, n):
            raise DataError(f"the curve's function returned {values.size:,} values for {n:,} rows")
        values = values.ravel() if values.size == n else np.full(n, values.item())
        return np.log(values) if self.is_log else values
