"""Recognise the columns that look like numbers but are not measurements."""

import re
from collections.abc import Collection, Hashable
from enum import Enum

import numpy as np

from hstar_bayes.tables.nondetects import with_limits
from hstar_bayes.tables.numerals import Cells, Kind


class Role(Enum):
    """What a column is for. The value is how a note describes it."""

    MEASUREMENT = "measurements"
    IDENTIFIER = "an identifier"
    COUNTER = "a row counter"
    GROUP = "group codes"
    TEXT = "text"
    DATE = "dates or times"
    BOOLEAN = "true or false"
    EMPTY = "empty"
    NONDETECTS = "non-detects only"
    BOOKKEEPING = "the software's own records"
    BINARY = "only 0 and 1"
    CONSTANT = "the same in every row"


ROW_NAMES = "row name"
_LONGEST_NAME = 200  # characters matched, which bounds the time on a survey's question
_FEWEST = 4  # values that make a pattern; three may rise by one or be equal by chance
_INDIVIDUAL = (
    "subject|subj|participant|patient|respondent|person|student|animal|mouse|rat|specimen|donor|proband|"
    "teilnehmer|sujet|sujeto|vp"
)
_STEP = "sample|case|record|row|obs|observation|run|trial|item|serial|replicate|rep|well|tube|probe"
_GROUP = (
    "group|grp|gruppe|groupe|grupo|site|centre|center|condition|cond|arm|treatment|batch|lot|plate|block|"
    "session|visit|wave|cohort|cage|sex|gender|experiment|expt|lab|pair|pot|year|quarter|month"
)
_NUMBERED = "id|no|nr|num|number|code"
_CERTAIN = re.compile(
    rf"(.* )?(id|uuid|identifier|mrn|barcode)( \d+)?|id .*|{_INDIVIDUAL}|[ps]id|userid|zip|zip code|postcode|"
    rf"({_INDIVIDUAL}|{_STEP}) ?({_NUMBERED})|row ?names?|unnamed 0|ear ?tag"
)
# Whatever they hold: 1.10 and 3E7 are labels too.
_ALWAYS = re.compile(
    rf"id|({_INDIVIDUAL}|{_STEP}) ?id|({_INDIVIDUAL}|{_STEP}|{_GROUP}|target|gene|file) ?name"
)
_LIKELY = re.compile(rf"{_STEP}|{_NUMBERED}|index|idx|key|name|label|unnamed \d+|")
_LETTERED = re.compile(r"\d+(?![OolI])[A-Za-z]+")  # but not with a letter typed for a digit
_GROUPING = re.compile(rf"({_GROUP}) ?({_NUMBERED})?")
# What PsychoPy, jsPsych and Qualtrics record beside the responses.
_BOOKKEEPING = re.compile(
    r"(.+\.)?this(RepN|TrialN|N|Index|Row\.t)|.+\.(ran|order|started|stopped)|frameRate|"
    r"trial_index|time_elapsed|Location(Lat|Long)itude|Q_RecaptchaScore"
)
# Names that a measurement could have too, with the codes that REDCap and Qualtrics put under them.
_STATUS_CODES = {r".+_complete": range(3), "Status": (0, 1, 2, 4, 8, 9, 12, 16, 17, 32, 40, 48)}
# Spreadsheets count days from 1900, so a date that lost its format is a number of five digits or more.
_FIRST_DAY = 10_000
_DATED = re.compile(r"(.* )?(date|datum|fecha|dob|timestamp|datetime|birthdate)|date of .*")
_MEASURE = (
    r"[km\u00b5\u03bcunpcd]?(g|m|s|l|L|mol|M|Hz|V|Pa)[2\u00b23\u00b3]?|sec|min|h|years|mmHg|bpm|ppm|ppb|I?U|%|"
    r"\u00b0[CF]"
)
_UNIT_CELL = re.compile(rf"\([^\d()][^()]{{0,15}}\)|\[[^\d\]][^\]]{{0,15}}\]|({_MEASURE})(/({_MEASURE}))*")
SUMMARY_WORDS = (
    "totale?s?|sum|summe|suma|somme|gesamt|totaal|mean|average|avg|median|mittelwert|moyenne|"
    "s.?d|stdev|std.{1,2}dev|overall"
)
_SUMMARY = re.compile(rf"(grand |sub ?)?({SUMMARY_WORDS})|.+ total")


def _words(name: Hashable) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)[:_LONGEST_NAME])
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def names_identifier(name: Hashable) -> bool:
    """Tell whether a name is one that people give to a column of labels."""
    words = _words(name)
    return bool(_CERTAIN.fullmatch(words) or (words and _LIKELY.fullmatch(words)))


def names_summary(cell: object) -> bool:
    """Tell whether a cell is a word such as 'Total' or 'Mean', or a subtotal's 'North Total'."""
    return isinstance(cell, str) and bool(_SUMMARY.fullmatch(_words(cell.split("(")[0])))


def is_unit(cell: str) -> bool:
    """Tell whether a cell is a unit of measurement, such as mg/L or [s]."""
    return bool(_UNIT_CELL.fullmatch(cell))


def role_of_numbers(name: Hashable, values: np.ndarray) -> Role:
    """Judge a column by its name and its numbers, which hold no NaN.

    Distinct whole numbers alone never make an identifier: counts and reaction times are such numbers too.
    """
    words = _words(name)
    if _ALWAYS.fullmatch(words):
        return Role.IDENTIFIER
    if not len(values):
        return Role.EMPTY
    if _DATED.fullmatch(words) and values.min() >= _FIRST_DAY:
        return Role.DATE
    if not np.isfinite(values).all() or (values != np.floor(values)).any() or values.min() < 0:
        return Role.MEASUREMENT
    if _CERTAIN.fullmatch(words):
        return Role.IDENTIFIER
    if _GROUPING.fullmatch(words):
        return Role.GROUP
    steps = np.diff(values)
    if len(values) >= _FEWEST and (steps == 1).all():
        return Role.COUNTER
    if _LIKELY.fullmatch(words):
        levels = np.unique(values)
        if (steps > 0).all() or levels[-1] - levels[0] == len(levels) - 1 or _in_runs(values):
            return Role.IDENTIFIER
    return Role.MEASUREMENT


def role_beside_others(name: Hashable, values: np.ndarray, names: Collection[Hashable]) -> Role:
    """Judge whether a column of numbers, without NaN, is worth analysing in a table with these `names`."""
    text = str(name)[:_LONGEST_NAME]
    status = any(
        re.fullmatch(key, text) and np.isin(values, codes).all() for key, codes in _STATUS_CODES.items()
    )
    annotated = text.endswith("_probability") and text.removesuffix("probability") + "outlier" in names
    if status or annotated or _BOOKKEEPING.fullmatch(text) or (text == "Progress" and "Finished" in names):
        return Role.BOOKKEEPING
    if len(values) >= _FEWEST and values.min() == values.max():
        return Role.CONSTANT
    return (
        Role.BINARY if len(values) >= _FEWEST and ((values == 0) | (values == 1)).all() else Role.MEASUREMENT
    )


def role_of_cells(name: Hashable, cells: Cells, nondetects: bool = False) -> Role:
    """Judge a column of text. One of mostly numbers is a measurement even if some cell cannot be read."""
    if cells.counts[Kind.MISSING] == len(cells.kinds):
        return Role.EMPTY
    if nondetects and not _ALWAYS.fullmatch(_words(name)):
        limits, below = with_limits(cells)
        if (below | (cells.kinds == Kind.MISSING)).all():
            return Role.NONDETECTS
        if below.any() and cells.numbers and limits.mostly_numbers:
            return Role.MEASUREMENT
    if not cells.mostly_numbers:
        return Role.IDENTIFIER if names_identifier(name) else Role.TEXT
    if _ALWAYS.fullmatch(_words(name)):
        return Role.IDENTIFIER
    if names_identifier(name) and _look_like_labels(cells):
        return Role.IDENTIFIER
    if not cells.whole:
        dated = _DATED.fullmatch(_words(name)) and np.nanmin(cells.rough_floats()) >= _FIRST_DAY
        return Role.DATE if dated else Role.MEASUREMENT
    values = cells.floats(".")
    role = role_of_numbers(name, values[~np.isnan(values)])
    if role in (Role.MEASUREMENT, Role.COUNTER) and _zero_padded(cells):
        return Role.IDENTIFIER
    if role is Role.COUNTER and len(stray := cells.where(Kind.TEXT, Kind.NEAR)):
        labels = names_identifier(name) or all(map(names_summary, cells.typed[stray]))
        return Role.IDENTIFIER if labels else Role.MEASUREMENT
    return role


def _in_runs(cells: np.ndarray) -> bool:
    """Tell whether every cell equals a neighbour, as the name of a sample does down its replicates."""
    same = cells[1:] == cells[:-1]
    return bool((np.append(same, False) | np.append(False, same)).all())


def _look_like_labels(cells: Cells) -> bool:
    """Tell whether the cells that are not numbers are names, such as 5K, rather than slips or limits."""
    strays = cells.typed[cells.where(Kind.TEXT, Kind.NEAR)]
    return len(strays) > 0 and (
        cells.counts[Kind.TEXT] > cells.numbers + cells.counts[Kind.NEAR]
        or (cells.whole and all(map(_LETTERED.fullmatch, strays)))
        or _in_runs(cells.typed[:])
    )


def _zero_padded(cells: Cells) -> bool:
    """Tell 001, 002, 110 from a count in which someone typed 07 for 7."""
    padded = cells.typed[cells.where(Kind.PADDED)]
    if not len(padded):
        return False
    others = cells.typed[cells.where(Kind.WHOLE)]
    return len(padded) >= len(others) or min(map(len, others)) >= max(3, *map(len, padded))
