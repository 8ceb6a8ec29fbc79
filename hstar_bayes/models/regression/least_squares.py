"""The ordinary fit to the rows that are kept, and tests of its residuals."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from hstar_bayes.models.regression.design import NO_FREEDOM, decompose, leverage_of
from hstar_bayes.observations import Bools, Floats


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """A fit to the rows `kept`. A term that repeats others has NaN for its coefficient.

    `fitted` and `leverage` cover every row, and are NaN where the kept rows cannot predict it. A row left
    out has the leverage of a prediction. `standardized` is NaN where a row alone determines its fit.
    A row's errors have the standard deviation `sd * scale`.
    """

    kept: Bools
    coefficients: Floats
    errors: Floats
    sd: float
    df: int
    fitted: Floats
    leverage: Floats
    standardized: Floats
    basis: Floats
    scale: Floats

    @property
    def spare(self) -> float:
        """The degrees of freedom that the flexible columns leave."""
        return float(np.round(np.sum(1 - self.leverage[self.kept]), 6))


@np.errstate(all="ignore")  # beside a value near the largest float, a coefficient may be infinite
def least_squares(
    values: Floats,
    matrix: Floats,
    kept: Bools,
    floor: float = 0.0,
    scale: Floats | None = None,
    flexible: Floats | None = None,
) -> LeastSquares:
    """Fit the rows `kept`, and predict the others. Residuals are standardized by `floor` at least.

    The coefficients of the `flexible` columns have the prior N(0, sigma²), and are not reported.

    Examples
    --------
    >>> x = np.arange(5.0)
    >>> least_squares(np.array([1, 3, 5, 7, 90]), np.column_stack([x**0, x]), x < 4).coefficients
    array([1., 2.])
    """
    scale = np.ones(len(values)) if scale is None else scale
    (n, width), more = matrix.shape, 0 if flexible is None else flexible.shape[1]
    if flexible is not None and more:
        matrix = np.block([[matrix, flexible], [np.zeros((more, width)), np.eye(more)]])
        values, kept, scale = (
            np.append(*pair) for pair in ((values, [0] * more), (kept, [True] * more), (scale, [1] * more))
        )
    values = values / scale
    basis, factor, columns = decompose(matrix[kept] / scale[kept, None])
    inverse = linalg.solve_triangular(factor, np.eye(len(factor)))
    rows = matrix[:, columns] @ inverse / scale[:, None]
    rows[kept] = basis
    along, df = values[kept] @ basis, len(basis) - len(columns)
    # A row is predicted only if its other columns repeat these as they do in the kept rows.
    others = np.delete(matrix, columns, axis=1) / scale[:, None]
    unknown = np.abs(others - rows @ (basis.T @ others[kept])) > 1e-6 * np.abs(others).max(axis=0, initial=0)
    rows[unknown.any(axis=1)] = np.nan
    fitted, leverage = rows @ along, leverage_of(rows)
    sd = float(linalg.norm((values - fitted)[kept])) / np.sqrt(df)
    coefficients, errors = np.full((2, matrix.shape[1]), np.nan)
    coefficients[columns], errors[columns] = inverse @ along, sd * np.hypot.reduce(inverse, axis=1)
    variance = np.where(kept, 1 - leverage, 1 + leverage)
    variance[variance <= NO_FREEDOM] = np.nan
    standardized = np.clip((values - fitted) / max(sd, floor) / np.sqrt(variance), -1e100, 1e100)
    basis = basis[: len(basis) - more, : len(columns) - more]
    per_row = (fitted * scale)[:n], leverage[:n], standardized[:n]
    return LeastSquares(kept[:n], coefficients[:width], errors[:width], sd, df, *per_row, basis, scale[:n])


def spread_test(fit: LeastSquares, sequence: Floats | None = None) -> tuple[float, bool]:
    """The p-value for a spread that changes with the fitted value or the covariates, and if it grows.

    After Glejser (1969), absolute residuals are regressed on the fitted values, and on all the terms.
    Those of a series include its quarters.
    """
    usable = np.isfinite(fit.standardized[fit.kept])
    size, fitted = np.abs(fit.standardized[fit.kept][usable]), fit.fitted[fit.kept][usable]
    if not len(size):
        return np.nan, False
    ones = np.ones((len(size), 1))
    # Residuals share their degrees of freedom: those of a pair, for one, are equal in size.
    p_level = _f_test(size, ones, (fitted - fitted.mean())[:, None], fit.df)
    terms = fit.basis[usable]
    if sequence is not None:
        x = sequence[fit.kept][usable]
        terms = np.hstack([terms, x[:, None] > np.quantile(x, [0.25, 0.5, 0.75])])
    p_terms = _f_test(size, ones, terms, fit.df)
    grows = p_level <= 0.05 and float((fitted - fitted.mean()) @ size) > 0  # it only picks the words
    return float(np.minimum(2 * np.fmin(p_level, p_terms), 1)), grows


def bend_test(values: Floats, fit: LeastSquares) -> float:
    """The p-value of Ramsey's (1969) test, for a curve in the fitted values that the terms leave out."""
    fitted = fit.fitted[fit.kept] - fit.fitted[fit.kept].mean()
    if not fit.sd > 0 or not (reach := np.abs(fitted).max()) > 1e-6 * fit.sd:
        return np.nan
    residuals = ((values - fit.fitted) / fit.scale)[fit.kept] / fit.sd
    powers = (fitted[:, None] / reach) ** [2, 3] / fit.scale[fit.kept, None]
    return _f_test(residuals, fit.basis, powers, len(fitted))


def _f_test(y: Floats, terms: Floats, more: Floats, n: int) -> float:
    """The p-value for adding `more` terms, if `y` is worth n independent values; or NaN."""
    basis = decompose(np.hstack([terms, more]))[0]
    added, df = basis.shape[1] - terms.shape[1], n - basis.shape[1]
    along = y @ basis
    left, gain = float(np.sum((y - basis @ along) ** 2)), float(np.sum(along[terms.shape[1] :] ** 2))
    if added < 1 or df < 2 or not left + gain > 1e-12:
        return np.nan
    return float(special.betainc(df / 2, added / 2, left / (left + gain)))
