"""Evidence of a cycle whose period follows from the calendar."""

from collections.abc import Hashable

import numpy as np

from hstar_bayes.covariates.splines import YEAR, named_period
from hstar_bayes.designs.evidence import Evidence, along, among_groups, centred
from hstar_bayes.designs.reading import crossed
from hstar_bayes.observations import Floats, Ints

_MOST_PHASES = 12  # in each, a sine moves by a quarter of its range at most


def seasonal(axis: Hashable, z: Floats, x: Floats, series: Ints, are_dates: bool) -> Evidence | None:
    """For the best of the cycles that an axis implies and runs through twice; NaN where none shows."""
    known, found = ~np.isnan(x), None
    span, step = np.ptp(x[known]), np.median(np.diff(np.unique(x[known])))
    for period in (YEAR, 7.0, 1.0) if are_dates else (named_period(axis, span),):
        if period and span + 2 * step >= 2 * period and period > 3 * step:
            phases = min(round(period / step), _MOST_PHASES)
            place = np.round(np.where(known, x - x[known].min(), 0) / period * phases).astype(np.intp)
            # The trend joins the means of turns that overlap by half. Were it flat within each turn, a
            # steady rise would pass for a cycle.
            turns = [crossed(series, np.where(known, (place + at) // phases, -1)) for at in (0, phases // 2)]
            off_centre = np.abs(2 * (place % phases + 0.5) / phases - 1)[:, None]
            rest = (1 - off_centre) * centred(z, turns[0]) + off_centre * centred(z, turns[1])
            left, p = among_groups(rest, crossed(series, place % phases), spent=int(turns[0].max()))
            # The phase must explain half of the movement within turns, and that must exceed the noise.
            movement = np.nansum(rest**2, axis=0) / len(rest)
            shows = (left < movement / 2) & (movement > along(z, x, series).left / 2)
            one = Evidence(np.where(shows, left, np.nan), p)
            found = one if found is None else found.or_better(one)
    return found
