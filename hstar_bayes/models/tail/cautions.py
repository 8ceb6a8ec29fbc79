"""The tail model's cautions, in words."""

from typing import Any

from hstar_bayes import _display as show
from hstar_bayes._caution import Step, kind
from hstar_bayes.models.cautions import on_cap


@kind("heavy_tails")
def heavy_tails(logs: Step | None = None) -> str:
    advice = "A flag here may be an ordinary value from such a tail."
    return (
        "The tails of these data are far heavier than the tail model expects, so false alarms are much more "
        f"common than usual. {f'Those of the logarithms are not: use {logs}.' if logs else advice}"
    )


@kind("lone_value")
def lone_value(bounds: Step | None = None, *, value: Any, nondetects: bool) -> str:
    advice = f" Check it, or give the possible range with {bounds}." if bounds else ""
    return (
        f"{show.datum(value)} could not be judged: all the other values are "
        f"{'non-detects or equal' if nondetects else 'equal'}, so nothing shows how far out it lies.{advice}"
    )


@kind("apart_but_unflagged")
def apart(cap: Step | None = None, *, count: int, nearest: Any, is_high: bool, too_many: bool) -> str:
    first, little = show.datum(nearest), "but the other values show too little of a tail to flag"
    if count == 1:
        return f"{first} stands far apart, {little} it."
    which = f"{count:,} values, from {first} {'up' if is_high else 'down'}, stand far apart"
    if not too_many:
        return f"{which}, {little} them."
    advice = on_cap(cap, "judge them")
    return f"{which}. They are too many to be flagged, and may be a group of their own.{advice}"
