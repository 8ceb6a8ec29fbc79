"""Check the outputs, bounds and rule that a command was given."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from typer import Context

from hstar_bayes.cli.repeats import every_value
from hstar_bayes.cli.streams import check_output

if TYPE_CHECKING:
    from hstar_bayes.bounds import Bounds, TableBounds
    from hstar_bayes.models.rules import Rule


def check_outputs(paths: list[str | None], source: str | None) -> None:
    for path in paths:
        check_output(path, source)
    expanded = (os.path.expanduser(path) for path in paths if path)  # noqa: PTH111
    places = [os.path.normcase(os.path.realpath(path)) for path in expanded]
    if len(set(places)) < len(places):
        raise ValueError("--output, --annotated and --cleaned each need a file of their own")


def table_bounds(context: Context) -> "TableBounds":
    from hstar_bayes.bounds import TableBounds

    shared, named = every_value(context, "bounds"), every_value(context, "bounds_for")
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


def rule_from(
    rate: float | None,
    threshold: float | None,
    costs: tuple[float, float] | None,
    most_probable: bool = False,
    fdr: float | None = None,
    calibrated: bool = False,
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
