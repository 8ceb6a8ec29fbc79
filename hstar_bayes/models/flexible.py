"""Terms that can take many shapes, and are held back by a prior on their coefficients."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from hstar_bayes.observations import Floats, Ints

# A curve that settles, as growth does, has the curvature of log(u + _ONSET) along a range from 0 to 1.
# That is about two months of a child's first five years.
_ONSET = 0.03
# Without the plain curve a child's dozen heights get more false alarms, and at 10 more errors are missed.
_PLAIN_OVER_ROUGH = 3.0
_MOST_PIECES = 80  # the time goes with the square of this
BEND_PIECES = 8  # a bend is gradual; anything sharper is left to be a cluster of outliers
_MOST_HARMONICS = 12  # a year's detail down to a month


@dataclass(frozen=True, eq=False)
class Flexible:
    """Columns whose coefficients are independent and normal about 0.

    Each row of `profiles` is one view of how their standard deviations compare.
    """

    name: Hashable
    columns: Floats
    profiles: Floats
    onward: Floats | None = None  # a covariate at whose remote ends the trend should keep its direction

    def take(self, rows: Ints) -> "Flexible":
        return replace(
            self, columns=self.columns[rows], onward=None if self.onward is None else self.onward[rows]
        )


def spline(name: Hashable, x: Floats, pieces: int, even: bool = False) -> Flexible:
    """A curve whose second derivative is white noise, as that of a smoothing spline is (Wahba 1978).

    Unless it is `even`, the noise may also be strongest at the start of the range, at its end, or where
    the values of x lie closest.

    Examples
    --------
    >>> spline("x", np.arange(3.0), 2).columns[1:] * 8
    array([[1., 0.],
           [3., 1.]])
    """
    u = _share_of_range(x)
    places = np.unique(u.round(9))
    knots = np.quantile(places, np.linspace(0, 1, min(len(places) - 1, pieces) + 1))
    start, width = knots[:-1], np.diff(knots)
    within = np.clip(u[:, None] - start, 0, width)
    middle = start + width / 2
    # People measure more often where things change faster, as just after a dose.
    uneven = [] if even else [(middle + _ONSET) ** -1.5, (1 - middle + _ONSET) ** -1.5, width**-1.5]
    profiles = np.array([np.ones(len(width)), *uneven]) / np.sqrt(width)
    return Flexible(name, within * (u[:, None] - start - within / 2), profiles)


def smooth(name: Hashable, x: Floats) -> Flexible:
    """A `spline` about the plainest curve of each profile: a parabola, or a logarithm from either end.

    Noise alone would need to be strong to keep bending one way, and would then follow the errors too.
    """
    rough, u = spline(name, x, min(20 + int(np.sqrt(len(x))), _MOST_PIECES)), _share_of_range(x)
    plain = np.column_stack([u**2, np.log(u + _ONSET), np.log(1 - u + _ONSET)])
    own = _PLAIN_OVER_ROUGH * np.eye(4, 3)
    return Flexible(name, np.hstack([rough.columns, plain]), np.hstack([rough.profiles, own]))


def _share_of_range(x: Floats) -> Floats:
    return (x / 2 - x.min() / 2) / (x.max() / 2 - x.min() / 2)


def bend(name: Hashable, x: Floats) -> tuple[Flexible, ...]:
    """A departure along x from the terms that were asked for; none unless x has three values."""
    return (replace(spline(name, x, BEND_PIECES), onward=x),) if len(np.unique(x)) > 2 else ()


def harmonics(turns: Floats, orders: Floats) -> Floats:
    """The sines, and then the cosines, of some multiples of a phase that is counted in cycles."""
    angles = 2 * np.pi * (turns % 1)[:, None] * orders
    return np.hstack([np.sin(angles), np.cos(angles)]).round(9)  # so that the sine of half a turn is 0


def swelling(name: str, turns: Floats) -> Flexible:
    """A steady change in a cycle's size and shape, as when it grows with the trend."""
    orders = np.arange(1.0, _MOST_HARMONICS // 2 + 1)
    columns = harmonics(turns, orders) * (_share_of_range(turns) - 0.5)[:, None]
    return Flexible(name, columns, np.tile(1 / orders[None], 2))


def overtones(name: str, turns: Floats) -> Flexible:
    """What a cycle has beyond a sine wave: a periodic spline, or a shape with corners, as a week has."""
    orders = np.arange(2.0, _MOST_HARMONICS + 1)
    return Flexible(name, harmonics(turns, orders), np.tile([orders**-2, orders**-1], 2))
