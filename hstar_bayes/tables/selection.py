"""Decide which columns of a table are measurements, groups and labels."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from hstar_bayes._display import Routine, listed
from hstar_bayes._spelling import option
from hstar_bayes.errors import DataError
from hstar_bayes.tables.conversion import as_measurements, cells_of, holds_text, split_nondetects
from hstar_bayes.tables.missing import missing_groups
from hstar_bayes.tables.names import Names, resolve_name, resolve_names
from hstar_bayes.tables.roles import (
    Role,
    names_identifier,
    role_beside_others,
    role_of_cells,
    role_of_numbers,
)
from hstar_bayes.tables.totals import total_note
from hstar_bayes.tables.wording import quote, quoted

_OBJECT_ROLES = {"boolean": Role.BOOLEAN} | dict.fromkeys(
    ("date", "datetime", "time", "timedelta"), Role.DATE
)


@dataclass(frozen=True)
class Selection:
    """The columns to use, named as the table names them, and what the user should be told of the choice."""

    columns: tuple[Hashable, ...]
    by: tuple[Hashable, ...]
    id: Hashable | None
    notes: tuple[str, ...]


def select_columns(
    table: pd.DataFrame,
    *,
    columns: Names = None,
    by: Names = None,
    id: Hashable | None = None,
    reserved: Names = None,
    nondetects: bool = False,
) -> Selection:
    """Resolve the names given, and choose the measurements and the labels where none are.

    A chosen column may hold its numbers as text: pass it through `as_measurements`, or under `nondetects`
    through `split_nondetects`. Pass a column of groups through `as_groups`. The `reserved` columns have
    another use, as covariates or replicate labels, and are not chosen for anything.

    Examples
    --------
    >>> table = pd.DataFrame({"ID": [7, 3, 5], "Site": ["a", "a", "b"], "Mass": [10.2, 9.8, 10.1]})
    >>> chosen = select_columns(table, by="site")
    >>> chosen.columns, chosen.by, chosen.id
    (('Mass',), ('Site',), 'ID')
    """
    known: list[Hashable] = list(table.columns)
    measured, groups = resolve_names(columns, known), resolve_names(by, known)
    label = None if id is None else resolve_name(id, known)
    if columns is not None and not measured:
        raise ValueError("columns must name at least one column, or be None to choose them")
    kept = resolve_names(reserved, known)
    uses = {
        "groups": groups,
        "labels": () if label is None else (label,),
        "covariates or replicate labels": kept,
    }
    for name, use in product(measured, uses):
        if name in uses[use]:
            raise ValueError(f"column {quote(name)} cannot be both the measurements and the {use}")
    if not len(table):
        raise DataError("the table has no rows")
    repeated = set(table.columns[table.columns.duplicated()])
    if repeated and not measured:
        raise DataError(f"more than one column is called {quote(min(repeated, key=str))}; rename them")

    notes: list[str] = []
    taken = repeated.union(measured, *uses.values())
    free = [name for name in known if name not in taken]
    roles = {name: _role(name, table[name], nondetects) for name in free if not measured or label is None}
    chosen_here, labelled_here = not measured, label is None
    measured = measured or _measurements(roles)
    numbers, observed = {}, np.zeros(len(table), bool)
    for name in measured:
        numbers[name], below = (
            split_nondetects(table[name]) if nondetects else (as_measurements(table[name]), False)
        )
        observed |= below
    if chosen_here:
        roles |= _not_worth_analysing(table, numbers)
        measured = tuple(name for name in measured if roles[name] in (Role.MEASUREMENT, Role.COUNTER))
        numbers = {name: numbers[name] for name in measured}
    spare = {name: role for name, role in roles.items() if name not in numbers}
    if labelled_here:
        observed |= np.any([column.notna().to_numpy() for column in numbers.values()], axis=0)
        label = _evident_label(table, observed, spare, groups)
    skipped = {name: role for name, role in spare.items() if name != label}
    if chosen_here and skipped:
        notes.append(
            f"Not analysed: {_described(skipped)}. To analyse one, name it with {option('columns')}."
        )
    if labelled_here and label is not None:
        role = f"{quote(label)} ({spare[label].value})"
        notes.append(
            Routine(f"Column {role} labels the rows and is not analysed. Choose another with {option('id')}.")
        )
    for name in groups:
        if lacking := missing_groups(table[name]):
            notes.append(
                f"In column {quote(name)}, {quoted(lacking)} was read as missing, not as a "
                "group. If it is a group, give it another name."
            )
    if total := total_note(table, numbers):
        notes.append(total)
    return Selection(measured, groups, label, tuple(notes))


def holds_measurements_as_text(column: pd.Series) -> bool:
    """Tell whether a column of text is mostly measurements, as when a stray cell spoils it.

    Examples
    --------
    >>> holds_measurements_as_text(pd.Series(["10.2", "9.8", "1O.1"], name="mass"))
    True
    """
    return holds_text(column) and _role(column.name, column, False) is Role.MEASUREMENT


def _role(name: Hashable, column: pd.Series, nondetects: bool) -> Role:
    if column.dtype.kind == "b":
        return Role.BOOLEAN
    if column.dtype.kind in "iuf":
        return role_of_numbers(name, column.dropna().to_numpy(dtype=float))
    if not holds_text(column):
        return Role.TEXT if column.dtype.kind in "cV" else Role.DATE
    role = _OBJECT_ROLES.get(pd.api.types.infer_dtype(column))
    role = role or role_of_cells(name, cells_of(column), nondetects)
    if role is Role.MEASUREMENT and isinstance(column.dtype, pd.CategoricalDtype):
        return Role.IDENTIFIER if column.is_unique else Role.GROUP
    return role


def _not_worth_analysing(table: pd.DataFrame, numbers: dict[Hashable, pd.Series]) -> dict[Hashable, Role]:
    """Find settings, tick boxes and the like. If there is nothing else, the analysis says what is wrong."""
    roles = {
        name: role_beside_others(name, column.dropna().to_numpy(dtype=float), table.columns)
        for name, column in numbers.items()
    }
    return roles if Role.MEASUREMENT in roles.values() else {}


def _measurements(roles: dict[Hashable, Role]) -> tuple[Hashable, ...]:
    found = tuple(name for name, role in roles.items() if role is Role.MEASUREMENT)
    if found:
        return found
    # A lone column that runs 1, 2, 3 has nothing to count the rows of.
    if list(roles.values()) == [Role.COUNTER] and not names_identifier(next(iter(roles))):
        return tuple(roles)
    among = f" among {_described(roles)}" if roles else ""
    raise DataError(f"no column of measurements was found{among}; name one with {option('columns')}")


def _described(roles: dict[Hashable, Role]) -> str:
    return listed((f"{quote(name)} ({role.value})" for name, role in roles.items()), 30)


def _evident_label(
    table: pd.DataFrame, observed: np.ndarray, roles: dict[Hashable, Role], by: tuple[Hashable, ...]
) -> Hashable | None:
    """Find a column that tells every observed row of a group from the others."""
    candidates = [name for name, role in roles.items() if role is Role.IDENTIFIER]
    # An index that the user set up is a better label than a guess.
    indexed = table.index.name is not None or table.index.dtype.kind not in "iu"
    candidates += [name for name, role in roles.items() if role is Role.COUNTER and names_identifier(name)]
    if not indexed and np.array_equal(table.index, np.arange(len(table))):
        first = table.columns[0]
        candidates += [first] if roles.get(first) in (Role.TEXT, Role.COUNTER) else []
    for name in candidates:
        try:
            if not table[name][observed].hasnans and not table[[*by, name]][observed].duplicated().any():
                return name
        except TypeError:  # cells such as lists cannot be compared, and make no labels
            continue
    return None
