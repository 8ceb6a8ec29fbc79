"""Read the table that `hstar analyze` was given."""

import io
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from hstar_bayes.analysis.layout import Roles
from hstar_bayes.covariates.columns import Use
from hstar_bayes.covariates.formula import spelled_names, translate, uses_of
from hstar_bayes.errors import DataError
from hstar_bayes.tables import holds_measurements_as_text, read_table
from hstar_bayes.tables.names import as_names
from hstar_bayes.tables.numerals import is_number
from hstar_bayes.tables.source import read_source


def read_for(file: str, roles: Roles, **options: Any) -> pd.DataFrame:
    """The table, with each column read as its role needs. `options` are those of `read_table`."""
    columns = list(as_names(roles.columns) or as_names(roles.across))
    labels: list[Any] = [*as_names(roles.by), *as_names(roles.replicates), *as_names(roles.id)]
    content, path = read_source(file)  # standard input cannot be read twice

    def read(text: Sequence[Any] = (), numbers: Sequence[Any] = ()) -> pd.DataFrame:
        stream = io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)
        wanted: Any = [*columns, *numbers] if columns else None
        return read_table(stream, columns=wanted, text=[*labels, *text], **options)

    table = _with_covariates(read, roles.given) if roles.given else read()
    table.attrs["source"] = path
    return table


def _with_covariates(read: Callable[..., pd.DataFrame], given: str) -> pd.DataFrame:
    """The reader names a stray cell among numbers by its line, but knows neither units nor C()."""
    try:
        table, is_whole = read(), True
    except DataError as refusal:
        for names in (spelled_names(given), [given]):
            with suppress(DataError):
                table, is_whole = read(text=names), False
                break
        else:
            raise refusal from None
    code, used = translate(given, table.columns)
    text, numbers = list[Any](), list[Any]()
    for name, use in zip(used, uses_of(code, len(used)), strict=True):
        if holds_measurements_as_text(table[name]):
            cells = table[name].dropna().unique()
            is_plain = 2 * sum(is_number(str(cell)) for cell in cells) > len(cells)
            (numbers if is_plain and use is not Use.FACTOR else text).append(name)
        has_decimals = use is Use.FACTOR and table[name].dtype.kind == "f" and (table[name] % 1 > 0).any()
        if has_decimals and read([*text, name])[name].nunique() > table[name].nunique():  # plots 1.1 and 1.10
            text, is_whole = [*text, name], False
    return table if is_whole and not numbers else read(text, numbers)
