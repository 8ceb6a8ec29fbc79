"""A report as a run of sections, in full for a file or cut down for a screen."""

from collections.abc import Iterator

from hstar_bayes import _display as show
from hstar_bayes._progress import progress
from hstar_bayes._spelling import either
from hstar_bayes.analysis.outcome import Analysis, Entry
from hstar_bayes.models.parts import Drawn
from hstar_bayes.report import citation, headline, overview
from hstar_bayes.report.section import Block, Code, Section, Topic, section_of

NOTE = "Note: "
MOST_SHIFTS = 12  # each takes about a tenth of a second
_ROWS_ON_SCREEN = 40
_DETAILS_ON_SCREEN = 5


def entries(report: Analysis, indices: list[int]) -> Iterator[tuple[Entry, bool]]:
    """The assessed data sets among `indices`, each with whether it is one of those that get shifts."""
    with_shifts = set(overview.by_interest(report)[:MOST_SHIFTS])
    indices = [index for index in indices if index not in report.refused]
    with progress("Writing the report", len(indices)) as advance:
        for index in indices:
            entry = report.entry(index)
            yield (
                entry,
                index in with_shifts and entry.finding.count > 0 and isinstance(entry.finding.fit, Drawn),
            )
            advance()


def closing(report: Analysis) -> list[Topic]:
    """The words for a paper on several data sets, and what reproduces the report."""
    repeat: list[Block] = [*overview.reproduction(report)]
    repeat += [Code(report.command)] if report.command else []
    topics = [Topic("To reproduce", [*repeat, Code(overview.python_call(report))])]
    if len(report.sets) > 1 and report.parts:
        topics.insert(0, Topic("For a methods section", [citation.for_report(report)]))
    return topics


def sections(report: Analysis, *, complete: bool, details: int = _DETAILS_ON_SCREEN) -> list[Section]:
    """The overview and then the data sets; a lone data set stands for the whole report."""
    total, notes = len(report.sets), [NOTE + note for note in report.notes]
    lead: list[Block] = [*overview.sentences(report), *notes]
    if report.lone:
        (only,) = (section_of(report, one, shifts=shifts) for one, shifts in entries(report, [0]))
        title = f"{overview.title(report)}: {only.title}"
        return [Section(title, only.verdict, [*only.lead, *lead], [*only.topics, *closing(report)])]

    listed = detailed = list(range(total))
    if not complete:
        order, rows = overview.by_interest(report), report.rows
        listed = listed if total <= _ROWS_ON_SCREEN else order[:_ROWS_ON_SCREEN]
        assessed = (rows[index] for index in order if index not in report.refused)
        notable = [
            row.Index for row in assessed if row.n_outliers or row.warned or report.disputed[row.Index]
        ]
        detailed = listed if total <= details else sorted(notable[:details])
    table: list[Block] = [
        overview.summary_table(report, listed),
        "The p-value says how often data without outliers would look this extreme.",
    ]
    if len(listed) < total:
        table.append(f"These are the {len(listed)} most notable of {total:,} data sets.")
        table += overview.refusals(report, 5)
    if len(detailed) < total - len(report.refused) and not complete:
        save = either(".save('report.html')", "-o report.html")
        table.append(f"For every data set in full, save the report: {save}.")
    lead, topics = [*headline.at_face_value(report), *lead], [Topic("Summary", table), *closing(report)]
    front = Section(overview.title(report), headline.of_report(report), lead, topics)
    return [front, *(section_of(report, one, shifts=shifts) for one, shifts in entries(report, detailed))]


def report_view(report: Analysis) -> show.View:
    """What printing a report shows: a lone data set in full, or else the overview and the warnings."""
    (front,) = sections(report, complete=False, details=0)
    blocks = list(front.lead)
    for topic in front.topics:
        blocks += [f"{topic.heading}:", *topic.blocks]
        if topic.heading == "Summary":
            blocks += warnings(report, _DETAILS_ON_SCREEN)
    return show.View(front.verdict, blocks)


def warnings(report: Analysis, most: int) -> list[str]:
    """The warnings of the first data sets that have any, each with its data set's name."""
    warned = [index for index in overview.by_interest(report, compared=False) if report.rows[index].warned]
    found = [
        f"{overview.name_of(report, index)}: {warning}"
        for index in warned[:most]
        for warning in report.entry(index).warnings
    ]
    if len(warned) > most:
        found.append(f"There are warnings for {len(warned) - most:,} more; see the full report.")
    return list(map(show.warning, found))
