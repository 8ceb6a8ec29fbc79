"""`analyze`: from a table to a report."""

import difflib
import inspect
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from hstar_bayes import _display as show
from hstar_bayes._caution import emit
from hstar_bayes._options import DEFAULTS, check_flag, check_number
from hstar_bayes._parallel import check_executor
from hstar_bayes._spelling import option
from hstar_bayes.analysis import batches, comparison, discoveries, slips
from hstar_bayes.analysis.data_sets import cut
from hstar_bayes.analysis.layout import Roles, lay_out
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.analysis.result import Report
from hstar_bayes.bounds import TableBounds
from hstar_bayes.frequentist.search import HOPELESS
from hstar_bayes.models.interface import Model
from hstar_bayes.models.registry import choose_model
from hstar_bayes.models.rules import FalseAlarmRate, Rule, check_rule
from hstar_bayes.observations import impossible_clause
from hstar_bayes.results.covariates import covariates_taken
from hstar_bayes.tables.names import Names


def analyze(
    table: Any,
    *,
    columns: Names = None,
    by: Names = None,
    id: Hashable | None = None,
    compare: bool = True,
    rule: Rule | None = None,
    fdr: float | None = None,
    executor: Any = None,
    replicates: Names = None,
    across: Names = None,
    given: str | None = None,
    **options: Any,
) -> Report:
    """Look for outliers in each column of a table, within each group.

    A data set that cannot be judged is listed with its reason, and does not stop the others.

    Parameters
    ----------
    table : DataFrame, dict or Series
        A pandas or polars table, a dict of columns, or one column. `read_table` gives one from a file.
    columns : str or list of str, optional
        By default every column of measurements; the report's `notes` name those that were skipped.
    by : str or list of str, optional
        The columns that define groups. Rows without a group are listed as not assessed.
    id : str, optional
        The column that labels the rows. By default an evident identifier, else the index.
    compare : bool
        Also run the other model, the h* scan and the classical tests, and try the other rules.
        False is much faster, above all where the groups differ in size.
    rule : FalseAlarmRate, Threshold, Costs or MostProbable, optional
        The default is ``FalseAlarmRate(0.05)``, for each data set on its own.
    fdr : float, optional
        In place of a rule, hold the expected share of flagged data sets that have no outlier at this
        level (Benjamini-Hochberg).
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to work. The result does not depend on it.
    replicates : str or list of str, optional
        The columns that name each value's group of replicates.
    across : list of str, optional
        In place of `columns`, for a table with a row for each sample: the columns of its replicates.
    given : str, optional
        The right-hand side of a formula, such as ``"dose + site"``. Values are judged against its fit.
        ``"smooth(age)"`` is a trend of any shape, and ``"season(date)"`` a cycle.
    **options
        Those of `posterior_outlier_probability`. Non-detects come from ``read_table(..., nondetects=True)``.
        `bounds` may also map columns to their own pairs, as in ``{"ph": (6, 9), "sodium": (80, 200)}``.
        A column of which they rule out more than half is not assessed.

    Returns
    -------
    Report
        Print it for the verdicts; see its `summary`, `to_frame`, `posterior` and `save`.

    Raises
    ------
    DataError
        If a column is not found, or holds a cell that is neither a number nor missing.

    Warns
    -----
    ReliabilityWarning
        If any data set was not assessed or carries a warning.

    Examples
    --------
    >>> import hstar_bayes as hb
    >>> report = hb.analyze(hb.load_dataset("darwin"), columns=["crossed", "selfed"], compare=False)
    >>> report.summary[["column", "n", "n_outliers", "status"]]
        column   n  n_outliers    status
    0  crossed  15           2  assessed
    1   selfed  15           0  assessed
    """
    roles = Roles(columns, by, id, replicates, across, given).for_table(table, options)
    attrs = getattr(table, "attrs", {})
    ranges = TableBounds.of(options.pop("bounds", None))
    model = check_options(options, rule, fdr, roles, bool(attrs.get("nondetects")))
    report = build_report(
        table, model, roles, ranges, check_flag("compare", compare), rule, fdr, check_executor(executor)
    )
    emit(_warnings(report))
    return Report(report.rule, report.notes, report)


def check_options(
    options: dict[str, Any], rule: Rule | None, fdr: float | None, roles: Roles, nondetects: bool
) -> Model:
    """Check the options that do not depend on the table."""
    known = list(DEFAULTS)
    for name in options:
        if name not in known:
            everything = [*known, *list(inspect.signature(analyze).parameters)[1:-1]]
            usual = {"seed": "rng", "alpha": "rule", "group": "by", "groupby": "by"}
            if name in ("below_limit", "nondetects"):
                raise ValueError(
                    f"analyze() has no option {name!r}; pass a table from read_table(..., nondetects=True)"
                )
            near = [usual[name]] if name in usual else difflib.get_close_matches(name, everything, n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"the options are {', '.join(everything)}"
            raise ValueError(f"analyze() has no option {name!r}; {hint}")
    model = choose_model(
        **options,
        given=roles.given,
        replicates=roles.across if roles.replicates is None else roles.replicates,
        below_limit=nondetects or None,
    )
    check_rule(rule, model.simulations)
    if fdr is not None:
        check_number("fdr", fdr, 0, HOPELESS)
        if rule is not None:
            raise ValueError("fdr sets the rule for every data set, so give either fdr or a rule, not both")
    return model


def build_report(
    table: Any,
    model: Model,
    roles: Roles,
    ranges: TableBounds,
    compare: bool,
    rule: Rule | None,
    fdr: float | None,
    executor: Any = None,
) -> Analysis:
    """`analyze` for options that are already checked; it raises no warnings."""
    sets, rule = cut(lay_out(table, roles), model.settings, ranges), rule or FalseAlarmRate()
    fit_to_judge = np.setdiff1d(np.arange(len(sets)), list(sets.refused), assume_unique=True)
    model = model.for_rule(rule if fdr is None else FalseAlarmRate(fdr))
    parts, refused = batches.assess(sets, fit_to_judge, model, rule, executor)
    control = None
    if fdr is not None:
        parts, control = discoveries.control(sets, parts, model, float(fdr), executor)
        rule = FalseAlarmRate(control.level)
    plan = comparison.plan_for(parts, model, rule) if compare else None
    # The comparison waits until something shows it, unless there is an executor, which may be gone by then.
    compared = comparison.compare(parts, plan, executor) if plan and executor is not None else None
    attrs = getattr(table, "attrs", {})
    from_file = isinstance(attrs.get("notes"), tuple) and "source" in attrs  # as `read_table` leaves them
    notes = (*(attrs["notes"] if from_file else ()), *sets.selection.notes)
    notes += tuple(covariates_taken(sets.layout.structure))
    if from_file and sets.selection.id is None and sets.labels.name == "position":
        how = f"Rows are labelled by position: the first row of data is 0. Name a column with {option('id')}."
        notes += (show.Routine(how),)
    report = Analysis(
        rule=rule,
        notes=notes,
        sets=sets,
        model=model,
        parts=parts,
        refused={
            index: why + impossible_clause(sets.sample(index).whole if index in sets.impossible else None)
            for index, why in sorted((sets.refused | refused).items())
        },
        control=control,
        plan=plan,
        compared_early=compared,
        source=attrs["source"] if from_file else None,
    )
    return replace(report, notes=notes + slips.notes(report))


def _warnings(report: Analysis) -> list[str]:
    """What someone who only reads the tables would otherwise miss."""
    total, warned, refused = len(report.sets), int(report.outcomes["warned"].sum()), report.refused
    if total == 1:
        return [f"Not assessed: {refused[0]}."] if refused else [*report.entry(0).warnings] if warned else []
    among, found = f"of {show.counted(total, 'data set')}", []
    if refused:
        found.append(f"{len(refused):,} {among} could not be assessed; see `status` in the report's summary.")
    if warned:
        found.append(
            f"The report warns about {warned:,} {among}; see `warned` in its summary, and print or save it."
        )
    if report.control and report.control.needed:
        found.append("There are too few simulations to resolve this false discovery rate; print the report.")
    return found
