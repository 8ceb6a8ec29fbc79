"""From a table to its design, without fitting any model."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from hstar_bayes.designs.design import TableDesign
from hstar_bayes.designs.links import Search
from hstar_bayes.designs.names import UNIT, suggests
from hstar_bayes.designs.patterns import rating_items
from hstar_bayes.designs.reading import group_codes, measurements
from hstar_bayes.designs.sampling import Sampler
from hstar_bayes.designs.uses import sort_columns
from hstar_bayes.errors import DataError
from hstar_bayes.tables.names import Names, resolve_names


@np.errstate(all="ignore")
def find_design(
    frame: pd.DataFrame, columns: Names = None, id: Hashable | None = None, by: Names = None
) -> TableDesign:
    """Find the measurements of a table, and what each can be compared with.

    The columns in `by` are always factors, and no link reaches across their groups. A table without
    measurements has a design with no `columns`.

    Examples
    --------
    >>> table = pd.DataFrame({"sample": list("aaabbbcccddd"), "ct": np.repeat([21.0, 30, 24, 27], 3)})
    >>> table["ct"] += np.linspace(0, 1, 12) ** 2
    >>> find_design(table).links["ct"].options
    {'replicates': 'sample'}
    """
    if not len(frame):
        raise DataError("the table has no rows")
    repeated = frame.columns.duplicated(keep=False)
    resolve_names(columns, list(frame.columns))  # refuses a name that two columns share
    sampler = Sampler(frame.loc[:, ~repeated] if repeated.any() else frame)
    uses = sort_columns(sampler, columns, id, by)
    skipped = uses.skipped | dict.fromkeys(frame.columns[repeated], "a name that two columns share")
    if not uses.judged:
        return TableDesign((), uses.id, skipped, (), np.empty((len(frame), 0), np.intp), (), {}, ())
    search = Search(sampler, uses)
    factors = search.factors()
    codes = [
        uses.groupings[name] if name in uses.groupings else group_codes(frame, [name]) for name in factors
    ]
    return TableDesign(
        columns=uses.judged,
        id=uses.id,
        skipped=skipped,
        factors=factors,
        factor_codes=np.array(codes, np.intp).reshape(len(factors), len(frame)).T,
        items=rating_items(uses.judged, measurements(frame, uses.judged, sampler.rows)),
        links=search.links(factors),
        units=tuple(name for name in uses.groupings if suggests(name, UNIT)),
    )
