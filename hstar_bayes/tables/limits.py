"""How large a table may be. docs/input.md states these figures."""

from hstar_bayes.errors import DataError

MEBIBYTE = 2**20
# These keep a reading within a laptop's memory and a few minutes, far above any table typed by hand.
MAX_FILE_BYTES = 256 * MEBIBYTE
MAX_UNPACKED_BYTES = 512 * MEBIBYTE
MAX_COLUMNS = 10_000
MAX_CELLS = 20_000_000
MAX_WORKBOOK_MEMORY = 2048 * MEBIBYTE
MAX_WORKBOOK_SECONDS = 300
SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384  # Excel's own


def workbook_memory(unpacked: int) -> int:
    """The memory allowed for a workbook of this size, so that a small one that sprawls fails at once."""
    # The parser starts in well under 512 MiB, and a sheet in memory takes several times its markup.
    return min(512 * MEBIBYTE + 32 * unpacked, MAX_WORKBOOK_MEMORY)


def check_file_size(size: int) -> None:
    """Refuse an input of more than `MAX_FILE_BYTES`."""
    if size > MAX_FILE_BYTES:
        raise DataError(
            f"the input is over the limit of {MAX_FILE_BYTES // MEBIBYTE} MiB; "
            "save only the columns you need, or load it yourself and pass the DataFrame"
        )


def check_unpacked_size(size: int) -> None:
    """Refuse a compressed file that holds more than `MAX_UNPACKED_BYTES`."""
    if size > MAX_UNPACKED_BYTES:
        raise DataError(
            f"the file unpacks to {size // MEBIBYTE:,} MiB, over the limit of "
            f"{MAX_UNPACKED_BYTES // MEBIBYTE} MiB; save only the data you need"
        )


def check_cells(cells: int) -> None:
    """Refuse a table of more than `MAX_CELLS`."""
    if cells > MAX_CELLS:
        raise DataError(f"the table is over the limit of {MAX_CELLS:,} cells; save only the columns you need")


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table with too many columns or cells."""
    if columns > MAX_COLUMNS:
        raise DataError(f"the table has {columns:,} columns, over the limit of {MAX_COLUMNS:,}")
    check_cells(rows * columns)


def check_sheet_size(rows: int, columns: int) -> None:
    """Refuse to write a table that, with its header, one sheet of a workbook cannot hold."""
    if rows >= SHEET_ROWS or columns > SHEET_COLUMNS:
        raise DataError(
            f"a sheet holds {SHEET_ROWS:,} rows and {SHEET_COLUMNS:,} columns, too few for this table; "
            "write it as .csv"
        )
