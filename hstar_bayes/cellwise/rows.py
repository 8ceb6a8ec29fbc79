"""Rows that are odd as a whole, with no cell to blame."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from hstar_bayes.cellwise import tuned
from hstar_bayes.cellwise.joint import Joint
from hstar_bayes.cellwise.rates import USUAL_RATE, rate_of
from hstar_bayes.cellwise.summaries import MOST_APART, middle
from hstar_bayes.observations import Bools, Floats, Ints

FEWEST_ROWS, SMALLEST_CLUSTER = 10, 3
LEAST_TAIL = 0.15  # added to the mean excess of log distances, or a small gap would tell in a tidy table
BLOCK_CELLS = 2**16


@dataclass(frozen=True)
class Rows:
    """Arrays with an entry for each row."""

    probability: Floats  # a rough one: it is one half where the default rule starts to flag
    adjusted_p: Floats  # the lowest share of real tables with a flagged row at which this one is flagged
    score: Floats  # a robust distance over all its cells, about 1 for an ordinary row
    in_cluster: Bools
    mahalanobis: Floats
    mahalanobis_p: Floats


def _distance(parts: Floats, spare_worst: Bools | bool) -> Floats:
    """The root mean square of the residuals. One cell cannot make a row odd, so the worst is spared."""
    total, worst, count = parts.T
    return np.sqrt(
        (np.maximum(total - spare_worst * worst, 0) + 1) / (np.maximum(count - spare_worst, 0) + 1)
    )


def standing_apart(distances: Floats) -> Floats:
    """The widest gap in log distance between a row and the bulk, over the mean excess of the rows below."""
    n, order = len(distances), np.argsort(-distances, kind="stable")
    if n < FEWEST_ROWS:
        return np.zeros(n)
    logs, beyond = np.log(distances[order]), np.arange(1, int(MOST_APART * n) + 1)
    end, sums = np.minimum(beyond + max(n // 4, 8), n - 1), np.append(0, np.cumsum(logs))
    excess = sums[end] - sums[beyond] - (end - beyond) * logs[end]
    tail = LEAST_TAIL + excess / (end - beyond)
    evidence = np.zeros(n)
    evidence[order[: len(beyond)]] = np.maximum.accumulate(((logs[beyond - 1] - logs[beyond]) / tail)[::-1])[
        ::-1
    ]
    return evidence


def _rate(evidence: Floats) -> Floats:
    return np.where(evidence > 1e-9, rate_of(evidence, len(evidence), tuned.ROW_CUTS, tuned.ROW_MARGINS), 1.0)


def _clustered(values: Floats, apart: Ints) -> Bools:
    """Which of the rows `apart` lie much nearer to some others of them than to the bulk."""
    clustered = np.zeros(len(values), bool)
    if len(apart) >= SMALLEST_CLUSTER:
        centre, spread = np.transpose([middle(column) for column in values.T])
        points = np.nan_to_num(np.arcsinh((values[apart] - centre) / (3 * spread)))
        lengths, near = np.sum(points**2, axis=1), np.zeros(len(apart))
        for other in points[:: len(apart) // 200 + 1]:
            near += lengths - 2 * points @ other + other @ other < lengths / 4
        clustered[apart] = near >= SMALLEST_CLUSTER
    return clustered


def row_distances(values: Floats, whole: Floats, rest: Floats, crowded: Bools) -> tuple[Floats, Bools]:
    """Each row's distance, and whether it is in a cluster, whose odd cells are then not left out."""
    entire = _distance(whole, True)
    apart = np.flatnonzero(_rate(standing_apart(entire)) <= USUAL_RATE)
    clustered = _clustered(values, apart[np.argsort(entire[apart])])
    return np.where(clustered, entire, _distance(rest, ~crowded)), clustered


def judge_rows(values: Floats, whole: Floats, rest: Floats, crowded: Bools) -> Rows:
    distances, clustered = row_distances(values, whole, rest, crowded)
    rate = _rate(standing_apart(distances))
    odds_against = rate / USUAL_RATE * (1 - USUAL_RATE)
    probability = (1 - rate) / (1 - rate + odds_against)
    score = _distance(whole, False)
    return Rows(probability, rate, score, clustered & (rate <= USUAL_RATE), *mahalanobis(values))


def mahalanobis(values: Floats) -> tuple[Floats, Floats]:
    """The classical distance, not squared, and its chi-square p-value, over the cells present.

    The mean and covariance are those of the complete rows, or by EM if under half of the rows are complete.
    """
    (n, p), absent = values.shape, np.isnan(values)
    if n <= p:
        return np.full(n, np.nan), np.full(n, np.nan)
    standard = values - np.nanmean(values, axis=0)
    standard /= np.maximum(np.nanstd(standard, axis=0), 1e-300)
    complete = ~absent.any(axis=1)
    enough = complete.sum() > max(p, n / 2)
    filled, unseen = standard[complete] if enough else np.nan_to_num(standard), np.zeros((p, p))
    blocks = np.array_split(np.arange(n), n * p // BLOCK_CELLS + 1)
    distance = np.empty(n)
    for _ in range(1 if enough else 6):
        covariance = np.atleast_2d(np.cov(filled, rowvar=False)) + unseen / (n - 1)
        precision = np.linalg.inv(covariance + 1e-10 * np.eye(p))
        joint, unseen = Joint(filled.mean(axis=0), precision, np.zeros(0), np.zeros(0)), np.zeros((p, p))
        for rows in blocks:
            found = joint.given(standard[rows], None)
            distance[rows], unseen = found.distance, unseen + found.unseen
            if not enough:
                filled[rows] = np.where(absent[rows], found.centre, standard[rows])
    # An exact total adds a column and no dimension.
    degrees = np.minimum(p - absent.sum(axis=1), np.sum(np.linalg.eigvalsh(covariance) > 1e-9))
    distance[degrees == 0] = np.nan
    return np.sqrt(distance), chdtrc(np.maximum(degrees, 1), distance)
