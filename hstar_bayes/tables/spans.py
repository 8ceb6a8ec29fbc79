"""Leave the cells of a long text file in its bytes, since a string for each would double the time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

WIDEST = 64  # bytes; padding each cell to a longer one would waste memory


@dataclass(frozen=True, eq=False)
class Spans:
    """Reads like an array of strings. The cells hold no line feed, and `WIDEST` spare bytes end `content`."""

    content: bytes
    starts: np.ndarray
    lengths: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.starts.shape

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[Any]:
        return iter(self[:])

    def __getitem__(self, key: Any) -> Any:
        part = select(self, key)
        cells = part.joined().decode().split("\x00")
        return np.fromiter(cells, object, part.starts.size).reshape(part.shape)[()]

    def padded(self) -> np.ndarray | None:
        """Each cell's bytes in a row, then zeros up to a multiple of 8; or None if one is too long."""
        width = 8 * (int(self.lengths.max(initial=0)) // 8 + 1)
        if width > WIDEST:
            return None
        # As one item, a row is copied at once rather than byte by byte.
        windows = np.ndarray(len(self.content) - WIDEST + 1, f"V{width}", self.content, strides=(1,))
        rows = windows[np.ravel(self.starts)].view(np.uint8).reshape(-1, width)
        rows *= np.tri(width, k=-1, dtype=np.uint8).take(np.ravel(self.lengths), axis=0)
        return rows

    def joined(self) -> bytes:
        """The cells, with a zero byte between each and the next."""
        if (rows := self.padded()) is None:
            spans = zip(self.starts.flat, self.lengths.flat, strict=True)
            return b"\x00".join(self.content[start : start + length] for start, length in spans)
        rows[:-1, -1] = ord("\n")
        return rows.tobytes().translate(bytes.maketrans(b"\n", b"\x00"), b"\x00")

    def as_series(self) -> pd.Series | None:
        """Hand a column straight to pandas, if that keeps text in Arrow. Empty cells are missing."""
        dtype, rows = pd.Series([""]).dtype, self.padded()
        if getattr(dtype, "storage", None) != "pyarrow" or rows is None or not self.lengths.any():
            return None
        import pyarrow as pa

        cells = pa.array(rows.view(f"S{rows.shape[1]}")[:, 0], mask=self.lengths == 0)  # drops the zeros
        return pd.Series(pd.array(cells.cast(pa.large_string()), dtype), copy=False)


def select(cells: np.ndarray | Spans, key: Any) -> Any:
    """Index cells of either kind without making strings."""
    if isinstance(cells, Spans):
        return Spans(cells.content, cells.starts[key], cells.lengths[key])
    return cells[key]
