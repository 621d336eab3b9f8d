"""Numbers for rows of small integers, in the order in which they are first seen."""

from functools import cache

import numpy as np

from srsim.base.arrays import Array, Ints

_EMPTY = np.iinfo(np.int32).max
_PART_WORDS = 200_000  # what stays in the processor's cache


@cache
def _factors(words: int) -> Array:
    return np.random.SeedSequence(0).generate_state(2 * words, np.uint64).reshape(2, -1) | np.uint64(1)


def hashes(rows: Array) -> Array:
    """A number of 64 bits for each row. It decides where a row is kept, and never which number the row gets."""
    raw = np.ascontiguousarray(rows).view(np.uint8)
    words = (np.pad(raw, ((0, 0), (0, -raw.shape[1] % 8))) if raw.shape[1] % 8 else raw).view(np.uint64)
    found, factors = np.empty(len(rows), dtype=np.uint64), _factors(words.shape[1])
    for low in range(0, len(rows), size := _PART_WORDS // words.shape[1] + 1):
        mixed = words[low : low + size] * factors[0]
        mixed ^= mixed >> np.uint64(32)
        found[low : low + size] = mixed @ factors[1]
    return found


class Numbering:
    """A hash table with linear probing, filled many rows at a time.

    A dict of the rows' bytes takes several times the time and the memory, which would be most of a search's.
    """

    def __init__(self, width: int, dtype: np.dtype[np.generic]) -> None:
        self._width, self._dtype, self._count = width, dtype, 0
        words = -(-width * dtype.itemsize // 8)
        self._words = np.zeros((0, words), dtype=np.uint64)
        self._table = np.full(2, _EMPTY, dtype=np.int32)

    def __len__(self) -> int:
        return self._count

    def rows(self, low: int, high: int) -> Array:
        """A copy of the rows with numbers from `low` up to `high`."""
        return self._words[low:high].view(self._dtype)[:, : self._width].copy()

    def __call__(self, rows: Array) -> Array:
        """Each row's number. Rows that are new get the next ones."""
        numbers, size = np.empty(len(rows), dtype=np.int32), self._part_size()
        for low in range(0, len(rows), size):
            numbers[low : low + size] = self._add(rows[low : low + size])
        return numbers

    def _part_size(self) -> int:
        return max(_PART_WORDS // int(self._words.shape[1]), 1)

    def _add(self, rows: Array) -> Ints:
        known, end = self._count, self._count + len(rows)
        self._make_room(end)
        # Every row is stored for now, and only the first of each new kind stays.
        self._words[known:end].view(self._dtype)[:, : self._width] = rows
        numbers, slots = self._settle(known, end)
        new = np.flatnonzero(numbers == np.arange(known, end))
        self._count = known + len(new)
        self._words[known : self._count] = self._words[known + new]
        self._table[slots[new]] = np.arange(known, self._count)
        return np.asarray(self._table[slots])

    def _make_room(self, count: int) -> None:
        if count > len(self._words):
            old, self._words = self._words, np.zeros((count + count // 2, self._words.shape[1]), dtype=np.uint64)
            self._words[: self._count] = old[: self._count]
            self._table = np.full(1 << (3 * count).bit_length(), _EMPTY, dtype=np.int32)
            for low in range(0, self._count, self._part_size()):
                self._settle(low, min(low + self._part_size(), self._count))

    def _settle(self, low: int, high: int) -> tuple[Array, Ints]:
        """Enter these stored rows in the table. For each: the first row that equals it, and the slot of that."""
        shift = np.uint64(65 - len(self._table).bit_length())
        slots = (hashes(self._words[low:high]) >> shift).astype(np.int64)
        waiting = np.arange(low, high, dtype=np.int32)
        while len(waiting):
            at = slots[waiting - low]
            free = self._table[at] == _EMPTY
            np.minimum.at(self._table, at[free], waiting[free])
            owners, own = self._words.take(self._table[at], axis=0), self._words.take(waiting, axis=0)
            waiting = waiting[(owners != own).any(axis=1)]
            slots[waiting - low] = (slots[waiting - low] + 1) % len(self._table)
        return self._table[slots], slots
