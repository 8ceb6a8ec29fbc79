"""Split CSV, TSV and plain text into a grid of cells."""

import csv
import io
import re
from contextlib import suppress
from itertools import chain, islice

import numpy as np

from hstar_bayes.errors import DataError
from hstar_bayes.tables import limits
from hstar_bayes.tables.grid import Grid
from hstar_bayes.tables.numerals import Kind, is_number, kind_of, kinds_of
from hstar_bayes.tables.packed import WIDEST, Packed
from hstar_bayes.tables.separator import SPACES, find_separator
from hstar_bayes.tables.wording import option

_DECLARATION = re.compile(r'"?sep=([^\w"\n])"?[,;\t ]*\n', re.IGNORECASE)
_LONG = 200_000  # characters
_PIECE = 2**18  # bytes
_UNSEEN = "\x85\xa0\u1680\u2028\u2029\u202f\u205f\u2060\u3000" + "".join(map(chr, range(0x2000, 0x2010)))
# All cells in one flat array, the number in each row, and the line on which each row starts.
_Split = tuple[np.ndarray | Packed, np.ndarray, np.ndarray]
_BATCH = 500  # few enough row lists alive at once that the garbage collector stays idle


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
        text = _single_spaced(text)
    if '"' in text:
        text = _name_row_names(text, sep)
    cells, widths, lines = _split_plain(text, sep, first_line) or _split_quoted(text, sep, first_line)

    filled = cells.lengths > 0 if isinstance(cells, Packed) else cells != ""
    ends = np.cumsum(widths)
    if (
        (widths == widths[:1]).all()
        and len(widths)
        and widths[0]
        and filled[widths[0] - 1]
        and filled[-widths[0] :].any()
    ):
        shape, places = (len(widths), int(widths[0])), None  # a full rectangle already
    else:
        found = np.flatnonzero(filled)
        rows = np.repeat(np.arange(len(widths), dtype=np.int32), widths)[found]
        columns = found - (ends - widths)[rows]
        shape, places = (int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1), (rows, columns)
    limits.check_shape(*shape)
    if not shape[0]:
        raise DataError("the input is empty")

    def spread(flat: np.ndarray, empty: object) -> np.ndarray:
        if places is None:
            return flat.reshape(shape)
        dense = np.full(shape, empty, flat.dtype)
        dense[places] = flat[found]
        return dense

    if isinstance(cells, Packed):
        cells = Packed(cells.content, spread(cells.starts, 0), spread(cells.lengths, 0))
    else:
        cells = spread(cells, "")
    layers = cells, kinds_of(cells), np.asfortranarray(spread(filled, False))
    return Grid(
        *layers, lines[: shape[0]], "line", widths[: shape[0]], sep, empty_tail=len(widths) - shape[0]
    )


def _split_plain(text: str, sep: str, first_line: int) -> _Split | None:
    """Split a long text in bulk, if only spaces pad its cells and quotation marks only enclose whole ones."""
    if len(text) < _LONG or sep == SPACES or not sep.isascii():
        return None
    if not text.isascii() and any(character in text for character in _UNSEEN):
        return None
    content = b"".join([text.encode("utf-8", "replace"), b"\n" * (text[-1] != "\n"), b"x" * WIDEST])
    data = np.frombuffer(content, np.uint8)
    stops, has_quotes, has_spaces = _partings(data, sep), '"' in text, " " in text
    if has_quotes:
        quotes = data == ord('"')
        enclosed = np.logical_xor.accumulate(quotes)[stops]
        if (data[stops[enclosed]] == ord("\n")).any():
            return None
        stops = stops[~enclosed]
    last = np.flatnonzero(data.take(stops) == ord("\n"))
    starts = np.concatenate([[0], stops[:-1] + 1], dtype=np.int32)
    if has_quotes:
        starts = _past_spaces(data, starts, stops, 1) if has_spaces else starts
        quoted = (data[starts] == ord('"')) & (data[stops - 1] == ord('"')) & (stops - starts > 1)
        if 2 * np.count_nonzero(quoted) != np.count_nonzero(quotes):
            return None
        starts, stops = starts + quoted, stops - quoted
    if has_spaces:
        starts = _past_spaces(data, starts, stops, 1)
        stops = _past_spaces(data, stops - 1, starts - 1, -1) + 1
    lengths = stops - starts
    spaces = has_spaces or any(
        one in text for one in "\t\x0b\x0c\x1c\x1d\x1e\x1f" if one != sep or has_quotes
    )
    padded = spaces and ((np.minimum(data[starts], data[stops - 1]) <= ord(" ")) & (lengths > 0)).any()
    if padded or lengths.max() > csv.field_size_limit():
        return None
    return Packed(content, starts, lengths), np.diff(last, prepend=-1), first_line + np.arange(len(last))


def _partings(data: np.ndarray, sep: str) -> np.ndarray:
    """Find the separators and line feeds, piece by piece so that the marks stay in the processor's cache."""
    found, count = [], 0
    for start in range(0, len(data), _PIECE):
        piece = data[start : start + _PIECE]
        places = np.flatnonzero((piece == ord("\n")) | (piece == ord(sep)))
        count += len(places)
        if count <= limits.MAX_CELLS:
            found.append((start + places).astype(np.int32))
    limits.check_cells(count)
    return np.concatenate(found)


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


def _tokenise(text: str, sep: str, first_line: int) -> _Split:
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
