"""Judge every cell of a table against its column and the rest of its row. Arrays in, arrays out.

Start at `entry.py`. `fitting.py` fits the table, and `evidence.py` weighs each cell under that fit.
"""

from hstar_bayes.cellwise.entry import check_size, judge
from hstar_bayes.cellwise.judgement import Compared, Expected, Explanation, Judgement
from hstar_bayes.cellwise.rows import Rows
from hstar_bayes.cellwise.sheet import Guide

__all__ = ["Compared", "Expected", "Explanation", "Guide", "Judgement", "Rows", "check_size", "judge"]
