"""The distribution of the ordinary values, reduced to what h* depends on: its shape."""

import difflib
import functools
import hashlib
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from hstar_bayes.sample import Floats

REACH = 36.0  # quantiles are tabulated for logit(p) within this of 0, all that float64 tells from 1
_STEPS = 64  # table entries to one logit
LOGITS = np.linspace(-REACH, REACH, int(2 * REACH * _STEPS) + 1)
_SOLVER_ERRORS = (ArithmeticError, RuntimeError, ValueError)
_NORMAL_IQR = 2 * special.ndtri(0.75)


@dataclass(frozen=True)
class Family:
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

    @property
    def is_normal(self) -> bool:
        return self.digest == "normal"

    def facing(self, side: str) -> "Family":
        """The family turned so that `side` is its upper tail."""
        if side == "max" or self.symmetric:
            return self
        return replace(self, flipped=not self.flipped, table=-self.table[::-1])

    def quantile(self, logit: Any) -> Floats:
        """The value below which lies the probability whose logit is given."""
        return np.sinh(at_logit(self.table, logit))

    def logit(self, x: Any) -> Floats:
        """Logit of the cdf."""
        return np.interp(np.arcsinh(x), self.table, LOGITS, left=-700.0, right=700.0)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...], *, standardise: bool = False) -> Floats:
        """Random values, left at any location and scale unless `standardise` is set."""
        if self.is_normal:
            return rng.standard_normal(shape)
        if self.source is None:
            return self.quantile(rng.logistic(size=shape))
        values = np.asarray(self.source.rvs(size=shape, random_state=rng), dtype=np.float64)
        if standardise:
            values = (values - self.centre) / self.scale
        return np.negative(values, out=values) if self.flipped else values


@dataclass(frozen=True)
class FittedFamily:
    """A SciPy distribution whose shape is still to be fitted to the ordinary values."""

    name: str
    origin: str
    generator: Any = field(compare=False, repr=False)
    is_normal = False

    def member(self, shapes: Any) -> Family:
        """The family at one value of the shape parameters."""
        return _given(self.generator, tuple(float(shape) for shape in shapes))

    def quantiles(self, levels: Floats, shapes: Floats) -> Floats:
        """A row of quantiles for each row of shape parameters; NaN where SciPy cannot compute them."""
        try:
            with _probing():
                return self.generator.ppf(levels, *shapes.T[:, :, None])
        except _SOLVER_ERRORS:
            if len(shapes) == 1:
                return np.full((1, len(levels)), np.nan)
            return np.concatenate([self.quantiles(levels, row[None]) for row in shapes])


Law = Family | FittedFamily


@contextmanager
def _probing() -> Iterator[None]:
    """Silence SciPy at the extremes of a distribution, where the results are checked instead."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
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


NORMAL = Family(
    "normal",
    "normal",
    symmetric=True,
    table=np.arcsinh(_quantiles(special.ndtri, lambda p: -special.ndtri(p), LOGITS)),
)


def resolve_family(family: Any) -> Law:
    """Interpret the `family` option."""
    if isinstance(family, Family | FittedFamily):
        return family
    if isinstance(family, str) and family.strip().lower() in ("normal", "norm"):
        return NORMAL
    from scipy import stats

    if isinstance(family, str):
        family = _from_name(family)
    generator = getattr(family, "dist", family)
    if isinstance(generator, stats.rv_discrete) or "Discrete" in str(type(family).__mro__):
        raise ValueError(
            "family must be continuous: a discrete one makes ties, under which h* has no density"
        )
    if isinstance(generator, stats.rv_continuous):
        if generator is not family:
            return _from_frozen(family)
        if generator.numargs == 0:
            return _given(generator, ())
        return FittedFamily(generator.name, _origin(generator), generator)
    if not isinstance(family, type) and all(hasattr(family, name) for name in ("icdf", "iccdf", "sample")):
        if isinstance(family, stats.Normal):
            return NORMAL
        return _tabulate(str(family), family.icdf, family.iccdf, family.standard_deviation, None)
    raise ValueError(
        f"family must be 'normal', a scipy.stats distribution, or the name of one; got {family!r}"
    )


def _origin(generator: Any) -> str:
    """Tell distributions apart in cache keys; a user's own is known by its quantiles."""
    from scipy import stats

    if type(generator) is type(getattr(stats, generator.name, None)):
        return "scipy"
    with np.errstate(all="ignore"):
        probe = generator.ppf([0.1, 0.4, 0.8], *[np.array([[0.4], [1.7], [5.0]])] * generator.numargs)
    return f"{type(generator).__qualname__} {hashlib.sha256(probe.tobytes()).hexdigest()[:16]}"


def _from_name(text: str) -> Any:
    from scipy import stats

    match = re.fullmatch(r"\s*(\w+)\s*(?:\((.*)\))?\s*", text)
    name = match[1].lower() if match else text
    name = {"exponential": "expon", "lognormal": "lognorm"}.get(name, name)
    known = [
        key
        for key, value in vars(stats).items()
        if isinstance(value, stats.rv_continuous | stats.rv_discrete)
    ]
    if not match or name not in known:
        near = difflib.get_close_matches(name, [*known, "normal"], n=1)
        hint = f"; did you mean {near[0]!r}?" if near else ""
        raise ValueError(f"family {text!r} is not 'normal' or a name in scipy.stats such as 'gamma(2)'{hint}")
    generator = getattr(stats, name)
    if match[2] is None:
        return generator
    try:
        return generator(*(float(part) for part in match[2].split(",") if part.strip()))
    except (TypeError, ValueError):
        raise ValueError(
            f"family {text!r} needs a number for each of: {generator.shapes or 'nothing'}"
        ) from None


def _from_frozen(frozen: Any) -> Family:
    names = (frozen.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*names, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) for value in given.values()):
        raise ValueError("family must be a single distribution, but its parameters are arrays")
    if np.isnan(frozen.support()[0]) or not np.isfinite([given[name] for name in names]).all():
        raise ValueError(f"family {frozen.dist.name} has invalid parameters: {given}")
    from scipy import stats

    # Freezing copies the generator; SciPy's own instance is the one that the cache knows.
    generator = getattr(stats, frozen.dist.name) if _origin(frozen.dist) == "scipy" else frozen.dist
    return _given(generator, tuple(float(given[name]) for name in names))


@functools.lru_cache(maxsize=512)
def _given(generator: Any, shapes: tuple[float, ...]) -> Family:
    from scipy import stats

    if isinstance(generator, type(stats.norm)):
        return NORMAL
    frozen = generator(*shapes)
    name = generator.name + (f"({', '.join(f'{shape:.6g}' for shape in shapes)})" if shapes else "")
    # SciPy's fallback sampler solves for each quantile; the table is far quicker.
    fast = type(generator)._rvs is not stats.rv_continuous._rvs
    return _tabulate(name, frozen.ppf, frozen.isf, frozen.std, frozen if fast else None)


def _tabulate(
    name: str, ppf: Callable[..., Any], isf: Callable[..., Any], std: Callable[[], Any], source: Any
) -> Family:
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
    return Family(name, digest, False, symmetric, scale_name, table, source, centre, scale)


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
