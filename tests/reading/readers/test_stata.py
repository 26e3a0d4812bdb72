"""Stata's files: their encodings, labels and long ids."""

import numpy as np
import pandas as pd
import pytest

from tests.reading.writers import descriptions
from tests.support import has

TOWNS = ["Łódź", "Plzeň", "Győr"]


def save(files, encoding, version):
    """pandas writes only its own encoding, so stand-ins of the same length are replaced in the bytes."""
    texts = {letter * len(text.encode(encoding)): text for letter, text in zip("JQXZ", [*TOWNS, "město"], strict=True)}
    *towns, name = texts
    frame = pd.DataFrame({name: towns, "coded": pd.Categorical(towns, towns), "strl_text": towns, "b": [1, 2, 3]})
    options = {"convert_strl": ["strl_text"]} if version > 114 else {}
    frame.to_stata(files.folder / "t.dta", version=version, variable_labels={"b": towns[0]}, **options)
    data = (files.folder / "t.dta").read_bytes()
    for stand_in, text in texts.items():
        data = data.replace(stand_in.encode(), text.encode(encoding))
    files.write("t.dta", data)


@pytest.mark.parametrize("version", [114, 117, 118])
@pytest.mark.parametrize(("encoding", "stated"), [("cp1250", "windows-1250"), ("utf-8", None), ("utf-8", "utf-8")])
def test_text_in_any_version(files, version, encoding, stated):
    save(files, encoding, version)
    table = files.table("t.dta", "město", encoding=stated)
    assert [table.labels(column).names for column in ("město", "coded", "strl_text")] == [TOWNS] * 3
    assert (descriptions(table), files.notices) == ({"b": "Łódź"}, "")


def test_a_unicode_file_needs_no_encoding(files):
    save(files, "utf-8", 118)
    assert files.table("t.dta", "b", encoding="windows-1250").labels("coded").names == TOWNS


def test_an_assumed_encoding_is_noted_once_it_matters(files):
    pd.DataFrame({"town": ["Zürich", "Bern"], "b": [1, 2]}).to_stata(files.folder / "t.dta", version=114)
    table = files.table("t.dta", "b")
    table.numbers("b")
    assert files.notices == ""
    assert table.labels("town").names == ["Zürich", "Bern"]
    assert has(files.notices, "Note", "'town'", "windows-1252", "`encoding`")
    assert has(files.refusal(files.table, "t.dta", "b", encoding="swiss"), "`encoding: swiss` is unknown")


@pytest.mark.parametrize("name", ["t.dta", "t.parquet"])
def test_long_ids(files, name):
    ids = [9_007_199_254_740_001, 9_007_199_254_740_002, 10_000_000_000]
    frame = pd.DataFrame({"id": [*ids, np.nan], "single": np.float32([123456789, 5, 6, 7]), "huge": 1e17})
    (frame.to_stata if name == "t.dta" else frame.to_parquet)(files.folder / name)
    table = files.table(name, "id")
    assert (table.labels("id").names, files.notices) == ([*map(str, ids), ""], "")
    table.labels("single")
    table.labels("huge")
    assert has(files.notices, "'single' is stored in single precision", "123456792", "'huge' is stored as doubles")


@pytest.mark.parametrize(
    ("cell", "stops"), [("1.23457E+11", True), ("1,23457E+11", True), ("1.23e+07", True), ("1e+05", False)]
)
def test_ids_spelt_with_an_exponent(files, cell, stops):
    files.write("t.csv", f"id;b\n{cell};1\n17;2\n")
    files.table("t.csv", "id").labels("id")
    assert ("digits are lost" in files.notices, files.stops) == (stops, ["merged_ids"] * stops)


@pytest.mark.parametrize("byteorder", ["<", ">"])
@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_every_type_of_number_with_every_kind_of_missing_value(files, version, byteorder):
    """Stand-ins are replaced by the bit patterns that Stata's description of its format gives for .a and .z."""
    patterns = {
        "i2": (32_742, 32_767),
        "i4": (2_147_483_622, 2_147_483_647),
        "f4": (0x7F000800, 0x7F00D000),
        "f8": (0x7FE0010000000000, 0x7FE01A0000000000),
    }
    stand_ins = {kind: (21_900 + 2 * index, 21_901 + 2 * index) for index, kind in enumerate(patterns)}
    frame = pd.DataFrame({kind: np.array([-7, *stand_ins[kind], 32_740], kind) for kind in patterns})
    frame = frame.assign(text="ab", small=np.int8([-127, 100, 0, 1]), plain=[np.nan, 1, 2, 3])
    frame.to_stata(files.folder / "t.dta", version=version, byteorder=byteorder, write_index=False)
    data = (files.folder / "t.dta").read_bytes()
    for kind in patterns:
        for stand_in, bits in zip(stand_ins[kind], patterns[kind], strict=True):
            missing = np.array(bits, f"{byteorder}i{kind[1]}").tobytes()
            data = data.replace(np.array(stand_in, byteorder + kind).tobytes(), missing)
    files.write("t.dta", data)
    table = files.table("t.dta", "text")
    for kind in patterns:
        np.testing.assert_array_equal(table.numbers(kind), [-7, np.nan, np.nan, 32_740])
        assert table.column(kind).missing_codes.to_dict() == {2: ".a", 3: ".z"}
    assert table.numbers("small").tolist() == [-127, 100, 0, 1]
    assert np.isnan(table.numbers("plain")[0]) and table.column("plain").missing_codes is None


def test_a_unicode_file_with_legacy_bytes_in_a_long_string(files):
    save(files, "cp1250", 118)
    table = files.table("t.dta", "b", encoding="windows-1250")
    assert [table.labels(column).names for column in ("město", "coded", "strl_text")] == [TOWNS] * 3
