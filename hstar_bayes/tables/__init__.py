"""Tables in and files out: reading, choosing columns, and writing safely."""

from hstar_bayes.tables.conversion import as_measurements, split_nondetects
from hstar_bayes.tables.missing import as_groups, on_codes
from hstar_bayes.tables.output import write_whole
from hstar_bayes.tables.places import InFile, Places, in_file
from hstar_bayes.tables.reading import read_table
from hstar_bayes.tables.selection import Selection, holds_measurements_as_text, select_columns
from hstar_bayes.tables.writing import inert, table_bytes, table_format

__all__ = [
    "InFile",
    "Places",
    "Selection",
    "as_groups",
    "as_measurements",
    "holds_measurements_as_text",
    "in_file",
    "inert",
    "on_codes",
    "read_table",
    "select_columns",
    "split_nondetects",
    "table_bytes",
    "table_format",
    "write_whole",
]
