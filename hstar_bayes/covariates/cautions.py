"""The cautions on covariates that may have been meant in another way, in words."""

from hstar_bayes._caution import kind
from hstar_bayes._display import plain

STATE_PERIOD = "State it, as in cc(x, df=4, period=12)"


@kind("dates_as_factor")
def dates_as_factor(name: str, cell: str) -> str:
    return (
        f"The covariate {name} is taken as a factor, because {plain(cell)} cannot be read as a date. For a "
        "trend, write the dates as 2024-01-31."
    )


@kind("text_among_numbers")
def text_among_numbers(name: str, cells: str) -> str:
    return (
        f"The covariate {name} is taken as a factor, because it holds {cells} among its numbers. If it is a "
        "quantity, correct that."
    )


@kind("numbers_as_factor")
def numbers_as_factor(name: str) -> str:
    return (
        f"The covariate {name} holds numbers as text, and is taken as a factor. For a slope, pass it "
        "as numbers or put it in I()."
    )


@kind("levels_alike")
def levels_alike(name: str, levels: list[str]) -> str:
    both = " and ".join(map(plain, levels))
    return f"In the covariate {name}, {both} are taken as two levels. If they are one, spell them alike."


@kind("past_midnight")
def past_midnight(name: str) -> str:
    return f"The times in {name} count from midnight. If the early ones are on the next day, add the dates."


@kind("period_not_evident")
def period_not_evident(name: str, period: float) -> str:
    return f"The period of {name} is not evident, and is taken to be {period:.6g}. {STATE_PERIOD}."
