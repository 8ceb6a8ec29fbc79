"""The quadrature over mu and sigma, compiled. Importing this module loads numba.

Nodes lie on a lattice in u = mu / sigma and s = log sigma, for data centred on their median. In these
coordinates every mode has about the same width, so one step serves them all and the trapezoid rule converges
geometrically (Trefethen and Weideman, 2014). The search starts wherever a mode can be and spreads while nodes
still add to any result.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

# numba compiles these in, and notices an edit to this file only, so they must stand here.
TABLE_REACH = 40.0  # beyond this score an ordinary value's density underflows
TABLE_DENSITY = 128  # entries to one sigma; straight lines between them are good to about 1e-5
POWERS = 8  # terms of the series in the central values' likelihood ratios
FLOOR = 1e-240  # sums below this share of the highest node are past the cut-off of the log odds


class Quadrature(NamedTuple):
    """What the quadrature needs to know besides the data."""

    n: int
    one_sided: bool
    u_step: float
    s_step: float
    negligible: float  # a node that adds less than this share to every sum does not spread
    log_subset_prior: np.ndarray
    parts: np.ndarray  # an outlier's standard score as normals, a row each: log height, mean, 1 / scale
    log_density: np.ndarray  # an outlier's, tabulated on +-TABLE_REACH


class _DisposableCache(FunctionCache):
    """numba's store of compiled code. If it is damaged, or the disk is full, that costs time and no more."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba's own method first imports all that it could compile. Loading needs only the runtime.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # damage shows up as many kinds of error
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath={"contract", "nsz"})(function)
    with suppress(RuntimeError):  # numba found no folder that it may write to
        compiled._cache = _DisposableCache(function)  # as `cache=True` does
    return compiled


@_compiled
def _far_log_density(z: float, plan: Quadrature) -> float:
    """An outlier's log density beyond the table."""
    if plan.one_sided and z < 0:
        # Mills' ratio: against the shift, the likelihood ratio falls as 1 / |z|.
        return plan.log_density[0] + 0.5 * (TABLE_REACH**2 - z * z) + math.log(TABLE_REACH / -z)
    total = -1e300
    for j in range(len(plan.parts)):
        term = plan.parts[j, 0] - 0.5 * ((z - plan.parts[j, 1]) * plan.parts[j, 2]) ** 2
        gap = abs(total - term)
        total = max(total, term) + (math.log1p(math.exp(-gap)) if gap < 20 else 0.0)  # under 1e-8
    return total + math.log(2.0) if plan.one_sided else total


@_compiled
def _score(
    points: np.ndarray, u: float, s: float, plan: Quadrature, normal: np.ndarray, shifted: np.ndarray
) -> None:
    """Fill in each point's log density as an ordinary value and as an outlier."""
    precision = math.exp(-s)
    table = plan.log_density
    for i in range(points.size):
        z = points[i] * precision - u
        normal[i] = -0.5 * z * z
        if abs(z) < TABLE_REACH:
            place = (z + TABLE_REACH) * TABLE_DENSITY
            cell = np.uint32(place)
            shifted[i] = table[cell] + (place - cell) * (table[cell + np.uint32(1)] - table[cell])
        else:
            shifted[i] = _far_log_density(z, plan)


@_compiled
def _factors(
    normal: np.ndarray,
    shifted: np.ndarray,
    weights: np.ndarray,
    plan: Quadrature,
    stay: np.ndarray,
    go: np.ndarray,
) -> tuple[float, float]:
    """Write each point's likelihood as stay + go * t, with t marking an outlier and the larger part 1.

    Outliers are tilted by a common factor that keeps the product's coefficients in range. Returns the
    logs of the tilt and of what was divided out.
    """
    most = plan.log_subset_prior.size - 1
    single = normal.size - weights.size
    low, high = 0, single - 1
    pivot = 0.0  # ends as the largest log likelihood ratio that cannot be among the outliers
    for _ in range(most + 1):
        left, right = shifted[low] - normal[low], shifted[high] - normal[high]
        if left > right and not plan.one_sided:
            pivot, low = left, low + 1
        else:
            pivot, high = right, high - 1
    tilt = min(plan.log_subset_prior[most] / most, -pivot)
    while True:
        removed, expected = 0.0, 0.0
        for i in range(single):
            gap = shifted[i] + tilt - normal[i]
            smaller = math.exp(-abs(gap))
            stay[i], go[i] = (smaller, 1.0) if gap > 0 else (1.0, smaller)
            removed += shifted[i] + tilt if gap > 0 else normal[i]
            expected += go[i]
        for i in range(single, normal.size):
            go[i] = math.exp(shifted[i] + tilt - normal[i])
            removed += weights[i - single] * normal[i]
            expected += weights[i - single] * go[i]
        if not expected > 3 * (most + 1):  # far more would leave the counts that matter no digits
            return tilt, removed
        tilt -= math.log(expected / (most + 1))


@_compiled
def _forward(
    stay: np.ndarray, go: np.ndarray, weights: np.ndarray, sums: np.ndarray, table: np.ndarray
) -> None:
    """Row i of `table` becomes the sums over sets of k outliers among the centre and the first i points.

    This is the recursion of Gail, Lubin and Rubinstein (1981).
    """
    single, width = table.shape[0] - 1, table.shape[1]
    for j in range(POWERS):
        sums[j] = 0.0
    for c in range(weights.size):
        power = -weights[c]
        for j in range(POWERS):
            power *= -go[single + c]
            sums[j] += power
    table[0, 0] = 1.0
    for k in range(1, width if weights.size else 0):  # Newton's identities
        total = 0.0
        for j in range(min(k, POWERS)):
            total += sums[j] * table[0, k - 1 - j]
        table[0, k] = max(total / k, 0.0)
    for i in range(single):
        a, b = stay[i], go[i]
        table[i + 1, 0] = a * table[i, 0]
        for k in range(width - 1):
            table[i + 1, k + 1] = a * table[i, k + 1] + b * table[i, k]


@_compiled
def _backward(
    stay: np.ndarray, go: np.ndarray, table: np.ndarray, rest: np.ndarray, sums: np.ndarray, mass: float
) -> None:
    """Replace `stay` and `go` by the node's mass with each point ordinary and with it an outlier.

    `rest` enters as the share of the node's mass that one unit of each final coefficient stands for.
    """
    single, width = table.shape[0] - 1, table.shape[1]
    for i in range(single - 1, -1, -1):
        a, b = stay[i], go[i]
        ordinary, outlying = 0.0, 0.0
        for k in range(width):
            ordinary += table[i, k] * rest[k]
            outlying += table[i, k] * rest[k + 1]
            rest[k] = a * rest[k] + b * rest[k + 1]
        stay[i], go[i] = mass * (a * ordinary), mass * (b * outlying)
    if stay.size == single:
        return
    # Dividing a central value's factor out of the product is a geometric series in its ratio.
    for j in range(POWERS):
        total = 0.0
        for k in range(width - 1 - j):
            total += table[0, k] * rest[k + j + 1]
        sums[j] = total
    for i in range(single, stay.size):
        share = 0.0
        for j in range(POWERS - 1, -1, -1):
            share = go[i] * (sums[j] - share)
        stay[i], go[i] = mass * (1.0 - share), mass * share


@_compiled
def _starts(points: np.ndarray, weights: np.ndarray, plan: Quadrature) -> np.ndarray:
    """The node at the mean and spread of every run of sorted values that may be the ordinary ones.

    At any mu and sigma the likeliest outliers are the outermost values, so each mode is uphill of one.
    """
    most = plan.log_subset_prior.size - 1
    single = points.size - weights.size
    first = 0 if plan.one_sided else most
    starts = np.empty(((first + 1) * (2 * most + 2 - first) // 2, 2), np.int64)
    found = 0
    for low in range(first + 1):
        # Sums only ever grow: taking a gross error back out would leave no digits.
        total, squares = 0.0, 0.0
        for c in range(weights.size):
            total += weights[c] * points[single + c]
            squares += weights[c] * points[single + c] ** 2
        for i in range(low, single):
            total += points[i]
            squares += points[i] ** 2
            dropped = low + single - 1 - i
            if dropped <= most:
                size = plan.n - dropped
                sigma = math.sqrt((squares - total * total / size) / (size - 1))
                starts[found, 0] = round(total / size / sigma / plan.u_step)
                starts[found, 1] = round(math.log(sigma) / plan.s_step)
                found += 1
    return starts


@_compiled
def _enqueue(u: int, s: int, parent: float, nodes: np.ndarray, size: int, slots: np.ndarray) -> int:
    """Append a node unless the hash set `slots` has it, and return the length of the queue."""
    slot = (u * 7919 + s * 104729) & (slots.size - 1)
    while slots[slot]:
        if nodes[slots[slot] - 1, 0] == u and nodes[slots[slot] - 1, 1] == s:
            return size
        slot = (slot + 1) & (slots.size - 1)
    slots[slot] = size + 1
    nodes[size, 0], nodes[size, 1], nodes[size, 2] = u, s, parent
    return size + 1


@_compiled
def integrate(
    points: np.ndarray,
    weights: np.ndarray,
    plan: Quadrature,
    nodes: np.ndarray,
    ordinary: np.ndarray,
    outlying: np.ndarray,
    count: np.ndarray,
) -> int:
    """Add up one sample's posterior mass into `ordinary`, `outlying` and `count`, which start at zero.

    `points` holds sorted single values, then the abscissae whose `weights` stand for the central values.
    `nodes`, of a power of two rows, receives (u / u_step, s / s_step, log mass). Returns how many rows were
    used, or 0 if they ran out.
    """
    width, single = count.size, points.size - weights.size
    normal, shifted = np.empty(points.size), np.empty(points.size)
    stay, go = np.empty(points.size), np.empty(points.size)
    rest, prior, sums = np.empty(width + 1), np.empty(width), np.empty(POWERS)
    table = np.zeros((single + 1, width))
    slots = np.zeros(2 * len(nodes), np.int64)

    starts = _starts(points, weights, plan)
    size = np.int64(0)
    for i in range(len(starts)):
        if size == len(nodes):
            return 0
        size = _enqueue(starts[i, 0], starts[i, 1], -1e300, nodes, size, slots)

    highest, last_tilt, prior_peak = -1e300, 1e300, 0.0
    done = 0
    while done < size:
        row, column = int(nodes[done, 0]), int(nodes[done, 1])
        s = column * plan.s_step
        _score(points, row * plan.u_step, s, plan, normal, shifted)
        tilt, removed = _factors(normal, shifted, weights, plan, stay, go)
        if tilt != last_tilt:
            last_tilt, prior_peak = tilt, max(0.0, plan.log_subset_prior[width - 1] - (width - 1) * tilt)
            for k in range(width):
                prior[k] = math.exp(plan.log_subset_prior[k] - k * tilt - prior_peak)
        _forward(stay, go, weights, sums, table)
        total = 0.0
        for k in range(width):
            total += prior[k] * table[single, k]
        # sigma^-n from the likelihood, and one sigma back from d mu = sigma du.
        height = removed + prior_peak + math.log(total) - (plan.n - 1) * s

        if height > highest:
            shrink, highest = math.exp(highest - height), height
            for i in range(points.size):
                ordinary[i] *= shrink
                outlying[i] *= shrink
            for k in range(width):
                count[k] *= shrink
        spreads = height > nodes[done, 2]  # always climb: the summit may matter though its foot does not
        nodes[done, 2] = height
        mass = math.exp(height - highest)
        if mass > FLOOR:
            rest[width] = 0.0
            for k in range(width):
                rest[k] = prior[k] / total
                count[k] += mass * (rest[k] * table[single, k])
            _backward(stay, go, table, rest, sums, mass)
            for i in range(points.size):
                ordinary[i] += stay[i]
                outlying[i] += go[i]
                spreads |= stay[i] > plan.negligible * ordinary[i] + FLOOR
                spreads |= go[i] > plan.negligible * outlying[i] + FLOOR
        if spreads:
            if size + 4 > len(nodes):
                return 0
            for step in (-1, 1):
                size = _enqueue(row + step, column, height, nodes, size, slots)
                size = _enqueue(row, column + step, height, nodes, size, slots)
        done += 1
    return int(size)


def prepare() -> None:
    """Compile `integrate`, or load what an earlier process compiled."""
    row, table = np.empty(0), np.empty((0, 3))
    plan = Quadrature(0, False, 0.0, 0.0, 0.0, row, table, row)
    integrate.compile(tuple(map(numba.typeof, (row, row, plan, table, row, row, row))))  # type: ignore[attr-defined]
