"""`hstar screen`."""

from dataclasses import replace
from typing import Annotated

from typer import Context, Option

from hstar_bayes._spelling import Invocation, flags_for
from hstar_bayes.cli import options as o
from hstar_bayes.cli.choices import check_outputs, rule_from, table_bounds
from hstar_bayes.cli.streams import is_terminal, put, tell


def screen(
    context: Context,
    file: o.File,
    column: Annotated[
        list[str] | None,
        Option("--column", "-c", metavar="NAME", help="A column to judge; may be repeated. Default: all."),
    ] = None,
    by: Annotated[
        list[str] | None, Option(metavar="NAME", help="Screen each group by itself; may be repeated.")
    ] = None,
    id: o.Id = None,
    bounds: o.Bounds = None,
    bounds_for: o.BoundsFor = None,
    nondetects: Annotated[
        bool, Option("--nondetects", help="Read <0.5, ND and the like as missing.")
    ] = False,
    format: o.Format = None,
    output: o.Output = None,
    annotated: o.Marked = None,
    cleaned: o.Cleaned = None,
    false_alarm_rate: Annotated[
        float | None, Option(metavar="RATE", help="Rule: flag this share of real columns. Default: 0.05.")
    ] = None,
    threshold: o.Threshold = None,
    costs: o.Costs = None,
    sheet: o.Sheet = None,
    sep: o.Sep = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    header: o.Header = None,
    missing: o.Missing = None,
) -> None:
    """List the cells and rows of a table to check, and why. It needs no options."""
    output = None if output == "-" else output
    paths = {removed: path for removed, path in ((False, annotated), (True, cleaned)) if path is not None}
    check_outputs([output, *paths.values()], file)
    rule = rule_from(false_alarm_rate, threshold, costs)

    from hstar_bayes import _display as show
    from hstar_bayes.analysis.layout import Roles
    from hstar_bayes.cli.delivery import for_screen
    from hstar_bayes.cli.source import read_for
    from hstar_bayes.models.rules import DEFAULT_RULE
    from hstar_bayes.report.document import NOTE
    from hstar_bayes.report.formats import choose_format
    from hstar_bayes.report.screening import formats, summary
    from hstar_bayes.screening import result
    from hstar_bayes.screening.entry import build_screening
    from hstar_bayes.tables import table_format
    from hstar_bayes.tables.limits import check_sheet_size

    chosen = choose_format(format, output) if output else format or "text"
    kinds, ranges = {removed: table_format(path) for removed, path in paths.items()}, table_bounds(context)
    reading = {"sheet": sheet, "sep": sep, "decimal": decimal, "encoding": encoding, "header": header}
    reading_options = reading | {"missing": missing, "nondetects": nondetects}
    table = read_for(file, Roles(column or None, by or None, id), **reading_options)
    check_outputs([output, *paths.values()], table.attrs["source"])
    if "xlsx" in kinds.values():
        check_sheet_size(*table.shape)
    found = build_screening(table, column or None, id, by or None, ranges, rule or DEFAULT_RULE)
    found = replace(
        found, invocation=Invocation(["hstar", *context.obj], [file, *flags_for(reading_options)])
    )

    # All are made before any is written, and written before a pager can close the pipe.
    files = {
        path: formats.render_table(
            found, (result.cleaned if removed else result.annotated)(found), kinds[removed], removed=removed
        )
        for removed, path in paths.items()
    }
    for path, (content, _) in files.items():
        put(content, path, found.source)
    tell(*(NOTE + note for note in found.notes))
    if output is None and chosen == "text":
        short = formats.section(found, most=summary.MOST_SHOWN if is_terminal() else None)
        put(for_screen([short]))
    else:
        put(formats.render(found, chosen, for_file=output is not None), output, found.source)
        tell(summary.verdict(found), *summary.not_judged(found, summary.MOST_SHOWN))
    tell(*(f"Wrote {path}" for path in (output, *files) if path))
    if output is not None and chosen == "html":
        tell("Open it in a browser to keep, remove or correct each flagged value.")
    tell(*(f"{NOTE}In {path}: {change}" for path, (_, changes) in files.items() for change in changes))
    tell(*map(show.warning, result.rows_kept(found) if cleaned else ()))
