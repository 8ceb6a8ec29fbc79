"""An axis for the user's values on which a gross error does not flatten the rest."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from hstar_bayes.observations import Floats
from hstar_bayes.plots import style

# In robust standard deviations: how far out a value must lie before the axis is compressed, the
# reach of the part that stays even, and the room given to all that lies beyond.
_FAR, _EVEN, _ROOM = 20.0, 6.0, 4.0


def set_value_axis(ax: Axes, values: Floats, name: str, log: bool) -> None:
    """Scale, limit and label the y axis for `values`."""
    working = np.log(values) if log else values
    low, centre, high = np.quantile(working, [0.25, 0.5, 0.75])
    away = np.abs(working - centre)
    spread = (high - low) / 1.349 or (np.median(away[away > 0]) if away.any() else 1.0)
    notes = ["log scale"] if log else []
    if away.max() > _FAR * spread:
        _compress(ax, working, float(centre), float(spread), log)
        notes.append("compressed in the shade")
    elif log:
        style.log_y(ax, values.min(), values.max())
    ax.set_ylabel(name + (f"\n({', '.join(notes)})" if notes else ""))


def _compress(ax: Axes, working: Floats, centre: float, spread: float, log: bool) -> None:
    """Keep the middle of the axis even, and make it logarithmic in the distance beyond."""
    edge = _EVEN * spread
    rate = _ROOM / (np.log(np.abs(working - centre).max()) - np.log(edge))

    def place(value: Any) -> Any:
        away = np.abs(value - centre)
        beyond = rate * (np.log(np.maximum(away, edge)) - np.log(edge))
        return np.sign(value - centre) * (np.minimum(away, edge) / spread + beyond)

    def value_at(height: Any) -> Any:
        beyond = np.exp(np.minimum(np.log(edge) + (np.abs(height) - _EVEN) / rate, 708))
        return centre + np.sign(height) * np.where(np.abs(height) > _EVEN, beyond, np.abs(height) * spread)

    def forward(value: Any) -> Any:
        return place(np.log(np.maximum(value, 1e-308)) if log else value)

    def inverse(height: Any) -> Any:
        return np.exp(np.clip(value_at(height), -708, 708)) if log else value_at(height)

    bottom, top = place(np.array([working.min(), working.max()])) + np.array([-0.5, 0.5])
    even = inverse(np.array([max(bottom, -_EVEN), min(top, _EVEN)]))
    ticks = [t for t in ticker.MaxNLocator(5).tick_values(*even) if even[0] <= t <= even[1]]
    for sign, end in ((1, top), (-1, bottom)):
        if abs(end) > _EVEN + 0.5:
            ax.axhspan(*inverse(np.array([sign * _EVEN, end])), color="#F2F2F2", zorder=0, linewidth=0)
            for far in inverse(sign * np.arange(abs(end) - 0.5, _EVEN + 1, -2.0)):
                size = far if log else abs(far - centre)
                ticks.append(round(float(far), -int(np.floor(np.log10(size)))))
    limits = inverse(np.array([bottom, top]))
    apart: list[float] = []
    for tick in sorted(t for t in ticks if limits[0] <= t <= limits[1]):
        if not apart or forward(tick) - forward(apart[-1]) > (top - bottom) / 16:
            apart.append(tick)
    ax.set_ylim(*limits)
    ax.set_yscale("function", functions=(forward, inverse))
    labels = [f"{t:g}" if f"{t:.11e}" == f"{float(f'{t:g}'):.11e}" else f"{t:.12g}" for t in apart]
    ax.set_yticks(apart, [label.replace("-", "\N{MINUS SIGN}") for label in labels])
    ax.set_ylim(*limits)
    ax.tick_params(axis="y", labelsize=style.SMALL + 1)
