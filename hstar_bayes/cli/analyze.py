"""`hstar analyze`."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Context, Option

from hstar_bayes._options import DEFAULTS
from hstar_bayes.cli import options as o
from hstar_bayes.cli.repeats import every_value
from hstar_bayes.cli.streams import as_command, check_output

if TYPE_CHECKING:
    from hstar_bayes.bounds import Bounds, TableBounds
    from hstar_bayes.models.rules import Rule


def analyze(
    context: Context,
    file: o.File,
    column: Annotated[
        list[str] | None,
        Option("--column", "-c", metavar="NAME", help="A column to analyse; may be repeated. Default: all."),
    ] = None,
    by: Annotated[
        list[str] | None, Option(metavar="NAME", help="A column of groups; may be repeated.")
    ] = None,
    id: o.Id = None,
    replicates: Annotated[
        list[str] | None, Option(metavar="NAME", help="A column of replicate groups; may be repeated.")
    ] = None,
    across: Annotated[
        list[str] | None, Option(metavar="NAME", help="A column with one replicate of each row; repeat it.")
    ] = None,
    given: Annotated[
        str | None,
        Option(
            metavar="FORMULA",
            help='Covariates to judge the values against, such as "dose + site" or "smooth(age)".',
        ),
    ] = None,
    curve: Annotated[
        str | None,
        Option(
            metavar="NAME", help="A curve in --given: logistic4, logistic5, michaelis-menten or exponential."
        ),
    ] = None,
    bounds: Annotated[
        tuple[str, str] | None,
        Option(metavar="LOW HIGH", help='The possible range in every column; either end may be "none".'),
    ] = None,
    bounds_for: Annotated[
        tuple[str, str, str] | None,
        Option(metavar="NAME LOW HIGH", help="The possible range in one column; may be repeated."),
    ] = None,
    nondetects: Annotated[
        bool, Option("--nondetects", help="Read <0.5, ND and the like as below a limit.")
    ] = False,
    side: Annotated[
        Literal["both", "max", "min"], Option(help="Look at both ends, the high or the low.")
    ] = DEFAULTS["side"],
    transform: o.Transform = None,
    format: Annotated[
        Literal["text", "csv", "json", "md", "html"] | None,
        Option(help="The form of the report. Default: by the suffix of OUT, else text."),
    ] = None,
    output: o.Output = None,
    annotated: Annotated[
        str | None, Option(metavar="OUT", help="Write the table with its outliers marked: .csv or .xlsx.")
    ] = None,
    cleaned: Annotated[
        str | None, Option(metavar="OUT", help="Write the table with its outliers emptied: .csv or .xlsx.")
    ] = None,
    compare: Annotated[bool, Option(help="Show other methods and rules too.")] = True,
    false_alarm_rate: Annotated[
        float | None, Option(metavar="RATE", help="Rule: hold false alarms at this rate. Default: 0.05.")
    ] = None,
    threshold: Annotated[float | None, Option(metavar="P", help="Rule: flag above this probability.")] = None,
    costs: Annotated[
        tuple[float, float] | None, Option(metavar="FALSE_ALARM MISS", help="Rule: least expected cost.")
    ] = None,
    most_probable: Annotated[
        bool, Option("--most-probable", help="Rule: flag the most probable number of outliers.")
    ] = False,
    calibrated: Annotated[
        bool, Option("--calibrated", help="Make the three rules above use P(outlier), not the paper's P.")
    ] = False,
    fdr: Annotated[
        float | None, Option(metavar="RATE", help="Rule: hold the false discovery rate across data sets.")
    ] = None,
    max_outliers: o.MaxOutliers = None,
    family: o.Family = DEFAULTS["family"],
    model: Annotated[Literal["nested", "joint"], Option(help="The Bayesian model.")] = DEFAULTS["model"],
    tau: Annotated[
        float, Option(metavar="X", help="How far outliers are expected to lie, in SDs.")
    ] = DEFAULTS["tau"],
    pi_prior: Annotated[
        tuple[float, float], Option(metavar="A B", help="The Beta prior on being an outlier.")
    ] = DEFAULTS["pi_prior"],
    likelihood: Annotated[Literal["kde", "exact"], Option(help="Exact is for normal data.")] = DEFAULTS[
        "likelihood"
    ],
    method: Annotated[Literal["quadrature", "mcmc"], Option(help="How to integrate.")] = DEFAULTS["method"],
    formula: Annotated[Literal["bayes", "paper"], Option(help="Bayes' theorem, or the paper's.")] = DEFAULTS[
        "formula"
    ],
    simulations: Annotated[
        int | None, Option(metavar="N", help="How many samples without outliers to simulate.")
    ] = None,
    seed: o.Seed = None,
    sheet: o.Sheet = None,
    sep: o.Sep = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    header: o.Header = None,
    missing: o.Missing = None,
) -> None:
    """Look for outliers in each column and group of a table."""
    output = None if output == "-" else output
    tables = {
        name: path for name, path in (("annotated", annotated), ("cleaned", cleaned)) if path is not None
    }
    _check_outputs([output, *tables.values()], file)
    rule = _rule(false_alarm_rate, threshold, costs, most_probable, fdr, calibrated)

    from hstar_bayes.analysis.entry import build_report, check_options
    from hstar_bayes.analysis.layout import Roles
    from hstar_bayes.cli.delivery import deliver
    from hstar_bayes.cli.source import read_for
    from hstar_bayes.report.formats import choose_format
    from hstar_bayes.tables import table_format
    from hstar_bayes.tables.limits import check_sheet_size

    chosen = choose_format(format, output) if output else format or "text"
    kinds = [table_format(path) for path in tables.values()]
    options = {"side": side, "transform": transform, "max_outliers": max_outliers, "family": family}
    options["curve"] = curve
    priors = {"model": model, "tau": tau, "pi_prior": pi_prior, "formula": formula}
    means = {"likelihood": likelihood, "method": method, "simulations": simulations, "rng": seed}
    roles = Roles(column or None, by or None, id, replicates or None, across or None, given)
    check_options(options | priors | means, rule, fdr, roles, nondetects)  # before the wait for a long file
    ranges = _table_bounds(every_value(context, "bounds"), every_value(context, "bounds_for"))
    reading = {"sheet": sheet, "sep": sep, "decimal": decimal, "encoding": encoding, "header": header}
    table = read_for(file, roles, nondetects=nondetects, missing=missing, **reading)
    _check_outputs([output, *tables.values()], table.attrs["source"])
    if "xlsx" in kinds:
        check_sheet_size(*table.shape)
    roles = roles.for_table(table, options | priors)
    chosen_model = check_options(options | priors | means, rule, fdr, roles, nondetects)
    report = build_report(table, chosen_model, roles, ranges, compare, rule, fdr)
    report = replace(report, command=as_command(["hstar", *context.obj]))

    deliver(report, chosen, output, tables)


def _check_outputs(paths: list[str | None], source: str | None) -> None:
    for path in paths:
        check_output(path, source)
    expanded = (os.path.expanduser(path) for path in paths if path)  # noqa: PTH111
    places = [os.path.normcase(os.path.realpath(path)) for path in expanded]
    if len(set(places)) < len(places):
        raise ValueError("--output, --annotated and --cleaned each need a file of their own")


def _table_bounds(shared: Iterable[Sequence[str]], named: Iterable[Sequence[str]]) -> "TableBounds":
    from hstar_bayes.bounds import TableBounds

    own = tuple((name, _bounds(ends, f"--bounds-for {name}")) for name, *ends in named)
    pairs = {_bounds(ends, "--bounds") for ends in shared}
    if len(pairs) > 1:
        raise ValueError(
            "--bounds applies to every column, so it cannot have two values. Give each column its own with "
            "--bounds-for NAME LOW HIGH"
        )
    return TableBounds(own, *pairs)


def _bounds(ends: Sequence[str], option: str) -> "Bounds | None":
    from hstar_bayes.bounds import check_bounds

    try:
        numbers = [None if end.lower() == "none" else float(end) for end in ends]
    except ValueError:
        raise ValueError(
            f'{option} takes two numbers, or "none" for an open end; got {" ".join(ends)}'
        ) from None
    return check_bounds(numbers, option)


def _rule(
    rate: float | None,
    threshold: float | None,
    costs: tuple[float, float] | None,
    most_probable: bool,
    fdr: float | None,
    calibrated: bool,
) -> "Rule | None":
    values = {"--false-alarm-rate": rate, "--threshold": threshold, "--costs": costs, "--fdr": fdr}
    given = [
        name
        for name, value in (values | {"--most-probable": most_probable or None}).items()
        if value is not None
    ]
    if len(given) > 1:
        raise ValueError(f"choose one rule, not {' and '.join(given)}")
    if calibrated and threshold is None and costs is None and not most_probable:
        raise ValueError("--calibrated goes with --threshold, --costs or --most-probable")

    from hstar_bayes.models.rules import Costs, FalseAlarmRate, MostProbable, Threshold

    try:
        if costs is not None:
            return Costs(false_alarm=costs[0], miss=costs[1], calibrated=calibrated)
        if threshold is not None:
            return Threshold(threshold, calibrated=calibrated)
        if most_probable:
            return MostProbable(calibrated=calibrated)
        return None if rate is None else FalseAlarmRate(rate)
    except ValueError as error:
        raise ValueError(f"{given[0]}: {error}") from None
