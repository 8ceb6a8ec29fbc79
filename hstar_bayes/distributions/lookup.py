"""Interpret the `family` option."""

import difflib
import hashlib
import re
from dataclasses import replace
from typing import Any

import numpy as np

from hstar_bayes.distributions.family import NORMAL, UNKNOWN, Family, given
from hstar_bayes.distributions.fitted import FittedFamily
from hstar_bayes.distributions.shape import Shape, is_scipys, shape_of, tabulate
from hstar_bayes.distributions.shape_fit import Generator


def resolve_family(family: Any) -> Family:
    """The family that a name or a SciPy distribution stands for."""
    if isinstance(family, Family):
        return family
    if isinstance(family, str) and family.strip().lower() in ("normal", "norm"):
        return NORMAL
    if is_unknown(family):
        raise ValueError(
            "family='unknown' is for posterior_outlier_probability and analyze; h* needs a family"
        )
    from scipy import stats

    if isinstance(family, str):
        family = _from_name(family)
    generator: Any = getattr(family, "dist", family)
    if isinstance(generator, stats.rv_discrete) or "Discrete" in str(type(family).__mro__):
        raise ValueError(
            "family must be continuous: a discrete one makes ties, under which h* has no density"
        )
    if isinstance(generator, stats.rv_continuous):
        if generator is not family:
            return given(_from_frozen(family))
        if generator.numargs == 0:
            return given(shape_of(generator, ()))
        return FittedFamily(generator.name, Generator(generator, _origin(generator)))
    if not isinstance(family, type) and all(hasattr(family, name) for name in ("icdf", "iccdf", "sample")):
        if isinstance(family, stats.Normal):
            return NORMAL
        shape = tabulate(str(family), family.icdf, family.iccdf, family.standard_deviation, None)
        return given(replace(shape, option=family))
    raise ValueError(
        f"family must be 'normal', a scipy.stats distribution, or the name of one; got {family!r}"
    )


def is_unknown(family: Any) -> bool:
    """Whether the option asks that no family be assumed."""
    return isinstance(family, str) and family.strip().lower() == UNKNOWN.name


def _origin(generator: Any) -> str:
    """Tell distributions apart in cache keys; a user's own is known by its quantiles."""
    if is_scipys(generator):
        return f"scipy {generator.name}"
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


def _from_frozen(frozen: Any) -> Shape:
    names = (frozen.dist.shapes or "").replace(",", " ").split()
    values = dict(zip([*names, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) for value in values.values()):
        raise ValueError("family must be a single distribution, but its parameters are arrays")
    if np.isnan(frozen.support()[0]) or not np.isfinite([values[name] for name in names]).all():
        raise ValueError(f"family {frozen.dist.name} has invalid parameters: {values}")
    from scipy import stats

    # Freezing copies the generator; SciPy's own instance is the one that the cache knows.
    generator = getattr(stats, frozen.dist.name) if is_scipys(frozen.dist) else frozen.dist
    return shape_of(generator, tuple(float(values[name]) for name in names))
