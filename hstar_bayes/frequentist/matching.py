"""Match two occasions' values by label, and find the cases that a user names."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from hstar_bayes.errors import DataError
from hstar_bayes.observations import Ints, Sample, name_labels, prepare, read_column


def match(pre: Any, post: Any, transform: str | None, nan_policy: str) -> tuple[Sample, Sample, pd.Index]:
    """Prepare both occasions so that their positions refer to the same labels, which are returned too."""
    columns = {name: _labelled(name, x) for name, x in (("pre", pre), ("post", post))}
    before, after = columns.values()
    if _has_labels(pre) and _has_labels(post):
        for name, other, one, two in (("pre", "post", before, after), ("post", "pre", after, before)):
            if (alone := ~one.index.isin(two.index)).any():
                raise DataError(
                    f"{name_labels(one.index, alone)} is in {name} but not in {other}; correct it, or give "
                    f"it a missing value, as {other}.reindex({name}.index) does"
                )
        columns["post"] = after.iloc[after.index.get_indexer(before.index)]
    elif len(before) != len(after):
        raise DataError(
            f"pre has {len(before):,} values and post has {len(after):,}; without labels on both, "
            "they are matched by position and must be equally long"
        )
    labels = after.index if _has_labels(post) and not _has_labels(pre) else before.index
    samples = []
    for name, column in columns.items():
        try:
            samples.append(prepare(column.set_axis(labels), transform=transform, nan_policy=nan_policy))
        except DataError as error:
            raise DataError(f"{name}: {error}") from None
    return samples[0], samples[1], labels


def find_cases(cases: Any, labels: pd.Index) -> Ints:
    """The positions of the labels in `cases`."""
    if isinstance(cases, str | bytes) or not isinstance(cases, Iterable):
        raise ValueError(f"cases must be a list of labels; got {cases!r}")
    wanted = list(cases)
    if not wanted or any(isinstance(case, bool | np.bool_) for case in wanted):
        raise ValueError("cases must list at least one label, and cannot be a true/false mask")
    named = pd.Index(wanted, dtype=object, tupleize_cols=False)
    if named.has_duplicates:
        raise ValueError(f"cases repeats {name_labels(named, named.duplicated())}")
    positions = labels.to_flat_index().get_indexer(named)
    if (positions < 0).any():
        raise DataError(f"cases names {name_labels(named, positions < 0)}, which is not in the data")
    return positions


def _has_labels(x: Any) -> bool:
    return isinstance(x, pd.Series | dict) or bool(getattr(x, "indexes", None))


def _labelled(name: str, x: Any) -> pd.Series:
    try:
        values, missing, labels = read_column(x)
    except DataError as error:
        raise DataError(f"{name}: {error}") from None
    if (blank := labels.to_frame().isna().any(axis=1).to_numpy()).any():
        raise DataError(f"{name}: the value at position {blank.argmax()} has no label to be matched by")
    if labels.has_duplicates:
        repeated = name_labels(labels, labels.duplicated())
        raise DataError(f"{name}: {repeated} is repeated, so the values cannot be matched")
    if missing.any():
        values = values.astype(object)  # whole numbers keep all their digits beside a gap
        values[missing] = None
    return pd.Series(values, index=labels, dtype=values.dtype, name=getattr(x, "name", None))
