"""The table that numbers a chain's states, against a dict."""

import numpy as np
import pytest

from analytic._markov import numbering


@pytest.mark.parametrize(("width", "dtype"), [(1, np.int8), (3, np.int64), (9, np.int8), (13, np.int16)])
def test_rows_are_numbered_as_first_seen(width, dtype, monkeypatch):
    monkeypatch.setattr(numbering, "_PART_WORDS", 500)
    rng, table, seen = np.random.default_rng(1), numbering.Numbering(width, np.dtype(dtype)), {}
    for size in (1, 0, 5, 3000, 2, 10_000):
        rows = rng.integers(-1, 2 + 30 // width**2, (size, width)).astype(dtype)
        assert table(rows).tolist() == [seen.setdefault(tuple(row), len(seen)) for row in rows.tolist()]
    assert table.rows(2, len(table)).tolist() == [list(row) for row in seen][2:]
