"""`hstar apply`."""

from typing import Annotated

from typer import Argument, Option

from hstar_bayes.cli import options as o
from hstar_bayes.cli.streams import check_output, put, tell


def apply(
    file: o.File,
    decisions: Annotated[str, Argument(metavar="DECISIONS", help="The CSV file that the review page saved.")],
    output: Annotated[
        str,
        Option("--output", "-o", metavar="OUT", help="The corrected table. Its log is written beside it."),
    ],
    nondetects: Annotated[bool, Option("--nondetects", help="Accept <0.5, ND and the like.")] = False,
    sheet: o.Sheet = None,
    sep: o.Sep = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    header: o.Header = None,
    missing: o.Missing = None,
) -> None:
    """Write the table as a review decided, with a log and a paragraph for a methods section."""
    check_output(output, file)

    from hstar_bayes import _display as show
    from hstar_bayes.analysis.layout import Roles
    from hstar_bayes.cli.delivery import for_screen
    from hstar_bayes.cli.source import read_for
    from hstar_bayes.decisions import log
    from hstar_bayes.decisions.applying import applied
    from hstar_bayes.decisions.entry import side_files, write_files
    from hstar_bayes.decisions.file import read_decisions
    from hstar_bayes.report.decided import section
    from hstar_bayes.report.document import NOTE

    decided = read_decisions(decisions)
    reading = {"sheet": sheet, "sep": sep, "decimal": decimal, "encoding": encoding, "header": header}
    table = read_for(file, Roles(decided.measured or None), nondetects=nondetects, missing=missing, **reading)
    done = applied(table, decided)
    changes = write_files(done, decided, output)
    put(for_screen([section(done)]))
    tell(*(NOTE + note for note in (*table.attrs["notes"], *decided.notes, *log.void(done))))
    tell(f"Wrote {show.listed([output, *side_files(output)])}")
    tell(*map(show.warning, [*(f"In {output}: {change}" for change in changes), *log.lacking_reasons(done)]))
