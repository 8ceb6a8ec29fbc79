"""Sections for a terminal or a text file. No text is ever read as markup."""

from collections.abc import Iterable

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from hstar_bayes import _display as show
from hstar_bayes.report.section import Block, Code, Section

WIDTH = 100
_INDENT = 2


def print_sections(sections: Iterable[Section], console: Console) -> None:
    """Print each section, the verdict first."""
    for number, section in enumerate(sections):
        if number:
            console.print()
            console.rule(Text(show.plain(section.title), "bold"), align="left", style="dim")
        _print_text(section.verdict, console, "bold")
        after_table = False
        for block in section.lead:
            is_table = isinstance(block, show.Table)
            if is_table and not after_table:
                console.print()
            _print_block(block, console, _INDENT if is_table else 0)
            if after_table := is_table:
                console.print()
        for topic in section.topics:
            console.print()
            console.print(Text(topic.heading, "bold cyan"))
            for block in topic.blocks:
                _print_block(block, console, _INDENT)


def _print_text(text: str, console: Console, style: str = "", indent: int = 0) -> None:
    for line in Text(show.plain(text), style).wrap(console, max(console.width - indent, 10), overflow="fold"):
        line.rstrip()
        console.print(Text(" " * indent) + line, soft_wrap=True)


def _print_block(block: Block, console: Console, indent: int) -> None:
    if isinstance(block, Code):
        console.print(Text(" " * indent + show.plain(block), "dim"), soft_wrap=True)
    elif isinstance(block, str):
        _print_text(block, console, "yellow" if isinstance(block, show.Warned) else "", indent)
    else:
        _print_table(block, console, indent)


def _print_table(block: show.Table, console: Console, indent: int) -> None:
    rows = [[show.plain(cell) for cell in row] for row in (block.header, *block.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    if indent + sum(widths) + 3 * (len(widths) - 1) <= console.width:
        # rich's own layout is needed only for wrapping, and takes seconds on a thousand groups.
        lines = [Text(" " * indent + _line(row, widths, block)) for row in rows]
        lines[0].stylize("bold")
        console.print(Text("\n").join(lines), soft_wrap=True)
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for at, name in enumerate(rows[0]):
        table.add_column(Text(name), justify="left" if block.is_text(at) else "right", overflow="fold")
    for row in rows[1:]:
        table.add_row(*map(Text, row))
    console.print(Padding(table, (0, 0, 0, indent), expand=False))


def _line(cells: list[str], widths: list[int], table: show.Table) -> str:
    gaps = [" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True)]
    pairs = enumerate(zip(cells, gaps, strict=True))
    return "   ".join(cell + gap if table.is_text(at) else gap + cell for at, (cell, gap) in pairs).rstrip()
