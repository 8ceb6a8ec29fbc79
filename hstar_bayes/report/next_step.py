"""The one thing to do after a short answer."""

from collections.abc import Sequence

from hstar_bayes._caution import Caution, Step, use
from hstar_bayes._options import DEFAULTS
from hstar_bayes._spelling import either, option
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.models.interface import Model
from hstar_bayes.results.finding import Finding

_TAIL_MODEL = use(family="unknown")


def remedy(finding: Finding, cautions: Sequence[Caution]) -> str | None:
    """Another analysis, if the result calls for one."""
    other = finding.second_opinion if finding.in_doubt else None
    if other and not other.in_doubt:
        return _worded(_TAIL_MODEL, finding.fit.model)
    steps = [step for caution in (*(other.cautions if other else ()), *cautions) for step in caution.steps]
    # A step with an open value needs a column that only the user can name.
    ready = [step for step in steps if step.action == "use" and None not in step.options.values()]
    ready += [step for step in steps if step.action != "use"]
    return _worded(ready[0], finding.fit.model) if ready else None


def for_report(report: Analysis, *, has_doubts: bool, saved: bool) -> str | None:
    sets, model = report.sets, report.model
    screen = f"run {either('hb.screen(table)', 'hstar screen FILE')}, which also uses the other columns"
    if entry := report.lone:
        if step := remedy(entry.finding, entry.cautions):
            return step
    elif report.in_doubt and model.trusts_family:
        return screen if len(sets.selection.columns) > 1 else _worded(_TAIL_MODEL, model)
    if len(report.flags):
        page = either("use .save('review.html')", "add -o review.html")
        return None if saved else f"{page} for a page on which to review the flags"
    return screen if has_doubts and model.one_sample and sets.layout.table.shape[1] > 1 else None


def _worded(step: Step, model: Model) -> str:
    """A step, with any option in use that cannot go with it."""
    rivals = [
        *(["model"] if "family" in step.options else []),
        *(["curve"] if "given" in step.options else []),
    ]
    rivals += ["tau", "pi_prior", "formula"] if step == _TAIL_MODEL else []
    chosen = model.as_options()
    given = [name for name in rivals if chosen.get(name) not in (None, DEFAULTS.get(name))]
    without = " and ".join(option(name).removesuffix("=") for name in given)
    return f"{step.action} {step}" + (f", without {without}" if given else "")
