"""`hstar analyze`."""

from dataclasses import replace
from typing import Annotated, Literal

from typer import Context, Option

from hstar_bayes._options import DEFAULTS
from hstar_bayes._spelling import Invocation, flags_for
from hstar_bayes.cli import options as o
from hstar_bayes.cli.choices import check_outputs, rule_from, table_bounds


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
    bounds: o.Bounds = None,
    bounds_for: o.BoundsFor = None,
    nondetects: Annotated[
        bool, Option("--nondetects", help="Read <0.5, ND and the like as below a limit.")
    ] = False,
    side: Annotated[
        Literal["both", "max", "min"], Option(help="Look at both ends, the high or the low.")
    ] = DEFAULTS["side"],
    transform: o.Transform = None,
    format: o.Format = None,
    output: o.Output = None,
    details: Annotated[bool, Option("--details", help="Print the full report on a terminal too.")] = False,
    brief: Annotated[bool, Option("--brief", help="Give the short answer to a pipe or a file too.")] = False,
    annotated: o.Marked = None,
    cleaned: o.Cleaned = None,
    compare: Annotated[bool, Option(help="Show other methods and rules too.")] = True,
    false_alarm_rate: Annotated[
        float | None, Option(metavar="RATE", help="Rule: hold false alarms at this rate. Default: 0.05.")
    ] = None,
    threshold: o.Threshold = None,
    costs: o.Costs = None,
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
    check_outputs([output, *tables.values()], file)
    rule = rule_from(false_alarm_rate, threshold, costs, most_probable, fdr, calibrated)

    from hstar_bayes.analysis.entry import build_report, check_options
    from hstar_bayes.analysis.layout import Roles
    from hstar_bayes.cli.delivery import deliver
    from hstar_bayes.cli.source import read_for
    from hstar_bayes.report.formats import choose_format
    from hstar_bayes.tables import table_format
    from hstar_bayes.tables.limits import check_sheet_size

    chosen = choose_format(format, output) if output else format or "text"
    if brief and details:
        raise ValueError("choose --brief or --details, not both")
    if brief and chosen not in ("text", "md"):
        raise ValueError(f"--brief goes with text or Markdown; a report in {chosen.upper()} is always whole")
    kinds = [table_format(path) for path in tables.values()]
    options = {"side": side, "transform": transform, "max_outliers": max_outliers, "family": family}
    options["curve"] = curve
    priors = {"model": model, "tau": tau, "pi_prior": pi_prior, "formula": formula}
    means = {"likelihood": likelihood, "method": method, "simulations": simulations, "rng": seed}
    roles = Roles(column or None, by or None, id, replicates or None, across or None, given)
    check_options(options | priors | means, rule, fdr, roles, nondetects)  # before the wait for a long file
    ranges = table_bounds(context)
    reading = {"sheet": sheet, "sep": sep, "decimal": decimal, "encoding": encoding, "header": header}
    reading_options = reading | {"missing": missing, "nondetects": nondetects}
    table = read_for(file, roles, **reading_options)
    check_outputs([output, *tables.values()], table.attrs["source"])
    if "xlsx" in kinds:
        check_sheet_size(*table.shape)
    roles = roles.for_table(table, options | priors)
    chosen_model = check_options(options | priors | means, rule, fdr, roles, nondetects)
    report = build_report(table, chosen_model, roles, ranges, compare, rule, fdr)
    report = replace(
        report, invocation=Invocation(["hstar", *context.obj], [file, *flags_for(reading_options)])
    )

    deliver(report, chosen, output, tables, brief=None if brief == details else brief)
