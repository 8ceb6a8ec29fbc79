"""Parquet, SPSS and Stata files, which declare their own types and missing values."""

import datetime
import importlib
import re
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from hstar_bayes.errors import DataError
from hstar_bayes.tables import limits
from hstar_bayes.tables.output import temporary_files
from hstar_bayes.tables.roles import Role, role_of_numbers
from hstar_bayes.tables.wording import quote, quoted

_DATE_FORMAT = re.compile(r"[AEJS]?DATE|D?TIME|YMDHMS|%-?t?[cCd]")


def typed_format(content: bytes) -> str | None:
    """Name the format from the first bytes, whatever the file is called."""
    if content.startswith(b"PAR1") and (content.endswith(b"PAR1") or b"\x00" in content[:200]):
        return "Parquet"
    if content.startswith((b"$FL2", b"$FL3")):
        return "SPSS"
    # Before version 13, Stata wrote only a release number, a byte order and a file type.
    old_stata = len(content) > 4 and 104 <= content[0] <= 115 and content[1:3] in (b"\x01\x01", b"\x02\x01")
    return "Stata" if old_stata or content.startswith(b"<stata_dta>") else None


def read_typed(
    content: bytes, kind: str, encoding: str | None, notes: list[str], codes: bool = False
) -> pd.DataFrame:
    """Read a file of the format that `typed_format` named.

    `codes` is for writing it back: its missing-value codes are kept, and the `notes` say what is not.
    """
    try:
        frame = _parquet(content) if kind == "Parquet" else _readstat(content, kind, encoding, notes, codes)
    except DataError:
        raise
    except Exception as error:  # these libraries report damage through many unrelated types
        raise DataError(f"this {kind} file is damaged or cannot be read: {quote(error)}") from None
    if frame.empty:
        raise DataError(f"this {kind} file holds no data")
    return frame


def require(module: str, kind: str) -> ModuleType:
    """Import the library of an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise DataError(
            f"reading {kind} files needs the {kind.lower()!r} extra; install it with: pip install {package}"
        ) from None


def _parquet(content: bytes) -> pd.DataFrame:
    arrow, parquet = require("pyarrow", "Parquet"), require("pyarrow.parquet", "Parquet")
    described = parquet.read_metadata(arrow.BufferReader(content))
    limits.check_shape(described.num_rows, described.num_columns)
    groups = [described.row_group(at) for at in range(described.num_row_groups)]
    limits.check_unpacked_size(sum(group.total_byte_size for group in groups))
    schema = described.schema.to_arrow_schema()
    nested = [field.name for field in schema if arrow.types.is_nested(field.type)]
    if nested:
        raise DataError(f"this Parquet file has lists or records in {quoted(nested)}; save a flat table")
    # As a dictionary, a long string that is repeated in every row is held once.
    table = parquet.ParquetFile(arrow.BufferReader(content), read_dictionary=schema.names).read()
    table.validate(full=True)
    exact = {arrow.int64(): pd.Int64Dtype(), arrow.uint64(): pd.UInt64Dtype()}
    frame = table.to_pandas(ignore_metadata=True, date_as_object=False, types_mapper=exact.get)
    return _with_index(frame, (schema.pandas_metadata or {}).get("index_columns", []))


def _with_index(frame: pd.DataFrame, levels: list[str | dict[str, Any]]) -> pd.DataFrame:
    """Keep what was the index in pandas as labels. An evenly spaced one is stored as its ends alone."""
    for level in levels:
        if isinstance(level, str):
            whole = frame[level].dtype.kind in "iu"
            if whole and role_of_numbers(level, frame[level].dropna().to_numpy(float)) is Role.MEASUREMENT:
                frame[level] = frame[level].astype("category")
            continue
        labels, name = range(level["start"], level["stop"], level["step"]), level["name"]
        is_default = name is None and labels == range(len(frame))
        if not is_default and len(labels) == len(frame) and name not in frame:
            frame.insert(0, "index" if name is None else name, pd.Categorical(labels), allow_duplicates=True)
    return frame.rename(columns={"__index_level_0__": "index"})


def _readstat(content: bytes, kind: str, encoding: str | None, notes: list[str], codes: bool) -> pd.DataFrame:
    library = require("pyreadstat", kind)
    read = library.read_sav if kind == "SPSS" else library.read_dta
    with ExitStack() as stack:
        with temporary_files(f"read this {kind} file"):
            path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "table")
            path.write_bytes(content)
        _, described = read(str(path), metadataonly=True, user_missing=True, encoding=encoding)
        rows, columns = max(described.number_rows or 0, 0), max(described.number_columns, 1)
        limits.check_shape(rows, columns)
        # An SPSS file need not state its length, so the limit is applied while reading too.
        most = rows or limits.MAX_CELLS // columns + 1
        read = partial(read, str(path), encoding=encoding, row_limit=most, user_missing=codes)
        try:
            frame, _ = read()
        except (OverflowError, ValueError):
            frame = _despite_dates(read, described.original_variable_types, notes)
    limits.check_shape(*frame.shape)
    if codes and (described.variable_value_labels or any(described.column_labels)):
        notes.append("Left out the labels that the file gives to its columns and codes.")
    if described.missing_ranges and not codes:
        names = quoted(described.missing_ranges)
        notes.append(f"The missing values that the file declares were applied to {names}.")
    for name, labels in described.variable_value_labels.items():
        if described.variable_measure.get(name) == "nominal" and frame[name].dtype.kind == "f":
            present = frame[name].dropna()
            if len(present) and present.isin(list(labels)).all():
                frame[name] = frame[name].astype("category")
    return frame


def _despite_dates(read: Callable[..., Any], formats: dict[str, str], notes: list[str]) -> pd.DataFrame:
    """Read a file in which some date is beyond the calendar. Its column becomes text."""
    frame, _ = read(disable_datetime_conversion=True)
    for name in (name for name, form in formats.items() if _DATE_FORMAT.match(form or "")):
        try:
            frame[name] = read(usecols=[name])[0][name]
        except (OverflowError, ValueError):
            frame[name] = [_date_text(value, formats[name]) for value in frame[name]]
            notes.append(f"Column {quote(name)} has an impossible date, and was read as text.")
    return frame


def _date_text(value: float | str, form: str) -> str | None:
    """SPSS counts seconds from the Gregorian reform; Stata, days or milliseconds from 1960."""
    if isinstance(value, str) or pd.isna(value):
        return value if isinstance(value, str) else None
    start = datetime.datetime(1960, 1, 1) if form.startswith("%") else datetime.datetime(1582, 10, 14)
    unit = "seconds" if not form.startswith("%") else "milliseconds" if "c" in form[:4].lower() else "days"
    try:
        return str(start + datetime.timedelta(**{unit: value}))
    except OverflowError:
        return f"impossible date ({value:.17g})"
