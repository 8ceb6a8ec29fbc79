"""What `hstar apply` prints."""

from hstar_bayes import _display as show
from hstar_bayes.decisions import log
from hstar_bayes.decisions.applying import Applied
from hstar_bayes.decisions.file import KEEP
from hstar_bayes.report.section import Block, Section, Topic

_MOST_SHOWN = 10


def section(done: Applied) -> Section:
    """The first changes, and the paragraph."""
    made = [verdict for verdict, *_ in done.changes if verdict.decision != KEEP]
    positions = [verdict.position for verdict in made[:_MOST_SHOWN]]
    noun, numbers = done.in_file.places(positions) or ("position", positions)
    rows = [
        [
            str(number),
            one.column or "(whole row)",
            one.value if one.column else "",
            one.new_value or "removed",
            show.clipped(one.reason, 40),
        ]
        for one, number in zip(made, numbers, strict=False)
    ]
    lead: list[Block] = []
    if rows:
        lead.append(show.Table([noun, "column", "was", "is now", "reason"], rows, 2, words_last=True))
    if len(made) > len(rows):
        lead.append(f"The log has these and {show.counted(len(made) - len(rows), 'more change')}.")
    return Section("", log.headline(done), lead, [Topic("For a methods section", [log.paragraph(done)])])
