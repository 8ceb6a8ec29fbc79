"""What a screening found, in the table's own rows and columns. Every view of it starts here."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._spelling import Invocation
from hstar_bayes.analysis.annotation import Marks
from hstar_bayes.bounds import Bounds, outside
from hstar_bayes.cellwise import Compared, Judgement
from hstar_bayes.designs import OddGroup, TableDesign
from hstar_bayes.designs.names import IN_UNIT, suggests
from hstar_bayes.designs.reading import group_codes
from hstar_bayes.models.rules import FalseAlarmRate, Rule, fixed_threshold
from hstar_bayes.observations import Bools, Floats, Ints
from hstar_bayes.tables import InFile, in_file
from hstar_bayes.tables.totals import total_note

LISTED = 0.1  # the probability from which a cell that is not flagged is still a suspect
_HABIT = 5  # so many cells with one unit's factor are no coincidence
_SUMMED = 20  # columns, enough to show a total
IMPOSSIBLE = "impossible"
CELL_COLUMNS = [
    "position",
    "label",
    "column",
    "value",
    "expected",
    "probability",
    "flagged",
    "cause",
    "suggestion",
]
CELL_COLUMNS += ["expected_low", "expected_high", "adjusted_p", "partner", "line"]


class Part(NamedTuple):
    """One group's rows, the columns that could be judged in it, and the verdicts."""

    rows: Ints
    columns: Ints
    judgement: Judgement


def passes(rule: Rule, probability: Any, adjusted_p: Any) -> Any:
    """What a rule flags. Each verdict stands alone, so the most probable one is that of over a half."""
    if isinstance(rule, FalseAlarmRate):
        return adjusted_p <= rule.rate
    return probability > (fixed_threshold(rule) or 0.5)


def lone_values(values: Floats, names: Sequence[Hashable]) -> Iterator[str]:
    """A clause for each column whose values are all equal but one."""
    for name, column in zip(names, values.T, strict=True):
        levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        if len(levels) == 2 and counts.min() == 1 < counts.max():
            lone, usual = map(show.datum, levels[np.argsort(counts)])
            yield f"Check {lone} in {show.plain(name)}, whose other values are all {usual}"


@dataclass(frozen=True, eq=False)
class Screened:
    """Arrays are by row of the table and judged column."""

    table: pd.DataFrame  # as it was passed
    frame: pd.DataFrame  # with any index levels that were named, as columns
    design: TableDesign
    labels: pd.Index
    by: tuple[Hashable, ...]
    bounds: list[Bounds | None]
    rule: Rule
    values: Floats
    impossible: Bools
    parts: list[Part]
    groups: Sequence[OddGroup] = ()
    invocation: Invocation | None = None

    def with_groups(self, groups: Sequence[OddGroup]) -> "Screened":
        return replace(self, groups=groups) if groups else self

    @property
    def source(self) -> str | None:
        return self.table.attrs.get("source")

    @property
    def notes(self) -> tuple[str, ...]:
        """Those of `read_table`."""
        return self.table.attrs.get("notes", ()) if "source" in self.table.attrs else ()

    @cached_property
    def total(self) -> str | None:
        """A sentence on a row that sums up the others."""
        return total_note(self.frame, {name: self.frame[name] for name in self.design.columns[:_SUMMED]})

    @property
    def label_name(self) -> str:
        if self.labels.name is not None:
            return show.plain(self.labels.name)
        return "position" if self.labels.equals(pd.RangeIndex(len(self.labels))) else "label"

    def _of_cells(self, name: str, if_impossible: float) -> Floats:
        found = np.full(self.values.shape, np.nan)
        for part in self.parts:
            found[np.ix_(part.rows, part.columns)] = getattr(part.judgement, name)
        found[self.impossible] = if_impossible
        return found

    @cached_property
    def probability(self) -> Floats:
        """NaN where a cell is missing or could not be judged."""
        found = self._of_cells("probability", 1.0)
        for j, pairs in self._pairs.items():
            total = found[pairs, j].sum(axis=1, keepdims=True)
            found[pairs, j] *= found[pairs, j].max(axis=1, keepdims=True) / total
        return found

    @cached_property
    def _pairs(self) -> dict[int, Ints]:
        """By column, the rows of two replicates that look wrong beside each other, and so share one error."""
        if not any(link.within and not link.is_trend for link in self.design.links.values()):
            return {}
        found, probability = {}, self._of_cells("probability", np.nan)
        for j, name in enumerate(self.design.columns):
            if (link := self.design.links.get(name)) and link.within and not link.is_trend:
                codes = np.where(np.isnan(probability[:, j]), -1, group_codes(self.frame, link.within))
                sizes, suspects = np.bincount(codes + 1), np.bincount(codes + 1, probability[:, j] >= LISTED)
                rows = np.flatnonzero(((sizes == 2) & (suspects == 2))[codes + 1] & (codes >= 0))
                found[j] = rows[np.argsort(codes[rows], kind="stable")].reshape(-1, 2)
        return found

    @cached_property
    def adjusted_p(self) -> Floats:
        return self._of_cells("adjusted_p", 0.0)

    @cached_property
    def flagged(self) -> Bools:
        return passes(self.rule, self.probability, self.adjusted_p)

    @property
    def marks(self) -> dict[Hashable, Marks]:
        layers = ~np.isnan(self.probability).T, self.flagged.T, self.probability.T
        return {name: Marks(*cells) for name, *cells in zip(self.design.columns, *layers, strict=True)}

    @property
    def row_marks(self) -> Marks:
        rows = self.rows.sort_values("position")
        return Marks(
            rows["probability"].notna().to_numpy(), rows["flagged"].to_numpy(), rows["probability"].to_numpy()
        )

    @cached_property
    def unjudged(self) -> Ints:
        """For each column, how many values are present and yet have no verdict."""
        return (np.isnan(self.probability) & ~np.isnan(self.values)).sum(axis=0)

    def compared(self, j: int) -> Compared | None:
        """What column j was compared with in the largest group that has it, with columns counted as here."""
        parts = [part for part in self.parts if j in part.columns]
        if not parts:
            return None
        part = max(parts, key=lambda part: len(part.rows))
        own = part.judgement.compared[int(part.columns.searchsorted(j))]
        return own._replace(columns=tuple(part.columns[list(own.columns)].tolist()))

    @cached_property
    def part_numbers(self) -> Ints:
        """Each row's place among the `parts`, or -1."""
        numbers = np.full(len(self.values), -1)
        for number, part in enumerate(self.parts):
            numbers[part.rows] = number
        return numbers

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The suspects, most probable first."""
        row, column = np.nonzero(self.flagged | (self.probability >= LISTED))
        level, low, high, suggestion = np.full((4, len(row)), np.nan)
        cause, partner = np.full((2, len(row)), None, dtype=object)
        names = np.fromiter([*self.design.columns, None], dtype=object)
        group = self.part_numbers
        for number in np.unique(group[row][group[row] >= 0]):
            part = self.parts[number]
            at = np.flatnonzero((group[row] == number) & np.isin(column, part.columns))
            found = part.judgement.explain(
                part.rows.searchsorted(row[at]), part.columns.searchsorted(column[at])
            )
            level[at], low[at], high[at], suggestion[at] = (
                found.expected,
                found.low,
                found.high,
                found.suggestion,
            )
            cause[at] = [word or None for word in found.cause.tolist()]
            partner[at] = names[np.append(part.columns, -1)[found.partner]]
        # A value or two that are 2.2 times too large are in pounds only if their column could be a weight.
        for (j, unit), count in Counter(zip(column.tolist(), cause, strict=True)).items():
            if count < _HABIT and unit in IN_UNIT and not suggests(names[j], IN_UNIT[unit]):
                chance = (column == j) & (cause == unit)
                cause[chance], suggestion[chance] = None, np.nan
        for j, pairs in self._pairs.items():
            partner[(column == j) & np.isin(row, pairs)] = names[j]
        for j, bounds in enumerate(self.bounds):
            at = np.flatnonzero((column == j) & self.impossible[row, j])
            values = self.values[row[at], j]
            cause[at] = np.where(
                outside(values, bounds, None) | np.isinf(values), IMPOSSIBLE, "code"
            ).tolist()
        probability, flagged, p = (
            layer[row, column] for layer in (self.probability, self.flagged, self.adjusted_p)
        )
        cells = [row, self._labels(row), names[column], self.values[row, column], level, probability, flagged]
        cells += [pd.Series(cause, dtype=object), suggestion, low, high, p, pd.Series(partner, dtype=object)]
        cells.append(self._lines(row))
        table = pd.DataFrame(dict(zip(CELL_COLUMNS, cells, strict=True)))
        return table.iloc[np.lexsort((p, -self.probability[row, column]))].reset_index(drop=True)

    @cached_property
    def in_file(self) -> InFile:
        return in_file(self.table)

    def _lines(self, rows: Ints) -> Any:
        lines = self.in_file.lines[rows].astype(np.int64)
        return pd.arrays.IntegerArray(lines, lines == 0)

    def _labels(self, rows: Ints) -> pd.Index:
        return self.labels[rows].to_flat_index()

    def _of_rows(self, name: str) -> Floats:
        found = np.full(len(self.values), np.nan)
        for part in self.parts:
            found[part.rows] = getattr(part.judgement.rows, name)
        return found

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Every row, oddest first."""
        probability, p, score = map(self._of_rows, ("probability", "adjusted_p", "score"))
        flagged, reason = passes(self.rule, probability, p), np.full(len(p), "", dtype=object)
        for at in np.flatnonzero(self.flagged.any(axis=1)):
            names = (show.plain(self.design.columns[j]) for j in np.flatnonzero(self.flagged[at]))
            reason[at] = f"flagged in {show.listed(names, 4)}"
        reason[flagged] = "odd as a whole, with no cell to blame"
        reason[flagged & (self._of_rows("in_cluster") == 1)] = "one of a cluster that lies apart"
        for group in reversed(self.groups):
            own = group.rows[~flagged[group.rows]]
            reason[own] = f"its {show.plain(group.column)}, {show.plain(group.name)}, stands apart as a group"
            probability[own], p[own], flagged[own] = group.probability, group.adjusted_p, True
        table = pd.DataFrame(
            {
                "position": np.arange(len(p)),
                "label": self._labels(np.arange(len(p))),
                "probability": probability,
                "flagged": flagged,
                "reason": reason,
                "adjusted_p": p,
                "mahalanobis": self._of_rows("mahalanobis"),
                "mahalanobis_p": self._of_rows("mahalanobis_p"),
                "longest_run": self._longest_runs(),
                "line": self._lines(np.arange(len(p))),
            }
        )
        # A row is as odd as the likelier of its two faults: the whole, or its worst cell.
        either = np.fmax(probability, np.fmax.reduce(self.probability, axis=1))
        return table.iloc[np.lexsort((-score, -either, ~(flagged | self.flagged.any(axis=1))))].reset_index(
            drop=True
        )

    def _longest_runs(self) -> Floats:
        """For a questionnaire, each respondent's most equal answers in a row. A missing one ends a run."""
        if not self.design.items:
            return np.full(len(self.values), np.nan)
        answers = self.values[:, [name in self.design.items for name in self.design.columns]].T
        run = longest = 1.0 * ~np.isnan(answers[0])
        for before, answer in pairwise(answers):
            run = np.where(answer == before, run + 1, ~np.isnan(answer))
            longest = np.maximum(longest, run)
        return longest

    @property
    def odd_rows(self) -> pd.DataFrame:
        """The rows that are flagged on their own account, and not for their group."""
        grouped = [row for group in self.groups for row in group.rows.tolist()]
        return self.rows[self.rows["flagged"] & ~self.rows["position"].isin(grouped)]

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of `screen` that give this result."""
        own = {name: pair for name, pair in zip(self.design.columns, self.bounds, strict=True) if pair}
        roles = {"columns": list(self.design.columns), "id": self.design.id, "by": list(self.by) or None}
        return roles | {"bounds": own or None, "rule": self.rule}
