"""Read the table that `hstar analyze` was given."""

from functools import partial
from typing import Any

import pandas as pd

from hstar_bayes.analysis.layout import Roles
from hstar_bayes.covariates import formula_columns
from hstar_bayes.tables import holds_measurements_as_text, read_table
from hstar_bayes.tables.names import as_names


def read_for(file: str, roles: Roles, **options: Any) -> pd.DataFrame:
    """The table, with each column read as its role needs. `options` are those of `read_table`."""
    columns, given = list(as_names(roles.columns)), roles.given
    labels = [*as_names(roles.by), *as_names(roles.replicates), *as_names(roles.id)]
    read = partial(read_table, file, text=labels, **options)
    # Standard input cannot be read twice, so there every column must be sound if any is a covariate.
    table = read(columns=None if given and file == "-" else columns or roles.across)
    if given and columns and file != "-":
        # A stray cell leaves a column that was not asked for as text, and text would pass for a factor.
        used = formula_columns(given, table.columns)
        if spoilt := [str(name) for name in used if holds_measurements_as_text(table[name])]:
            table = read(columns=[*columns, *spoilt])
    return table
