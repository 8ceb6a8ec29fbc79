"""Leave the cells of a long text file in its bytes, since making a string of each takes most of the time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

WIDEST = 64  # longer cells are cut from the bytes one by one
_FEW = 200
_KEEP = np.tril(np.full((WIDEST + 1, WIDEST), 255, np.uint8), -1)  # row n keeps the first n bytes
_NINES = bytes.maketrans(b"012345678", b"999999999")


@dataclass(frozen=True, eq=False)
class Packed:
    """Reads like an array of strings. The cells hold no line feed, and `WIDEST` spare bytes end `content`."""

    content: bytes
    starts: np.ndarray
    lengths: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        """As for an array."""
        return self.starts.shape

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[Any]:
        return iter(self[:])

    def __array__(self, dtype: object = None, copy: bool | None = None) -> np.ndarray:
        return self[:]

    def __getitem__(self, key: Any) -> Any:
        part = self.select(key)
        starts, lengths = np.ravel(part.starts), np.ravel(part.lengths)
        if len(starts) < _FEW or lengths.max() >= WIDEST:
            spans = zip(starts.tolist(), (starts + lengths).tolist(), strict=True)
            cells = [self.content[start:stop].decode() for start, stop in spans]
        else:
            rows = part._padded(int(lengths.max()) + 1)
            rows[:, -1] = ord("\n")
            cells = rows.tobytes().replace(b"\x00", b"").decode().split("\n")
        return np.fromiter(cells, object, len(starts)).reshape(part.shape)[()]

    def select(self, key: Any) -> "Packed":
        """Index without making strings."""
        return Packed(self.content, self.starts[key], self.lengths[key])

    def _padded(self, width: int) -> np.ndarray:
        """The bytes of each cell in a row, with zeros after them."""
        windows = sliding_window_view(np.frombuffer(self.content, np.uint8), width)
        # As one item, a row is copied at once rather than byte by byte.
        item = f"V{width}"
        rows = windows.view(item)[np.ravel(self.starts), 0].view(np.uint8)
        rows &= _KEEP[:, :width].copy().view(item)[np.ravel(self.lengths), 0].view(np.uint8)
        return rows.reshape(-1, width)

    def alike(self) -> tuple[np.ndarray, np.ndarray]:
        """Return one cell of each pattern in a column, and each cell's place among those.

        Cells share a pattern if they differ only in digits, other than a zero that may be a leading one.
        """
        longest = int(self.lengths.max())
        if longest > WIDEST:
            return self[:], np.arange(len(self))
        rows = self._padded(longest + -longest % 8 or 8)
        # A typeset sign takes three bytes, so a leading zero is among the first four.
        zeros = (rows[:, :4].copy() == ord("0")).view("<u4")[:, 0]
        words = np.frombuffer(bytearray(rows).translate(_NINES), "<u8").reshape(len(rows), -1)
        words[:, 0] -= zeros * np.uint32(9)
        codes = np.zeros(len(words), np.intp)
        for word in (word for word in words.T if (word != word[0]).any()):
            level = pd.factorize(word, size_hint=64)[0]
            codes = pd.factorize((codes << 32) + level, size_hint=64)[0] if codes.any() else level
        examples = np.empty(codes.max() + 1, np.intp)
        examples[codes] = np.arange(len(codes))
        return self[examples], codes

    def as_series(self) -> pd.Series | None:
        """Hand a column straight to pandas, if that keeps text in Arrow. Empty cells are missing."""
        dtype, longest = pd.Series([""]).dtype, int(self.lengths.max())
        if getattr(dtype, "storage", None) != "pyarrow" or not 0 < longest <= WIDEST:
            return None
        import pyarrow as pa

        text = self._padded(longest).tobytes().replace(b"\x00", b"")
        offsets = np.append(0, np.cumsum(self.lengths, dtype=np.int64))
        present = np.packbits(self.lengths > 0, bitorder="little")
        cells = pa.LargeStringArray.from_buffers(len(self), *map(pa.py_buffer, (offsets, text, present)))
        return pd.Series(pd.array(cells, dtype), copy=False)

    def floats(self, decimal: str) -> np.ndarray | None:
        """Convert a column of numbers, or return None if some have thousands marks or typeset signs."""
        longest = int(self.lengths.max(initial=1))
        if longest > WIDEST:
            return None
        rows = self._padded(longest)
        if decimal == ",":
            if (rows == ord(".")).any():
                return None
            rows[rows == ord(",")] = ord(".")
        try:
            with np.errstate(over="ignore"):
                return rows.view(f"S{longest}")[:, 0].astype(float)
        except ValueError:
            return None


def select(cells: np.ndarray | Packed, key: Any) -> np.ndarray | Packed:
    """Index cells of either kind, leaving packed ones packed."""
    return cells.select(key) if isinstance(cells, Packed) else cells[key]
