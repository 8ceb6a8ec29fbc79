"""A bounded share of a long table, chosen by what its rows hold and not by where they stand."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hstar_bayes.observations import Ints

MOST_ROWS = 2000  # puts a rank correlation within about 0.02
_MOST_GROUPS = 200  # so that groups of up to ten stay whole
_ODD = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio

Keys = NDArray[np.uint64]


class Sampler:
    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame, self.is_whole = frame, len(frame) <= MOST_ROWS

    @cached_property
    def rows(self) -> Ints:
        return np.arange(len(self.frame)) if self.is_whole else _lowest(self._keys, MOST_ROWS)

    def of_groups(self, codes: Ints) -> Ints:
        """Rows that keep their partners."""
        if self.is_whole or codes.max() < _MOST_GROUPS:
            return self.rows
        totals = np.zeros(codes.max() + 2, np.uint64)
        np.add.at(totals, codes, self._keys)
        chosen = np.zeros(len(totals), bool)
        chosen[_lowest(totals[:-1], _MOST_GROUPS)] = True
        rows = np.flatnonzero(chosen[codes])
        return rows[_lowest(self._keys[rows], MOST_ROWS)]

    @cached_property
    def _keys(self) -> Keys:
        columns = [column for _, column in sorted(self.frame.items(), key=lambda pair: str(pair[0]))]
        keys = np.zeros(len(self.frame), np.uint64)
        for column in (one for one in columns if one.dtype.kind in "iuf"):
            _stir(keys, column.to_numpy(dtype=float, na_value=np.nan).view(np.uint64))
        if len(np.unique(keys[_lowest(keys, MOST_ROWS)])) > MOST_ROWS / 2:
            return keys
        # Text is slow to hash, so it serves only where the numbers do not tell the rows apart.
        for column in (one for one in columns if one.dtype.kind not in "iuf"):
            _stir(keys, pd.util.hash_array(column.astype(str).to_numpy(object)))
        _stir(keys, pd.Series(keys).groupby(keys, sort=False).cumcount().to_numpy(np.uint64))
        return keys


def _stir(keys: Keys, bits: Keys) -> None:
    keys += bits
    keys ^= keys >> np.uint64(32)
    keys *= _ODD


def _lowest(keys: Keys, count: int) -> Ints:
    return np.sort(np.argpartition(keys, count)[:count]) if len(keys) > count else np.arange(len(keys))
