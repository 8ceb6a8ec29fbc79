"""A fitted curve: its values, its refits and its parameters."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from hstar_bayes._display import counted
from hstar_bayes._options import check_number
from hstar_bayes.curves import solvers
from hstar_bayes.curves.form import Form

# A parameter whose error is this many times what it would be alone is a mere combination of the others.
_MOST_INFLATION = 1e6


@dataclass(frozen=True)
class Estimate:
    """A parameter with its t interval. The numbers mean nothing unless it is `determined`."""

    name: str
    value: float
    standard_error: float
    low: float
    high: float
    determined: bool


@dataclass(frozen=True, eq=False, repr=False)
class CurveFit:
    """A curve through n rows, with k parameters.

    `fitted` (n,) and `jacobian` (n, k) cover every row, kept or not, and are logarithms if `y` is. The
    Jacobian loses rank where the data leave a parameter free. `failure` is a clause that says why there is
    no usable curve, or None.
    """

    form: Form
    names: tuple[str, ...]
    x: np.ndarray
    y: np.ndarray
    working: np.ndarray
    kept: np.ndarray
    scale: np.ndarray
    failure: str | None = None
    fitted: np.ndarray = field(init=False)
    jacobian: np.ndarray = field(init=False)

    @np.errstate(all="ignore")
    def __post_init__(self) -> None:
        values, slopes = self.form.evaluate(self.form.place(self.x), self.working[None])
        object.__setattr__(self, "fitted", values[0])
        object.__setattr__(self, "jacobian", np.where(np.isfinite(slopes[0]), slopes[0], 0).T)
        lost = int((~np.isfinite(values)).sum())
        if lost and self.failure is None:
            what = "positive" if self.form.is_log else "finite"
            object.__setattr__(self, "failure", f"the curve has no {what} value at {counted(lost, 'row')}")

    @np.errstate(all="ignore")
    def at(self, x_new: ArrayLike) -> np.ndarray:
        """The fitted values at other x; NaN where the curve has none."""
        x = np.atleast_1d(np.asarray(x_new, float))
        return self.form.evaluate(self.form.place(x), self.working[None])[0][0]

    @np.errstate(all="ignore")
    def refit(self, kept: ArrayLike, scale: ArrayLike | None = None) -> "CurveFit":
        """Least squares from this fit on the rows in the mask `kept`, with SDs in proportion to `scale`."""
        if self.failure:
            return self
        mask, k = np.array(kept, bool), len(self.names)
        spreads = np.ones(len(self.y)) * (1.0 if scale is None else np.asarray(scale, float))
        if mask.sum() < k:
            left = counted(int(mask.sum()), "row")
            return replace(self, failure=f"{k} parameters cannot be fitted to {left}")
        at = self.form.place(self.x[..., mask])
        working = solvers.least_squares(self.form, at, self.y[mask], spreads[mask], self.working)
        return replace(self, working=working, kept=mask, scale=spreads)

    @np.errstate(all="ignore")
    def reweighted(self, weigh: solvers.Weigh) -> "CurveFit":
        """An M-estimate from this fit. `weigh` maps fitted values (1, n) to one over each row's variance."""
        at = self.form.place(self.x)
        working, _ = solvers.reweighted(self.form, at, self.y, self.working[None], weigh, steps=50)
        return replace(self, working=working[0])

    @np.errstate(all="ignore")
    def parameters_at(self, steps: ArrayLike) -> np.ndarray:
        """The reported parameters (..., k) after steps (..., k) along the columns of `jacobian`."""
        centres, derivatives, logged = self.form.linearised(self.working)
        moved = centres + np.asarray(steps, float) @ derivatives.T
        # Squares of e^300 are still finite, so a caller can take the draws' variance.
        return self.form.signs(self.working) * np.where(logged, np.exp(np.clip(moved, -300, 300)), moved)

    @np.errstate(all="ignore")
    def estimates(self, level: float = 0.95) -> list[Estimate]:
        """The parameters, with t intervals from the rows and spreads of the last refit.

        Those of EC50, Km and the rate are taken on the log scale.
        """
        from scipy.special import stdtrit

        level = check_number("level", level, 0, 1)
        centres, derivatives, logged = self.form.linearised(self.working)
        spare = int(self.kept.sum()) - len(self.names)
        if self.failure or spare < 1:
            errors, distinct = np.full(len(centres), np.nan), np.zeros(len(centres), bool)
        else:
            errors, distinct = self._errors(derivatives, spare)
        # Whether a parameter is determined does not hang on the level asked for.
        x, y = self.x[..., self.kept], self.y[self.kept]
        pinned = self.form.pinned(self.working, stdtrit(spare, 0.975) * errors, x, y)
        values = self.parameters_at(np.zeros(len(centres)))
        margins = stdtrit(spare, (1 + level) / 2) * errors * np.array([[-1], [1]])
        errors = np.where(logged, np.abs(values) * errors, errors)
        as_ratio = logged & np.isin(self.names, ("EC50", "Km", "rate"))
        widths = np.where(logged, np.abs(values), 1) * margins
        low, high = np.where(as_ratio, values * np.exp(margins), values + widths)
        columns = (values, errors, low, high, pinned & distinct & np.isfinite(values))
        return [Estimate(*row) for row in zip(self.names, *(c.tolist() for c in columns), strict=True)]

    def _errors(self, derivatives: np.ndarray, spare: int) -> tuple[np.ndarray, np.ndarray]:
        """Standard errors of `derivatives` times the working parameters, and which rounding leaves intact."""
        design = (self.jacobian / self.scale[:, None])[self.kept]
        residuals = ((self.y - self.fitted) / self.scale)[self.kept]
        lengths = np.linalg.norm(design, axis=0) + 1e-150
        _, singular, axes = np.linalg.svd(design / lengths, full_matrices=False)
        alone = derivatives / lengths
        errors = np.linalg.norm(alone @ axes.T / np.maximum(singular, 1e-12), axis=1)
        distinct = errors < _MOST_INFLATION * np.linalg.norm(alone, axis=1)
        # An exact fit still has the rounding of its values, or a flat line would have a precise EC50.
        rounding = 1e-12 * np.abs(self.y / self.scale)[self.kept].max()
        return errors * max(np.sqrt(residuals @ residuals / spare), rounding), distinct & (errors < 1e100)
