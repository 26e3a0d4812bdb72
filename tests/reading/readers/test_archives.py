"""Tables inside compressed files and archives."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile

import pandas as pd
import pytest

from reportgen import limits
from reportgen.data.readers import archives
from tests.support import has

TEXT = b"site,b\nnorth,0.25\nsouth,0.5\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def saved(suffix):
    if suffix == "csv":
        return TEXT
    frame, buffer = pd.read_csv(io.BytesIO(TEXT)), io.BytesIO()
    {"dta": frame.to_stata, "xlsx": frame.to_excel, "parquet": frame.to_parquet}[suffix](buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("suffix", ["csv", "dta", "xlsx", "parquet"])
@pytest.mark.parametrize("wrapping", ["gz", "bz2", "xz", "zip"])
def test_any_table_in_any_wrapping(files, monkeypatch, suffix, wrapping):
    monkeypatch.setattr(archives, "_READ_AT_ONCE", 100)
    compress = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress}.get(wrapping)
    data = compress(saved(suffix)) if compress else zipped({f"t.{suffix}": saved(suffix)})
    files.write(f"t.{suffix}.{wrapping}", data)
    assert files.table(f"t.{suffix}.{wrapping}", "site", "b").numbers("b").tolist() == [0.25, 0.5]


def test_a_replication_package(files):
    members = {"README.txt": "site, b", "__MACOSX/data/._t.csv": b"\0\5", "run.do": "use t", "data/": ""}
    files.write("p.zip", zipped(members | {"data/t.csv.gz": gzip.compress(TEXT), "data/v.csv": "4,1\n1,9\n"}))
    assert files.table("p.zip", "site", "b").where(1) == "p.zip (data/t.csv.gz), line 3"
    assert (files.matrix("p.zip").values.tolist(), files.notices) == ([[4, 1], [1, 9]], "")


def test_choosing_among_members(files):
    files.write("p.zip", zipped({"a/t.csv": TEXT.replace(b"0.5", b"7"), "u.xlsx": saved("xlsx"), "bad.dta": "x"}))
    assert has(files.refusal(files.table, "p.zip", "b"), "'a/t.csv'", "'u.xlsx: sheet Sheet1'", "`sheet`")
    assert has(files.notices, "passed over", "bad.dta")
    for sheet, last in {"a/t.csv": 7, "T.csv": 7, "u.xlsx": 0.5, "u.xlsx: Sheet1": 0.5}.items():
        assert files.table("p.zip", "b", sheet=sheet).numbers("b")[-1] == last
    assert has(files.refusal(files.table, "p.zip", "b", sheet="u.xls"), "Did you mean 'u.xlsx'?")


LARGE = TEXT + b"\n" * 6000


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("t.csv.gz", gzip.compress(LARGE * 2)),
        ("understated.csv.gz", gzip.compress(LARGE * 2)[:-4] + struct.pack("<I", 30)),
        ("t.rds", lzma.compress(LARGE * 2)),
        ("t.rda", bz2.compress(LARGE * 2)),
        ("t.zip", zipped({"t.csv": LARGE * 2})),
        ("together.zip", zipped({"t.csv": LARGE, "u.csv.gz": gzip.compress(LARGE)})),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_past_the_limit(files, monkeypatch, name, data):
    monkeypatch.setattr(limits, "UNPACKED_ARCHIVE_BYTES", 10_000)
    files.write(name, data)
    assert has(files.refusal(files.table, name, "b"), name, "over the limit of 10,000 bytes")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (zipped({}), "empty archive"),
        (zipped({"t.csv": TEXT}, zipfile.ZIP_BZIP2), "unusual method"),
        (zipped({"t.csv": LARGE}).replace(struct.pack("<I", len(LARGE)), struct.pack("<I", len(TEXT))), "damaged"),
        (gzip.compress(TEXT)[:-9], "damaged"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(TEXT)))), "several times"),
    ],
    ids=range(5),
)
def test_refusals(files, data, words):
    files.write("t.zip", data)
    assert has(files.refusal(files.table, "t.zip", "b"), "t.zip", words)
