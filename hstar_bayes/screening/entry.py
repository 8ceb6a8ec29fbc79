"""`screen`: find a table's structure, and judge every cell and row within it."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._parallel import check_executor, run_tasks
from hstar_bayes._progress import progress
from hstar_bayes._spelling import option
from hstar_bayes.analysis.layout import Roles, as_frame, with_levels
from hstar_bayes.bounds import Bounds, TableBounds, likely_slip, outside
from hstar_bayes.cellwise import Guide, check_size, judge
from hstar_bayes.designs import TableDesign, find_design, guides, odd_groups
from hstar_bayes.designs.reading import as_recorded, group_codes
from hstar_bayes.designs.side_by_side import with_wide_replicates
from hstar_bayes.errors import DataError
from hstar_bayes.frequentist.search import HOPELESS
from hstar_bayes.models.rules import FalseAlarmRate, Rule, check_rule
from hstar_bayes.observations import MIN_VALUES, Bools, Floats
from hstar_bayes.screening.outcome import Part, Screened, lone_values, passes
from hstar_bayes.screening.result import Screening
from hstar_bayes.structure import as_labels
from hstar_bayes.tables.missing import far_codes
from hstar_bayes.tables.names import Names, as_names, resolve_names
from hstar_bayes.tables.wording import quote


def screen(
    table: Any,
    *,
    columns: Names = None,
    id: Hashable | None = None,
    by: Names = None,
    bounds: Any = None,
    rule: Rule | None = None,
    executor: Any = None,
) -> Screening:
    """List the cells and rows of a table that should be checked, and say why.

    Each measurement is judged against its column, the rest of its row, and any factors, replicates,
    repeated measures, times or doses that the table shows. No distribution is named, and no value is changed.

    Parameters
    ----------
    table : DataFrame, dict or Series
        A pandas or polars table, a dict of columns, or one column. `read_table` gives one from a file.
    columns : str or list of str, optional
        The columns to judge, and to compare with each other. By default every measurement.
    id : str, optional
        The column that labels the rows. By default an evident identifier, else the index.
    by : str or list of str, optional
        Screen each group as a table of its own, as for different analytes in one column. Groups that differ
        only in level need no option.
    bounds : (float or None, float or None) or dict, optional
        The lowest and the highest possible value, for all columns or by column. Values outside are flagged.
    rule : FalseAlarmRate, Threshold, Costs or MostProbable, optional
        By default ``FalseAlarmRate(0.05)``: about one real column in 20 gets a flag.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to work. The result does not depend on it.

    Returns
    -------
    Screening
        Print it for the short list; see its `cells`, `rows`, `mask`, `plot` and `save`.

    Raises
    ------
    DataError
        If no column can be judged, or the table is beyond the limits.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> table = hb.load_dataset("loneliness").astype(float)
    >>> table.loc[7, "post"] *= 10
    >>> hb.screen(table).cells[["label", "column", "flagged", "cause"]].head(1)
       label column  flagged    cause
    0      7   post     True  decimal
    """
    rule, ranges = check_rule(rule, None), TableBounds.of(bounds)
    return Screening(build_screening(table, columns, id, by, ranges, rule, check_executor(executor)))


def build_screening(
    table: Any,
    columns: Names,
    id: Hashable | None,
    by: Names,
    ranges: TableBounds,
    rule: Rule,
    executor: Any = None,
) -> Screened:
    """`screen` for options that are already checked."""
    passed, is_one_column = as_frame(table, "screen")
    frame = with_levels(passed, (*as_names(by), id))
    columns = [frame.columns[0]] if is_one_column and columns is None else columns
    columns = Roles(columns, by, id).for_table(passed, {}).columns
    check_size(len(frame), frame.shape[1] if columns is None else len(as_names(columns)))
    groups = tuple(resolve_names(by, list(frame.columns)))
    with progress("Screening"):
        design = find_design(frame, columns, id, list(groups) or None)
        bounded = resolve_names([name for name, _ in ranges.named], list(frame.columns))
        if columns is None and not {*bounded} <= {*design.columns}:  # bounds say that a column is measured
            design = find_design(frame, list({*design.columns, *bounded}), id, list(groups) or None)
        if not design.columns:
            why = show.listed((f"{quote(name)} ({why})" for name, why in design.skipped.items()), 8)
            raise DataError(
                f"no column holds measurements to judge: {why}. Name one with {option('columns')}"
            )
        limits = ranges.for_columns(design.columns, list(frame.columns))
        recorded, impossible = _recorded(frame, design, limits)
        possible = frame.copy(deep=False)
        for j in np.flatnonzero(impossible.any(axis=0)):
            possible[design.columns[j]] = np.where(impossible[:, j], np.nan, recorded[:, j])
        values = np.where(impossible, np.nan, recorded) if impossible.any() else recorded
        led = guides(possible, design, executor)
        design, across = with_wide_replicates(possible, design)
        led |= across
        parts = _judged(values, group_codes(frame, groups), design, led, executor)
        labels = (
            frame.index if design.id is None else pd.Index(as_labels(frame[design.id]), tupleize_cols=False)
        )
        found = Screened(passed, frame, design, labels, groups, limits, rule, recorded, impossible, parts)
        rate = rule.rate if isinstance(rule, FalseAlarmRate) else HOPELESS
        odd = odd_groups(possible, design, found.flagged, rate)
        return found.with_groups([one for one in odd if passes(rule, one.probability, one.adjusted_p)])


def _recorded(frame: pd.DataFrame, design: TableDesign, limits: list[Bounds | None]) -> tuple[Floats, Bools]:
    """The measurements, with NaN for non-detects, and which of them are infinite, out of bounds or codes."""
    shape = len(frame), len(design.columns)
    values, impossible = np.empty(shape), np.empty(shape, dtype=bool)
    for j, (name, bounds) in enumerate(zip(design.columns, limits, strict=True)):
        own = as_recorded(frame[name], bool(frame.attrs.get("nondetects")))
        beyond = outside(own, bounds, None)
        if slip := likely_slip(bounds, int(beyond.sum()), int((~np.isnan(own)).sum())):
            raise DataError(f"column {quote(name)}: {slip.words}")
        # Copies of a code would vouch for each other, as the values of a second population do.
        codes = [code for code in far_codes(own) if np.count_nonzero(own == code) > 1]
        values[:, j], impossible[:, j] = own, beyond | np.isinf(own) | np.isin(own, codes)
    return values, impossible


def _has_three_levels(values: Floats) -> Bools:
    """With two, nothing shows whether the step between them is wide."""
    return ((values > np.fmin.reduce(values)) & (values < np.fmax.reduce(values))).any(axis=0)


def _judged(
    values: Floats, codes: np.ndarray, design: TableDesign, led: dict[Hashable, Guide], executor: Any
) -> list[Part]:
    """Each group, in those of its columns that have enough values and some spread."""
    order = np.argsort(codes, kind="stable")
    places, tasks = [], []
    for rows in np.split(order, np.searchsorted(codes[order], np.arange(codes.max() + 1)))[1:]:
        own = values if len(rows) == len(values) else values[rows]
        enough = (~np.isnan(own)).sum(axis=0) >= MIN_VALUES
        if len(columns := np.flatnonzero(enough & _has_three_levels(own))):
            names = [design.columns[j] for j in columns]
            given = {
                j: Guide(*(part[rows] for part in led[name])) for j, name in enumerate(names) if name in led
            }
            places.append((rows, columns))
            tasks.append(
                (own if len(columns) == own.shape[1] else own[:, columns], design.factor_codes[rows], given)
            )
    if not tasks:
        within = ", within a group" if codes.max() else ""
        why = f"nothing can be judged: a column needs at least {MIN_VALUES} values, and 3 that differ{within}"
        raise DataError(". ".join([why, *lone_values(values, design.columns)]))
    # One table shares out its blocks, and many groups are shared out themselves.
    found = (
        [judge(*tasks[0], executor)]
        if len(tasks) == 1
        else run_tasks(judge, tasks, executor=executor, threads=False, description="Screening the groups")
    )
    return [Part(*place, one) for place, one in zip(places, list(found), strict=True)]
