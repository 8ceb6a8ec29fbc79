"""The short list: what to check, what it was compared with, and how to look closer."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes import _display as show
from hstar_bayes._spelling import as_command, either, flags_for
from hstar_bayes.bounds import ruled_out
from hstar_bayes.covariates import Covariates
from hstar_bayes.models.rules import FalseAlarmRate
from hstar_bayes.report.naming import row_columns
from hstar_bayes.report.section import Block, Code
from hstar_bayes.screening.outcome import IMPOSSIBLE, Screened, lone_values
from hstar_bayes.tables import Places

MOST_SHOWN = 15  # flags of each kind on one screen
_MOST_LINES, _MOST_COMMANDS, _MOST_PARTNERS = 6, 2, 3
_WORTH_NAMING = 0.25  # the probability of a cell that is named although nothing is flagged
_CAUSES = {
    "decimal": "a decimal slip for {}",
    "sign": "a wrong sign for {}",
    "digits": "swapped digits for {}",
    "code": "a code for missing",
    "fahrenheit": "in Fahrenheit, for {}",
    "celsius": "in Celsius, for {}",
}
TRUE_EXTREMES = "A flag is a reason to check the record: an extreme value can be true. No value was changed."


def verdict(found: Screened) -> str:
    counts = {"cell": int(found.flagged.sum()), "row": len(found.odd_rows), "group": len(found.groups)}
    what = show.listed(show.counted(count, noun) for noun, count in counts.items() if count) or "Nothing"
    rows, columns = (show.counted(*pair) for pair in zip(found.values.shape, ("row", "column"), strict=True))
    return f"{what} to check in {rows} and {columns}."


def short_view(found: Screened) -> show.View:
    return show.View(verdict(found), blocks(found, MOST_SHOWN))


def blocks(found: Screened, most: int | None, *, saved: bool = False) -> list[Block]:
    """All that follows the verdict, with at `most` so many flags of each kind."""
    return [
        *flag_tables(found, most),
        *comparisons(found, most and _MOST_LINES),
        *not_judged(found, most),
        rule(found),
        *([] if saved else next_step(found)),
        *closer_look(found),
    ]


def flag_tables(found: Screened, most: int | None, *, in_copy: bool = False) -> Iterator[Block]:
    """`in_copy` is for a workbook that is written afresh, whose rows are not those of the input."""
    cells, rows = found.cells[found.cells["flagged"]], found.odd_rows
    if len(cells):
        where = _where(found, cells[:most], in_copy)
        header = [*where, "column", "value", "expected", "P(wrong)", "perhaps"]
        body = zip(zip(*where.values(), strict=True), records(cells[:most]), strict=True)
        yield show.Table(header, [[*at, *_cell_row(found, cell)] for at, cell in body], len(where) + 1, True)
    elif len(found.cells) and found.cells["probability"].iloc[0] >= _WORTH_NAMING:
        (cell,) = records(found.cells[:1])
        row = (f"{name} {first}" for name, (first,) in _where(found, found.cells[:1], in_copy).items())
        place, chance = ", ".join([show.plain(cell["column"]), *row]), show.probability(cell["probability"])
        yield f"The nearest to a flag is {show.datum(cell['value'])} ({place}; probability {chance})."
    if found.total:
        yield show.warning(found.total)
    if len(rows):
        yield row_table(found, rows[:most], in_copy)
    for group in found.groups[:most]:
        yield (
            f"{show.plain(group.column)} {show.plain(group.name)} stands apart as a group (probability "
            f"{show.probability(group.probability)}): its median {show.plain(group.measure)} is "
            f"{show.number(group.level)}, and that of the others {show.number(group.others)}."
        )
    if most and (more := sum(max(len(part) - most, 0) for part in (cells, rows, found.groups))):
        rest = either(".cells and .rows", "a report saved with -o")
        yield f"Not shown: {show.counted(more, 'more flag')}. See {rest}."


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.to_dict("records")


def _where(found: Screened, flags: pd.DataFrame, in_copy: bool) -> dict[str, list[str]]:
    positions = flags["position"]
    places = Places("row", (positions + 2).tolist()) if in_copy else found.in_file.places(positions)
    return row_columns(places, found.label_name, flags["label"].tolist())


def _cell_row(found: Screened, cell: dict[Any, Any]) -> list[str]:
    who = [show.plain(cell["column"]), show.datum(cell["value"])]
    return [*who, expected_range(cell), show.probability(cell["probability"]), perhaps(found, cell)]


def expected_range(cell: dict[Any, Any]) -> str:
    return show.span(cell["expected_low"], cell["expected_high"])


def suggested(cell: dict[Any, Any]) -> str:
    """A slip that is undone keeps every digit, and a converted unit does not."""
    is_exact = cell["cause"] in ("decimal", "sign", "digits", "swap")
    return (show.datum if is_exact else show.number)(cell["suggestion"])


def perhaps(found: Screened, cell: dict[Any, Any]) -> str:
    """The likely cause in words, or nothing if none stands out."""
    cause, partner = cell["cause"], cell["partner"]
    if cause == IMPOSSIBLE:
        bounds = found.bounds[found.design.columns.index(cell["column"])]
        return "impossible: " + ("infinite" if np.isinf(cell["value"]) else ruled_out(bounds))
    if cause == "swap":
        return f"swapped with {show.plain(partner)}"
    other = "its replicate" if partner == cell["column"] else show.plain(partner)
    shared = [] if partner is None else [f"{other} is wrong instead"]
    named = [] if cause is None else [_CAUSES.get(cause, f"in {cause}, for {{}}").format(suggested(cell))]
    return "; or ".join([*named, *shared])


def row_table(found: Screened, rows: pd.DataFrame, in_copy: bool = False) -> show.Table:
    where = _where(found, rows, in_copy)
    columns: dict[str, Any] = {**where, "rough P": map(show.probability, rows["probability"])}
    if rows["mahalanobis"].notna().any():
        columns["Mahalanobis"] = (show.number(one, 3) for one in rows["mahalanobis"])
        columns["its p"] = map(show.p_value, rows["mahalanobis_p"])
    if found.design.items:
        columns["longest run"] = (f"{run:.0f}" for run in rows["longest_run"])
    cells = zip(*columns.values(), rows["reason"], strict=True)
    return show.Table([*columns, "why"], list(cells), len(where), words_last=True)


def compared_with(found: Screened, j: int) -> str | None:
    """What follows "was compared with"; None for a column that could not be judged."""
    design = found.design
    if (compared := found.compared(j)) is None:
        return None
    link = design.links[design.columns[j]] if compared.guide else None
    parts, named = (
        ([link.words], (link.axis, *link.within, *link.options.get("across", ()))) if link else ([], ())
    )
    compared = compared._replace(columns=tuple(k for k in compared.columns if design.columns[k] not in named))
    if len(compared.columns) > _MOST_PARTNERS or (compared.columns and len(design.columns) > _MOST_LINES):
        parts.append("the rest of its row")
    else:
        parts += [show.plain(design.columns[k]) for k in compared.columns]
    parts += [
        show.plain(design.factors[k])
        for k in compared.factors
        if design.factors[k] not in (*named, *found.by)
    ]
    return show.listed(parts) or "nothing but the same column"


def comparisons(found: Screened, most: int | None) -> Iterator[str]:
    """What each column was compared with."""
    design, alike = found.design, dict[str, list[str]]()
    for j, name in enumerate(design.columns):
        if words := compared_with(found, j):
            alike.setdefault(words, []).append(show.plain(name))
    listed = 6 if most else len(design.columns)
    lines = [f"{show.listed(names, listed)} with {words}" for words, names in alike.items()]
    more = f"; and {len(lines) - most} more in a saved report" if most and len(lines) > most else ""
    within = f", within each {show.listed(map(show.plain, found.by))}" if found.by else ""
    yield f"Compared{within}: {'; '.join(lines[:most])}{more}."


def not_judged(found: Screened, most: int | None) -> Iterator[str]:
    design, listed = found.design, most or found.frame.shape[1]
    if design.skipped:
        reasons = (f"{show.plain(name)} ({why})" for name, why in design.skipped.items())
        yield f"Not judged: {show.listed(reasons, listed)}."
    if found.unjudged.any():
        counts = (
            f"{n:,} of {show.plain(name)}"
            for name, n in zip(design.columns, found.unjudged, strict=True)
            if n
        )
        why = "they have no group, or too few in it that differ" if found.by else "too few of them differ"
        yield f"Values without a verdict, since {why}: {show.listed(counts, listed)}."
        at = np.flatnonzero(found.unjudged)
        yield from (f"{one}." for one in lone_values(found.values[:, at], [design.columns[j] for j in at]))


def rule(found: Screened) -> str:
    """The rule, and what a flag does not mean."""
    if not isinstance(found.rule, FalseAlarmRate):
        return f"Rule: flag {found.rule.description}. {TRUE_EXTREMES}"
    rate, each = show.percent(found.rule.rate), " in each group" if found.by else ""
    return f"About {rate} of real columns get a flag{each}; rows are counted apart. {TRUE_EXTREMES}"


def next_step(found: Screened) -> list[Block]:
    """The way to the review page, if there is anything to review."""
    if not (found.flagged.any() or found.rows["flagged"].any()):
        return []
    if not found.invocation:
        return ["To review them, .save('review.html') and open that page."]
    return ["To review them:", Code(as_command([*found.invocation.typed, "-o", "review.html"]))]


def closer_look(found: Screened) -> list[Block]:
    """The `analyze` commands for the flagged columns, or else for one that has a structure."""
    names = list(dict.fromkeys(found.cells["column"][found.cells["flagged"]])) or list(found.design.links)[:1]
    calls = [Code(analyze_call(found, name)) for name in names[:_MOST_COMMANDS]]
    return ["To look closer:", *dict.fromkeys(calls)] if calls else []


def analyze_call(found: Screened, name: Hashable) -> str:
    design, options = found.design, dict[str, Any](columns=name)
    compared = found.compared(design.columns.index(name))
    if name in design.links and (compared is None or compared.guide or not any(compared)):
        link = design.links[name].options
        options = dict(link) if "across" in link else options | link
    else:
        others = [] if compared is None else [design.columns[k] for k in compared.columns[:_MOST_PARTNERS]]
        others += [] if compared is None else [design.factors[k] for k in compared.factors]
        terms = [
            f"C({Covariates.quoted(one)})" if one in design.factors else Covariates.quoted(one)
            for one in others
        ]
        options |= ({"given": " + ".join(terms)} if terms else {}) | {"family": "unknown"}
    if found.by:
        options.setdefault("by", list(found.by))
    bounds = found.bounds[design.columns.index(name)]
    if found.invocation:
        ends = ["--bounds", *("none" if end is None else f"{end:.15g}" for end in bounds)] if bounds else []
        return as_command(["hstar", "analyze", *found.invocation.reading, *flags_for(options), *ends])
    options |= {"bounds": bounds} if bounds else {}
    return f"hb.analyze(table, {', '.join(f'{key}={value!r}' for key, value in options.items())})"
