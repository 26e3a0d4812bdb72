"""One data frame saved in every format, each time by a library that is not ours."""

import datetime
import decimal
import gzip

import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pyreadstat
import pytest
import rdata
import xlwt


def with_dates(frame):
    """Days in place of pandas' timestamps."""
    return frame.assign(**{name: frame[name].dt.date for name in frame.select_dtypes("datetime")})


def padded(frame, path):
    """As somebody might type it, with a space before each quoted cell, and only in the later rows."""
    head, *rows = frame.to_csv(index=False).splitlines()
    path.write_text("\n".join([head, *rows[:30], *(row.replace(',"', ', "') for row in rows[30:])]), "utf-8")


def xls(frame, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    as_date = xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for row, cells in enumerate([frame.columns, *frame.itertuples(index=False)]):
        for column, cell in enumerate(cells):
            if isinstance(cell, datetime.date) and not pd.isna(cell):
                sheet.write(row, column, cell, as_date)
            elif not pd.isna(cell):
                sheet.write(row, column, cell)
    book.save(path)


def stata(version):
    def write(frame, path):
        dates = dict.fromkeys(frame.select_dtypes("datetime"), "td")
        frame.to_stata(path, version=version, write_index=False, convert_dates=dates)

    return write


def decimals(frame):
    """As a database exports it."""
    columns = {name: pa.array(values) for name, values in with_dates(frame).items()}
    for name in frame.select_dtypes("number"):
        cells = [None if pd.isna(value) else decimal.Decimal(str(value)) for value in frame[name]]
        columns[name] = pa.array(cells, pa.decimal128(18, 3))
    return pa.table(columns)


def rds(frame, path):
    """rdata writes no dates, so they go as text."""
    pytest.importorskip("rdata", minversion="1.0")
    texts = {name: frame[name].dt.strftime("%Y-%m-%d") for name in frame.select_dtypes("datetime")}
    frame = frame.assign(**texts)
    for name in frame.select_dtypes(exclude="number"):
        frame[name] = frame[name].astype(object).where(frame[name].notna(), None)
    rdata.write_rds(path, frame.set_axis(frame.columns.astype(object), axis=1))


WRITERS = {
    "t.csv": lambda frame, path: frame.to_csv(path, index=False),
    "padded.csv": padded,
    "semicolons.csv": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16"),
    "t.tsv.gz": lambda frame, path: path.write_bytes(gzip.compress(frame.to_csv(sep="\t", na_rep="NA").encode())),
    "t.xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "t.xls": xls,
    **{f"{version}.dta": stata(version) for version in (114, 117, 118, 119)},
    "t.sav": lambda frame, path: pyreadstat.write_sav(with_dates(frame), path),
    "t.zsav": lambda frame, path: pyreadstat.write_sav(with_dates(frame), path, compress=True),
    "5.xpt": lambda frame, path: pyreadstat.write_xport(with_dates(frame), path, file_format_version=5),
    "8.xpt": lambda frame, path: pyreadstat.write_xport(with_dates(frame), path, file_format_version=8),
    "t.parquet": lambda frame, path: frame.to_parquet(path, row_group_size=50),
    "t.feather": lambda frame, path: frame.to_feather(path),
    "decimals.parquet": lambda frame, path: pyarrow.parquet.write_table(decimals(frame), path),
    "decimals.feather": lambda frame, path: pyarrow.feather.write_feather(decimals(frame), path),
    "t.rds": rds,
}


def descriptions(table):
    """The variable labels that were read back."""
    columns = zip(table.header, table.columns, strict=True)
    return {name: column.description for name, column in columns if column.description}
