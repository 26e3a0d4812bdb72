"""Files whose columns have names and types: Stata and Parquet."""

from __future__ import annotations

import io
import warnings
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reportgen.files.sheet import Sheet


@dataclass(frozen=True)
class Frame:
    name: str
    header: list[str]
    columns: list[pa.Array]
    value_labels: dict[int, pa.Array] = field(default_factory=dict)
    """For a column with Stata value labels, each row's label."""

    def as_sheet(self) -> Sheet:
        """As text with a header row and the names first, to be read as a matrix."""
        named = [(name, self.value_labels.get(index, self.columns[index])) for index, name in enumerate(self.header)]
        named.sort(key=lambda item: pa.types.is_floating(item[1].type) and item[0] != "__index_level_0__")
        columns = [pa.concat_arrays([pa.array([name], pa.string()), as_text(cells)]) for name, cells in named]
        height = len(columns[0]) if columns else 0
        return Sheet(self.name, columns, np.full(height, len(columns)), np.arange(height))


def as_text(cells: pa.Array) -> pa.Array:
    try:
        return pc.fill_null(pc.cast(cells, pa.string()), "")
    except pa.ArrowException:
        return pa.array([str(cell) for cell in cells.to_pylist()], pa.string())


def read_parquet(data: bytes, name: str) -> Frame:
    import pyarrow.parquet

    table = pyarrow.parquet.ParquetFile(pa.BufferReader(data)).read()
    return Frame(name, table.column_names, [column.combine_chunks() for column in table.columns])


def read_stata(data: bytes, name: str) -> Frame:
    import pandas

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas warns as it falls back to Latin-1 for old files.
        with pandas.read_stata(
            io.BytesIO(data), convert_dates=False, convert_categoricals=False, iterator=True
        ) as file:
            frame, label_sets = file.read(), file.value_labels()
            # pandas has no public way to tell which set of labels belongs to which column.
            set_names = file._lbllist
    columns = [_array(frame[column]) for column in frame]
    value_labels = {
        index: _array(frame.iloc[:, index].map(label_sets[set_name]).astype(object), pa.string())
        for index, set_name in enumerate(set_names)
        if set_name in label_sets
    }
    shown = {index: pc.coalesce(labels, as_text(columns[index])) for index, labels in value_labels.items()}
    return Frame(name, list(frame.columns), columns, shown)


def _array(series: object, kind: pa.DataType | None = None) -> pa.Array:
    cells = pa.array(series, kind, from_pandas=True)
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
