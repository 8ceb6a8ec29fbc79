"""The joint model for NUTS, as a check on the quadrature. Importing this module loads PyMC."""

import warnings
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from hstar_bayes.models.joint.conditional import Subsets, draw_noise, row_blocks
from hstar_bayes.models.joint.draws import Oriented, Positions, latent_draws
from hstar_bayes.models.joint.prior import JointPrior
from hstar_bayes.models.parts import by_chain

STEP = 1e-5  # near the cube root of a float's precision, where a central difference is best
STENCIL = STEP * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])

# PyMC 6 remarks on every operation written in Python; this one is so by design.
warnings.filterwarnings("ignore", message="Numba will use object mode to run JointLogDensity")


class JointLogDensity(Op):
    """The log posterior of (mu / sigma, log sigma) and its slopes.

    Written as a PyTensor graph, the sum over subsets is very slow to compile. The slopes are
    central differences; they only steer NUTS, whose acceptance step uses the density itself.
    """

    def __init__(self, scaled: np.ndarray, prior: JointPrior):
        self.scaled, self.prior = scaled, prior

    def make_node(self, point: Any) -> Apply:  # type: ignore[override]
        return Apply(self, [pt.as_tensor_variable(point)], [pt.dscalar(), pt.dvector()])

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [cotangents[0] * outputs[1]]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback

    def perform(self, node: Apply, inputs: Any, output_storage: Any) -> None:
        location, log_scale = (inputs[0] + STENCIL).T
        height, slopes = -np.inf, np.zeros(2)
        # Early in tuning NUTS tries points at which the scores would overflow; they hold no mass.
        if abs(location[0]) < 1e6 and -30 < log_scale[0] < 300:
            z = self.scaled * np.exp(-log_scale[:, None]) - location[:, None]
            # Counting mu in sigmas removes the funnel, and gives one sigma back to the Jacobian.
            density = Subsets(z, self.prior).log_likelihood - (self.scaled.size - 1) * log_scale
            height, slopes = density[0], (density[1:3] - density[3:]) / (2 * STEP)
        output_storage[0][0], output_storage[1][0] = np.array(height), slopes


def build_model(values: np.ndarray, prior: JointPrior) -> pm.Model:
    """Build the model of one sample with `L`, `delta` and `pi` summed out.

    The free variables, `location` and `log_scale`, are standardised so that zero is a good start; `mu` and
    `sigma` are in the data's units.
    """
    sample = Oriented(values, prior)
    # The start takes as ordinary every value that is no gross error, and on one side all that point down.
    plain = (sample.scaled <= 1.5) & ((sample.scaled >= -1.5) | prior.one_sided)
    start = float(sample.scaled[plain].std(ddof=1))
    density = JointLogDensity(sample.scaled / start, prior)
    with pm.Model() as model:
        location, log_scale = pm.Flat("location"), pm.Flat("log_scale")
        pm.Potential("sample", density.make_node(pt.stack([location, log_scale])).outputs[0])
        sigma = np.float64(sample.unit * start) * pt.exp(log_scale)
        pm.Deterministic("mu", np.float64(sample.median) + prior.sign * sigma * location)
        pm.Deterministic("sigma", sigma)
    return model


def recover(
    values: np.ndarray,
    mu: np.ndarray,
    sigma: np.ndarray,
    prior: JointPrior,
    rng: np.random.Generator,
    keep: Positions,
) -> dict[str, np.ndarray]:
    """Restore what `build_model` summed out, for draws of `mu` and `sigma` of any one shape.

    With that shape in front come `probability` and `count_probability` given each draw, whose means
    estimate the posterior; and `pi`, `count`, `L` and `delta` as in `joint_draws`.
    """
    n, sample = np.size(values), Oriented(values, prior)
    kept = sample.rank[np.asarray(keep, dtype=np.intp)]
    mu, sigma = np.broadcast_arrays(mu, sigma)
    shape, size = mu.shape, mu.size
    mu = prior.sign * (mu.reshape(-1, 1) - sample.median) / sample.unit
    sigma = sigma.reshape(-1, 1) / sample.unit

    probability, count = np.empty((size, n)), np.empty((size, prior.max_outliers + 1))
    members = np.empty((size, prior.max_outliers), dtype=np.intp)
    for block in row_blocks(size, n, prior.max_outliers):
        z = (sample.scaled - mu[block]) / sigma[block]
        subsets = Subsets(z, prior)
        probability[block], count[block] = subsets.probability()[:, sample.rank], np.exp(subsets.log_count)
        members[block] = subsets.draw(np.arange(len(z)), rng)
    shifts, present = (sample.scaled[members] - mu) / sigma, members >= 0
    shifts[present] -= draw_noise(shifts[present], prior, rng)[0]
    found = {
        "probability": probability,
        "count_probability": count,
        **latent_draws(members, prior.sign * shifts, kept, n, prior, rng),
    }
    return by_chain(found, shape)
