"""A checked table of covariates with its formula, and the design matrix that they give."""

import ast
import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hstar_bayes._caution import Caution
from hstar_bayes._display import counted, plain
from hstar_bayes._quiet import silenced
from hstar_bayes._spelling import option
from hstar_bayes.covariates import cautions
from hstar_bayes.covariates.columns import Taken, Use, as_numbers, as_table, checked, is_factor
from hstar_bayes.covariates.formula import (
    BASES,
    CONTEXT,
    FREE,
    basis_options,
    function_of,
    parse,
    places_in,
    restore,
    translate,
    uses_of,
)
from hstar_bayes.covariates.free import Free, free_term
from hstar_bayes.covariates.splines import period_of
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
    _taken: tuple[Taken, ...]
    _periods: dict[str, float] = field(default_factory=dict)  # of each cc() that states none

    @classmethod
    def of(cls, given: Any) -> "Covariates":
        """Take every column of a DataFrame, Series, dict or array as one term."""
        if isinstance(given, Covariates):
            return given
        table = as_table(given)
        code = " + ".join(f"_c{i}_" for i in range(table.shape[1]))
        index = given.index if isinstance(given, pd.DataFrame | pd.Series) else None
        typed, taken = checked(table, [Use.ANY] * table.shape[1])
        return cls(typed, " + ".join(map(plain, table.columns)), index, code, taken)

    @classmethod
    def from_formula(cls, table: pd.DataFrame, formula: str) -> "Covariates":
        """Take the right-hand side of a formula over the columns of `table`."""
        code, names = translate(formula, table.columns)
        used = table.iloc[:, [i for name in names for i, c in enumerate(table.columns) if c == name]]
        typed, taken = checked(used, uses_of(code, used.shape[1]))
        given = cls(typed, plain(formula.strip().removeprefix("~").strip()), table.index, code, taken)
        given._widths()
        return given._with_periods()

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
        nodes = [node for term in parse(self._code) for node in term if function_of(node) == "C"]
        uses, factors = uses_of(self._code, len(self.names)), {self.names[places_in(n)[0]] for n in nodes}
        readings = {}
        for (name, column), taken, use in zip(self.table.items(), self._taken, uses, strict=True):
            ways = [] if is_factor(column) or use is Use.FACTOR else [taken.words]
            if is_factor(column) or name in factors:
                ways.append(f"a factor with {counted(column.nunique(), 'level')}")
            readings[name] = " and as ".join(ways)
        return readings

    def __len__(self) -> int:
        return len(self.table)

    def take(self, rows: ArrayLike) -> "Covariates":
        """The covariates of some rows, given as positions or as a mask."""
        positions = np.arange(len(self))[np.asarray(rows)] if np.size(rows) else np.arange(0)
        index = None if self.index is None else self.index[positions]
        return replace(self, table=self.table.iloc[positions].reset_index(drop=True), index=index)

    def doubts(self) -> list[Caution]:
        """Warnings on columns that may have been meant in another way."""
        return [taken.doubt for taken in self._taken if taken.doubt]

    def axis(self) -> tuple[NDArray[np.float64], str] | None:
        """The covariate in numbers with a label for them, if there is only one and it is no factor."""
        column, name, unit = self.table.iloc[:, 0], plain(self.names[0]), self._taken[0].unit
        if len(self.names) > 1 or is_factor(column):
            return None
        if column.dtype.kind == "M":
            unit += f" from {column.min():%Y-%m-%d}"
        return as_numbers(column), f"{name} ({unit})" if unit else name

    def numbers(self) -> dict[Hashable, NDArray[np.float64]]:
        """The columns that are no factors, as numbers."""
        return {name: as_numbers(column) for name, column in self.table.items() if not is_factor(column)}

    @cached_property
    def is_plain(self) -> bool:
        """Whether the formula only lists columns, and all of them hold numbers."""
        is_list = re.fullmatch(r"[\s+]*(_c\d+_[\s+]*)+", self._code)
        return bool(is_list) and not any(map(is_factor, (column for _, column in self.table.items())))

    def only(self, name: Hashable) -> "Covariates":
        """One column, as it stands."""
        at = self.names.index(name)
        return Covariates(self.table.iloc[:, [at]], plain(name), self.index, "_c0_", self._taken[at : at + 1])

    @staticmethod
    def quoted(name: Hashable) -> str:
        """A column's name as a formula needs it."""
        return plain(name) if str(name).isidentifier() else f"`{plain(name)}`"

    def smoothed(self, names: Sequence[Hashable]) -> str:
        """The formula with a smooth term for each of some columns, in place of their own terms."""
        places, kept = [self.names.index(name) for name in names], []
        for term in parse(self._code):
            is_replaced = len(term) == 1 and function_of(term[0]) not in (*FREE, "cc", "C")
            if (used := [at for node in term for at in places_in(node)]) and not (
                is_replaced and {*used} <= {*places}
            ):
                kept.append(":".join(map(ast.unparse, term)))
        words = {f"_c{i}_": self.quoted(name) for i, name in enumerate(self.names)}
        return restore(" + ".join([*(f"smooth(_c{at}_)" for at in places), *kept]), words)

    def free_terms(self) -> list[Free]:
        """The smooth() and season() terms. Of these, `design` has only each smooth term's line."""
        found, words = [], {f"_c{i}_": plain(name) for i, name in enumerate(self.names)}
        for call in (node for term in parse(self._code) for node in term if function_of(node) in FREE):
            assert isinstance(call, ast.Call)
            at, label = (
                places_in(call)[0],
                restore(f"{function_of(call)}({ast.unparse(call.args[0])})", words),
            )
            x = self._argument(call)
            if not np.isfinite(x).all():
                raise DataError(f"{label} has no finite value in some rows; a logarithm needs values above 0")
            found.append(free_term(call, label, x, self.table.iloc[:, at], self._taken[at]))
        return found

    def _argument(self, call: ast.Call) -> NDArray[np.float64]:
        return self._evaluate(f"0 + I({ast.unparse(call.args[0])})")[0][:, 0]

    def design(self) -> tuple[NDArray[np.float64], tuple[str, ...]]:
        """The design matrix and its columns' names, with the levels and knots of these rows alone.

        Times count in days from the earliest. The columns need not be independent.
        """
        if self.missing.any():
            raise DataError(f"a covariate is missing in {counted(int(self.missing.sum()), 'row')}")
        self._check_size()
        design, terms = self._evaluate(self._code)
        for term, count in zip(terms, (~np.isfinite(design)).sum(axis=0), strict=True):
            if count and term.startswith("log") and any(x.min() == 0 for x in self.numbers().values()):
                raise DataError(
                    f"the term {term} has no finite value in {counted(int(count), 'row')}, since 0 has no "
                    "logarithm. For a dose-response curve with blanks, give the dose itself and "
                    f"{option('curve', 'logistic4')}"
                )
            if count:
                raise DataError(
                    f"the term {term} has no finite value in {counted(int(count), 'row')}; a logarithm "
                    "needs values above 0, and a curve needs more distinct values than it has terms"
                )
        return design, terms

    def _evaluate(self, code: str) -> tuple[NDArray[np.float64], tuple[str, ...]]:
        import formulaic

        data, words = self._stand_ins()
        stated = {call: f"{call[:-1]}, period={period!r})" for call, period in self._periods.items()}
        if stated or "season(" in code:
            built = (term for term in parse(code) if function_of(term[0]) != "season")
            spelled = ([ast.unparse(node) for node in term] for term in built)
            code = " + ".join(["0", *(":".join(stated.get(part, part) for part in term) for term in spelled)])
        try:
            with np.errstate(all="ignore"), silenced():
                matrix = formulaic.Formula(code).get_model_matrix(
                    data, context=CONTEXT, na_action="ignore", output="numpy"
                )
        except Exception as error:  # formulaic passes on whatever its splines and NumPy raise
            cause = restore(str(error.__cause__ or error), words)
            raise DataError(f"the terms of {self.formula} cannot be built from these rows: {cause}") from None
        names = matrix.model_spec.column_names
        for call, with_period in stated.items():
            names = [name.replace(with_period, call) for name in names]
        terms = tuple(restore(name.replace("[T.", "["), words) for name in names)
        return np.array(matrix, dtype=float).reshape(len(self), len(terms)), terms

    def _with_periods(self) -> "Covariates":
        """Settle the period of each cc() on the whole table, since a group may cover part of the cycle."""
        taken, periods = list(self._taken), {}
        calls = {ast.unparse(n): n for term in parse(self._code) for n in term if function_of(n) == "cc"}
        for text, call in calls.items():
            assert isinstance(call, ast.Call)
            at, is_column = places_in(call)[0], isinstance(call.args[0], ast.Name)
            shown = next((ast.unparse(k.value) for k in call.keywords if k.arg == "period"), None)
            if shown is None:
                period, is_evident = taken[at].period if is_column else None, True
                if period is None:
                    period, is_evident = period_of(self._argument(call), self.names[at], is_column)
                periods[text], shown = period, f"{period:.6g}"
                if not is_evident:
                    taken[at] = replace(
                        taken[at],
                        doubt=cautions.period_not_evident(name=plain(self.names[at]), period=period),
                    )
            unit = f" {taken[at].unit}" if is_column and taken[at].unit else ""
            taken[at] = replace(taken[at], words=f"{taken[at].words}, with a period of {shown}{unit}")
        return replace(self, _taken=tuple(taken), _periods=periods)

    def _stand_ins(self) -> tuple[pd.DataFrame, dict[str, str]]:
        """The table with no text of the user's in it, and the words that each stand-in replaces."""
        data, words = {}, dict[str, str]()
        for i, ((name, column), taken) in enumerate(zip(self.table.items(), self._taken, strict=True)):
            word = "`Intercept`" if name == "Intercept" else plain(name)  # which the constant term is called
            words[f"_c{i}_"] = f"{word} ({taken.unit})" if taken.unit else word
            if is_factor(column):
                column = column.cat.remove_unused_categories()
                levels = {f"_v{len(words) + j}_": plain(c) for j, c in enumerate(column.cat.categories)}
                words |= levels
                data[f"_c{i}_"] = column.cat.rename_categories(list(levels))
            else:
                data[f"_c{i}_"] = pd.Series(as_numbers(column))
        return pd.DataFrame(data), words

    def _widths(self) -> list[list[tuple[int, Hashable | None]]]:
        """For each factor of each term, its number of columns, and the column whose levels they are."""

        def width(node: ast.expr) -> tuple[int, Hashable | None]:
            call = node if isinstance(node, ast.Call) else None
            function, used = function_of(node), [self.table.iloc[:, at] for at in places_in(node)]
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
        if most > 1 and most + 1 == len(self):
            raise DataError(
                f"the covariate {plain(name)} is a factor with a level for every row, so it explains "
                "everything. If it holds numbers, put it in I(); write dates as 2024-01-31"
            )
        if terms > MAX_TERMS:
            raise DataError(f"{self.formula} has {terms:,} terms, and the limit is {MAX_TERMS}{cause}")
        if terms * len(self) > MAX_CELLS:
            raise DataError(f"{len(self):,} rows times {terms} terms is over the limit of {MAX_CELLS:,}")
