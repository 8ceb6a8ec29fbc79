"""The posterior over sets of outliers.

With flat priors on the coefficients and on log sigma, and shifts d estimated by least squares, a set of k
suspects with Gram matrix G has the likelihood

    det(G)^(-1/2) ∫ sigma^(-df) exp(-RSS / 2 sigma²) Π √(2 pi) g(d_i / sigma) dlog(sigma)

where g is the shifts' prior, widened by each estimate's own variance. That is exact for k <= 1; for more it
leaves out only how the estimates' correlation bears on g. The sets that matter are found by climbing from
robust fits, and then by adding, dropping and swapping one suspect at a time.

The limits and cuts of that search say which sets are weighed, never what they weigh.
benchmarks/priors_structured.py halves and doubles the limits.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hstar_bayes.models.regression.prior import RegressionPrior
from hstar_bayes.models.regression.suspects import Deletions, Set, Suspects
from hstar_bayes.observations import Bools, Floats, Ints

_NODES = np.linspace(-4.5, 5.5, 15)  # of log sigma, in standard errors; its upper tail is the longer
ROUGH = np.array([-1.5, 0.3, 2.1])  # enough of them to compare one set under several rivals
_NOISY_TURN = 1.5  # standard deviations by which noise alone can turn a bend back; twice that is a turn
_WINDOW = 10.0  # a set this far below the best log weight is not followed
_ROUNDS, _PARENTS, _CHILDREN = 8, 40, 300  # in each round, so many sets are followed and weighed
_CHEAP_SIZE = 20  # of larger sets, fewer are weighed
_CUTS = 12  # so many starts are cut from each robust fit
_LOG_ODDS_LIMIT = 500.0  # its exponential is still a float


@dataclass(frozen=True, eq=False)
class SetPosterior:
    """The sets that were weighed, the most probable first.

    `joint` has their log probabilities together with each rival, a row for each of those.
    `signs` has a row for each set and a column for each suspect row: 1 or -1 for an outlier, else 0.
    """

    sets: list[Set]
    joint: Floats
    signs: np.ndarray
    prior: RegressionPrior

    @classmethod
    def of(cls, sets: list[Set], joint: Floats, signs: np.ndarray, prior: RegressionPrior) -> "SetPosterior":
        """From weights in any order, and up to a constant."""
        weights = np.logaddexp.reduce(joint)
        order = np.argsort(-weights, kind="stable")[: np.isfinite(weights).sum()]
        return cls(
            [sets[i] for i in order], joint[:, order] - np.logaddexp.reduce(weights), signs[order], prior
        )

    @cached_property
    def log_weights(self) -> Floats:
        return np.logaddexp.reduce(self.joint)

    @property
    def of_each_rival(self) -> list[Set]:
        """The sets that are the most probable under some rival."""
        return [self.sets[i] for i in np.unique(self.joint.argmax(axis=1))]

    @property
    def outliers(self) -> Bools:
        """For each set and suspect row, whether it is an outlier on the side that is judged."""
        return self.signs == self.prior.sign if self.prior.sign else self.signs != 0

    def log_odds(self) -> Floats:
        weights, outliers, least = np.exp(self.log_weights), self.outliers, np.exp(-_LOG_ODDS_LIMIT)
        return np.log(np.maximum(weights @ outliers, least)) - np.log(np.maximum(weights @ ~outliers, least))

    def count(self, most: int) -> Floats:
        return np.bincount(self.outliers.sum(axis=1), np.exp(self.log_weights), most + 1).astype(float)


def sigma_grid(fits: Deletions, prior: RegressionPrior, nodes: Floats = _NODES) -> tuple[Floats, Floats]:
    """Each fit's evenly spaced values of log sigma, and the log likelihood by kind, fit and value."""
    df = np.maximum(fits.df, 1)[:, None]
    step = (2.0 * df) ** -0.5
    log_sigma = np.log(fits.sd)[:, None] + step * nodes
    used = fits.sets >= 0
    fit = np.nonzero(used)[0]
    standard = fits.shift[used, None] * np.exp(-log_sigma)[fit]
    chances, gross_share = prior.kinds
    shifts = np.zeros((len(chances), *used.shape, len(nodes)))
    shifts[:, used] = prior.log_density(standard, fits.variance[used, None], gross_share[:, None, None])
    k = used.sum(axis=1, keepdims=True)
    errors = -(df + k) * log_sigma - df / 2 * np.exp(-2 * step * nodes)
    constant = (
        np.log(step * (nodes[1] - nodes[0])) + k * np.log(2 * np.pi) / 2 - fits.log_determinant[:, None] / 2
    )
    return log_sigma, shifts.sum(axis=2) + np.log(chances)[:, None, None] + errors + constant


def log_evidence(suspects: Suspects, fits: Deletions, prior: RegressionPrior, nodes: Floats) -> Floats:
    """By rival and set: the log likelihood, and the rival's log prior."""
    masses = sigma_grid(fits, prior, nodes)[1]
    peak = masses.max(axis=(0, 2))
    total = peak + np.log(np.exp(masses - peak[:, None]).sum(axis=(0, 2)))
    frames, by_rival = suspects.frames, (len(suspects.gram), -1)
    total = total.reshape(by_rival) + frames.log_weight[:, None]
    if frames.course.any():
        steps = fits.corrected.reshape(*total.shape, -1) @ (frames.basis @ frames.course)
        outer, inner = steps.reshape(-1, 2, 2).T
        # The inner step rests on many rows, so a third of the size shows its direction.
        back = (np.minimum(np.abs(outer), 3 * np.abs(inner)) * (outer * inner < 0)).max(axis=0) / fits.sd
        total += np.log(prior.turning) * np.clip(back.reshape(by_rival) / _NOISY_TURN - 1, 0, 1)
    return total


def weigh(
    suspects: Suspects, prior: RegressionPrior, sets: list[Set], nodes: Floats = _NODES
) -> tuple[Floats, np.ndarray]:
    """By rival and set, the log posterior up to a constant; and the signs of each set's rows."""
    design, m = suspects.design, len(suspects.rows)
    fits = suspects.without(sets)
    padded, by_rival = fits.sets[: len(sets)], (-1, len(sets))
    cluster = padded >= m
    odds = prior.cluster_odds(design.n) * design.neighbourhoods.weight[suspects.clusters]
    log_prior = prior.log_lone(design.n, ((padded >= 0) & ~cluster).sum(axis=1))
    log_prior += np.concatenate([np.zeros(m), np.log(odds), [0]])[padded].sum(axis=1)
    covered = suspects.spread(padded, 1.0)
    slight = (fits.sets >= m) & (np.abs(fits.shift) < prior.cluster_shift * prior.tau * fits.sd[:, None])
    impossible = (
        (fits.singular | slight.any(axis=1)).reshape(by_rival)
        | (cluster.sum(axis=1) > 1)
        | (covered.max(axis=1) > 1)
        | (covered.sum(axis=1) > design.most)
    )
    joint = np.where(impossible, -np.inf, log_prior + log_evidence(suspects, fits, prior, nodes))
    shift = fits.shift[joint.argmax(axis=0) * len(sets) + np.arange(len(sets))]
    return joint, suspects.spread(padded, np.where(shift > 0, 1.0, -1.0)).astype(np.int8)


def explore(
    suspects: Suspects, prior: RegressionPrior, starts: Iterable[Set], thorough: bool = True
) -> SetPosterior:
    """Under one rival, weigh the sets that hold nearly all of the posterior.

    Unless it is `thorough`, the search ends as soon as it finds no better set.
    """
    weights: dict[Set, float] = {}
    signs, expanded, rounds = [], set[Set](), _ROUNDS if thorough else 0

    def add(sets: Iterable[Set], most: int) -> None:
        new: dict[Set, None] = {}
        for s in sets:
            if (s := tuple(sorted(s))) not in weights:
                new[s] = None
            if len(new) == most:
                break
        if new:
            log_weights, new_signs = weigh(suspects, prior, list(new))
            weights.update(zip(new, log_weights[0].tolist(), strict=True))
            signs.append(new_signs)

    add(starts, -1)
    # Only rounds that find nothing better count, so that a long climb is not cut short.
    for _ in range(rounds + suspects.design.most):
        ranked = sorted(weights, key=weights.__getitem__, reverse=True)
        least = weights[ranked[0]] - _WINDOW
        rounds -= ranked[0] in expanded
        effort = _CHEAP_SIZE / max(len(ranked[0]), _CHEAP_SIZE)
        parents = [s for s in ranked if s not in expanded and weights[s] > least][: int(effort * _PARENTS)]
        if not parents or rounds < 0:
            break
        expanded.update(parents)
        margins = np.array([weights[s] - least for s in parents])
        add(_moves(suspects, prior, parents, margins), int(effort * _CHILDREN))
    return SetPosterior.of(list(weights), np.array([list(weights.values())]), np.vstack(signs), prior)


def farthest(suspects: Suspects, aside: Set) -> Ints:
    """Under each rival, the suspect rows from the farthest in, once some are set aside."""
    shift, precision, _ = suspects.next_shifts(suspects.without([aside]))
    return np.argsort(-(shift**2 * precision)[:, : len(suspects.rows)], axis=1, kind="stable")


def robust_starts(suspects: Suspects) -> Iterator[Set]:
    """No outlier; the farthest rows of each robust fit; and each cluster, with the far rows outside it.

    Scores are in robust standard deviations: beyond 2 a row may be an outlier, and beyond 3.5 or 4 it
    probably is. Beside a cluster they can be inflated, so stricter cuts are tried too.
    """
    yield ()
    m, most = len(suspects.rows), suspects.design.most
    for scores in suspects.scores:
        order = suspects.independent(np.argsort(-scores, kind="stable")[: (scores > 2).sum()].tolist(), most)
        # Of a long list, only the cuts at its widest gaps.
        gaps = np.diff(np.log([*scores[order], 2]))
        yield from (tuple(order[: k + 1]) for k in np.argsort(gaps, kind="stable")[:_CUTS])
        yield tuple(i for i in order if scores[i] > 3.5)
    for cluster in range(m, m + len(suspects.clusters)):
        outside = suspects.scores[0] * (suspects.members[cluster, :m] == 0)
        for limit in (4, 10, np.inf):
            if len(far := np.flatnonzero(outside > limit)) < most:
                yield (*far.tolist(), cluster)


def _moves(suspects: Suspects, prior: RegressionPrior, parents: list[Set], margins: Floats) -> Iterator[Set]:
    """Sets one step from these, best first by a guess at their weight, while that is within the window."""
    fits, n = suspects.without(parents), suspects.design.n
    shift, precision, ties = suspects.next_shifts(fits)
    k, df = (fits.sets >= 0).sum(axis=1, keepdims=True), fits.df[:, None]
    squares = fits.sd[:, None] ** 2 * df

    def gain(shift: Floats, variance: Floats, before: Floats, after: Floats, k: np.ndarray) -> Floats:
        """The log odds for one more outlier than k, with sigma at its estimate, and a fifth gross."""
        df = suspects.design.df - k
        density = prior.log_density(shift / np.sqrt(after / np.maximum(df - 1, 1)), variance, 0.2)
        odds = prior.log_lone(n, k + 1) - prior.log_lone(n, k)
        return odds + density + np.log(2 * np.pi * variance) / 2 + df / 2 * np.log(before / after)

    after = np.maximum(
        squares - shift**2 * precision, np.maximum(1e-12 * squares, (df - 1) * fits.floor[:, None] ** 2)
    )
    adds = gain(shift, 1 / np.where(precision, precision, 1), squares, after, k)
    room = suspects.design.most - suspects.sizes[fits.sets].sum(axis=1, keepdims=True)
    adds[(precision == 0) | (suspects.sizes[:-1] > room)] = -np.inf
    drops = -gain(
        fits.shift, fits.variance, squares + fits.shift**2 / fits.variance, squares, np.maximum(k - 1, 0)
    )
    # A member's rival is the suspect whose residual would follow its own most closely. The factor of 5
    # is a guess that leaves only close rivals within the window.
    shared = ties**2 / fits.variance[..., None]
    likeness = shared / (shared + precision[:, None] + 1e-12)
    np.put_along_axis(likeness, fits.sets[..., None] % likeness.shape[2], 0, axis=2)
    rivals, swaps = likeness.argmax(axis=2), 5 * np.log(likeness.max(axis=2) + 1e-12)
    drops[fits.sets < 0] = swaps[fits.sets < 0] = -np.inf

    guesses = np.hstack([adds, drops, swaps]) + margins[:, None]
    parent, move = np.nonzero(guesses > 0)
    order = np.argsort(-guesses[parent, move], kind="stable")
    for i, j in zip(parent[order].tolist(), move[order].tolist(), strict=True):
        members = list(parents[i])
        if j < adds.shape[1]:
            members.append(j)
        elif (slot := j - adds.shape[1]) < drops.shape[1]:
            del members[slot]
        else:
            slot -= drops.shape[1]
            members[slot] = int(rivals[i, slot])
        yield tuple(set(members))
