"""Match the column names that a user gives with those that a table has."""

import difflib
import unicodedata
from collections.abc import Hashable, Iterable, Sequence

from hstar_bayes.errors import DataError
from hstar_bayes.tables.wording import quote, quoted

Names = Hashable | Iterable[Hashable]


def name_key(name: Hashable) -> str:
    """Reduce a name to what matters when letter case and padding do not."""
    plain = unicodedata.normalize("NFKC", str(name)).replace("\u200b", "").casefold()
    return " ".join(plain.split()).removeprefix("# ")  # numpy.savetxt writes its header as a comment


def as_names(names: Names, known: Sequence[Hashable] = ()) -> tuple[Hashable, ...]:
    """Take None, one name or several. A tuple among `known` is one name, from a MultiIndex."""
    if names is None:
        return ()
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        return (names,)
    return (names,) if isinstance(names, tuple) and names in known else tuple(names)


def resolve_name(wanted: Hashable, known: Sequence[Hashable], noun: str = "column") -> Hashable:
    """Return the one of `known` that `wanted` means."""
    key = name_key(wanted)
    matches = [name for name in known if type(name) is type(wanted) and name == wanted]
    matches = matches or [name for name in known if name_key(name) == key]
    if len(matches) == 1:
        return matches[0]
    keys = {name_key(name): name for name in known}
    matches = matches or [name for other, name in keys.items() if other in (f"{key} [1]", f"{key} [2]")]
    if len(matches) > 1:
        raise DataError(
            f"more than one {noun} is called {quote(wanted)}: {quoted(matches)}; "
            "give one of these exactly, or rename them"
        )
    near = difflib.get_close_matches(key, keys, n=1) or [other for other in keys if key and key in other]
    hint = f"; did you mean {quote(keys[near[0]])}?" if near else "."
    raise DataError(f"there is no {noun} {quote(wanted)}{hint} The {noun}s are {quoted(known, 20)}")


def has_names(wanted: Names, known: Sequence[Hashable]) -> bool:
    """Tell whether each wanted name is among `known`, once or repeated."""
    keys = set(map(name_key, known))
    return all(key in keys or f"{key} [1]" in keys for key in map(name_key, as_names(wanted)))


def resolve_names(wanted: Names, known: Sequence[Hashable]) -> tuple[Hashable, ...]:
    """Resolve each of the wanted columns, and drop repeats."""
    return tuple(dict.fromkeys(resolve_name(name, known) for name in as_names(wanted, known)))
