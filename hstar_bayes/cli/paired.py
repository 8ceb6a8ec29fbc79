"""`hstar paired`."""

from typing import Annotated, Literal

from typer import Option

from hstar_bayes import _display as show
from hstar_bayes.cli import options as o
from hstar_bayes.cli.streams import check_output, put, tell


def paired(
    file: o.File,
    pre: Annotated[str, Option(metavar="NAME", help="The column of values before.")],
    post: Annotated[str, Option(metavar="NAME", help="The column of values after.")],
    id: o.Id = None,
    side: o.OneSide = "max",
    transform: o.Transform = None,
    alternative: Annotated[
        Literal["greater", "less", "two-sided"], Option(help="Greater means that h* was greater before.")
    ] = "greater",
    method: Annotated[Literal["wilcoxon", "permutation", "t"], Option(help="The test.")] = "wilcoxon",
    exact: Annotated[bool, Option("--exact/--approximate", help="For Wilcoxon's p-value.")] = True,
    case: Annotated[
        list[str] | None,
        Option(metavar="LABEL", help="A case to follow; may be repeated. Default: the pretest's outliers."),
    ] = None,
    max_outliers: o.MaxOutliers = None,
    family: o.Family = "normal",
    alpha: Annotated[float, Option(metavar="LEVEL", help="The significance level.")] = 0.05,
    seed: o.Seed = None,
    format: Annotated[
        Literal["text", "csv"] | None,
        Option(help="CSV holds the cases. Default: by the suffix of OUT, else text."),
    ] = None,
    output: o.Output = None,
    sheet: o.Sheet = None,
    sep: o.Sep = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    header: o.Header = None,
    missing: o.Missing = None,
) -> None:
    """Test whether outliers stand out less after a treatment."""
    import pandas as pd

    from hstar_bayes.frequentist.paired import paired_test
    from hstar_bayes.report.document import NOTE
    from hstar_bayes.report.formats import choose_format
    from hstar_bayes.report.spreadsheet import csv_bytes
    from hstar_bayes.tables import as_measurements, on_codes, read_table, select_columns

    output = None if output == "-" else output
    check_output(output, file)
    chosen = choose_format(format, output) if output else format or "text"
    if chosen not in ("text", "csv"):
        raise ValueError("a paired test is written as text or CSV; end the name in .txt or .csv")
    table = read_table(
        file,
        columns=[pre, post],
        text=id,
        sheet=sheet,
        sep=sep,
        decimal=decimal,
        encoding=encoding,
        header=header,
        missing=missing,
    )
    selection = select_columns(table, columns=[pre, post], id=id)
    if len(selection.columns) < 2:
        raise ValueError("--pre and --post name the same column")
    notes = [*table.attrs["notes"], *selection.notes]
    labels = table.index.rename("position") if selection.id is None else pd.Index(table[selection.id])
    if selection.id is None:
        notes.append("Rows are labelled by position: the first row of data is 0. Name a column with --id.")
    tell(*(NOTE + note for note in notes))
    before, after = (as_measurements(table[name]).set_axis(labels) for name in selection.columns)
    spelled = {str(label).removesuffix(".0"): label for label in labels} if case else {}
    result = paired_test(
        before,
        after,
        side=side,
        transform=transform,
        alternative=alternative,
        method=method,
        exact=exact,
        cases=[spelled.get(label, label) for label in case] if case else None,
        max_outliers=max_outliers,
        family=family,
        alpha=alpha,
        rng=seed,
    )
    readings = pd.concat([before, after]).dropna()
    if caution := on_codes(result.cases[["value_pre", "value_post"]].to_numpy(float), readings):
        tell(show.warning(caution.words))
    if chosen == "text":
        put(f"{result!r}\n", output, table.attrs["source"])
    else:
        cases = result.cases.rename_axis("label").reset_index()
        put(csv_bytes(cases, for_file=output is not None), output, table.attrs["source"])
        tell(show.verdict_of(result), *map(show.warning, result.warnings))
