"""The joint model for NUTS, as a check on the quadrature. Importing this module loads PyMC."""

import math

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from hstar_bayes.bayes.joint.conditional import Subsets, draw_noise, row_blocks
from hstar_bayes.bayes.joint.draws import Oriented, Positions, check_positions, latent_draws
from hstar_bayes.bayes.joint.prior import check_settings, log_subset_prior, shift_parts

IMPOSSIBLE = -1e250  # stands for log 0, whose gradient would be NaN


def _log_sum(terms: pt.TensorVariable) -> pt.TensorVariable:
    """Log-sum-exp over the last axis, whose gradient survives terms as large as a gross error's."""
    peak = disconnected_grad(terms.max(axis=-1, keepdims=True))
    return peak[..., 0] + pt.log(pt.exp(terms - peak).sum(axis=-1))


def _log_outlier_density(
    z: pt.TensorVariable, reach: float, tau: float, one_sided: bool
) -> pt.TensorVariable:
    log_weights, means, scales = shift_parts(reach, tau)
    spreads = np.hypot(1.0, scales)
    terms = log_weights - np.log(spreads) - 0.5 * ((z[:, None] - means) / spreads) ** 2
    if one_sided:
        margin = z[:, None] * (scales / spreads) + means / (scales * spreads)
        # Twice the normal distribution function; erfcx takes over where erfc would underflow.
        below, above = pt.minimum(margin, -5.0) / math.sqrt(2), pt.clip(margin, -5.0, 10.0) / math.sqrt(2)
        terms += pt.switch(margin < -5.0, pt.log(pt.erfcx(-below)) - below**2, pt.log1p(pt.erf(above)))
    return _log_sum(terms)


def _log_subset_sums(
    normal: pt.TensorVariable, shifted: pt.TensorVariable, n: int, most: int
) -> pt.TensorVariable:
    """Log coefficients of prod(normal_i + shifted_i t) up to t^most, multiplying the factors in pairs."""
    rows = 1 << (n - 1).bit_length()
    factors = pt.concatenate([pt.stack([normal, shifted], axis=1), np.tile([0.0, IMPOSSIBLE], (rows - n, 1))])
    degree = 1
    while rows > 1:
        rows //= 2
        partner = np.arange(min(2 * degree, most) + 1)[:, None] - np.arange(degree + 1)
        absent = np.where((partner < 0) | (partner > degree), IMPOSSIBLE, 0.0)
        factors = _log_sum(factors[:rows, None, :] + factors[rows:][:, partner.clip(0, degree)] + absent)
        degree = len(partner) - 1
    return factors[0]


def build_model(
    values: np.ndarray, *, max_outliers: int, side: str, tau: float, pi_prior: tuple[float, float]
) -> pm.Model:
    """Build the model of one sample with `L`, `delta` and `pi` summed out.

    Options are those of `joint_posterior`. The free variables, `location` and `log_scale`, are standardised
    so that zero is a good start; `mu` and `sigma` are in the data's units.

    Examples
    --------
    >>> values = np.array([4.9, 5.1, 5.0, 4.8, 5.3, 5.2, 4.7, 9.0])
    >>> model = build_model(values, max_outliers=2, side="both", tau=5.0, pi_prior=(0.5, 0.5))
    >>> [variable.name for variable in model.deterministics]
    ['mu', 'sigma']
    """
    n = np.size(values)
    check_settings(n, max_outliers, side, tau, pi_prior)
    sample = Oriented(values, max_outliers, side)
    # The start takes as ordinary every value that is no gross error, and on one side all that point down.
    plain = (sample.scaled <= 1.5) & ((sample.scaled >= -1.5) | (side != "both"))
    start = float(sample.scaled[plain].std(ddof=1))
    scaled = sample.scaled / start
    with pm.Model() as model:
        location, log_scale = pm.Flat("location"), pm.Flat("log_scale")
        # mu is counted in sigmas, which removes the funnel and gives one sigma back to the Jacobian.
        z = scaled * pt.exp(-log_scale) - location
        shifted = _log_outlier_density(z, 100 * float(np.abs(scaled).max()), tau, side != "both")
        by_count = _log_subset_sums(-0.5 * z**2, shifted, n, max_outliers)
        pm.Potential(
            "sample", _log_sum(by_count + log_subset_prior(n, max_outliers, pi_prior)) - (n - 1) * log_scale
        )
        sigma = np.float64(sample.unit * start) * pt.exp(log_scale)
        pm.Deterministic("mu", np.float64(sample.median) + sample.sign * sigma * location)
        pm.Deterministic("sigma", sigma)
    return model


def recover(
    values: np.ndarray,
    mu: np.ndarray,
    sigma: np.ndarray,
    *,
    max_outliers: int,
    side: str,
    tau: float,
    pi_prior: tuple[float, float],
    rng: np.random.Generator,
    keep: Positions,
) -> dict[str, np.ndarray]:
    """Restore what `build_model` summed out, for draws of `mu` and `sigma` of any one shape.

    Returns
    -------
    dict of ndarray
        With that shape in front: `probability` (n,) and `count_probability` (max_outliers + 1,), given each
        draw, whose means estimate the posterior; and `pi`, `count`, `L` and `delta` as in `joint_draws`.

    Examples
    --------
    >>> values = np.array([4.9, 5.1, 5.0, 4.8, 5.3, 5.2, 4.7, 9.0])
    >>> settings = dict(max_outliers=2, side="both", tau=5.0, pi_prior=(0.5, 0.5))
    >>> found = recover(values, [5.0], [0.2], **settings, rng=np.random.default_rng(0), keep=[7])
    >>> found["probability"].round(1)
    array([[0., 0., 0., 0., 0., 0., 0., 1.]])
    """
    n, one_sided = np.size(values), side != "both"
    check_settings(n, max_outliers, side, tau, pi_prior)
    sample = Oriented(values, max_outliers, side)
    kept = sample.rank[check_positions(keep, n)]
    mu, sigma = np.broadcast_arrays(mu, sigma)
    shape, size = mu.shape, mu.size
    mu, sigma = (
        sample.sign * (mu.reshape(-1, 1) - sample.median) / sample.unit,
        sigma.reshape(-1, 1) / sample.unit,
    )

    probability, count = np.empty((size, n)), np.empty((size, max_outliers + 1))
    members = np.empty((size, max_outliers), dtype=np.intp)
    for block in row_blocks(size, n, max_outliers):
        z = (sample.scaled - mu[block]) / sigma[block]
        subsets = Subsets(z, max_outliers, one_sided, tau, pi_prior)
        probability[block], count[block] = subsets.probability()[:, sample.rank], np.exp(subsets.log_count)
        members[block] = subsets.draw(np.arange(len(z)), rng)
    shifts, present = (sample.scaled[members] - mu) / sigma, members >= 0
    shifts[present] -= draw_noise(shifts[present], one_sided, tau, rng)[0]
    found = {
        "probability": probability,
        "count_probability": count,
        **latent_draws(members, sample.sign * shifts, kept, n, side, tau, pi_prior, rng),
    }
    return {name: array.reshape(shape + array.shape[1:]) for name, array in found.items()}
