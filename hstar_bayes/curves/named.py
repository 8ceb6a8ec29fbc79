"""The named curves, each a rise between two levels.

The working levels are the curve's values at the two ends of the data, not its plateaus. Where a plateau is
missing they stay put while it runs off, so the solvers follow a straight ridge instead of a curved one.
"""

import numpy as np

from hstar_bayes.curves.form import Form

_FAR = 1e6  # stands for infinity on an axis where the data span 0 to 1
_WIDEST = np.log(30)  # an interval from a 30th of an estimate to 30 times it says nothing


class Rise(Form):
    """Working parameters: the levels (their logarithms with `is_log`), then those of the rise's shape."""

    levels = 2
    ends: np.ndarray  # (2,) where the levels are taken
    plateaus: np.ndarray  # (levels,) where the reported levels are
    grid: np.ndarray  # (g, k - levels) shapes to start from
    offsets: np.ndarray  # the logarithm of a reported shape parameter is offset + stretch * working
    stretches: np.ndarray

    def _limit(self, *shapes: tuple[float, float, float]) -> None:
        """Set each shape parameter's lowest value, highest value and sensible step."""
        self.lowest, self.highest, steps = np.array([(-np.inf, np.inf, np.inf)] * self.levels + [*shapes]).T
        self.stiffness = steps**-2

    def _rise(self, at: np.ndarray, shape: np.ndarray) -> np.ndarray:
        """The rise, at any height and offset, followed by its derivatives: (b, 1 + k - levels, n)."""
        raise NotImplementedError

    def share(self, at: np.ndarray, shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far the curve has come from one end to the other (b, n), and the derivatives of that."""
        rise = self._rise(np.concatenate([self.ends, at]), shape)
        rise = rise[..., 1:] - rise[..., :1]
        rise /= rise[:, :1, :1] + 1e-300
        return rise[:, 0, 1:], rise[:, 1:, 1:] - rise[:, :1, 1:] * rise[:, 1:, :1]

    def evaluate(self, at: np.ndarray, working: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, slopes = self._unlogged(at, working)
        return (np.log(values), slopes / values[:, None]) if self.is_log else (values, slopes)

    def _unlogged(self, at: np.ndarray, working: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count = self.levels
        share, changes = self.share(at, working[:, count:])
        levels = np.exp(working[:, :count]) if self.is_log else working[:, :count]
        first, last = levels[:, :1] if count == 2 else 0.0, levels[:, -1:]
        height = last - first
        slopes = np.empty((*working.shape, len(at)))
        slopes[:, 0] = 1 - share
        slopes[:, count - 1] = share
        slopes[:, count:] = height[:, None] * changes
        if self.is_log:
            slopes[:, :count] *= levels[..., None]
        return first + height * share, slopes

    def orient(self, working: np.ndarray) -> None:
        """Take note of which way a first fit runs."""

    def linearised(self, working: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        count, k = self.levels, len(working)
        plateaus, slopes = self._unlogged(self.plateaus, working[None])
        centres = np.concatenate([plateaus[0], self.offsets + self.stretches * working[count:]])
        derivatives = np.vstack([slopes[0].T, self.stretches[:, None] * np.eye(k)[count:]])
        return centres, derivatives, np.arange(k) >= count

    def pinned(self, working: np.ndarray, margins: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        count = self.levels
        centres = self.linearised(working)[0]
        pinned = (margins < _WIDEST) & (self.lowest < working) & (working < self.highest)
        seen = np.exp(y) if self.is_log else y
        pinned[:count] = 2 * margins[:count] < np.ptp(seen if count == 2 else np.append(seen, 0))
        # Where and how fast a curve rises means nothing unless it is known to rise.
        height = centres[1] - centres[0] if count == 2 else centres[0]
        pinned[count:] &= abs(height) > np.linalg.norm(margins[:count])
        return pinned


class Logistic(Rise):
    """Shape: log EC50 and log |slope| on an axis where the log doses span 0 to 1, and log asymmetry."""

    def __init__(self, doses: np.ndarray, is_log: bool, asymmetric: bool = False) -> None:
        logs = np.log(doses[doses > 0])
        self.is_log, self.asymmetric, self.direction = is_log, asymmetric, 1.0
        self.origin, self.span = logs[0], logs[-1] - logs[0]
        self.ends, self.plateaus = self.place(doses[[0, -1]]), np.array([-_FAR, _FAR])
        size = 3 if asymmetric else 2
        self.offsets = np.array([self.origin, -np.log(self.span), 0])[:size]
        self.stretches = np.array([self.span, 1, 1])[:size]
        # Beyond these the curve is a power law, a line, a step or a Gompertz curve, to within any noise.
        self._limit(*[(-4, 5, 0.3), (-3, np.log(max(300, 30 * self.span)), 0.7), (-4, 7, 0.7)][:size])
        # Midpoints go where the doses are, and one beyond each end; slopes from nearly straight to steep.
        among = np.interp(np.linspace(0, len(logs) - 1, 13), np.arange(len(logs)), logs)
        middles = np.concatenate([[-0.2], (among - self.origin) / self.span, [1.2]])
        self.grid = np.zeros((3 * len(middles), size))
        self.grid[:, 0], self.grid[:, 1] = middles.repeat(3), np.log([5, 14, 40] * len(middles))

    def place(self, x: np.ndarray) -> np.ndarray:
        return np.maximum((np.log(x) - self.origin) / self.span, -_FAR)

    def orient(self, working: np.ndarray) -> None:
        # An asymmetric curve is not its own mirror image, and the equation has bottom below top.
        self.direction = 1.0 if working[1] >= working[0] else -1.0

    def _rise(self, at: np.ndarray, shape: np.ndarray) -> np.ndarray:
        slope = self.direction * np.exp(shape[:, 1:2])
        exponent = odds = slope * (shape[:, :1] - at)
        if self.asymmetric:
            power = np.exp(shape[:, 2:])
            root = np.log(2) / power
            odds = exponent + np.log(np.expm1(root))
        depth = np.logaddexp(0, odds)
        rest = -np.exp(odds - depth)
        if self.asymmetric:
            depth, rest = power * depth, power * rest
        # Heights relative to the higher end keep their digits in both tails.
        below = np.minimum(depth[:, :1], depth[:, 1:2]) - depth
        height = np.exp(below)
        change = height * rest
        rise = np.empty((len(shape), 1 + shape.shape[1], len(at)))
        rise[:, 0], rise[:, 1], rise[:, 2] = np.expm1(below), change * slope, change * exponent
        if self.asymmetric:
            rise[:, 3] = change * root / np.expm1(-root) - height * depth
        return rise

    def signs(self, working: np.ndarray) -> np.ndarray:
        return np.array([1, 1, 1, 1 if working[1] >= working[0] else -1, 1.0])[: len(working)]

    def linearised(self, working: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        centres, derivatives, logged = super().linearised(working)
        order = np.arange(len(working))
        if working[1] < working[0]:
            order[:2] = 1, 0
        return centres[order], derivatives[order], logged

    def pinned(self, working: np.ndarray, margins: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        pinned = super().pinned(working, margins, x, y)
        # Linear intervals are far too narrow for a plateau with under two doses on its side of the EC50,
        # and for a slope with no dose between 10% and 90% of the rise, unless the data are very precise.
        logits = self.signs(working)[3] * np.exp(working[3]) * (self.place(np.unique(x)) - working[2])
        sides = np.array([(logits < 0).sum(), (logits > 0).sum()])
        pinned[:2] &= (sides >= 2) | (margins[:2] < 0.05 * np.ptp(np.exp(y) if self.is_log else y))
        pinned[3] &= (np.abs(logits) < np.log(9)).any() or margins[3] < 0.2
        pinned[3:] &= margins[3:] < 1  # the intervals of the slope and the asymmetry would cross 0
        pinned[2] &= pinned[:2].all()  # half way between the plateaus needs both
        return pinned


class MichaelisMenten(Rise):
    """Shape: the logarithm of Km over the highest dose."""

    levels = 1

    def __init__(self, doses: np.ndarray, is_log: bool) -> None:
        self.is_log, self.unit = is_log, doses[-1]
        self.ends, self.plateaus = np.array([0.0, 1.0]), np.array([1e100])
        self.offsets, self.stretches = np.log([self.unit]), np.ones(1)
        least = np.log(doses[doses > 0][0] / self.unit)
        self._limit((least - 14, 14, 1))  # a constant or a line, to one part in a million
        self.grid = np.linspace(least - 2, 3, 20)[:, None]

    def place(self, x: np.ndarray) -> np.ndarray:
        return x / self.unit

    def _rise(self, at: np.ndarray, shape: np.ndarray) -> np.ndarray:
        half = np.exp(shape)
        rise = at / (half + at)
        return np.stack([rise, -rise * half / (half + at)], axis=1)


class Exponential(Rise):
    """Shape: the logarithm of the rate, on an axis where the data span 0 to 1."""

    def __init__(self, times: np.ndarray, is_log: bool) -> None:
        self.is_log, self.origin, self.span = is_log, times[0], times[-1] - times[0]
        self.ends, self.plateaus = np.array([0.0, 1.0]), np.array([-self.origin / self.span, 1e100])
        self.offsets, self.stretches = -np.log([self.span]), np.ones(1)
        fastest = np.log(self.span / (times[1] - times[0]))
        self._limit((-12, fastest + 3, 1))  # a line, or a jump that is over by the second time
        self.grid = np.linspace(-2, fastest + 1, 20)[:, None]

    def place(self, x: np.ndarray) -> np.ndarray:
        return (x - self.origin) / self.span

    def _rise(self, at: np.ndarray, shape: np.ndarray) -> np.ndarray:
        decay = -np.exp(shape) * at
        return np.stack([np.expm1(decay), decay * np.exp(decay)], axis=1)
