"""Split CSV, TSV and plain text into a grid of cells."""

import csv
import io
import re
from contextlib import suppress

import numpy as np

from hstar_bayes._spelling import option
from hstar_bayes.errors import DataError
from hstar_bayes.tables import limits
from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.numerals import Kind, is_number, kind_of, kinds_of
from hstar_bayes.tables.separator import SPACES, find_separator
from hstar_bayes.tables.spans import WIDEST, Spans, select

_DECLARATION = re.compile(r'"?sep=([^\w"\n])"?[,;\t ]*\n', re.IGNORECASE)
_LONG = 200_000  # characters; `csv` splits fewer in a few hundredths of a second
# What `str.strip` takes off a cell beyond ASCII. The ideographic space, U+3000, is the last of these.
_WIDE_BLANKS = [blank for blank in map(chr, range(0x80, 0x3001)) if blank.isspace()]
# All cells and a spare empty one in a flat array, the number in each row, and the line on which each starts.
_Split = tuple[np.ndarray | Spans, np.ndarray, np.ndarray]


def is_padded(text: str, sep: str | None) -> bool:
    """Tell whether `split_text` takes spaces off any cell."""
    if sep is None or sep == SPACES:
        return False
    with suppress(csv.Error):
        return any(
            cell != cell.strip() for row in csv.reader(io.StringIO(text), delimiter=sep) for cell in row
        )
    return False


def split_text(text: str, sep: str | None, decimal: str | None, header: int | None) -> Grid:
    """Return every line as a row, the empty ones too."""
    first_line = 1
    if declared := _DECLARATION.match(text):
        sep, text, first_line = sep or declared[1], text[declared.end() :], 2
    above = min(max((header or 0) - first_line, 0), len(text), limits.MAX_CELLS)
    below = text.split("\n", above)[-1]
    if '"' in (preamble := text[: len(text) - len(below)]):  # a stray quotation mark there does no harm
        text = preamble.replace('"', "") + below
    sep = sep or find_separator(below.lstrip("\n"), decimal, headed=bool(header))
    if sep == SPACES:
        text = "\n".join(map(str.strip, text.replace("\t", " ").split("\n")))
    if '"' in text:
        text = _name_row_names(text, sep)
    flat, widths, lines = _split_plain(text, sep, first_line) or _split_quoted(text, sep, first_line)
    filled = flat.lengths > 0 if isinstance(flat, Spans) else flat != ""
    at = _places(filled, widths)
    cells = select(flat, at)
    layers = cells, kinds_of(cells), filled[at], lines[: len(at)]
    return Grid(*layers, "line", widths[: len(at)], sep, empty_tail=len(widths) - len(at))


def _places(filled: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Where in the flat array each cell of the grid stands, as far down and right as any is filled.

    A short row is made up with the last cell, a spare empty one.
    """
    if not filled.any():
        raise DataError("the input is empty")
    firsts = np.cumsum(widths, dtype=np.int32) - widths
    reach = np.maximum.reduceat(np.arange(1, len(filled) + 1, dtype=np.int32) * filled, firsts) - firsts
    height, width = int(np.flatnonzero(reach > 0)[-1]) + 1, int(reach.max())
    limits.check_shape(height, width)
    columns = np.arange(width)[:, None]  # each column lies together in memory, as it is read
    return np.where(columns < widths[:height], firsts[:height] + columns, -1).T


def _split_plain(text: str, sep: str, first_line: int) -> _Split | None:
    """Split a long text in bulk, if only spaces pad its cells and quotation marks only enclose whole ones."""
    if len(text) < _LONG or sep == SPACES or not sep.isascii() or any(map(text.__contains__, _WIDE_BLANKS)):
        return None
    spare = b"\n" if text.endswith("\n") else b"\n\n"  # an empty last line holds the spare cell
    content = b"".join([text.encode("utf-8", "replace"), spare, b"x" * WIDEST])
    data = np.frombuffer(content, np.uint8)
    parts = data == ord(sep)
    parts |= data == ord("\n")
    limits.check_cells(int(np.count_nonzero(parts)) - 1)
    stops = np.flatnonzero(parts).astype(np.int32)
    quotes = np.count_nonzero(data == ord('"')) if '"' in text else 0
    if quotes:
        enclosed = np.logical_xor.accumulate(data == ord('"'))[stops]
        if ord("\n") in data[stops[enclosed]]:
            return None
        stops = stops[~enclosed]
    widths = np.diff(np.flatnonzero(data[stops] == ord("\n")), prepend=-1)[:-1]
    starts = np.concatenate([[0], stops[:-1] + 1], dtype=np.int32)
    if quotes:
        starts = _past_spaces(data, starts, stops, 1)
        quoted = (data[starts] == ord('"')) & (data[stops - 1] == ord('"')) & (stops - starts > 1)
        if 2 * np.count_nonzero(quoted) != quotes:
            return None
        starts, stops = starts + quoted, stops - quoted
    if " " in text:
        starts = _past_spaces(data, starts, stops, 1)
        stops = _past_spaces(data, stops - 1, starts - 1, -1) + 1
    lengths = stops - starts
    padded = (np.minimum(data.take(starts), data.take(stops - 1)) <= ord(" ")) & (lengths > 0)
    if padded.any() or lengths.max() > csv.field_size_limit():
        return None
    return Spans(content, starts, lengths), widths, first_line + np.arange(len(widths))


def _past_spaces(data: np.ndarray, places: np.ndarray, ends: np.ndarray, step: int) -> np.ndarray:
    """Move each place over up to `WIDEST` spaces, and no farther than its end."""
    for _ in range(WIDEST):
        if not (moves := (data[places] == ord(" ")) & (places != ends)).any():
            break
        places = places + np.int32(step) * moves
    return places


def _split_quoted(text: str, sep: str, first_line: int) -> _Split:
    limits.check_cells(text.count("\n") + text.count(sep))
    try:
        return _tokenise(text, sep, first_line)
    except DataError:
        if (unpadded := _unpad_quotes(text, sep)) == text:
            raise
        return _tokenise(unpadded, sep, first_line)


def _unpad_quotes(text: str, sep: str) -> str:
    """Remove padding after a closing quote, which the strict parser would refuse."""
    if sep == SPACES or '" ' not in text:
        return text
    return re.sub(rf'(?<!")" +(?=[{re.escape(sep)}\n]|\Z)', '"', text)


def _name_row_names(text: str, sep: str) -> str:
    """R's write.table quotes its row names and gives them no heading. Supply an empty one."""
    start = _unpad_quotes(text[:100_000], sep).split("\n", 3)[:3]  # only three lines are needed
    if sep != "," and len(start) == 3 and all(line.startswith('"') for line in start):
        rows = list(csv.reader(start, delimiter=sep))
        one_short = [len(row) for row in rows[1:]] == [len(rows[0]) + 1] * 2 and start[0].endswith('"')
        # A second line of words alone is the header, below a quoted title.
        if one_short and any(kind_of(cell) is not Kind.TEXT for cell in rows[1]):
            return f'""{sep}{text}'
    return text


def _tokenise(text: str, sep: str, first_line: int) -> _Split:
    stream = io.TextIOWrapper(io.BytesIO(text.encode("utf-8", "replace")), "utf-8", newline="\n")
    reader = csv.reader(stream, delimiter=sep, skipinitialspace=True, strict=True)
    cells: list[str] = []
    widths, lines = [], [first_line]
    try:
        for row in reader:
            lines.append(first_line + reader.line_num)
            if lines[-1] - lines[-2] > 1:
                _check_no_rows_swallowed(row, sep, lines[-2])
            widths.append(len(row) or 1)
            cells += row or [""]
    except csv.Error as error:
        raise DataError(
            f"line {lines[-1]} cannot be split into cells ({error}); look for a stray or unclosed quotation "
            f"mark, or give the separator with {option('sep')}"
        ) from None
    flat = np.array([*map(str.strip, cells), ""], object)
    return flat, np.array(widths, np.int64), np.array(lines)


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
