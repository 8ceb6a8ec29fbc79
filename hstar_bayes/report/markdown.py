"""Sections as Markdown."""

import re
from collections.abc import Iterable

from hstar_bayes import _display as show
from hstar_bayes.report.section import Block, Code, Section

# All that can open emphasis, code, a link, a tag, a table cell or mathematics; and bare addresses.
_MARKUP = re.compile(r"[\\`*\[\]|~$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//|\w+:)|(?<=www)\.", re.IGNORECASE)
_LINE_START = re.compile(r"^\s*(\d*)([-+=.)])")


def to_markdown(sections: Iterable[Section]) -> str:
    """The first section under the main heading, and the others below it."""
    parts = []
    for number, section in enumerate(sections):
        parts += [f"{'##' if number else '#'} {escape(section.title)}", f"**{escape(section.verdict)}**"]
        parts += map(_block, section.lead)
        for topic in section.topics:
            parts += [f"{'###' if number else '##'} {topic.heading}", *map(_block, topic.blocks)]
    return "\n\n".join(parts) + "\n"


def escape(text: str) -> str:
    """Text that Markdown shows as it stands.

    Examples
    --------
    >>> print(escape("<b>x</b>|y_1 *"))
    &lt;b&gt;x&lt;/b&gt;\\|y_1 \\*
    """
    text = _MARKUP.sub(r"\\\g<0>", show.plain(text).strip())
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _block(block: Block) -> str:
    if isinstance(block, Code):
        fence = "`" * max(3, *(len(run) + 1 for run in re.findall("`*", block)))
        return f"{fence}\n{show.plain(block)}\n{fence}"
    if isinstance(block, show.Warned):
        return f"> **Warning:** {escape(block.words)}"
    if isinstance(block, str):
        text = escape(block)
        return text if re.match(r"-?\d*\.?\d+ |-\d", text) else _LINE_START.sub(r"\1\\\2", text)
    rule = [":--" if block.is_text(at) else "--:" for at in range(len(block.header))]
    rows = [list(map(escape, block.header)), rule, *(list(map(escape, row)) for row in block.rows)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
