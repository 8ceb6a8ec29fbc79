"""The sketch of a screened cell, row or group."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes._thinning import spread_rows
from hstar_bayes.analysis.sketch import Cloud, Sketch, cloud_of, order_axis
from hstar_bayes.cellwise import Expected
from hstar_bayes.designs import OddGroup
from hstar_bayes.designs.reading import as_axis, group_codes
from hstar_bayes.observations import Floats
from hstar_bayes.screening.outcome import Screened

_MOST_ROWS, _MOST_COLUMNS = 1500, 30
_FARTHEST = 12  # robust deviations; on a longer axis the ordinary rows would be a line
_NO_RANGE = np.empty((3, 0))


@dataclass(frozen=True, eq=False)
class Sketches:
    """It keeps what the flags of one column have in common, since there may be thousands."""

    found: Screened
    _expected: dict[tuple[int, int], Expected] = field(default_factory=dict)
    _clouds: dict[tuple[int, int, int | str], tuple[Floats, Cloud]] = field(default_factory=dict)

    def cell(self, row: int, j: int, suggestion: float = np.nan) -> Sketch:
        """The column against what predicts it, with the cell and its expected range."""
        found, number = self.found, int(self.found.part_numbers[row])
        if number < 0 or j not in (part := found.parts[number]).columns:
            x, cloud = self._cloud(-1, j, "order")
            return Sketch(cloud, np.array([[x[row]], [found.values[row, j]]]), _NO_RANGE, "")
        if (number, j) not in self._expected:
            self._expected[number, j] = part.judgement.expected(int(part.columns.searchsorted(j)))
        expected, at = self._expected[number, j], int(part.rows.searchsorted(row))
        # The last choice, the order of the rows, is known for every one.
        x, cloud = next(
            pair
            for choice in self._choices(row, j)
            if np.isfinite((pair := self._cloud(number, j, choice))[0][at])
        )
        own, ends = [[x[at]], [found.values[row, j]]], [[x[at]], [expected.low[at]], [expected.high[at]]]
        return Sketch(cloud, np.array(own), np.array(ends), "expected (95%)", suggestion)

    def _choices(self, row: int, j: int) -> list[int | str]:
        """What shows where a cell belongs: its time or dose, the closest column, or its expected value."""
        found, compared = self.found, self.found.compared(j)
        if not (compared and any(compared)):
            return ["order"]
        if link := found.design.links.get(found.design.columns[j]) if compared.guide else None:
            return [*(["axis"] if link.is_trend else []), "expected", "order"]
        return [*[k for k in compared.columns if found.probability[row, k] < 0.5][:1], "expected", "order"]

    def _cloud(self, number: int, j: int, choice: int | str) -> tuple[Floats, Cloud]:
        """Each x in a part, or for -1 in the whole table, and column j against it."""
        if (key := (number, j, choice)) not in self._clouds:
            found, names = self.found, self.found.design.columns
            rows = found.parts[number].rows if number >= 0 else slice(None)
            if isinstance(choice, int):
                x, label = (
                    np.where(found.flagged[rows, choice], np.nan, found.values[rows, choice]),
                    names[choice],
                )
            elif choice == "axis":
                label = found.design.links[names[j]].axis
                places, is_date = as_axis(found.frame[label]) or (np.full(len(found.values), np.nan), False)
                x, label = places[rows], f"{show.plain(label)} (days from the first)" if is_date else label
            elif choice == "expected":
                x, label = self._expected[number, j].level, f"expected {show.plain(names[j])}"
            else:
                x, label = self._order[0][rows], self._order[1]
            labels = show.plain(label), show.plain(names[j])
            cloud = cloud_of(
                x, found.values[rows, j], found.flagged[rows, j], *labels, is_count=choice == "order"
            )
            self._clouds[key] = x, cloud
        return self._clouds[key]

    @cached_property
    def _order(self) -> tuple[Floats, str]:
        return order_axis(self.found.in_file)

    @cached_property
    def _usual(self) -> Floats:
        """Each column's 5th percentile, median, 95th percentile and robust SD in the unflagged rows."""
        found, rows = self.found, np.flatnonzero(~self.found.row_marks.flagged)
        rows = rows[spread_rows(len(rows), _MOST_ROWS)]
        others = np.where(found.impossible[rows], np.nan, found.values[rows])
        usual, present = np.full((4, others.shape[1]), np.nan), ~np.isnan(others).all(axis=0)
        if present.any():
            low, first, centre, third, high = np.nanquantile(
                others[:, present], [0.05, 0.25, 0.5, 0.75, 0.95], axis=0
            )
            spread = np.where(
                third > first, (third - first) / 1.349, np.where(high > low, (high - low) / 3.29, 1)
            )
            usual[:, present] = low, centre, high, spread
        return usual

    def row(self, row: int) -> Sketch:
        """The row's values beside the range of the others, each column in its own robust deviations."""
        found, (low, centre, high, spread) = self.found, self._usual
        values = np.where(found.impossible[row], np.nan, found.values[row])
        with np.errstate(over="ignore"):
            own, low, high = (
                np.clip((one - centre) / spread, -_FARTHEST, _FARTHEST) for one in (values, low, high)
            )
        shown = np.sort(np.argsort(-np.abs(own), kind="stable")[:_MOST_COLUMNS])
        x, names = np.arange(len(shown)), [show.plain(found.design.columns[j]) for j in shown]
        cut = f", cut at {_FARTHEST}" if (np.abs(own) == _FARTHEST).any() else ""
        which = f"the {len(shown)} farthest of {len(own):,} columns" if len(shown) < len(own) else ""
        cloud = Cloud(which, f"from the median (robust SD{cut})", "", ticks=names)
        ranges = np.array([x, low[shown], high[shown]])
        return Sketch(cloud, np.array([x, own[shown]]), ranges, "90% of unflagged rows")

    def group(self, group: OddGroup) -> Sketch:
        """One column's values in every group."""
        found = self.found
        codes, y = (
            group_codes(found.frame, [group.column]),
            found.values[:, found.design.columns.index(group.measure)],
        )
        x, is_own = np.where(codes < 0, np.nan, codes + 1), np.isin(np.arange(len(y)), group.rows)
        labels = f"{show.plain(group.column)}, in order of appearance", show.plain(group.measure)
        cloud = cloud_of(x, y, is_own, *labels, "other groups", is_count=True)
        return Sketch(cloud, cloud.flagged, _NO_RANGE, "")
