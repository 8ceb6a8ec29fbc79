"""Which values are outliers, and by how much, when mu and sigma are known.

Everything takes standard scores with a row for each (mu, sigma); one-sided means upward. The sums over
subsets are done in logs with NumPy and share no code with the compiled quadrature, so MCMC can check it.
"""

import numpy as np
from scipy import special

from hstar_bayes.models.joint.prior import JointPrior, log_subset_prior

TABLE_CELLS = 2**22  # bounds the memory


def row_blocks(rows: int, n: int, max_outliers: int) -> list[slice]:
    """Split rows so that the tables of one `Subsets` stay small."""
    step = max(1, TABLE_CELLS // (n * (max_outliers + 1)))
    return [slice(start, start + step) for start in range(0, rows, step)]


def choose(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw one index along the last axis, by the Gumbel-max trick."""
    return (log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=-1)


def _running_sums(log_ratio: np.ndarray, max_outliers: int) -> np.ndarray:
    """Entry [k, row, i] is the log of the sum, over sets of k among the first i values, of their ratios."""
    rows, n = log_ratio.shape
    table = np.full((max_outliers + 1, rows, n + 1), -np.inf)
    table[0] = 0.0
    for k in range(max_outliers):
        table[k + 1, :, 1:] = np.logaddexp.accumulate(table[k, :, :-1] + log_ratio, axis=1)
    return table


class Subsets:
    """The posterior over sets of outliers for each row of standard scores."""

    def __init__(self, z: np.ndarray, prior: JointPrior):
        most, normal, shifted = prior.max_outliers, -0.5 * z * z, prior.log_outlier_density(z)
        log_ratio = shifted - normal
        # A ratio far above all that can be left out is a certainty; uncapped, it would swamp their digits.
        left_out = np.partition(log_ratio, -most - 1, axis=1)[:, [-most - 1]]
        self._log_ratio = np.minimum(log_ratio, np.maximum(left_out, 0.0) + 1e4)
        self._most = most
        self._log_prior = log_subset_prior(z.shape[1], most, prior.pi_prior)
        self._before = _running_sums(self._log_ratio, most)
        log_count = self._before[:, :, -1].T + self._log_prior
        self._log_total = np.logaddexp.reduce(log_count, axis=1, keepdims=True)
        self.log_count = log_count - self._log_total
        divided_out = np.where(log_ratio > self._log_ratio, shifted - self._log_ratio, normal)
        self.log_likelihood = divided_out.sum(axis=1) + self._log_total[:, 0]  # up to a constant

    def probability(self) -> np.ndarray:
        """Each value's probability of being an outlier, (rows, n)."""
        after = _running_sums(self._log_ratio[:, ::-1], self._most - 1)[:, :, -2::-1]
        total = np.zeros(self._log_ratio.shape)
        for j in range(self._most):
            first = self._before[j, :, :-1] + self._log_ratio - self._log_total
            for k in range(self._most - j):
                total += np.exp(first + after[k] + self._log_prior[j + k + 1])
        return np.minimum(total, 1.0)

    def draw(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw a set for each entry of `rows`: positions, (len(rows), max_outliers), padded with -1."""
        count = choose(self.log_count[rows], rng)
        members = np.full((rows.size, self._most), -1)
        end = np.full(rows.size, self._log_ratio.shape[1])
        for k in range(self._most, 0, -1):
            # The running sum is the distribution function of the last member's position: invert it.
            active = np.flatnonzero(count >= k)
            row, high = rows[active], end[active]
            target = self._before[k, row, high] - rng.standard_exponential(active.size)
            low = np.zeros_like(high)
            while (high - low > 1).any():
                middle = (low + high) // 2
                reached = self._before[k, row, middle] >= target
                low, high = np.where(reached, low, middle), np.where(reached, middle, high)
            members[active, k - 1] = end[active] = low
        return members


def draw_noise(z: np.ndarray, prior: JointPrior, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """For outliers at scores `z`, draw z - delta, and the mean and scale of the part that delta came from."""
    log_weights, means, scales = prior.shift_parts(np.abs(z).max(initial=0.0))
    part = choose(log_weights + prior.log_part_density(z[:, None], means, scales), rng)
    mean, scale = means[part], scales[part]
    spread = np.hypot(1.0, scale)
    location, width = (z - mean) / spread**2, scale / spread
    # An upward shift leaves the noise below z.
    log_allowed = special.log_ndtr((z - location) / width) if prior.one_sided else 0.0
    return location + width * special.ndtri_exp(log_allowed - rng.standard_exponential(z.size)), mean, scale
