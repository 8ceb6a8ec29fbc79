"""Split CSV, TSV and plain text into a grid of cells."""

import csv
import io
import re
from itertools import chain, islice

import numpy as np

from hstar_bayes.errors import DataError
from hstar_bayes.tables import limits
from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.numerals import Kind, is_number, kind_of, kinds_of
from hstar_bayes.tables.separator import SPACES, find_separator
from hstar_bayes.tables.wording import option

_DECLARATION = re.compile(r'"?sep=([^\w"\n])"?[,;\t ]*\n', re.IGNORECASE)
_BATCH = 500  # few enough row lists alive at once that the garbage collector stays idle


def split_text(text: str, sep: str | None, decimal: str | None, header: int | None) -> Grid:
    """Return every line as a row, the empty ones too."""
    first_line = 1
    if declared := _DECLARATION.match(text):
        sep, text, first_line = sep or declared[1], text[declared.end() :], 2
    limits.check_cells(text.count("\n"))
    above = min(max((header or 0) - first_line, 0), len(text))
    below = text.split("\n", above)[-1]
    if '"' in (preamble := text[: len(text) - len(below)]):  # a stray quotation mark there does no harm
        text = preamble.replace('"', "") + below
    sep = sep or find_separator(below.lstrip("\n"), decimal, headed=bool(header))
    if sep == SPACES:
        text = _single_spaced(text)
    limits.check_cells(text.count("\n") + text.count(sep))
    if '"' in text:
        text = _name_row_names(text, sep)
    try:
        cells, widths, lines = _tokenise(text, sep, first_line)
    except DataError:
        if (unpadded := _unpad_quotes(text, sep)) == text:
            raise
        cells, widths, lines = _tokenise(unpadded, sep, first_line)

    filled = np.flatnonzero(cells != "")
    ends = np.cumsum(widths)
    rows = np.repeat(np.arange(len(widths), dtype=np.int32), widths)[filled]
    columns = filled - (ends - widths)[rows]
    shape = int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1
    limits.check_shape(*shape)
    dense = np.full(shape, "", dtype=object)
    dense[rows, columns] = cells[filled]
    layers = dense, kinds_of(dense), dense != ""
    return Grid(
        *layers, lines[: shape[0]], "line", widths[: shape[0]], sep, empty_tail=len(widths) - shape[0]
    )


def _single_spaced(text: str) -> str:
    text = text.replace("\t", " ")
    if '"' in text:  # spaces inside quotes belong to the cell
        return "\n".join(map(str.strip, text.split("\n")))
    while "  " in text:
        text = text.replace("  ", " ")
    return text.replace(" \n", "\n").replace("\n ", "\n").strip(" ")


def _unpad_quotes(text: str, sep: str) -> str:
    """Remove padding after a closing quote, which the strict parser would refuse."""
    if sep == SPACES or '" ' not in text:
        return text
    return re.sub(rf'(?<!")" +(?=[{re.escape(sep)}\n]|\Z)', '"', text)


def _name_row_names(text: str, sep: str) -> str:
    """R's write.table quotes its row names and gives them no heading. Supply an empty one."""
    start = _unpad_quotes(text[:100_000], sep).split("\n", 3)[:3]
    if sep != "," and len(start) == 3 and all(line.startswith('"') for line in start):
        rows = list(csv.reader(start, delimiter=sep))
        one_short = [len(row) for row in rows[1:]] == [len(rows[0]) + 1] * 2 and start[0].endswith('"')
        # A second line of words alone is the header, below a quoted title.
        if one_short and any(kind_of(cell) is not Kind.TEXT for cell in rows[1]):
            return f'""{sep}{text}'
    return text


def _tokenise(text: str, sep: str, first_line: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return all cells in one flat array, the number in each row, and the line on which each row starts."""
    stream = io.TextIOWrapper(io.BytesIO(text.encode("utf-8", "replace")), "utf-8", newline="\n")
    reader = csv.reader(stream, delimiter=sep, skipinitialspace=True, strict=True)
    cells: list[str] = []
    widths: list[int] = []
    breaks: dict[int, int] = {}
    while True:
        before = reader.line_num
        batch: list[list[str]] = []
        try:
            batch.extend(islice(reader, _BATCH))
        except csv.Error as error:
            line = first_line + before + len(batch) + sum("".join(row).count("\n") for row in batch)
            raise DataError(
                f"line {line} cannot be split into cells ({error}); look for a stray or unclosed quotation "
                f"mark, or give the separator with {option('sep')}"
            ) from None
        if not batch:
            break
        if reader.line_num - before > len(batch):
            line = first_line + before
            for at, row in enumerate(batch, len(widths)):
                if extra := "".join(row).count("\n"):
                    _check_no_rows_swallowed(row, sep, line)
                    breaks[at] = extra
                line += 1 + extra
        widths.extend(map(len, batch))
        cells.extend(map(str.strip, chain.from_iterable(batch)))
    spans = np.ones(len(widths), np.int64)
    spans[list(breaks)] += np.array(list(breaks.values()), np.int64)
    return np.array(cells, dtype=object), np.array(widths, np.int64), first_line + np.cumsum(spans) - spans


def _check_no_rows_swallowed(row: list[str], sep: str, line: int) -> None:
    """Two stray quotation marks, such as ditto marks, make one cell of all the rows between them."""
    for cell in row:
        breaks = cell.count("\n")
        if breaks and cell.count(sep) >= breaks * (len(row) - 1):
            pieces = cell.replace("\n", sep).split(sep)
            if sum(map(is_number, pieces)) >= breaks:
                raise DataError(
                    f"a quotation mark on line {line} is not closed until line {line + breaks}, which would "
                    "hide the rows between in one cell; remove the stray marks"
                )
