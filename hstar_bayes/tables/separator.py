"""Find what separates the cells of a text file."""

import csv
import io
import re
from itertools import groupby, islice
from operator import methodcaller

from hstar_bayes._spelling import option
from hstar_bayes.errors import DataError
from hstar_bayes.tables.grid import ROWS_COMPARED
from hstar_bayes.tables.numerals import Kind, is_number, kind_of
from hstar_bayes.tables.roles import is_unit
from hstar_bayes.tables.wording import quote

SPACES = " "
_NONE = "\x00"  # no decoded text has it, so it leaves each line whole
_SPELLED = {"tab": "\t", "\\t": "\t", "space": SPACES, "whitespace": SPACES, "comma": ",", "semicolon": ";"}
_QUOTED_START = re.compile(r'"(?:[^"]|"")*+"( *.)')
_QUOTED_CELL = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|"")*+"(?![^,;\t|\n])')
_NEARLY_ALL = 0.8  # of the lines, which leaves room for footnotes and stray cells
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 400, 200_000  # as far down as a header is looked for


def check_separator(sep: object) -> str:
    """Return the character that the option means."""
    found = _SPELLED.get(sep.lower(), sep) if isinstance(sep, str) else ""
    if len(found) != 1 or found in '"\r\n\x00' or found.isalnum():
        raise ValueError(f"sep must be one character such as ',' or ';', or 'tab' or 'space'; got {sep!r}")
    return found


def find_separator(text: str, decimal: str | None, headed: bool) -> str:
    """Choose the separator that splits most lines, fits a header and leaves the numbers whole.

    `headed` says that the first line is known to be the header.
    """
    sample = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text[:_SAMPLE_CHARACTERS]).split("\n")
    if len(text) > _SAMPLE_CHARACTERS and len(sample) > 1:
        sample.pop()
    sample = _table_lines(sample[: 10 * _SAMPLE_LINES], headed)
    lines = list(islice((line for line in sample if line.strip()), _SAMPLE_LINES))
    lines = [line for line in lines if not line.startswith("# ")] or lines
    split = {
        sep: _split(lines, sep) for sep in ("\t", ";", "|", ",", SPACES) if sep in text[:_SAMPLE_CHARACTERS]
    }
    split = {sep: rows for sep, rows in split.items() if _splits_most(rows, sep) and _quotes_fit(lines, sep)}
    merit = {sep: (_has_heading(rows, sep), _digits_in_numbers(rows)) for sep, rows in split.items()}
    # On a tie the rarer character wins: a semicolon on each line is no accident; a comma may be decimal.
    best = max((sep for sep in split if sep != SPACES), key=lambda sep: merit[sep], default=None)
    if SPACES in split and (best is None or _spaces_win(best, merit)):
        best = SPACES
    one_name = headed and len(lines[0].split()) == 1 and '"' not in lines[0] if lines else False
    if best == SPACES and (one_name or _values_with_units(split[best])):
        return _NONE
    if best is None or (best in (",", SPACES) and _is_one_column(lines, best, decimal)):
        return _NONE
    if best == SPACES and "," in merit and not merit[SPACES][0]:
        raise DataError(
            f"the lines can be split in two ways: give {option('sep', 'space')} if the commas are part of "
            f"the numbers, or {option('sep', ',')} if they part the columns"
        )
    return best


def _table_lines(lines: list[str], headed: bool) -> list[str]:
    """Leave out the settings and remarks around evident tables, which would outvote a short one."""
    best: list[list[str]] = []
    for sep in "\t;|,":
        runs = [list(run) for split, run in groupby(lines, methodcaller("__contains__", sep)) if split]
        # A hundred runs of lines reach past any preamble, and bound the time.
        tables = [run for run in runs[: 1 if headed else 100] if _is_table(run, sep)]
        if not tables or (headed and sep not in lines[0]):
            continue
        inside = [line for run in tables for line in run]
        if headed or len(inside) > sum(map(_is_mostly_numbers, set(lines) - set(inside))):
            best = max(best, tables, key=lambda runs: sum(map(len, runs)))
    return max(best, key=len, default=lines)


def _is_table(run: list[str], sep: str) -> bool:
    """Tell whether a row of words stands above two rows like it that have numbers."""
    rows = _split(run[: 2 * ROWS_COMPARED], sep)
    for head, *below in zip(rows, rows[1:], rows[2:], strict=False):
        named = _are_words(head) or [cell.strip() for cell in head[1:4]] == ["1", "2", "3"]
        like_it = all(len(row) >= len(head) and any(map(is_number, row)) for row in below)
        if named and len(head) > 1 and like_it:
            return True
        if sep == "," and _is_mostly_numbers(sep.join(head)):
            break  # these commas may be decimal ones
    return False


def _is_mostly_numbers(line: str) -> bool:
    pieces = re.split(r"[\s;|,]+", line.strip(), maxsplit=20)
    return 2 * sum(map(is_number, pieces)) >= len(pieces)


def _are_words(row: list[str]) -> bool:
    return all(kind_of(cell) <= Kind.TEXT or cell == "inf" for cell in row)


def _split(lines: list[str], sep: str) -> list[list[str]]:
    text = "\n".join(line.strip() if sep == SPACES else line for line in lines)
    try:
        return list(csv.reader(io.StringIO(text), delimiter=sep, skipinitialspace=True))
    except csv.Error:
        return [line.split(sep) for line in lines]


def _quotes_fit(lines: list[str], sep: str) -> bool:
    """Rule out a separator that, on most lines, is not what follows a quoted first cell."""
    after = [found[1] for line in lines if (found := _QUOTED_START.match(line))]
    return 2 * sum(sep not in text for text in after) <= len(lines)


def _splits_most(rows: list[list[str]], sep: str) -> bool:
    wide = [len(row) > 1 for row in rows]
    later = wide[len(wide) // 2 :]
    if not any(wide):
        return False
    if 2 * sum(later) > len(later) or 2 * sum(wide) > len(wide):
        return True
    # A header may be followed by rows that mostly leave out their empty last cells.
    return sep != SPACES and wide[0] and any(len(row) > 1 and any(map(is_number, row)) for row in rows[1:])


def _digits_in_numbers(rows: list[list[str]]) -> int:
    return sum(sum(map(str.isdigit, cell)) for row in rows for cell in row if is_number(cell))


def _spaces_win(rival: str, merit: dict[str, tuple[bool, int]]) -> bool:
    """Spaces also pad cells and part words, so they must do better than any other separator."""
    (headed, digits), (rival_headed, rival_digits) = merit[SPACES], merit[rival]
    if rival != "," and rival_digits:
        return False
    return digits > rival_digits and headed >= rival_headed


def _has_heading(rows: list[list[str]], sep: str) -> bool:
    """Tell whether a row of words near the top has as many cells as nearly every row below it."""
    widths = [len(row) for row in rows]
    for at, row in enumerate(rows[: min(len(rows) - 1, ROWS_COMPARED)]):
        below = widths[at + 1 :]
        words = len(row) > 1 and _are_words(row)
        unsplit = sep == SPACES and re.search("[,;|\t]", "".join(row))
        if words and not unsplit and below.count(len(row)) >= _NEARLY_ALL * len(below):
            return True
    return False


def _values_with_units(rows: list[list[str]]) -> bool:
    """Split off as a nameless column, the units in "10.2 g" and "0.01 kg" would go unnoticed."""
    body = rows[1:]
    with_units = sum(len(row) == 2 and is_number(row[0]) and is_unit(row[1]) for row in body)
    return 2 * with_units > len(body) and (len(rows[0]) == 1 or is_number(rows[0][0]))


def _is_one_column(lines: list[str], sep: str, decimal: str | None) -> bool:
    """Tell a column of numbers such as 10,2 or 1 020 from two columns, or refuse."""
    start = next((at for at, line in enumerate(lines) if is_number(line)), len(lines))
    body = [line.strip() for line in lines[start:] if kind_of(line) is not Kind.MISSING]
    numerals = [line for line in body if is_number(line)]
    divided = [line for line in numerals if sep in line]
    if not divided or len(numerals) < _NEARLY_ALL * len(body):
        return False
    above = [line.strip() for line in lines[:start] if kind_of(line) is not Kind.MISSING]
    headings = [line for line in above if not any(map(is_number, line.split(sep)))]
    if len(above) - len(headings) > len(numerals):
        return False
    if headings and len(_split(headings[-1:], sep)[0]) == 1:
        return True
    every = len(divided) == len(numerals)
    if sep == SPACES and not every:
        return True
    if sep == SPACES and headings:
        return False
    if decimal == ",":
        return True
    # In "mass, g" the comma is punctuation, as the space after it suggests.
    if headings and every and ", " not in headings[-1]:
        return False
    if headings and any(re.match(r"0\d", line) for line in divided):
        return False
    if sep == "," and not every and not headings:
        return True
    two = option("sep", "space" if sep == SPACES else sep)
    one = option("sep", ";") if sep == SPACES or "." in divided[0] else option("decimal", ",")
    raise DataError(
        f"a line such as {quote(divided[0])} can be read in two ways: give {one} if it is one number, "
        f"or {two} if it is two columns"
    )
