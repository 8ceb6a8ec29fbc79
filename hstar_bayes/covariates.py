"""The one door for covariates: a checked table and a formula, which give a design matrix.

formulaic evaluates a formula's calls as Python. So it only ever meets stand-ins for the names of
columns and levels, and only calls that have passed a short list of functions and arithmetic.
"""

import ast
import datetime
import math
import re
import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hstar_bayes._display import counted, listed, plain
from hstar_bayes.errors import DataError

MAX_TERMS = 300
MAX_CELLS = 30_000_000

_ELEMENTWISE = ("I", "log", "log2", "log10", "exp", "sqrt", "abs", "sin", "cos", "center", "scale")
# The whole-number options of each basis, in the order in which they may be given without a name.
_BASES = {"poly": ("degree",), "bs": ("df", "degree"), "cr": ("df",), "cc": ("df",)}
_MAX_BASIS = 50
_FUNCTIONS = ("C", *_BASES, *_ELEMENTWISE)
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.UAdd, ast.USub)
_STAND_IN = re.compile(r"_[cv]\d+_")
_TOKEN = re.compile(
    r"`(?P<quoted>[^`]*)`|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?!\w))"
    r"|(?P<word>\w[\w.]*)(?P<role>\s*[(=])?|(?P<sign>\*\*|[-+*/:^(),]|\s+)"
)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?\s?(Z|[-+]\d\d:?\d\d)?)?")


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
        table = _as_table(given)
        code = " + ".join(f"_c{i}_" for i in range(table.shape[1]))
        index = given.index if isinstance(given, pd.DataFrame | pd.Series) else None
        return cls(_checked(table), " + ".join(map(plain, table.columns)), index, code)

    @classmethod
    def from_formula(cls, table: pd.DataFrame, formula: str) -> "Covariates":
        """Take the right-hand side of a formula over the columns of `table`."""
        code, names = _translate(formula, table.columns)
        used = table.iloc[:, [i for name in names for i, c in enumerate(table.columns) if c == name]]
        given = cls(_checked(used), plain(formula.strip().removeprefix("~").strip()), table.index, code)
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

    def __len__(self) -> int:
        return len(self.table)

    def take(self, rows: ArrayLike) -> "Covariates":
        """The covariates of some rows, given as positions or as a mask."""
        positions = np.arange(len(self))[np.asarray(rows)] if np.size(rows) else np.arange(0)
        index = None if self.index is None else self.index[positions]
        return replace(self, table=self.table.iloc[positions].reset_index(drop=True), index=index)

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
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                matrix = formulaic.Formula(self._code).get_model_matrix(
                    data, context=_context(), na_action="ignore", output="numpy"
                )
        except Exception as error:  # formulaic passes on whatever its splines and NumPy raise
            cause = _restore(str(error.__cause__ or error), words)
            raise DataError(f"the terms of {self.formula} cannot be built from these rows: {cause}") from None
        terms = tuple(_restore(name.replace("[T.", "["), words) for name in matrix.model_spec.column_names)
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
            if _is_factor(column):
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
            used = [self.table.iloc[:, int(name[2:-1])] for name in _STAND_IN.findall(inner)]
            if function == "C" or (not call and used and _is_factor(used[0])):
                return max(used[0].nunique() - 1, 1), used[0].name
            for column in filter(_is_factor, used):
                raise DataError(
                    f"{function}() needs numbers, but the covariate {plain(column.name)} holds text"
                )
            return max(_options(call).values(), default=1) if call and function in _BASES else 1, None

        return [[width(node) for node in term] for term in _terms(self._code)]

    def _check_size(self) -> None:
        widths = self._widths()
        terms = sum(math.prod(width for width, _ in term) for term in widths)
        most, name = max(
            ((w, n) for t in widths for w, n in t if n is not None), default=(0, None), key=_first
        )
        cause = f": {plain(name)} is a factor with {most + 1:,} levels" if most > 1 else ""
        if most > 1 and most + 1 == len(self):
            raise DataError(
                f"the covariate {plain(name)} is a factor with a level for every row, so it explains "
                "everything. If it holds numbers, remove the text among them; write dates as 2024-01-31"
            )
        if terms > MAX_TERMS:
            raise DataError(f"{self.formula} has {terms:,} terms, and the limit is {MAX_TERMS}{cause}")
        if terms * len(self) > MAX_CELLS:
            raise DataError(f"{len(self):,} rows times {terms} terms is over the limit of {MAX_CELLS:,}")


def formula_columns(formula: str, names: Iterable[Hashable]) -> list[Hashable]:
    """The columns that a formula uses, in the order in which it names them.

    Examples
    --------
    >>> formula_columns("log(dose) * `body weight (kg)`", ["id", "body weight (kg)", "dose"])
    ['dose', 'body weight (kg)']
    """
    return _translate(formula, names)[1]


def _first(pair: tuple[int, Any]) -> int:
    return pair[0]


def _is_factor(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def _restore(text: str, words: Mapping[str, str]) -> str:
    return _STAND_IN.sub(lambda match: words.get(match[0], match[0]), text)


def _as_table(given: Any) -> pd.DataFrame:
    if isinstance(given, str):
        raise ValueError(
            "given must hold the covariates themselves, such as table[['dose', 'site']]; "
            "a formula needs a table, as in analyze(table, given='dose + site')"
        )
    if isinstance(given, pd.Series):
        given = given.to_frame("x" if given.name is None else given.name)
    elif not isinstance(given, pd.DataFrame | Mapping) and hasattr(given, "columns"):
        given = {name: np.asarray(given[name]) for name in given.columns}
    if isinstance(given, Mapping):
        if any(np.ndim(c) != 1 for c in given.values()) or len({len(c) for c in given.values()}) > 1:
            raise DataError("the covariates must be columns of one length")
        given = pd.DataFrame({name: pd.Series(c).reset_index(drop=True) for name, c in given.items()})
    elif not isinstance(given, pd.DataFrame):
        # As objects, the numbers in a list of rows stay numbers beside its text.
        cells = given if hasattr(given, "dtype") else np.array(given, dtype=object)
        if np.ndim(cells) not in (1, 2):
            raise DataError("given must be a column or a table, with a row for each value")
        given = pd.DataFrame(cells)
        given.columns = ["x"] if given.shape[1] == 1 else [f"x{i + 1}" for i in range(given.shape[1])]
    if not given.shape[1]:
        raise DataError("given holds no covariate")
    return given


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    for name in table.columns[table.columns.duplicated()]:
        raise DataError(f"two covariates are named {plain(name)}")
    columns = [_typed(column.reset_index(drop=True), plain(name)) for name, column in table.items()]
    return pd.concat(columns, axis=1, keys=pd.Index(list(table.columns), tupleize_cols=False))


def _typed(column: pd.Series, name: str) -> pd.Series:
    """The column as floats, categories, times or durations."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if _is_factor(column) or column.dtype.kind in "mM":
        return column
    if column.dtype.kind == "c":
        raise DataError(f"the covariate {name} holds complex numbers")
    if column.dtype.kind not in "iuf":
        column = column.astype(object).map(lambda c: (c.strip() or None) if isinstance(c, str) else c)
        cells = column.dropna().tolist()
        if not all(isinstance(cell, Hashable) for cell in cells):
            raise DataError(f"the covariate {name} must hold one number, word or date in each cell")
        if cells and all(isinstance(c, datetime.date) or _ISO_DATE.fullmatch(str(c)) for c in cells):
            times = pd.to_datetime(column, format="ISO8601", utc=True, errors="coerce")
            for cell in column[times.isna() & column.notna()]:
                raise DataError(f"the covariate {name} holds dates, but {plain(cell)} is not one")
            return times.dt.tz_localize(None)
        if not all(_is_number(cell) for cell in cells):
            return column.map(str, na_action="ignore").astype("category")
    numbers = pd.Series(column.to_numpy(dtype=float, na_value=np.nan))
    if infinite := int(np.isinf(numbers).sum()):
        raise DataError(f"the covariate {name} is infinite in {counted(infinite, 'row')}")
    return numbers


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, bool) and (isinstance(cell, Real) or hasattr(cell, "as_integer_ratio"))


def _translate(formula: str, names: Iterable[Hashable]) -> tuple[str, list[Hashable]]:
    """The checked formula with a stand-in for each column, and those columns."""
    if not isinstance(formula, str) or not formula.strip():
        raise ValueError(f"given must be a formula such as 'dose + site'; got {formula!r}")
    known = {str(name): name for name in names}
    for whole in (formula, formula.strip()):
        if whole in known:
            return "_c0_", [known[whole]]
    text = formula.strip().removeprefix("~")
    spaced = sorted((k for k in known if re.fullmatch(r"[\w.]+( +[\w.]+)+", k)), key=len, reverse=True)
    used: list[str] = []
    code, at = "", 0
    while at < len(text):
        name = next((k for k in spaced if re.match(re.escape(k) + r"(?![\w.])", text[at:])), None)
        if name is not None:
            at += len(name)
        elif (token := _TOKEN.match(text, at)) is None:
            advice = (
                "Give only the right-hand side, as in 'dose + site'"
                if text[at] == "~"
                else "Put a column name that holds such signs between backticks"
            )
            raise ValueError(f"the formula {plain(formula)} cannot hold {text[at]!r}. {advice}")
        else:
            at = token.end()
            name = token["quoted"] if token["word"] is None or token["role"] else token["word"]
            if name is None:
                code += _keyword(token, known)
                continue
        if name == "pi" and name not in known:
            code += "pi"
            continue
        if name not in known:
            raise DataError(
                f"the formula names {plain(name)}, which is no column. The columns are "
                f"{listed(map(plain, known))}. Put a name that holds signs between backticks"
            )
        used += [name] * (name not in used)
        code += f" _c{used.index(name)}_ "
    if not used:
        raise ValueError(f"the formula {plain(formula)} names no column")
    try:
        _terms(code)
    except ValueError as error:
        cause = _restore(str(error), {f"_c{i}_": plain(name) for i, name in enumerate(used)})
        raise ValueError(f"the formula {plain(formula)} cannot be used: {cause}") from None
    return code, [known[name] for name in used]


def _keyword(token: re.Match[str], known: Mapping[str, Hashable]) -> str:
    """A token that is no column: a sign, a number, or the name of a function or an option."""
    if token["word"] is None:
        return " " if token[0].isspace() else token[0].replace("^", "**")
    word, role = token["word"].removeprefix("np."), token["role"].strip()
    if word not in (_FUNCTIONS if role == "(" else ("df", "degree")):
        odd = [name for name in known if name.startswith(token[0])]
        advice = f" Write the column as `{plain(odd[0])}`, with the backticks." if odd else ""
        raise ValueError(
            f"a formula cannot use {plain(word)}{role.replace('(', '()')}. "
            f"Its functions are {listed(_FUNCTIONS, most=20)}.{advice}"
        )
    return word + role


def _terms(code: str) -> list[list[ast.expr]]:
    """The factors of each term, checked. Parsing evaluates nothing."""
    import formulaic

    _check_expansion(code)
    try:
        terms = [
            [ast.parse(factor.expr, mode="eval").body for factor in term.factors]
            for term in formulaic.Formula(code)  # type: ignore[attr-defined]
        ]
    except Exception:  # formulaic's parser raises several kinds
        raise ValueError("its terms must be joined by +, * or :, and its brackets must match") from None
    for node in (node for term in terms for node in term):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("C", *_BASES):
            _options(node)
            if ast.unparse(node.func) == "C" and not _STAND_IN.fullmatch(ast.unparse(node.args[0])):
                raise ValueError("C() takes one column")
            node = node.args[0]
        _check_arithmetic(node)
        if not isinstance(node, ast.Constant) and not _STAND_IN.search(ast.unparse(node)):
            raise ValueError(f"the term {ast.unparse(node)} uses no column")
    if not any(_STAND_IN.search(ast.unparse(node)) for term in terms for node in term):
        raise ValueError("it leaves no covariate")
    return terms


def _check_expansion(code: str) -> None:
    """Refuse what the parser would take too long to multiply out, or would read against the user's intent."""
    call = re.compile(r"\w+\([^()]*\)")
    outer, previous = code, ""
    while outer != previous:
        # Brackets that group arithmetic inside a call go first, so that the call can go next.
        previous, outer = outer, re.sub(r"(\w+\([^()]*)(?<!\w)\([^()]*\)", r"\1x", call.sub("x", outer))
    if re.search(r"[^)\s]\s*\*\*", outer):
        raise ValueError("write a power as I(x**2), or a polynomial as poly(x, 2)")
    powers = re.findall(r"\*\*\s*(\S?\d*)", outer)
    if not set(powers) <= {"1", "2", "3"} or any(
        part.replace("**", "").count("*") > 8 for part in re.split(r"\+(?![^()]*\))", outer)
    ):
        raise ValueError("it has too many interactions")


def _options(call: ast.Call) -> dict[str, int]:
    function = ast.unparse(call.func)
    names = _BASES.get(function, ())
    given = dict(zip(names, call.args[1:], strict=False)) | {str(k.arg): k.value for k in call.keywords}
    values = {name: ast.unparse(node) for name, node in given.items()}
    if (
        not 1 <= len(call.args) <= 1 + min(len(names), 1)
        or not set(values) <= set(names)
        or (names and names[0] not in values)
        or not all(value.isdecimal() and 1 <= int(value) <= _MAX_BASIS for value in values.values())
    ):
        usage = f" and a whole number up to {_MAX_BASIS}, as in {function}(x, {names[0]}=3)" if names else ""
        raise ValueError(f"{function}() takes one column{usage}")
    return {name: int(value) for name, value in values.items()}


def _check_arithmetic(node: ast.expr) -> None:
    parts: list[ast.expr]
    match node:
        case ast.Constant(value=int() | float()):
            parts = []
        case ast.Name(id=name) if name == "pi" or _STAND_IN.fullmatch(name):
            parts = []
        case ast.UnaryOp(op=op, operand=operand) if isinstance(op, _OPERATORS):
            parts = [operand]
        case ast.BinOp(op=ast.Pow()) if not _STAND_IN.search(ast.unparse(node)):
            raise ValueError(f"write {ast.unparse(node)} as one number")
        case ast.BinOp(left=left, op=op, right=right) if isinstance(op, _OPERATORS):
            parts = [left, right]
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _ELEMENTWISE:
            parts = [argument]
        case _:
            raise ValueError(f"{ast.unparse(node)} is not arithmetic on columns")
    for part in parts:
        _check_arithmetic(part)


def _context() -> dict[str, Any]:
    """What formulaic does not bring itself."""
    return {"pi": np.pi, "sqrt": np.sqrt, "abs": np.abs, "sin": np.sin, "cos": np.cos}
