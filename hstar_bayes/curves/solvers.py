"""Move a curve's working parameters downhill: by least squares, or under weights that follow the fit."""

from collections.abc import Callable

import numpy as np

from hstar_bayes.curves.form import Form

Weigh = Callable[[np.ndarray], np.ndarray]  # fitted values (b, n) to one over each row's variance

_REFUSED = 1e100  # the residual where a curve has no value, so that the step is taken back
_NEAR_ZERO = 0.005  # MINPACK's first step is at most 100 times as long as its starting point


def least_squares(
    form: Form, at: np.ndarray, y: np.ndarray, scale: np.ndarray, start: np.ndarray, rough: bool = False
) -> np.ndarray:
    """The working parameters (k,) that minimise the sum of squares of the residuals over `scale`."""
    from scipy import optimize

    has_steps = form.stiffness.any()
    if has_steps:
        level = max(np.ptp(y), 1e-6 * np.abs(y).max()) or 1.0
        units = np.where(form.stiffness > 0, form.stiffness**-0.5, level)
        origin, first = start - _NEAR_ZERO * units, np.full(len(start), _NEAR_ZERO)
    else:
        units, origin, first = np.ones(len(start)), np.zeros(len(start)), start
    weights = scale.min() / scale / (np.abs(y).max() or 1.0)
    factors = units[:, None] * weights
    latest: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def limited(point: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(point, form.lowest), form.highest)

    def both(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        key = point.tobytes()
        if key not in latest:
            free = origin + units * point
            working = limited(free)
            values, slopes = form.evaluate(at, working[None])
            residuals, jacobian = (values[0] - y) * weights, slopes[0] * factors
            jacobian[np.abs(working - free) > 1e-9] = 0
            if not np.isfinite(residuals @ residuals):
                residuals = np.full(len(y), _REFUSED)
            latest.clear()
            latest[key] = residuals, jacobian.T
        return latest[key]

    # A gain of a millionth of the sum of squares is a small fraction of a standard error, and ends a drift
    # along a ridge. A user's function may start far off and has no such ridges removed, so it gets longer.
    tolerance, evaluations = (1e-6 / len(y) ** 0.5, 60) if has_steps else (1e-9, 100 * len(start))
    if rough:  # a start for a robust fit need only reach the right valley
        tolerance, evaluations = 1e-3, 40
    found = optimize.least_squares(
        lambda point: both(point)[0],
        first,
        lambda point: both(point)[1],
        method="lm",
        x_scale=1.0 if has_steps else "jac",
        ftol=tolerance,
        max_nfev=evaluations,
    )
    return limited(origin + units * found.x)


def reweighted(
    form: Form, at: np.ndarray, y: np.ndarray, working: np.ndarray, weigh: Weigh, steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Levenberg-Marquardt steps from b starts at once, with new weights at each: parameters and values."""
    values, slopes = form.evaluate(at, working)
    damping = np.full((len(working), 1), 1e-4)
    identity = np.eye(working.shape[1])
    for _ in range(steps):
        weights, residuals = weigh(values), y - values
        weighted = slopes * weights[:, None]
        normal = weighted @ slopes.transpose(0, 2, 1)
        ridge = damping * normal.diagonal(0, 1, 2) + form.stiffness + 1e-300
        gradient = weighted @ residuals[..., None]
        try:
            step = np.linalg.solve(normal + ridge[..., None] * identity, gradient)
        except np.linalg.LinAlgError:
            break
        trial = np.minimum(np.maximum(working + step[..., 0], form.lowest), form.highest)
        new_values, new_slopes = form.evaluate(at, trial)
        gain = (weights * (new_values - values) * (residuals + y - new_values)).sum(1, keepdims=True)
        better = gain > 0
        working, values = np.where(better, trial, working), np.where(better, new_values, values)
        slopes = np.where(better[..., None], new_slopes, slopes)
        damping = np.where(better, np.maximum(damping / 10, 1e-10), np.maximum(damping * 10, 0.03))
        if not (np.abs(gain) > 0.02).any():  # in chi-square: a seventh of a standard error
            break
    return working, values
