"""A posterior or a decision in full, as printing it shows it."""

from hstar_bayes import _display as show
from hstar_bayes.report import headline
from hstar_bayes.report.naming import names
from hstar_bayes.report.verdict import candidate_table, count_table, key_to, lead, method_notes, reasons
from hstar_bayes.results.covariates import covariates_taken
from hstar_bayes.results.finding import Finding


def decision_view(finding: Finding) -> show.View:
    """The verdict, the rule, the candidates and the reasons."""
    return _decision_view(finding, candidate_table(finding))


def _decision_view(finding: Finding, table: show.Table) -> show.View:
    warnings = [show.warning(caution.words) for caution in finding.cautions]
    taken = covariates_taken(finding.sample.structure)  # a report has this among its notes
    first = [*headline.at_face_value(finding), *lead(finding)]
    return show.View(headline.of_finding(finding), [*first, *taken, *warnings, table, *reasons(finding)])


def posterior_view(finding: Finding) -> show.View:
    """The decision, followed by the count and the method."""
    table = candidate_table(finding)
    view = _decision_view(finding, table)
    own = finding.explained.topics(finding.flagged, names(finding))
    topics = (block for heading, blocks in own.items() for block in (f"{heading}:", *blocks))
    return show.View(
        view.verdict,
        [
            *view.blocks,
            key_to(finding, table),
            *topics,
            count_table(finding),
            *method_notes(finding),
        ],
    )
