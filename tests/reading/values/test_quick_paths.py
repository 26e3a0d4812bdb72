"""The quick ways of reading numbers agree with the careful one."""

import random

import numpy as np
import pyarrow as pa
import pytest

from reportgen.data.values import number_columns, numbers
from reportgen.data.values.column import as_cells


def test_plain_cells_have_the_readings_that_the_careful_way_gives():
    rng = random.Random(0)

    def digits():
        return "".join(rng.choices("0123456789", k=rng.choice([0, 1, 1, 2, 3, 3, 4, 17, 31])))

    quick = 0
    for _ in range(20_000):
        parts = [rng.choice(["", "", "-", "+", " "]), digits(), rng.choice([".", ".", "", ","]), digits()]
        cell = "".join([*parts, rng.choice(["", "", "", "e-05", "e+308", "E5", "\n"])])
        quick += bool(numbers._PLAIN.fullmatch(cell))
        assert repr(numbers.readings(cell)) == repr(numbers._careful_readings(cell))
    assert quick > 1000


def test_a_column_that_is_shared_among_threads_keeps_its_order_its_gaps_and_the_place_of_a_fault(monkeypatch):
    monkeypatch.setattr(number_columns, "_CELLS_PER_THREAD", 7)
    values = np.random.default_rng(0).normal(size=100)
    cells = [repr(value) for value in values.tolist()]

    def parsed():
        return number_columns.parse_numbers(as_cells(pa.chunked_array([cells[:30], cells[30:]])), numbers.Convention())

    assert parsed().tolist() == values.tolist()
    cells[40], values[40] = "", np.nan
    np.testing.assert_array_equal(parsed(), values)
    cells[83] = "0.1x"
    with pytest.raises(numbers.BadCell) as raised:
        parsed()
    assert raised.value.index == 83
