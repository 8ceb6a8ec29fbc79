"""Which flags can be stood behind. Where a model does not fit, that is left to the tail model."""

from collections.abc import Callable
from enum import IntEnum

import numpy as np
import pandas as pd

from hstar_bayes.models.interface import Fit
from hstar_bayes.models.parts import Strays
from hstar_bayes.models.registry import without_family
from hstar_bayes.models.rules import Rule
from hstar_bayes.models.straying import judge_strays
from hstar_bayes.observations import Floats, Ints, stretches
from hstar_bayes.results.opinion import Opinion


class Standing(IntEnum):
    """From the surest down."""

    IMPOSSIBLE = 0
    FIRM = 1  # flagged by a model that fits
    CONFIRMED = 2  # the model does not fit, and the tail model flags it too
    TAIL_ONLY = 3
    IN_DOUBT = 4  # the model does not fit, and the tail model cannot say or does not fit either
    UNCONFIRMED = 5


def standings(
    fit: Fit, rule: Rule, probability: Floats, second: Callable[[], Opinion | None]
) -> pd.DataFrame:
    """A row for each flag: its `place` in the batch's values, its `standing` and the `probability` to quote.

    The `probability` that is passed is each candidate's P(outlier). Where the tail model decides, under
    the same rule, `by_tail` is true and the probability is its own; NaN for a value that it did not consider.
    `second` gives the fit's `second_opinion`, and is called only if some data set is in doubt.
    """
    doubtful, flagged = np.repeat(fit.in_doubt(), fit.data.sizes), fit.mask(rule)
    chance, by_tail = _by_value(fit, probability), np.zeros(len(flagged), dtype=bool)
    standing = np.where(flagged, np.where(doubtful, Standing.IN_DOUBT, Standing.FIRM), -1)
    if doubtful.any() and (opinion := _opinion(fit, second)):
        other, places = opinion
        asked, is_sound = doubtful[places], ~np.repeat(other.in_doubt(), other.data.sizes)
        ours, theirs = flagged[places], other.mask(rule)
        cases = [ours & theirs & is_sound, theirs & is_sound, ours & theirs, ours]
        kinds = [Standing.CONFIRMED, Standing.TAIL_ONLY, Standing.IN_DOUBT, Standing.UNCONFIRMED]
        standing[places[asked]] = np.select(cases, kinds, -1)[asked]
        chance[places[asked]] = _by_value(other, other.columns()["calibrated_probability"])[asked]
        by_tail[places[asked]] = True
    ranks = _by_value(fit, np.broadcast_to(np.arange(probability.shape[1]), probability.shape))
    places = np.flatnonzero(standing >= 0)
    places = places[np.argsort(ranks[places], kind="stable")]
    columns = {"standing": standing, "probability": chance, "by_tail": by_tail}
    return pd.DataFrame({"place": places} | {name: column[places] for name, column in columns.items()})


def _by_value(fit: Fit, of_candidates: Floats) -> Floats:
    found, candidates = np.full(len(fit.data.values), np.nan), fit.candidates
    found[(fit.data.starts[:, None] + candidates.position)[candidates.real]] = of_candidates[candidates.real]
    return found


def _opinion(fit: Fit, second: Callable[[], Opinion | None]) -> tuple[Fit, Ints] | None:
    """The tail model's fit of the values or of their residuals, and where those lie in the batch."""
    if isinstance(fit, Strays):
        return judge_strays(without_family(fit.settings.side), fit.strays())
    if (found := second()) is None:
        return None
    rows, other = found
    return other, stretches(fit.data.starts[rows], fit.data.sizes[rows])


def in_order(judged: pd.DataFrame, impossible: pd.DataFrame) -> pd.DataFrame:
    """The flags of a model and the values outside the bounds together, the surest first."""
    certain = impossible.assign(standing=int(Standing.IMPOSSIBLE), probability=1.0, by_tail=False)
    both = pd.concat([certain, judged], ignore_index=True) if len(certain) else judged
    tier = np.where(both["standing"] == Standing.TAIL_ONLY, Standing.CONFIRMED, both["standing"])
    return both.iloc[np.lexsort((-both["probability"].round(3).fillna(-1), tier))].reset_index(drop=True)
