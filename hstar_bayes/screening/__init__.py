"""A table in, and out the cells, rows and groups to check."""

from hstar_bayes.screening.entry import screen
from hstar_bayes.screening.result import Screening

__all__ = ["Screening", "screen"]
