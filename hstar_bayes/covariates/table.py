"""A checked table of covariates with its formula, and the design matrix that they give."""

import ast
import math
import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hstar_bayes._display import counted, listed, plain
from hstar_bayes._quiet import silenced
from hstar_bayes.covariates.columns import as_table, checked, is_factor
from hstar_bayes.covariates.formula import BASES, CONTEXT, STAND_IN, basis_options, parse, restore, translate
from hstar_bayes.errors import DataError

MAX_TERMS = 300
MAX_CELLS = 30_000_000


@dataclass(frozen=True, eq=False)
class Covariates:
    """What the values are expected to depend on.

    Attributes
    ----------
    table
        The columns in use, with rows counted from 0: floats, categories, times or durations.
    formula
        The right-hand side, as a report should show it.
    index
        The row labels that the covariates came with, or None if they had none.

    Examples
    --------
    >>> given = Covariates.of({"dose": [1, 2, 4, 8], "site": ["a", "b", "a", "b"]})
    >>> given.formula
    'dose + site'
    >>> given.design()[1]
    ('Intercept', 'dose', 'site[b]')
    """

    table: pd.DataFrame
    formula: str
    index: pd.Index | None
    _code: str

    @classmethod
    def of(cls, given: Any) -> "Covariates":
        """Take every column of a DataFrame, Series, dict or array as one term."""
        if isinstance(given, Covariates):
            return given
        table = as_table(given)
        code = " + ".join(f"_c{i}_" for i in range(table.shape[1]))
        index = given.index if isinstance(given, pd.DataFrame | pd.Series) else None
        return cls(checked(table), " + ".join(map(plain, table.columns)), index, code)

    @classmethod
    def from_formula(cls, table: pd.DataFrame, formula: str) -> "Covariates":
        """Take the right-hand side of a formula over the columns of `table`."""
        code, names = translate(formula, table.columns)
        used = table.iloc[:, [i for name in names for i, c in enumerate(table.columns) if c == name]]
        given = cls(checked(used), plain(formula.strip().removeprefix("~").strip()), table.index, code)
        given._widths()
        return given

    @property
    def names(self) -> tuple[Hashable, ...]:
        """The columns in use."""
        return tuple(self.table.columns)

    @property
    def missing(self) -> NDArray[np.bool_]:
        """For each row, whether any covariate is missing."""
        return self.table.isna().to_numpy().any(axis=1)

    @property
    def readings(self) -> dict[Hashable, str]:
        """For each column, the words that follow "<name> was taken as"."""
        factors = {name for term in self._widths() for _, name in term}
        return {
            name: f"a factor with {counted(column.nunique(), 'level')}"
            if name in factors
            else {"M": "dates", "m": "durations"}.get(column.dtype.kind, "numbers")
            for name, column in self.table.items()
        }

    def __len__(self) -> int:
        return len(self.table)

    def take(self, rows: ArrayLike) -> "Covariates":
        """The covariates of some rows, given as positions or as a mask."""
        positions = np.arange(len(self))[np.asarray(rows)] if np.size(rows) else np.arange(0)
        index = None if self.index is None else self.index[positions]
        return replace(self, table=self.table.iloc[positions].reset_index(drop=True), index=index)

    def doubts(self) -> list[str]:
        """Warnings on factors that look like numbers with a slip among them."""
        found = []
        for name, column in self.table.items():
            levels = column.cat.remove_unused_categories().cat.categories if is_factor(column) else []
            text = [level for level in levels if not re.fullmatch(r"[-+]?[\d.]+", str(level))]
            if 0 < 4 * len(text) < len(levels):
                found.append(
                    f"The covariate {plain(name)} is taken as a factor, because it holds "
                    f"{listed(map(plain, text), 3)} among its numbers. If it is a quantity, correct that."
                )
        return found

    def design(self) -> tuple[NDArray[np.float64], tuple[str, ...]]:
        """The design matrix and its columns' names, with the levels and knots of these rows alone.

        Times count in days from the earliest. The columns need not be independent.
        """
        import formulaic

        if self.missing.any():
            raise DataError(f"a covariate is missing in {counted(int(self.missing.sum()), 'row')}")
        self._check_size()
        data, words = self._stand_ins()
        try:
            with np.errstate(all="ignore"), silenced():
                matrix = formulaic.Formula(self._code).get_model_matrix(
                    data, context=CONTEXT, na_action="ignore", output="numpy"
                )
        except Exception as error:  # formulaic passes on whatever its splines and NumPy raise
            cause = restore(str(error.__cause__ or error), words)
            raise DataError(f"the terms of {self.formula} cannot be built from these rows: {cause}") from None
        terms = tuple(restore(name.replace("[T.", "["), words) for name in matrix.model_spec.column_names)
        design = np.array(matrix, dtype=float).reshape(len(self), len(terms))
        for term, count in zip(terms, (~np.isfinite(design)).sum(axis=0), strict=True):
            if count:
                raise DataError(
                    f"the term {term} has no finite value in {counted(int(count), 'row')}; a logarithm "
                    "needs values above 0, and a curve needs more distinct values than it has terms"
                )
        return design, terms

    def _stand_ins(self) -> tuple[pd.DataFrame, dict[str, str]]:
        """The table with no text of the user's in it, and the words that each stand-in replaces."""
        data, words = {}, dict[str, str]()
        for i, (name, column) in enumerate(self.table.items()):
            words[f"_c{i}_"] = plain(name)
            if is_factor(column):
                column = column.cat.remove_unused_categories()
                levels = {f"_v{len(words) + j}_": plain(c) for j, c in enumerate(column.cat.categories)}
                words |= levels
                column = column.cat.rename_categories(list(levels))
            elif column.dtype.kind in "mM":
                words[f"_c{i}_"] += " (days)"
                column = (column - column.min() if column.dtype.kind == "M" else column) / pd.Timedelta("1D")
            data[f"_c{i}_"] = column
        return pd.DataFrame(data), words

    def _widths(self) -> list[list[tuple[int, Hashable | None]]]:
        """For each factor of each term, its number of columns, and the column whose levels they are."""

        def width(node: ast.expr) -> tuple[int, Hashable | None]:
            call = node if isinstance(node, ast.Call) else None
            function = ast.unparse(call.func) if call else ""
            inner = ast.unparse(call.args[0] if call and function == "C" else node)
            used = [self.table.iloc[:, int(name[2:-1])] for name in STAND_IN.findall(inner)]
            if function == "C" or (not call and used and is_factor(used[0])):
                return max(used[0].nunique() - 1, 1), used[0].name
            for column in filter(is_factor, used):
                raise DataError(
                    f"{function}() needs numbers, but the covariate {plain(column.name)} holds text"
                )
            return max(basis_options(call).values(), default=1) if call and function in BASES else 1, None

        return [[width(node) for node in term] for term in parse(self._code)]

    def _check_size(self) -> None:
        widths = self._widths()
        terms = sum(math.prod(width for width, _ in term) for term in widths)
        most, name = max(
            ((w, n) for t in widths for w, n in t if n is not None),
            default=(0, None),
            key=lambda pair: pair[0],
        )
        cause = f": {plain(name)} is a factor with {most + 1:,} levels" if most > 1 else ""
        if 2 * (most + 1) > len(self) and (doubts := self.doubts()):
            raise DataError(doubts[0][0].lower() + doubts[0][1:-1])
        if most > 1 and most + 1 == len(self):
            raise DataError(
                f"the covariate {plain(name)} is a factor with a level for every row, so it explains "
                "everything. If it holds numbers, remove the text among them; write dates as 2024-01-31"
            )
        if terms > MAX_TERMS:
            raise DataError(f"{self.formula} has {terms:,} terms, and the limit is {MAX_TERMS}{cause}")
        if terms * len(self) > MAX_CELLS:
            raise DataError(f"{len(self):,} rows times {terms} terms is over the limit of {MAX_CELLS:,}")
