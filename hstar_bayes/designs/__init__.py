"""Find what a table's columns are for, and what each measurement can be compared with."""

from hstar_bayes.designs.design import Link, TableDesign
from hstar_bayes.designs.entry import find_design
from hstar_bayes.designs.groups import OddGroup, odd_groups
from hstar_bayes.designs.guiding import guides
from hstar_bayes.designs.side_by_side import wide_replicates

__all__ = ["Link", "OddGroup", "TableDesign", "find_design", "guides", "odd_groups", "wide_replicates"]
