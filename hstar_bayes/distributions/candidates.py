"""Choose and measure candidates under a family, whether its shape is given or fitted.

A fitted shape is allowed for by simulation: clean samples are drawn from each shape that the
ordinary values leave plausible, every one is fitted again, and the least favourable shape counts.
"""

from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from hstar_bayes._cache import Arrays, cached
from hstar_bayes._parallel import run_tasks, stream
from hstar_bayes.distributions.clean_samples import draw_ends
from hstar_bayes.distributions.family import Family, FittedFamily, Law
from hstar_bayes.distributions.null import null_of
from hstar_bayes.distributions.shape_fit import MIN_ORDINARY, check_size, lattice, nearest_node
from hstar_bayes.errors import DataError
from hstar_bayes.extremes import Ends, Extremeness, Ints, Split, most_candidates, split, starting_candidates
from hstar_bayes.sample import Floats
from hstar_bayes.statistic import hstar_from_distance

MAX_CANDIDATES = 100
_SEARCH_CAP = 25
CLEAN_SAMPLES = 20_000
REFITTED_SAMPLES = 4_000
_PLUG_IN_DRAWS = 20_000
_BATCH_VALUES = 2**21


def clean_sample_count(law: Law) -> int:
    """How many clean samples calibrate a rule by default."""
    return REFITTED_SAMPLES if isinstance(law, FittedFamily) else CLEAN_SAMPLES


def member(law: Law, n: int, node: int) -> Family:
    """The family at one node; a given family is its own only node, 0."""
    return lattice(law, n).member(node) if isinstance(law, FittedFamily) else law


def by_node(nodes: Ints) -> Iterator[tuple[int, Any]]:
    """Each node that occurs, with the rows that have it."""
    if len(nodes) and not nodes.any():
        yield 0, slice(None)
    else:
        yield from ((int(node), np.flatnonzero(nodes == node)) for node in np.unique(nodes))


def plausible_nodes(law: Law, n: int, node: int, k: int, side: str, removed: int = 0) -> list[int]:
    """The shapes that a rule must hold its rate for, when `k` of `n` values were set aside.

    With `removed`, the nodes are those for samples without that many of the candidates.
    """
    if not isinstance(law, FittedFamily):
        return [0]
    if removed:
        node, n, k = nearest_node(member(law, n, node), law, n - removed), n - removed, k - removed
    n_high = {"max": k, "min": 0, "both": (k + 1) // 2}[side]
    return lattice(law, n).plausible(node, k - n_high, n_high)


def search_cap(law: Law, n: int) -> int:
    """The most candidates that an automatic search goes to."""
    room = n - MIN_ORDINARY if isinstance(law, FittedFamily) else n
    return max(min(most_candidates(n), room, _SEARCH_CAP), starting_candidates(n))


def check_candidates(name: str, k: int, n: int) -> None:
    """Refuse more candidates than a sample of `n` can spare."""
    if k > most_candidates(n):
        raise DataError(
            f"too few values for {name}={k}: candidates must be under half of the {n:,} values and leave "
            f"at least 3, so at most {most_candidates(n)} can be set aside"
        )


def set_aside(law: Law, ends: Ends, k: int, side: str) -> tuple[Split, Ints]:
    """Set `k` candidates aside in each sample, and give the node of its ordinary values."""
    if isinstance(law, Family):
        return split(ends, k, side, _extremeness(law, ends.n, side)), np.zeros(len(ends), dtype=np.intp)
    check_size(law, ends.n, k)
    assert ends.ordered is not None
    shapes = lattice(law, ends.n)
    parts = split(ends, k, side)
    if side == "both":
        # Which end is the more extreme depends on the shape, so a fit to the middle comes first.
        trim = min(k, ends.n // 5)
        for node, rows in by_node(shapes.fit(ends.ordered, trim, trim)):
            if (extremeness := _extremeness(shapes.member(node), ends.n, side)) is not None:
                peeled = split(ends.take(rows), k, side, extremeness)
                for field in fields(Split):
                    getattr(parts, field.name)[rows] = getattr(peeled, field.name)
    n_high = parts.is_high.sum(axis=1)
    return parts, shapes.fit(ends.ordered, k - n_high, n_high)


def _extremeness(family: Family, n: int, side: str) -> Extremeness | None:
    """Score each end by where it falls between the median and the 97.5% point of clean samples."""
    if family.symmetric or side != "both":
        return None
    (low_mid, low_far), (high_mid, high_far) = _usual_extremes(family, n)["quantiles"]

    def scores(below: Floats, above: Floats) -> tuple[Floats, Floats]:
        below, above = np.log(np.maximum(below, 1e-300)), np.log(np.maximum(above, 1e-300))
        return (below - low_mid) / (low_far - low_mid), (above - high_mid) / (high_far - high_mid)

    return scores


@cached
def _usual_extremes(family: Family, n: int) -> Arrays:
    ends = draw_ends(family, n, 1, 2000, stream(0, "extremes"))
    quantiles = []
    for side in ("min", "max"):
        t = split(ends, 1, side).distance[:, 0].clip(1e-6, 1e6) * np.sqrt((n - 1) / n)
        quantiles.append(np.quantile(np.log(t * np.sqrt((n - 1) / (n - 2 + t * t))), [0.5, 0.975]))
    return {"quantiles": np.array(quantiles) + np.array([0, 1e-9])}


def over_clean_samples(
    measure: Callable[[Ends], Floats], law: Law, node: int, n: int, depth: int, size: int, seed: int
) -> Floats:
    """Apply `measure` to `size` clean samples from one node, in batches of bounded memory."""
    family, whole = member(law, n, node), isinstance(law, FittedFamily)
    step = max(_BATCH_VALUES // (n if whole else min(n, 100 + 8 * depth)), 1)

    def batch(start: int) -> Floats:
        rng = stream(seed, "clean", start)
        return measure(draw_ends(family, n, depth, min(step, size - start), rng, whole=whole))

    tasks = [(start,) for start in range(0, size, step)]
    return np.concatenate(
        list(run_tasks(batch, tasks, threads=False, description="Simulating clean samples"))
    )


def share_reaching(ascending: Floats, observed: Any) -> Floats:
    """The share of simulated values at or above each observed one, counting the observed one too."""
    return (len(ascending) + 1 - np.searchsorted(ascending, observed)) / (len(ascending) + 1)


def p_values(
    law: Law, ends: Ends, parts: Split, seed: int, draws: int | None = None, columns: slice = slice(None)
) -> tuple[Floats, Floats]:
    """Each candidate's one-sided p-value among the ordinary values alone, and its simulation error."""
    k = parts.distance.shape[1]
    size = ends.n - k + 1
    h, is_high = hstar_from_distance(parts.distance[:, columns], size), parts.is_high[:, columns]
    p, error = np.ones_like(h), np.zeros_like(h)
    for side, chosen in (("max", is_high), ("min", ~is_high)):
        if not chosen.any():
            continue
        if isinstance(law, Family):
            null = null_of(law, size, side, seed, draws)
            p[chosen] = null.sf(h[chosen])
            count = null.draws or np.inf
        else:
            assert ends.ordered is not None
            # The ordinary values, with a stand-in that the fit ignores in the candidate's place.
            first = k - parts.is_high.sum(axis=1, keepdims=True) - (side == "min")
            alone = np.take_along_axis(ends.ordered, np.clip(first + np.arange(size), 0, ends.n - 1), axis=1)
            count = draws or REFITTED_SAMPLES
            p[chosen] = _refitted_p(law, alone, h, side, count, seed)[chosen]
        error[chosen] = np.sqrt(p[chosen] * (1 - p[chosen]) / count)
    return p, error


def _plug_in(law: FittedFamily, ordered: Floats, h: Floats, side: str, seed: int) -> tuple[Floats, Ints]:
    """Minus the p-value under each sample's fitted shape, as if that shape were known."""
    n = ordered.shape[1]
    nodes = lattice(law, n).fit(ordered, int(side == "min"), int(side == "max"))
    score = np.empty_like(h)
    for node, rows in by_node(nodes):
        score[rows] = -null_of(member(law, n, node), n, side, seed, _PLUG_IN_DRAWS).sf(h[rows])
    # Beyond the simulated draws the p-value is flat, and h* itself keeps the order.
    return score - 1e-6 / h, nodes


@cached
def _plug_in_null(law: FittedFamily, node: int, n: int, side: str, size: int, seed: int) -> Arrays:
    def score(ends: Ends) -> Floats:
        assert ends.ordered is not None
        return _plug_in(law, ends.ordered, hstar_from_distance(split(ends, 1, side).distance, n), side, seed)[
            0
        ][:, 0]

    return {"scores": np.sort(over_clean_samples(score, law, node, n, 1, size, seed))}


def _refitted_p(law: FittedFamily, ordered: Floats, h: Floats, side: str, size: int, seed: int) -> Floats:
    n = ordered.shape[1]
    score, nodes = _plug_in(law, ordered, h, side, seed)
    p = np.zeros_like(h)
    for node, rows in by_node(nodes):
        for other in plausible_nodes(law, n, node, 1, side):
            p[rows] = np.maximum(
                p[rows], share_reaching(_plug_in_null(law, other, n, side, size, seed)["scores"], score[rows])
            )
    return p
