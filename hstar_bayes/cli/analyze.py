"""`hstar analyze`."""

import io
import shlex
import shutil
import sys
from dataclasses import replace
from typing import Annotated, Literal

from typer import Context, Option

from hstar_bayes import _display as show
from hstar_bayes._options import DEFAULTS
from hstar_bayes.analysis.entry import build_report, check_options
from hstar_bayes.analysis.layout import Roles
from hstar_bayes.analysis.outcome import Analysis
from hstar_bayes.cli import options as o
from hstar_bayes.cli.streams import check_output, is_terminal, put, tell
from hstar_bayes.errors import DataError
from hstar_bayes.models.rules import Costs, FalseAlarmRate, MostProbable, Rule, Threshold
from hstar_bayes.report import document, overview
from hstar_bayes.report.formats import choose_format, render
from hstar_bayes.tables import read_table

_MOST_TOLD = 20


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
        Option(metavar="FORMULA", help='Covariates to judge the values against, such as "dose + site".'),
    ] = None,
    bounds: Annotated[
        tuple[str, str] | None,
        Option(metavar="LOW HIGH", help='The possible range; either end may be "none".'),
    ] = None,
    nondetects: Annotated[
        bool, Option("--nondetects", help="Read <0.5, ND and the like as below a limit.")
    ] = False,
    side: Annotated[Literal["both", "max", "min"], Option(help="Where to look.")] = DEFAULTS["side"],
    transform: o.Transform = None,
    format: Annotated[
        Literal["text", "csv", "json", "md", "html"] | None,
        Option(help="The form of the report. Default: by the suffix of OUT, else text."),
    ] = None,
    output: o.Output = None,
    compare: Annotated[bool, Option(help="Show other methods and rules too.")] = True,
    false_alarm_rate: Annotated[
        float | None, Option(metavar="RATE", help="Rule: hold false alarms at this rate. Default: 0.05.")
    ] = None,
    threshold: Annotated[float | None, Option(metavar="P", help="Rule: flag above this probability.")] = None,
    costs: Annotated[
        tuple[float, float] | None, Option(metavar="FALSE_ALARM MISS", help="Rule: least expected cost.")
    ] = None,
    most_probable: Annotated[bool, Option("--most-probable", help="Rule: the likeliest count.")] = False,
    fdr: Annotated[
        float | None, Option(metavar="RATE", help="Rule: hold the false discovery rate across data sets.")
    ] = None,
    max_outliers: o.MaxOutliers = None,
    family: o.Family = DEFAULTS["family"],
    model: Annotated[Literal["nested", "joint"], Option(help="The Bayesian model.")] = DEFAULTS["model"],
    tau: Annotated[float, Option(metavar="X", help="The prior scale of a shift, in SDs.")] = DEFAULTS["tau"],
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
    simulations: Annotated[int | None, Option(metavar="N", help="Clean samples to calibrate on.")] = None,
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
    check_output(output, file)
    chosen = choose_format(format, output) if output else format or "text"
    rule = _rule(false_alarm_rate, threshold, costs, most_probable, fdr)
    options = {"side": side, "transform": transform, "max_outliers": max_outliers, "family": family}
    priors = {"model": model, "tau": tau, "pi_prior": pi_prior, "formula": formula}
    means = {"likelihood": likelihood, "method": method, "simulations": simulations, "rng": seed}
    roles = Roles(column or None, by or None, id, replicates or None, across or None, given)
    chosen_model = check_options(
        options | priors | means | {"bounds": _bounds(bounds)}, rule, fdr, roles, nondetects
    )
    table = read_table(
        file,
        columns=None if given else column or across or None,
        text=[*(by or ()), *(replicates or ()), *([] if id is None else [id])],
        nondetects=nondetects,
        sheet=sheet,
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        header=header,
        missing=missing,
    )
    check_output(output, table.attrs["source"])
    report = build_report(table, chosen_model, roles, compare, rule, fdr)
    report = replace(report, command=shlex.join(["hstar", *context.obj]))

    notes = [document.NOTE + note for note in report.notes]
    if not report.parts:
        lone = len(report.sets) == 1
        tell(*notes, *([] if lone else overview.refusals(report, _MOST_TOLD)))
        raise DataError(overview.verdict(report))
    if output is None and chosen == "text":
        tell(*([] if is_terminal() else notes))  # on a screen they stand under the verdict
        put(_for_screen(report))
        if is_terminal():  # the top has scrolled away by now
            put(f"\n{show.plain(overview.verdict(report))}\n")
        return
    # What the reader of a file or a pipe may never look for.
    tell(*notes, *overview.refusals(report, len(report.refused) if chosen == "csv" else _MOST_TOLD))
    tell(*overview.sentences(report), *document.warnings(report, _MOST_TOLD))
    put(render(report, chosen, for_file=output is not None), output, report.source)
    tell(overview.verdict(report), *([f"Wrote {output}"] if output else []))


def _bounds(ends: tuple[str, str] | None) -> list[float | None] | None:
    try:
        return ends and [None if end.lower() == "none" else float(end) for end in ends]
    except ValueError:
        raise ValueError(
            f'--bounds takes two numbers, or "none" for an open end; got {" ".join(ends or ())}'
        ) from None


def _rule(
    rate: float | None,
    threshold: float | None,
    costs: tuple[float, float] | None,
    most_probable: bool,
    fdr: float | None,
) -> Rule | None:
    values = {"--false-alarm-rate": rate, "--threshold": threshold, "--costs": costs, "--fdr": fdr}
    given = [name for name, value in values.items() if value is not None] + [
        "--most-probable"
    ] * most_probable
    if len(given) > 1:
        raise ValueError(f"choose one rule, not {' and '.join(given)}")
    try:
        if costs is not None:
            return Costs(false_alarm=costs[0], miss=costs[1])
        if threshold is not None:
            return Threshold(threshold)
        return FalseAlarmRate(rate) if rate is not None else MostProbable() if most_probable else None
    except ValueError as error:
        raise ValueError(f"{given[0]}: {error}") from None


def _for_screen(report: Analysis) -> str:
    from rich.console import Console

    from hstar_bayes.report.terminal import WIDTH, print_sections

    width = min(shutil.get_terminal_size().columns, WIDTH + 20) if is_terminal() else WIDTH
    # rich picks its lines by the stream's encoding. It gets a stand-in, so that only `put` ever writes.
    stand_in = io.TextIOWrapper(io.BytesIO(), getattr(sys.stdout, "encoding", None) or "utf-8")
    console = Console(file=stand_in, width=width, force_terminal=is_terminal(), force_jupyter=False)
    sections = document.sections(report, complete=False)
    with console.capture() as captured:
        print_sections(sections, console)
    return captured.get()
