"""The nested model's own cautions, in words."""

from typing import Any

from hstar_bayes import _display as show
from hstar_bayes._caution import Step, kind, use
from hstar_bayes.models.cautions import DROP_CAP


@kind("spare_candidates", DROP_CAP)
def spare_candidates(cap: Step, candidates: int, n: int) -> str:
    return (
        f"{candidates} candidates among {n:,} values cost the nested model much of its power, so that even a "
        f"gross error can go unflagged. Leave {cap} out."
    )


@kind("far_but_unflagged", use(family=None))
def far_but_unflagged(_: Step, values: Any, fitted_to: int) -> str:
    return (
        f"Far from the rest, but not flagged: {show.listed(map(show.datum, values))}. A shape fitted to "
        f"{fitted_to:,} values cannot rule out tails that heavy. Check the record, or give the shape if you "
        "know it."
    )
