"""Show any result as plain text or as notebook HTML: the verdict, then sentences and tables."""

import html
import math
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

END = {"max": "high", "min": "low"}  # each side in words
_WIDTH = 100
_WARNING = "Warning: "
_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


@dataclass(frozen=True)
class Table:
    """Cells that are already text. The first `text_columns` align left and the others right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    words_last: bool = False  # the last column aligns left too

    def is_text(self, at: int) -> bool:
        return at < self.text_columns or (self.words_last and at == len(self.header) - 1)


class Warned(str):
    """A sentence that formats may set off as a warning; see `warning`."""

    @property
    def words(self) -> str:
        return self[len(_WARNING) :]


class Routine(str):
    """A sentence that casts no doubt, and that a short answer leaves out."""


def warning(words: str) -> Warned:
    """Mark a sentence as a warning."""
    return Warned(_WARNING + words)


@dataclass(frozen=True)
class View:
    """A verdict, and the sentences and tables that follow it."""

    verdict: str
    blocks: Sequence[str | Table] = ()

    def text(self) -> str:
        parts = [_wrap(self.verdict)]
        for block in self.blocks:
            parts.append(_wrap(block) if isinstance(block, str) else f"\n{_text_table(block)}\n")
        return "\n".join(parts).replace("\n\n\n", "\n\n").rstrip()

    def html(self, folded: "View | None" = None) -> str:
        parts = [f"<p><strong>{_escape(self.verdict)}</strong></p>"]
        parts += [
            f"<p>{_escape(block)}</p>" if isinstance(block, str) else _html_table(block)
            for block in self.blocks
        ]
        if folded is not None:
            summary = '<summary style="cursor:pointer;display:list-item">Details</summary>'
            parts.append(f"<details>{summary}{folded.html()}</details>")
        # These classes keep a notebook from typesetting dollar signs in labels as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Shown:
    """Gives a result its printed and notebook forms from one `_view`."""

    def _view(self) -> View:
        raise NotImplementedError

    def _brief(self) -> View | None:
        """What a notebook shows first, if the whole is too long for that."""
        return None

    def __repr__(self) -> str:
        return self._view().text()

    def _repr_html_(self) -> str:
        brief = self._brief()
        return brief.html(folded=self._view()) if brief else self._view().html()


def verdict_of(result: Shown) -> str:
    """A result's first sentence."""
    return result._view().verdict


def plain(value: Any) -> str:
    """A user's text with control characters spelled out, so that it cannot steer a terminal."""
    text = ", ".join(map(str, value)).join("()") if isinstance(value, tuple) else str(value)
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if c in _REORDERING or unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c
        for c in text
    )


def clipped(value: Any, most: int) -> str:
    """The same in at most so many characters. The middle goes, since labels often differ at the end."""
    text, end = plain(value), (most - 2) // 3
    return text if len(text) <= most else f"{text[: most - 2 - end]}..{text[-end:]}"


def number(value: Any, digits: int = 4) -> str:
    """A computed number to `digits` significant digits, without an exponent in the everyday range."""
    if math.isnan(value):
        return "n/a"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"


def datum(value: Any, spread: float = math.inf) -> str:
    """One of the user's values: as typed up to 10 digits, else to 6 or as many as `spread` needs."""
    if not isinstance(value, float | np.floating):
        return str(value)
    value = float(str(value))  # a float32 keeps its own shortest form
    if float(f"{value:.10g}") == value:
        return f"{value:.10g}"
    if abs(value) * 1e-15 < spread < abs(value) * 1e-3:
        return f"{value:.{min(int(math.log10(abs(value) / spread)) + 4, 17)}g}"
    return f"{value:.3f}".removesuffix(".000") if 1e3 <= abs(value) < 1e16 else f"{value:.6g}"


def span(low: float, high: float) -> str:
    """A range to two digits of its width; nothing if it has no ends."""
    if not np.isfinite(high - low):
        return ""
    digits = (
        int(np.clip(np.log10(max(abs(low), abs(high)) / (high - low)) + 2.5, 2, 10)) if high > low else 10
    )
    ends = (number(float(f"{end:.{digits}g}"), max(digits, 4)) for end in (low, high))
    return " to ".join(dict.fromkeys(ends))


def mean_and_sd(mean: float, sd: float, scale: float) -> tuple[str, str]:
    """Both, rounded to the third significant digit of `scale`."""
    if not 0 < scale < float("inf"):
        return number(mean), number(sd)
    exponent = int(f"{scale:.2e}".partition("e")[2])
    if -8 < exponent < 12 and abs(mean) < 1e16:
        return f"{mean:,.{max(2 - exponent, 0)}f}", f"{sd:,.{max(2 - exponent, 0)}f}"
    digits = min(max(int(f"{mean:e}".partition("e")[2]) - exponent, 0) + 3, 16)
    return f"{mean:.{digits}g}", f"{sd:.3g}"


def probability(p: float) -> str:
    """A probability that never reads as certainty."""
    if math.isnan(p):
        return "n/a"
    return ">0.999" if p > 0.999 else "<0.001" if p < 0.001 else f"{p:.3f}"


def p_value(p: float) -> str:
    """A p-value that never reads as 0."""
    if math.isnan(p):
        return "n/a"
    return "<1e-300" if p < 1e-300 else f"{p:.1e}" if p < 1e-4 else f"{p:.4f}" if p < 0.1 else f"{p:.3f}"


def p_equals(p: float) -> str:
    """The words 'p = ...' or 'p < ...'."""
    return f"p = {p_value(p)}".replace("= <", "< ")


def percent(rate: float) -> str:
    """A rate to two or three significant digits."""
    return "n/a" if math.isnan(rate) else f"{100 * rate:.{3 if rate > 0.99 else 2}g}%"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A count with its noun, as in '1 value' and '2 values'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[str], most: int = 12) -> str:
    """Join items as a sentence would, and count those beyond `most`."""
    words = list(items)
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)


def capital(words: str) -> str:
    """Start a sentence, and leave the other letters as they are."""
    return words[0].upper() + words[1:]


def labelled(labels: Iterable[Any]) -> str:
    """Name values by their labels, in words that keep a numeric label from being read as the value."""
    return f"labelled {listed(map(plain, labels))}"


def describe_data(n: int, n_missing: int, family: str, transform: str | None) -> str:
    """One sentence on what was analysed."""
    missing = f", {n_missing:,} missing" if n_missing else ""
    return f"{n:,} values{missing}; distribution: {family}{', on the log scale' if transform else ''}."


def _wrap(text: str) -> str:
    return textwrap.fill(plain(text), _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def _escape(text: str) -> str:
    return html.escape(plain(text))


def _text_table(table: Table) -> str:
    rows = [[plain(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  "
        + "  ".join(
            cell.ljust(width) if table.is_text(i) else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def _html_table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        aligned = ((cell, "left" if table.is_text(i) else "right") for i, cell in enumerate(cells))
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align:{a}">{_escape(c)}</{tag}>' for c, a in aligned)
            + "</tr>"
        )

    body = "".join(row(cells, "td") for cells in table.rows)
    return f"<table><thead>{row(table.header, 'th')}</thead><tbody>{body}</tbody></table>"
