"""The options that several commands share."""

from typing import Annotated, Literal

from typer import Argument, Option

File = Annotated[
    str,
    Argument(
        metavar="FILE",
        help='Text, a workbook, or a Parquet, SPSS, Stata or Prism file; "-" is standard input.',
    ),
]
Id = Annotated[str | None, Option("--id", metavar="NAME", help="The column that labels the rows.")]
Sheet = Annotated[
    str | None, Option(metavar="NAME", help="A sheet or Prism table, by name or number from 1.")
]
Sep = Annotated[str | None, Option(metavar="CHAR", help='The separator: a character, "tab" or "space".')]
Decimal = Annotated[str | None, Option(metavar="CHAR", help='The decimal mark, "." or ",".')]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The text encoding, such as cp1250.")]
Header = Annotated[
    str | None, Option(metavar="LINE", help='The line of the column names, from 1, or "none".')
]
Missing = Annotated[list[str] | None, Option(metavar="CODE", help="A missing-value code; may be repeated.")]

Family = Annotated[
    str,
    Option(
        metavar="NAME",
        help=(
            'The distribution: "unknown" allows for long tails. Or a scipy.stats name: '
            '"gamma(2)" gives a shape, "gamma" fits it.'
        ),
    ),
]
GivenFamily = Annotated[str, Option(metavar="NAME", help='A scipy.stats distribution, such as "gamma(2)".')]
Transform = Annotated[Literal["log"] | None, Option(help="Analyse the logarithms.")]
OneSide = Annotated[Literal["max", "min"], Option(help="Which end to test.")]
MaxOutliers = Annotated[int | None, Option(metavar="K", help="The number of candidates; chosen if left out.")]
Seed = Annotated[
    int | None, Option(min=0, metavar="N", help="The seed of the simulations; fixed if left out.")
]
Eta = Annotated[float, Option(metavar="X", help="The exponent of the generalised h*.")]

Output = Annotated[str | None, Option("--output", "-o", metavar="OUT", help="Write to this file.")]
PlainFormat = Annotated[Literal["text", "csv"], Option(help="The form of the results.")]

Bounds = Annotated[
    tuple[str, str] | None,
    Option(metavar="LOW HIGH", help='The possible range in every column; either end may be "none".'),
]
BoundsFor = Annotated[
    tuple[str, str, str] | None,
    Option(metavar="NAME LOW HIGH", help="The possible range in one column; may be repeated."),
]
Format = Annotated[
    Literal["text", "csv", "json", "md", "html"] | None,
    Option(help="The form of the report. Default: by the suffix of OUT, else text."),
]
Marked = Annotated[
    str | None, Option(metavar="OUT", help="Write the table with its outliers marked: .csv or .xlsx.")
]
Cleaned = Annotated[
    str | None, Option(metavar="OUT", help="Write the table with its outliers emptied: .csv or .xlsx.")
]
Threshold = Annotated[float | None, Option(metavar="P", help="Rule: flag above this probability.")]
Costs = Annotated[
    tuple[float, float] | None, Option(metavar="FALSE_ALARM MISS", help="Rule: least expected cost.")
]
