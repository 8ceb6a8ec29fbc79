"""Where a cell is expected before the rest of its row is seen: by its column, the factors and its guide."""

from typing import NamedTuple

import numpy as np

from hstar_bayes.cellwise.laws import Forecast, t_density
from hstar_bayes.cellwise.scales import Scale
from hstar_bayes.cellwise.sheet import Guide, Sheet
from hstar_bayes.cellwise.summaries import NEGLIGIBLE, middle, typical_size
from hstar_bayes.observations import Floats, Ints

EARNED = 3.0  # the gain in left-out log likelihood for which a factor or a guide is used
TRUSTS = (0.5, 0.8, 1.0)  # how far the centre may move towards a guide


def _likelihood(residuals: Floats, width: Floats) -> Floats:
    """By column, under tails so heavy that errors have little say."""
    return np.nansum(np.log(t_density(residuals / width, 3.0) / width), axis=0)


class Effects(NamedTuple):
    """A factor's random effects on each column. A level with few rows is shrunk, and known less closely."""

    factor: int
    levels: Ints
    sums: Floats  # (levels + 1, p); the last row is for a level that is missing or was not seen
    counts: Floats
    own_sums: Floats  # (n, p): what each fitted cell put in
    own_counts: Floats
    within: Floats  # an SD
    ratio: Floats  # of the variance within levels to that between them
    used: Floats

    @classmethod
    def of(cls, factor: int, factors: Ints, residuals: Floats, width: Floats) -> "Effects":
        codes = factors[:, factor]
        levels = np.unique(codes[codes >= 0])
        at = np.where(codes >= 0, levels.searchsorted(codes), len(levels))
        present = ~np.isnan(residuals) & (codes >= 0)[:, None]
        filled, weight = np.nan_to_num(residuals), present.astype(float)
        for _ in range(4):
            own_counts, (sums, counts) = weight, np.zeros((2, len(levels) + 1, residuals.shape[1]))
            np.add.at(sums, at, weight * filled)
            np.add.at(counts, at, weight)
            means = sums / np.maximum(counts, NEGLIGIBLE)
            others = counts[at] - weight
            shared = present & (others > 1e-6)
            inflation = np.sqrt(counts[at] / np.where(shared, others, np.nan))
            within = typical_size((filled - means[at]) * inflation)
            weight = present / np.maximum(1, ((filled - means[at]) / (2 * within)) ** 2)
        seen = counts > 0
        excess = np.sum(seen * (means**2 - within**2 / np.maximum(counts, 1)), axis=0)
        ratio = within**2 / np.maximum(excess / np.maximum(seen.sum(axis=0), 1), 1e-6 * within**2)
        found = cls(factor, levels, sums, counts, own_counts * filled, own_counts, within, ratio, ratio > 0)
        shift, after = found.predict(factors, np.arange(len(codes)))
        gain = _likelihood(residuals - shift, after) - _likelihood(residuals, width)
        return found._replace(used=(gain > EARNED) & shared.any(axis=0))

    def predict(self, factors: Ints, own: Ints | None) -> tuple[Floats, Floats]:
        codes = factors[:, self.factor]
        at = np.where(np.isin(codes, self.levels), self.levels.searchsorted(codes), len(self.levels))
        sums, counts = self.sums[at], self.counts[at]
        if own is not None:
            sums, counts = sums - self.own_sums[own], np.maximum(counts - self.own_counts[own], 0)
        return sums / (counts + self.ratio), self.within * np.sqrt(1 + 1 / (counts + self.ratio))

    def applied(self, forecast: Forecast, factors: Ints, own: Ints | None) -> Forecast:
        shift, width = self.predict(factors, own)
        centre = forecast.centre + self.used * shift
        return Forecast(forecast.scale, centre, np.where(self.used, width, forecast.width))


class Trust(NamedTuple):
    """How far a column's centre moves to its guide, and the width that results."""

    share: float
    follows: bool  # whether the width follows the guide's spread, or is constant on the column's scale
    size: float

    def applied(self, forecast: Forecast, j: int, guide: Guide) -> tuple[Floats, Floats]:
        scale = Scale(forecast.scale.origin[j], forecast.scale.unit[j])
        centre, known = forecast.centre[:, j], np.isfinite(guide.level) & (guide.spread > 0)
        moved = centre + self.share * (scale.forward(guide.level) - centre)
        spread = np.maximum(guide.spread, NEGLIGIBLE) * scale.slope(guide.level)
        width = self.size * (spread if self.follows else 1)
        return np.where(known, moved, centre), np.where(known, width, forecast.width[:, j])


def _best_trust(scaled: Floats, forecast: Forecast, j: int, guide: Guide) -> Trust | None:
    known = np.isfinite(guide.level) & (guide.spread > 0) & ~np.isnan(scaled)
    if known.sum() < 4:
        return None
    best, highest = None, _likelihood(scaled - forecast.centre[:, j], forecast.width[:, j]) + EARNED
    for trust in (Trust(share, follows, 1.0) for share in TRUSTS for follows in (True, False)):
        centre, width = trust.applied(forecast, j, guide)
        sized = trust._replace(size=float(typical_size(((scaled - centre) / width)[known])))
        centre, width = sized.applied(forecast, j, guide)
        # A guide knows which of its cells are least sure, so its spreads are dropped only for good cause.
        if (likelihood := _likelihood(scaled - centre, width) - EARNED * (not trust.follows)) > highest:
            best, highest = sized, likelihood
    return best


class Baseline(NamedTuple):
    column: Forecast
    effects: list[Effects]
    trusts: dict[int, Trust]

    @classmethod
    def of(cls, sheet: Sheet, scale: Scale) -> "Baseline":
        scaled, own = scale.forward(sheet.values), np.arange(len(sheet.values))
        found = cls(Forecast(scale, *middle(scaled)), [], {})
        forecast = found.forecast(sheet, own)
        # Coarse factors go first, and finer ones take what is left.
        for factor in np.argsort([len(np.unique(codes)) for codes in sheet.factors.T], kind="stable"):
            effects = Effects.of(int(factor), sheet.factors, scaled - forecast.centre, forecast.width)
            if effects.used.any():
                found.effects.append(effects)
                forecast = effects.applied(forecast, sheet.factors, own)
        for j, guide in sheet.guides.items():
            if trust := _best_trust(scaled[:, j], forecast, j, guide):
                found.trusts[j] = trust
        return found

    def forecast(self, sheet: Sheet, own: Ints | None) -> Forecast:
        """`own` gives the rows' places among the fitted ones, so that each can be left out."""
        ones = np.ones(sheet.values.shape)
        forecast = Forecast(self.column.scale, self.column.centre * ones, self.column.width * ones)
        for effects in self.effects:
            forecast = effects.applied(forecast, sheet.factors, own)
        for j, trust in self.trusts.items():
            forecast.centre[:, j], forecast.width[:, j] = trust.applied(forecast, j, sheet.guides[j])
        return forecast
