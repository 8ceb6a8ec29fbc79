"""Leave the cells of a long text file in its bytes, since making a string of each takes most of the time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from hstar_bayes._parallel import run_tasks
from hstar_bayes.tables import decimals

T = TypeVar("T")

WIDEST = 64  # longer cells are cut from the bytes one by one
_FEW = 200
_KEEP = np.tril(np.full((WIDEST + 1, WIDEST), 255, np.uint8), -1)  # row n keeps the first n bytes
_BLOCK = 2**15  # cells handled at once, so that the working arrays stay in the processor's cache
_SLOT_BITS = 14
_MIXERS = np.random.default_rng(0).integers(2**63, size=WIDEST // 8, dtype=np.uint64) * 2 + 1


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

    def by_blocks(self, function: Callable[["Packed"], T]) -> list[T]:
        """Apply a function to consecutive pieces of a column, on all cores."""
        blocks = [(self.select(slice(start, start + _BLOCK)),) for start in range(0, len(self), _BLOCK)]
        return list(run_tasks(function, blocks, description="Reading"))

    def _in_words(self) -> np.ndarray | None:
        """`_padded` to a multiple of eight bytes, unless a cell is too long."""
        longest = int(self.lengths.max())
        return None if longest > WIDEST else self._padded(longest + -longest % 8 or 8)

    def _padded(self, width: int) -> np.ndarray:
        """The bytes of each cell in a row, with zeros after them."""
        # As one item, a row is copied at once rather than byte by byte.
        windows = np.ndarray(len(self.content) - WIDEST + 1, f"V{width}", self.content, strides=(1,))
        rows = windows[self.starts.astype(np.intp).ravel()].view(np.uint8).reshape(-1, width)
        keep = np.ascontiguousarray(_KEEP[:, :width]).view(f"V{width}")[:, 0]
        rows &= keep.take(self.lengths.astype(np.intp).ravel()).view(np.uint8).reshape(-1, width)
        return rows

    def alike(self) -> tuple[np.ndarray, np.ndarray]:
        """Return one cell of each pattern in a column, and each cell's place among those.

        Cells share a pattern if they differ only in digits, other than a zero that may be a leading one.
        """
        if (rows := self._in_words()) is None:
            return self[:], np.arange(len(self))
        # A typeset sign takes three bytes, so a leading zero is among the first four.
        zeros = (rows == ord("0")).view("<u4")[:, 0]
        np.maximum(rows, (rows - np.uint8(ord("0")) < 10) * np.uint8(ord("9")), out=rows)
        words = rows.view("<u8")
        words[:, 0] -= zeros * np.uint32(9)
        # Each cell looks up the last one with its hash, and stands for itself if that has another pattern.
        slots = (sum(map(np.multiply, words.T, _MIXERS), np.uint64(0)) >> np.uint64(64 - _SLOT_BITS)).view(
            np.int64
        )
        last, own = np.empty(2**_SLOT_BITS, np.intp), np.arange(len(words))
        last[slots] = own
        example = last.take(slots)
        strangers = np.flatnonzero(words.take(example, axis=0) != words) // words.shape[1]
        example[strangers] = strangers
        examples = np.flatnonzero(example == own)
        own[examples] = np.arange(len(examples))
        return self[examples], own.take(example)

    def as_series(self) -> pd.Series | None:
        """Hand a column straight to pandas, if that keeps text in Arrow. Empty cells are missing."""
        dtype, longest = pd.Series([""]).dtype, int(self.lengths.max())
        if getattr(dtype, "storage", None) != "pyarrow" or not 0 < longest <= WIDEST:
            return None
        import pyarrow as pa

        text = b"".join(
            self.by_blocks(lambda block: block._padded(longest).tobytes().translate(None, b"\x00"))
        )
        offsets = np.append(0, np.cumsum(self.lengths, dtype=np.int64))
        present = np.packbits(self.lengths > 0, bitorder="little")
        cells = pa.LargeStringArray.from_buffers(len(self), *map(pa.py_buffer, (offsets, text, present)))
        return pd.Series(pd.array(cells, dtype), copy=False)

    def floats(self, decimal: str) -> np.ndarray | None:
        """Convert a column of numbers, or return None if some have thousands marks or typeset signs."""
        try:
            return np.concatenate([np.empty(0), *self.by_blocks(lambda block: block._floats(decimal))])
        except ValueError:
            return None

    def _floats(self, decimal: str) -> np.ndarray:
        if (rows := self._in_words()) is None or (decimal == "," and (rows == ord(".")).any()):
            raise ValueError("not plain numbers")
        if decimal == ",":
            rows += (rows == ord(",")) * np.uint8(ord(".") - ord(","))
        values = decimals.parse(rows, self.lengths)
        left = np.flatnonzero(np.isnan(values))
        with np.errstate(over="ignore"):
            values[left] = rows[left].view(f"S{rows.shape[1]}")[:, 0].astype(float)
        return values


def select(cells: np.ndarray | Packed, key: Any) -> np.ndarray | Packed:
    """Index cells of either kind, leaving packed ones packed."""
    return cells.select(key) if isinstance(cells, Packed) else cells[key]
