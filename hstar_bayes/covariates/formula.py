"""Check a formula, and put stand-ins for its columns.

formulaic evaluates a formula's calls as Python. So it only ever meets stand-ins for the names of
columns and levels, and only calls that have passed a short list of functions and arithmetic.
"""

import ast
import re
from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache

import numpy as np

from hstar_bayes._display import listed, plain
from hstar_bayes._spelling import option
from hstar_bayes.covariates.columns import Use
from hstar_bayes.covariates.splines import cyclic, natural
from hstar_bayes.errors import DataError
from hstar_bayes.tables.names import name_key, resolve_name

_ELEMENTWISE = ("I", "log", "log2", "log10", "exp", "sqrt", "abs", "sin", "cos", "center", "scale")
# The whole-number options of each basis, in the order in which they may be given without a name.
BASES = {"poly": ("degree",), "bs": ("df", "degree"), "cr": ("df",), "cc": ("df",)}
_MAX_BASIS = 50
FREE = ("smooth", "season")  # their shape is learned from the values, so a model builds their columns
_FUNCTIONS = ("C", *FREE, *BASES, *_ELEMENTWISE)
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.UAdd, ast.USub)
STAND_IN = re.compile(r"_[cv]\d+_")
_TOKEN = re.compile(
    r"`(?P<quoted>[^`]*)`|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?!\w))"
    r"|(?P<word>\w[\w.]*)(?P<role>\s*[(=])?|(?P<sign>\*\*|[-+*/:^(),]|\s+)"
)
# What formulaic does not bring itself. Its own cc() joins the ends of the data, and its cr() needs 3 knots.
CONTEXT = {"pi": np.pi, "sqrt": np.sqrt, "abs": np.abs, "sin": np.sin, "cos": np.cos}
CONTEXT |= {"cr": natural, "cc": cyclic, "smooth": np.asarray}


def formula_columns(formula: str, names: Iterable[Hashable]) -> list[Hashable]:
    """The columns that a formula uses, in the order in which it names them.

    Examples
    --------
    >>> formula_columns("log(dose) * `body weight (kg)`", ["id", "body weight (kg)", "dose"])
    ['dose', 'body weight (kg)']
    """
    return translate(formula, names)[1]


def restore(text: str, words: Mapping[str, str]) -> str:
    return STAND_IN.sub(lambda match: words.get(match[0], match[0]), text)


def translate(formula: str, names: Iterable[Hashable]) -> tuple[str, list[Hashable]]:
    """The checked formula with a stand-in for each column, and those columns."""
    if not isinstance(formula, str) or not formula.strip():
        raise ValueError(f"given must be a formula such as 'dose + site'; got {formula!r}")
    known = {str(name): name for name in names}
    for whole in (formula, formula.strip()):
        if whole in known:
            return "_c0_", [known[whole]]
    try:
        return _translate_terms(formula, known)
    except ValueError:
        if (name := _find(formula, known)) is None:
            raise
        return "_c0_", [known[name]]


def spelled_names(formula: str) -> list[str]:
    """The names in a formula, as far as they can be told before the table is read."""
    pieces = re.findall(r"`([^`]*)`|([\w.]+(?: +[\w.]+)*)\s*([(=]?)", formula)
    words = (quoted or word for quoted, word, role in pieces if not role)
    return [word for word in words if not re.fullmatch(r"pi|[\d.]+", word)]


def uses_of(code: str, count: int) -> list[Use]:
    """For each column: a factor if it stands in C() alone, and numbers if it stands in any other call."""
    found: list[set[Use]] = [set() for _ in range(count)]
    for node in (node for term in parse(code) for node in term):
        use = {"": Use.ANY, "C": Use.FACTOR}.get(function_of(node), Use.NUMBERS)
        for at in places_in(node):
            found[at].add(use)
    return [max(uses, default=Use.ANY) for uses in found]


def function_of(node: ast.expr) -> str:
    return ast.unparse(node.func) if isinstance(node, ast.Call) else ""


def places_in(node: ast.expr) -> list[int]:
    """The places, among the columns in use, of those in one factor of a term."""
    return [int(name[2:-1]) for name in STAND_IN.findall(ast.unparse(node))]


def _find(name: str, known: Mapping[str, Hashable]) -> str | None:
    is_known = name_key(name) in map(name_key, known)
    return str(resolve_name(name, list(known))) if is_known else None


def _translate_terms(formula: str, known: Mapping[str, Hashable]) -> tuple[str, list[Hashable]]:
    text = formula.strip().removeprefix("~")
    spaced = sorted((k for k in known if re.fullmatch(r"[\w.]+( +[\w.]+)+", k)), key=len, reverse=True)
    used: list[str] = []
    code, at = "", 0
    while at < len(text):
        matches = (re.match(re.escape(k) + r"(?![\w.])", text[at:], re.IGNORECASE) for k in spaced)
        name = next((match[0] for match in matches if match), None)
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
        if (column := _find(name, known)) is None:
            raise DataError(
                f"the formula names {plain(name)}, which is no column. The columns are "
                f"{listed(map(plain, known))}. Put a name that holds signs between backticks"
            )
        if column not in used:
            used.append(column)
        code += f" _c{used.index(column)}_ "
    if not used:
        raise ValueError(f"the formula {plain(formula)} names no column")
    try:
        parse(code)
    except ValueError as error:
        cause = restore(str(error), {f"_c{i}_": plain(name) for i, name in enumerate(used)})
        raise ValueError(f"the formula {plain(formula)} cannot be used: {cause}") from None
    return code, [known[name] for name in used]


def _keyword(token: re.Match[str], known: Mapping[str, Hashable]) -> str:
    """A token that is no column: a sign, a number, or the name of a function or an option."""
    if token["word"] is None:
        return " " if token[0].isspace() else token[0].replace("^", "**")
    word, role = token["word"].removeprefix("np."), token["role"].strip()
    if word not in (_FUNCTIONS if role == "(" else ("df", "degree", "period")):
        odd = [name for name in known if name.lower().startswith(token[0].lower())]
        advice = f" Write the column as `{plain(odd[0])}`, with the backticks." if odd else ""
        raise ValueError(
            f"a formula cannot use {plain(word)}{role.replace('(', '()')}. "
            f"Its functions are {listed(_FUNCTIONS, most=20)}.{advice}"
        )
    return word + role


@lru_cache(maxsize=64)
def parse(code: str) -> list[list[ast.expr]]:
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
    if any(len(term) > 1 and function_of(node) in FREE for term in terms for node in term):
        raise ValueError(
            f"smooth() and season() cannot be in an interaction; for one in each group, use {option('by')}"
        )
    for node in (node for term in terms for node in term):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("C", *FREE, *BASES):
            basis_options(node)
            if ast.unparse(node.func) == "C" and not STAND_IN.fullmatch(ast.unparse(node.args[0])):
                raise ValueError("C() takes one column")
            node = node.args[0]
        _check_arithmetic(node)
        if not isinstance(node, ast.Constant) and not STAND_IN.search(ast.unparse(node)):
            raise ValueError(f"the term {ast.unparse(node)} uses no column")
    if not any(STAND_IN.search(ast.unparse(node)) for term in terms for node in term):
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


def basis_options(call: ast.Call) -> dict[str, int]:
    function = ast.unparse(call.func)
    names = BASES.get(function, ())
    given = dict(zip(names, call.args[1:], strict=False)) | {str(k.arg): k.value for k in call.keywords}
    if function in ("cc", "season") and (period := given.pop("period", None)):
        _check_arithmetic(period)
        if places_in(period):
            raise ValueError("the period must be a number, as in season(hour, period=24)")
    values = {name: ast.unparse(node) for name, node in given.items()}
    if (
        not 1 <= len(call.args) <= 1 + min(len(names), 1)
        or not set(values) <= set(names)
        or (names and names[0] not in values)
        or not all(value.isdecimal() and 1 <= int(value) <= _MAX_BASIS for value in values.values())
    ):
        usage = f" and a whole number up to {_MAX_BASIS}, as in {function}(x, {names[0]}=3)" if names else ""
        usage = " and perhaps its period, as in season(hour, period=24)" if function == "season" else usage
        raise ValueError(f"{function}() takes one column{usage}")
    options = {name: int(value) for name, value in values.items()}
    least = options.get("degree", 3) if function == "bs" else 2
    if options.get("df", least) < least:
        advice = f", or degree={options['df']}" if function == "bs" else ""
        raise ValueError(
            f"{function}() cannot be built with df={options['df']}. Give df={least} or more{advice}"
        )
    return options


def _check_arithmetic(node: ast.expr) -> None:
    parts: list[ast.expr]
    match node:
        case ast.Constant(value=int() | float()):
            parts = []
        case ast.Name(id=name) if name == "pi" or STAND_IN.fullmatch(name):
            parts = []
        case ast.UnaryOp(op=op, operand=operand) if isinstance(op, _OPERATORS):
            parts = [operand]
        case ast.BinOp(op=ast.Pow()) if not STAND_IN.search(ast.unparse(node)):
            raise ValueError(f"write {ast.unparse(node)} as one number")
        case ast.BinOp(left=left, op=op, right=right) if isinstance(op, _OPERATORS):
            parts = [left, right]
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _ELEMENTWISE:
            parts = [argument]
        case _:
            raise ValueError(f"{ast.unparse(node)} is not arithmetic on columns")
    for part in parts:
        _check_arithmetic(part)
