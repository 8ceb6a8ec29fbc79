"""One distribution, reduced to what h* depends on: its shape."""

import functools
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from hstar_bayes._quiet import silenced
from hstar_bayes.distributions.normal_null import level
from hstar_bayes.observations import Floats

REACH = 36.0  # quantiles are tabulated for logit(p) within this of 0, all that float64 tells from 1
_STEPS = 64  # table entries to one logit
LOGITS = np.linspace(-REACH, REACH, int(2 * REACH * _STEPS) + 1)
_SOLVER_ERRORS = (ArithmeticError, RuntimeError, ValueError)
_NORMAL_IQR = 2 * special.ndtri(0.75)


@dataclass(frozen=True)
class Shape:
    """A given continuous distribution, with median 0 and scale 1, facing its upper tail.

    The scale is the standard deviation, or IQR / 1.349 where there is none.
    """

    name: str
    digest: str
    flipped: bool = False
    symmetric: bool = field(default=False, compare=False, repr=False)
    scale_name: str = field(default="standard deviation", compare=False, repr=False)
    # asinh of the quantiles at LOGITS, which is close to a straight line even in heavy tails
    table: Floats = field(default_factory=lambda: np.empty(0), compare=False, repr=False)
    source: Any = field(default=None, compare=False, repr=False)  # a SciPy distribution that samples fast
    centre: float = field(default=0.0, compare=False, repr=False)
    scale: float = field(default=1.0, compare=False, repr=False)
    # What gives it again as `family`, if the name does not.
    option: Any = field(default=None, compare=False, repr=False)

    is_normal: ClassVar[bool] = False
    # A large sample is simulated as so many values at each end, and moments for a middle of at least so many.
    # The tests compare such samples with whole ones.
    explicit_ends: ClassVar[int] = 12
    least_middle: ClassVar[int] = 100
    farthest_shift: ClassVar[float] = 8000.0  # that a likelihood has to be simulated for

    def facing(self, side: str) -> "Shape":
        """The shape turned so that `side` is its upper tail."""
        if side == "max" or self.symmetric:
            return self
        return replace(self, flipped=not self.flipped, table=-self.table[::-1])

    def quantile(self, logit: Any) -> Floats:
        """The value below which lies the probability whose logit is given."""
        return np.sinh(at_logit(self.table, logit))

    def logit(self, x: Any) -> Floats:
        """Logit of the cdf."""
        return np.interp(np.arcsinh(x), self.table, LOGITS, left=-700.0, right=700.0)

    def draw(self, rng: np.random.Generator, size: tuple[int, ...], *, standardise: bool = False) -> Floats:
        """Random values, left at any location and scale unless `standardise` is set."""
        if self.source is None:
            return self.quantile(rng.logistic(size=size))
        values = np.asarray(self.source.rvs(size=size, random_state=rng), dtype=np.float64)
        if standardise:
            values = (values - self.centre) / self.scale
        return np.negative(values, out=values) if self.flipped else values

    def exact_null(self, n: int) -> Any:
        """The law of the maximum's studentized residual among `n` values, or None if it is not known."""
        return None

    def draw_residuals(self, m: int, size: int, rng: np.random.Generator) -> Floats:
        """How far one more value lies from the mean of `m` others, in their standard deviations."""
        values = self.draw(rng, (size, min(m, 100) + 1))  # more would hardly change it
        return (values[:, 0] - values[:, 1:].mean(axis=1)) / values[:, 1:].std(axis=1, ddof=1)


class NormalShape(Shape):
    """The normal distribution, for which much is known that would otherwise be simulated."""

    is_normal = True
    explicit_ends, least_middle = 1, 48
    farthest_shift = 80.0

    def draw(self, rng: np.random.Generator, size: tuple[int, ...], *, standardise: bool = False) -> Floats:
        return rng.standard_normal(size)

    def exact_null(self, n: int) -> Any:
        return level(n)

    def draw_residuals(self, m: int, size: int, rng: np.random.Generator) -> Floats:
        return rng.standard_t(m - 1, size) * np.sqrt(1 + 1 / m)


def quantiles_of(generator: Any, levels: Floats, parameters: Floats) -> Floats:
    """A row of quantiles for each row of shape parameters; NaN where SciPy cannot compute them."""
    try:
        with _probing():
            return _inverse(generator, "ppf", *parameters.T[:, :, None])(levels)
    except _SOLVER_ERRORS:
        if len(parameters) == 1:
            return np.full((1, len(levels)), np.nan)
        return np.concatenate([quantiles_of(generator, levels, row[None]) for row in parameters])


def _inverse(generator: Any, kind: str, *parameters: Any) -> Callable[[Any], Any]:
    """A distribution's `ppf` or `isf`. Levels that SciPy would solve for in turn are solved at once."""
    from scipy import stats
    from scipy.optimize import elementwise

    def has_own(method: str) -> bool:
        return getattr(type(generator), method) is not getattr(stats.rv_continuous, method)

    if has_own("_ppf") or has_own(f"_{kind}") or not has_own("_cdf"):
        return lambda levels: getattr(generator, kind)(levels, *parameters)
    tail = generator.cdf if kind == "ppf" else generator.sf
    low, high = generator.support(*parameters)
    start = np.where(np.isfinite(low), low, np.minimum(high - 1, -0.5))

    def excess(x: Floats, level: Floats, *shapes: Floats) -> Floats:
        return tail(x, *shapes) - level

    def solve(levels: Any) -> Any:
        args = (levels, *parameters)
        with _probing():
            around = elementwise.bracket_root(excess, start, start + 1, args=args, maxiter=300)
            root = elementwise.find_root(excess, around.bracket, args=args, tolerances={"xrtol": 1e-13})
        return np.where(root.success, root.x, np.nan)[()]

    return solve


@contextmanager
def _probing() -> Iterator[None]:
    """Silence SciPy at the extremes of a distribution, where the results are checked instead."""
    with np.errstate(all="ignore"), silenced():
        yield


def at_logit(table: Floats, logit: Any) -> Floats:
    """Interpolate a table laid out on LOGITS. Its even steps need no search."""
    place = (np.clip(logit, -REACH, REACH - 1e-9) + REACH) * _STEPS
    left = place.astype(np.intp)
    start = table.take(left, axis=-1)
    return start + (place - left) * (table.take(left + 1, axis=-1) - start)


def _quantiles(ppf: Callable[..., Any], isf: Callable[..., Any], logits: Floats) -> Floats:
    tail = special.expit(-np.abs(logits))
    return np.concatenate([ppf(tail[logits < 0]), isf(tail[logits >= 0])])


NORMAL_SHAPE = NormalShape(
    "normal",
    "normal",
    symmetric=True,
    table=np.arcsinh(_quantiles(special.ndtri, lambda p: -special.ndtri(p), LOGITS)),
)


@functools.lru_cache(maxsize=512)
def shape_of(generator: Any, parameters: tuple[float, ...]) -> Shape:
    """A SciPy distribution at one value of its shape parameters."""
    from scipy import stats

    if isinstance(generator, type(stats.norm)):
        return NORMAL_SHAPE
    frozen = generator(*parameters)
    name = generator.name + (f"({', '.join(f'{one:.6g}' for one in parameters)})" if parameters else "")
    # SciPy's fallback sampler solves for each quantile; the table is far quicker.
    fast = type(generator)._rvs is not stats.rv_continuous._rvs
    ppf, isf = (_inverse(generator, kind, *parameters) for kind in ("ppf", "isf"))
    shape = tabulate(name, ppf, isf, frozen.std, frozen if fast else None)
    in_full = ", ".join(repr(one).removesuffix(".0") for one in parameters).join("()") if parameters else ""
    return replace(shape, option=generator.name + in_full if is_scipys(generator) else frozen)


def is_scipys(generator: Any) -> bool:
    """Whether SciPy knows a distribution by its name."""
    from scipy import stats

    return type(generator) is type(getattr(stats, str(generator.name), None))


def tabulate(
    name: str, ppf: Callable[..., Any], isf: Callable[..., Any], std: Callable[[], Any], source: Any
) -> Shape:
    """The shape with these quantile functions. `source` is a SciPy distribution that samples fast."""
    half = np.concatenate([np.arange(0.125, 10, 0.125), np.arange(10, REACH + 0.1, 0.5)])
    logits = np.concatenate([-half[::-1], [0.0], half])
    if np.ndim(ppf(0.5)):
        raise ValueError("family must be a single distribution, but its parameters are arrays")
    with _probing():
        values, scale, centre = _far_quantiles(ppf, isf, logits), float(std()), float(ppf(0.5))
        scale_name = "standard deviation"
        if not 0 < scale < np.inf:
            scale, scale_name = float(isf(0.25) - ppf(0.25)) / _NORMAL_IQR, "interquartile range / 1.349"
        values = np.arcsinh((values - centre) / scale)
        # Some quantile functions fail far out. The table ends where they stop making sense.
        sound = (np.abs(values) < 300) & (np.abs(logits) > 0)
        sound &= np.where(logits < 0, values <= np.roll(values, -1), values >= np.roll(values, 1))
    middle = len(half)
    first = middle - int(np.cumprod(sound[middle - 1 :: -1]).sum())
    last = middle + int(np.cumprod(sound[middle + 1 :]).sum())
    if min(-logits[first], logits[last]) < 8 or values[middle + 8] == values[middle - 8]:
        raise ValueError(f"family {name} cannot be used: its quantiles cannot be computed far enough out")
    curve = PchipInterpolator(logits[first : last + 1], values[first : last + 1])
    table = np.maximum.accumulate(curve(np.clip(LOGITS, logits[first], logits[last])))
    body = table[np.abs(LOGITS) <= 8]
    symmetric = bool(np.allclose(body, -body[::-1], rtol=1e-6, atol=1e-8))
    digest = hashlib.sha256(table.tobytes()).hexdigest()[:16]
    return Shape(name, digest, False, symmetric, scale_name, table, source, centre, scale)


def _far_quantiles(ppf: Callable[..., Any], isf: Callable[..., Any], logits: Floats) -> Floats:
    """Quantiles as far out as a numerical inversion gets without raising, and NaN beyond."""
    values = np.full(len(logits), np.nan)
    for reach in (REACH, 20, 14, 10):
        within = np.abs(logits) <= reach
        try:
            values[within] = _quantiles(ppf, isf, logits[within])
        except _SOLVER_ERRORS:
            continue
        break
    return values
