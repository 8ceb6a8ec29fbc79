"""Parquet, SPSS and Stata files, which declare their own types and missing values."""

import importlib
import tempfile
from pathlib import Path
from types import ModuleType

import pandas as pd

from hstar_bayes.errors import DataError
from hstar_bayes.tables import limits
from hstar_bayes.tables.wording import listed, quote


def typed_format(content: bytes) -> str | None:
    """Name the format from the first bytes, whatever the file is called."""
    if content.startswith(b"PAR1") and (content.endswith(b"PAR1") or b"\x00" in content[:200]):
        return "Parquet"
    if content.startswith((b"$FL2", b"$FL3")):
        return "SPSS"
    # Before version 13, Stata wrote only a release number, a byte order and a file type.
    old_stata = len(content) > 4 and 104 <= content[0] <= 115 and content[1:3] in (b"\x01\x01", b"\x02\x01")
    return "Stata" if old_stata or content.startswith(b"<stata_dta>") else None


def read_typed(content: bytes, kind: str, encoding: str | None, notes: list[str]) -> pd.DataFrame:
    """Read a file of the format that `typed_format` named."""
    try:
        frame = _parquet(content) if kind == "Parquet" else _readstat(content, kind, encoding, notes)
    except DataError:
        raise
    except Exception as error:  # these libraries report damage through many unrelated types
        raise DataError(f"this {kind} file is damaged or cannot be read: {quote(error)}") from None
    if frame.empty:
        raise DataError(f"this {kind} file holds no data")
    return frame


def _require(module: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise DataError(
            f"reading {kind} files needs the {kind.lower()!r} extra; install it with: pip install {package}"
        ) from None


def _parquet(content: bytes) -> pd.DataFrame:
    arrow, parquet = _require("pyarrow", "Parquet"), _require("pyarrow.parquet", "Parquet")
    described = parquet.read_metadata(arrow.BufferReader(content))
    limits.check_shape(described.num_rows, described.num_columns)
    groups = [described.row_group(at) for at in range(described.num_row_groups)]
    limits.check_unpacked_size(sum(group.total_byte_size for group in groups))
    schema = described.schema.to_arrow_schema()
    nested = [quote(field.name) for field in schema if arrow.types.is_nested(field.type)]
    if nested:
        raise DataError(f"this Parquet file has lists or records in {listed(nested)}; save a flat table")
    # As a dictionary, a long string that is repeated in every row is held once.
    table = parquet.ParquetFile(arrow.BufferReader(content), read_dictionary=schema.names).read()
    table.validate(full=True)
    exact = {arrow.int64(): pd.Int64Dtype(), arrow.uint64(): pd.UInt64Dtype()}
    frame = table.to_pandas(ignore_metadata=True, date_as_object=False, types_mapper=exact.get)
    return frame.rename(columns={"__index_level_0__": "index"})


def _readstat(content: bytes, kind: str, encoding: str | None, notes: list[str]) -> pd.DataFrame:
    library = _require("pyreadstat", kind)
    read = library.read_sav if kind == "SPSS" else library.read_dta
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes(content)
        _, described = read(str(path), metadataonly=True, user_missing=True, encoding=encoding)
        rows, columns = max(described.number_rows or 0, 0), max(described.number_columns, 1)
        limits.check_shape(rows, columns)
        # An SPSS file need not state its length, so the limit is applied while reading too.
        frame, _ = read(str(path), encoding=encoding, row_limit=rows or limits.MAX_CELLS // columns + 1)
    limits.check_shape(*frame.shape)
    if described.missing_ranges:
        names = listed([quote(name) for name in described.missing_ranges])
        notes.append(f"The missing values that the file declares were applied to {names}.")
    return frame
