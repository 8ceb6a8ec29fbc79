"""Choose among the sheets of a workbook, or the tables of a Prism file."""

from collections.abc import Callable, Sequence

from hstar_bayes._display import counted
from hstar_bayes._spelling import option
from hstar_bayes.errors import DataError
from hstar_bayes.tables.names import name_key, resolve_name
from hstar_bayes.tables.wording import quote, quoted


def resolve_sheet(sheet: str | int, names: list[str], noun: str) -> str:
    """Find the one with this name, or this number counted from 1."""
    if isinstance(sheet, str) and (not sheet.isdecimal() or name_key(sheet) in map(name_key, names)):
        return str(resolve_name(sheet, names, noun))
    if not 1 <= int(sheet) <= len(names):
        raise DataError(
            f"there is no {noun} {sheet}: the file has {counted(len(names), noun)}, counted from 1: "
            f"{quoted(names)}"
        )
    return names[int(sheet) - 1]


def choose_sheet(
    usual: str, names: Sequence[str], has_columns: Callable[[str], bool], noun: str, notes: list[str]
) -> str:
    """Take the `usual` one, unless it lacks the columns that were named and another has them."""
    if len(names) == 1:
        return usual
    found = [] if has_columns(usual) else [name for name in names if name != usual and has_columns(name)]
    if len(found) > 1:
        raise DataError(
            f"{counted(len(found), noun)} have the columns that you named: "
            f"{quoted(found)}. Choose one with {option('sheet')}"
        )
    chosen, why = (found[0], ", the only one with the columns named") if found else (usual, "")
    others = quoted(name for name in names if name != chosen)
    notes.append(f"Read {noun} {quote(chosen)}{why}. Choose another ({others}) with {option('sheet')}.")
    return chosen
