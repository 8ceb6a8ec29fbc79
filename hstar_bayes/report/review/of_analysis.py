"""An analysis's flags, for the review page."""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.analysis.sketch import Cloud, Sketch, cloud_of, order_axis
from hstar_bayes.bounds import ruled_out
from hstar_bayes.covariates import formula_columns
from hstar_bayes.models.parts import Expected
from hstar_bayes.observations import Floats, Ints
from hstar_bayes.report import headline, overview
from hstar_bayes.report.review.suspects import Review, Suspect, place_of
from hstar_bayes.results.standing import Standing
from hstar_bayes.tables import as_measurements, on_codes, split_nondetects
from hstar_bayes.tables.names import as_names

_ERRORS = 2  # standard errors on each side of a prediction


class _Background(NamedTuple):
    """One data set, by the rows of the layout's frame that it was fitted on."""

    rows: Ints
    x: Floats
    ends: Floats  # low and high, for each of the rows
    ends_name: str
    cloud: Cloud


def review_of(report: Analysis) -> Review:
    """The page holds only the columns that the analysis used, since a report is often passed on."""
    layout, numbers = report.sets.layout, {}
    table, roles = layout.table, layout.roles
    for name in layout.across or layout.selection.columns:
        column = table.iloc[:, at := place_of(table, name)]
        if layout.nondetects:
            values, below = split_nondetects(column)
            numbers[at] = values.mask(below)
        else:
            numbers[at] = as_measurements(column)
    used = {roles.id, layout.row_labels.name, *as_names(roles.by), *as_names(roles.replicates)}
    used |= set(formula_columns(roles.given, table.columns) if roles.given else ())
    shown = [at for at, name in enumerate(table.columns) if name in used or at in numbers]
    return Review(
        table,
        layout.in_file,
        layout.row_labels,
        shown,
        numbers,
        _suspects(report),
        len(report.flags),
        report.invocation,
    )


def _suspects(report: Analysis) -> Iterator[Suspect]:
    sets, layout = report.sets, report.sets.layout
    order = order_axis(layout.in_file)
    background = cache(partial(_background, report, order))
    for flag in report.flags.itertuples(index=False):
        index, row, position = flag.data_set, flag.row, int(layout.table_rows(flag.row))
        name = sets.table_column(index, row)
        value, found = float(sets.originals[index // len(sets.groups)][row]), background(index)
        x, ranges = order[0][position] if found.cloud.is_count else value, np.empty((3, 0))
        facts = {"Data set": overview.name_of(report, index)} if sets.selection.by else {}
        if len(at := np.flatnonzero(found.rows == row)) and np.isfinite(found.ends[:, at]).all():
            x, ranges = found.x[at[0]], np.array([found.x[at], *found.ends[:, at]])
            ends = found.ends[:, at[0]]
            span = " to ".join(map(show.datum, ends)) if report.model.one_sample else show.span(*ends)
            facts["Expected"] = f"{span} ({found.ends_name})"
        if flag.standing == Standing.IMPOSSIBLE:
            cause = f"impossible: {ruled_out(sets.bounds_of(index))}"
        else:
            cause = "a code for missing" if on_codes(np.array([value]), found.cloud.points[1]) else ""
            facts["Standing"] = (
                headline.NOTES[flag.standing] and f"{headline.NOTES[flag.standing]}; the model does not fit"
            )
        chance = headline.chance(flag.probability)
        facts["Probability from"] = "the tail model" if flag.by_tail else ""
        sketch = partial(Sketch, found.cloud, np.array([[x], [value]]), ranges, found.ends_name)
        yield Suspect([position], place_of(layout.table, name), chance, cause, facts, sketch)


@np.errstate(all="ignore")
def _background(report: Analysis, order: tuple[Floats, str], index: int) -> _Background:
    sets, sample = report.sets, report.sets.sample(index)
    rows, values = np.asarray(sample.positions, dtype=np.intp), sample.original.astype(float)
    fit = None if index in report.refused else report.entry(index).finding.fit
    flagged = np.zeros(len(rows), dtype=bool) if fit is None else fit.mask(report.rule)
    name = show.plain(sets.key(index)[0])
    if isinstance(fit, Expected):
        level, error = fit.expected()
        x, *ends = (
            fit.data.restored(level + side * _ERRORS * error, sample.transform) for side in (0, -1, 1)
        )
        cloud = cloud_of(x, values, flagged, f"expected {name}", name)
        return _Background(rows, x, np.array(ends), f"within {_ERRORS} standard errors", cloud)
    x, others = order[0][sets.layout.table_rows(rows)], values[~flagged]
    span = [[others.min()], [others.max()]] if len(others) and report.model.one_sample else [[np.nan]] * 2
    cloud = cloud_of(x, values, flagged, order[1], name, is_count=True)
    return _Background(rows, x, np.broadcast_to(span, (2, len(rows))), "range of the unflagged values", cloud)
