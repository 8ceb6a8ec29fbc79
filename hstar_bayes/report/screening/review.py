"""A screening's flags, for the review page."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes.report.review.suspects import Review, Suspect, place_of
from hstar_bayes.report.screening import summary
from hstar_bayes.screening.outcome import Screened
from hstar_bayes.screening.sketches import Sketches


def review_of(found: Screened) -> Review:
    table, numbers = found.table, {}
    for name, values in zip(found.design.columns, found.values.T, strict=True):
        column = table.iloc[:, at := place_of(table, name)]
        numbers[at] = column if column.dtype.kind in "iuf" else pd.Series(values)
    count = int(found.flagged.sum()) + len(found.groups) + len(found.odd_rows)
    return Review(
        table,
        found.in_file,
        found.labels,
        range(table.shape[1]),
        numbers,
        _suspects(found),
        count,
        found.invocation,
    )


def _suspects(found: Screened) -> Iterator[Suspect]:
    sketches, names = Sketches(found), found.design.columns
    for record in found.cells[found.cells["flagged"]].itertuples(index=False):
        cell = record._asdict()
        row, j, suggestion = cell["position"], names.index(cell["column"]), cell["suggestion"]
        facts = {
            "Expected": summary.expected_range(cell),
            "Compared with": summary.compared_with(found, j) or "",
        }
        yield Suspect(
            [row],
            place_of(found.table, cell["column"]),
            show.probability(cell["probability"]),
            summary.perhaps(found, cell),
            facts,
            partial(sketches.cell, row, j, suggestion),
            summary.suggested(cell).replace(",", "") if np.isfinite(suggestion) else "",
        )
    for group in found.groups:
        facts = {
            f"Its median {show.plain(group.measure)}": show.number(group.level),
            "That of the others": show.number(group.others),
        }
        name, chance = (
            f"{show.plain(group.column)} {show.plain(group.name)}",
            show.probability(group.probability),
        )
        draw = partial(sketches.group, group)
        yield Suspect(group.rows.tolist(), None, chance, "stands apart as a group", facts, draw, name=name)
    for odd in found.odd_rows.itertuples(index=False):
        facts = {"Most equal answers in a row": f"{odd.longest_run:.0f}"} if found.design.items else {}
        chance = f"about {odd.probability:.1f}" if odd.probability < 0.95 else "high"
        yield Suspect([odd.position], None, chance, odd.reason, facts, partial(sketches.row, odd.position))
