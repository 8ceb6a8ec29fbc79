"""Sort a table's columns into measurements, groupings and axes."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hstar_bayes.designs.names import CODE, REPEAT, SAMPLE, SETTING, STEP, UNIT, suggests
from hstar_bayes.designs.patterns import is_counter, is_set, is_whole, may_be_set
from hstar_bayes.designs.reading import as_axis, crossed, group_codes, measured
from hstar_bayes.designs.sampling import Sampler
from hstar_bayes.errors import DataError
from hstar_bayes.observations import Floats, Ints
from hstar_bayes.tables import holds_measurements_as_text, select_columns
from hstar_bayes.tables.names import Names, resolve_names
from hstar_bayes.tables.roles import Role, names_identifier, role_beside_others, role_of_numbers

SET, FACTOR, DATES, TEXT = "set values", "a factor", "dates", "text"
_IDENTIFIER, _UNREAD, _NOT_NAMED = Role.IDENTIFIER.value, "numbers mixed with text", "not asked for"
_LABELS = (FACTOR, TEXT, _IDENTIFIER, Role.GROUP.value, Role.BINARY.value)
_FEWEST_WITH_PARTNERS = 0.7  # of the rows; names that recur now and then make no groups
_ENOUGH_COLUMNS = 20  # of measurements, to show which rows need a label
_MOST_DOSES = 12  # a plate has twelve columns


@dataclass
class Uses:
    judged: tuple[Hashable, ...]
    id: Hashable | None
    by: tuple[Hashable, ...]
    skipped: dict[Hashable, str]
    groupings: dict[Hashable, Ints] = field(default_factory=dict)
    axes: list[Hashable] = field(default_factory=list)


def sort_columns(sampler: Sampler, columns: Names, id: Hashable | None, by: Names) -> Uses:
    frame, known = sampler.frame, list(sampler.frame.columns)
    named, groups, label = (resolve_names(names, known) for names in (columns, by, [id][: id is not None]))
    sample = frame if sampler.is_whole else frame.iloc[sampler.rows]
    reasons = {name: _reason(frame, sample, name) for name in known if name not in (*named, *groups, *label)}
    codes = _groupings(frame, sample, [name for name, why in reasons.items() if why in _LABELS] + [*label])
    labels = list(codes.values())
    for name in [name for name, why in reasons.items() if why == SET]:
        own = group_codes(frame, [name])
        if _describes_units(name, own, labels):
            reasons[name] = None
        elif _has_partners(own):
            codes[name] = own
    free = tuple(name for name, why in reasons.items() if why is None)
    # A lone column has nothing to be the setting or the counter of.
    lone = tuple(name for name, why in reasons.items() if why == SET and len(known) == 1)
    judged = tuple(name for name in known if name in (named or free or lone))
    if columns is not None or judged:
        id = _label(frame, sample, judged, label, groups, reasons)
    skipped = {name: why or _NOT_NAMED for name, why in reasons.items() if name not in judged}
    skipped |= {name: FACTOR for name in codes if skipped.get(name) == TEXT} | dict.fromkeys(groups, FACTOR)
    skipped |= dict.fromkeys(label or [id][: id is not None and skipped.get(id) == TEXT], _IDENTIFIER)
    axes = [
        name
        for name, why in skipped.items()
        if (why in (SET, DATES) or (why == _NOT_NAMED and suggests(name, SETTING)))
        and not suggests(name, REPEAT)
    ]
    codes |= _groupings(
        frame, sample, [name for name in axes if name not in codes and skipped[name] == DATES]
    )
    in_order = {name: skipped[name] for name in known if name in skipped}
    return Uses(judged, label[0] if label else id, groups, in_order, codes, sorted(axes, key=str))


def _reason(frame: pd.DataFrame, sample: pd.DataFrame, name: Hashable) -> str | None:
    """Why a column is not judged, if it is not."""
    column, nondetects = sample[name], bool(frame.attrs.get("nondetects"))
    if column.dtype.kind == "b":
        return FACTOR
    if column.dtype.kind in "iuf" or _holds_numbers(column, nondetects):
        try:
            values = measured(frame[name], nondetects)
        except DataError:
            return _UNREAD
        few = measured(column, nondetects) if sample is not frame else values
        return _reason_of_numbers(name, values[~np.isnan(values)], few[~np.isnan(few)], frame.columns)
    if column.isna().all():
        return Role.EMPTY.value
    if (axis := as_axis(column)) is None or names_identifier(name):
        return _IDENTIFIER if names_identifier(name) else TEXT
    if axis[1] or column.dtype.kind == "m":
        return DATES
    return SET if is_set(name, axis[0][~np.isnan(axis[0])]) else TEXT


def _holds_numbers(column: pd.Series, nondetects: bool) -> bool:
    with suppress(DataError, TypeError):  # TypeError: cells such as lists
        if not nondetects:
            return holds_measurements_as_text(column)
        return bool(select_columns(column.to_frame(), nondetects=True).columns)
    return False


def _reason_of_numbers(name: Hashable, values: Floats, few: Floats, names: pd.Index) -> str | None:
    # In rising order, the distinct values say the same however the rows are sorted.
    role = role_of_numbers(name, np.unique(few if len(few) else values))
    if role in (Role.MEASUREMENT, Role.COUNTER):
        role = role_beside_others(name, values, names)
    elif role is Role.DATE:
        return DATES
    if role is Role.CONSTANT:
        return "constant"
    is_timed = suggests(name, STEP) or suggests(name, SETTING)
    if role is not Role.MEASUREMENT and not (role is Role.GROUP and is_timed):
        return role.value
    if (suggests(name, CODE) or suggests(name, REPEAT)) and is_whole(values):
        return Role.GROUP.value
    if not is_timed and len(names) > 1 and is_counter(values):
        return Role.COUNTER.value
    return SET if may_be_set(name, few) and is_set(name, values) else None


def _groupings(frame: pd.DataFrame, sample: pd.DataFrame, names: list[Hashable]) -> dict[Hashable, Ints]:
    found = {}
    for name in names:
        with suppress(DataError, TypeError):
            may_repeat = suggests(name, UNIT) or suggests(name, SAMPLE) or not sample[name].is_unique
            if (
                may_repeat
                and not frame[name].is_unique
                and _has_partners(codes := group_codes(frame, [name]))
            ):
                found[name] = codes
    return found


def _has_partners(codes: Ints) -> bool:
    sizes = np.bincount(codes[codes >= 0])
    return len(sizes) > 1 and bool(sizes[sizes > 1].sum() >= _FEWEST_WITH_PARTNERS * sizes.sum())


def _describes_units(name: Hashable, own: Ints, groupings: list[Ints]) -> bool:
    """Whether values repeat evenly only because each was measured once on a subject with several rows."""
    if suggests(name, STEP) or (suggests(name, SETTING) and own.max() < _MOST_DOSES):
        return False
    return any(
        codes.max() < 2 * own.max() and crossed(codes, own).max() <= codes.max() for codes in groupings
    )


def _label(
    frame: pd.DataFrame,
    sample: pd.DataFrame,
    judged: tuple[Hashable, ...],
    label: tuple[Hashable, ...],
    by: tuple[Hashable, ...],
    reasons: dict[Hashable, str | None],
) -> Hashable | None:
    """The column that names the rows. The names that the user gave are checked on the way."""
    if sample is not frame and frame.index.equals(pd.RangeIndex(len(frame))):
        sample = sample.reset_index(drop=True)
    shown = [name for at, name in enumerate(judged) if at < _ENOUGH_COLUMNS or name in (*by, *label)]
    found = select_columns(
        sample.drop(columns=list(set(judged) - set(shown))) if len(shown) < len(judged) else sample,
        columns=shown,
        by=list(by),
        id=next(iter(label), None),
        reserved=[name for name, why in reasons.items() if why in (None, _UNREAD) and name not in judged],
        nondetects=bool(frame.attrs.get("nondetects")),
    ).id
    is_sound = found is None or label or len(sample) == len(frame) or not frame.duplicated([*by, found]).any()
    return found if is_sound else None
