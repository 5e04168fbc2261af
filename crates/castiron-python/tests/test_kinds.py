"""What goes in comes back as its own kind, with all else untouched."""

import pickle
from datetime import date
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import castiron
from castiron import cast

TEXTS = ["1", None, " 3 "]
HAS_TAGS = hasattr(pl, "Extension")


def test_pyarrow_columns():
    assert cast(pa.array(TEXTS), "INT").equals(pa.array([1, None, 3], pa.int32()))
    chunked = cast(pa.chunked_array([TEXTS, [], TEXTS]).slice(1), pa.uint8())
    assert chunked.equals(pa.chunked_array([[None, 3, 1, None, 3]], pa.uint8()))
    assert cast(pa.chunked_array([], pa.string()), "DATE").type == pa.date32()


@pytest.mark.parametrize("make", [pa.table, pa.record_batch])
def test_pyarrow_tables_keep_their_other_columns_and_metadata(make):
    schema = pa.schema([pa.field("other", pa.string()), pa.field("n", pa.string(), False, {"a": "b"})], {"c": "d"})
    table = make({"other": ["x"], "n": ["1"]}, schema=schema)
    result = cast(table, {"n": "INT"})
    assert type(result) is type(table)
    assert result.to_pylist() == [{"other": "x", "n": 1}]
    assert result.schema.equals(schema.set(1, schema.field(1).with_type(pa.int32())), check_metadata=True)
    assert cast(table, {"n": "INT"}, mode="non-strict").schema.field("n").nullable


def test_a_table_from_pandas_goes_back_with_its_index_and_the_new_type():
    frame = pd.DataFrame({"n": pd.array(["1"], dtype="string")}, index=pd.Index(["k"], name="key"))
    back = cast(pa.Table.from_pandas(frame), {"n": "INT"}).to_pandas()
    assert (back["n"].dtype, back.index.name, back.to_dict()) == ("int32", "key", {"n": {"k": 1}})


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical, pl.Enum(["1", " 3 "]), pl.Binary])
def test_polars_series(dtype):
    series = pl.Series("n", TEXTS).cast(dtype)
    assert cast(series, "INT").equals(pl.Series("n", [1, None, 3], pl.Int32), check_dtypes=True, check_names=True)
    assert cast(series, "STRING").dtype == pl.String


def test_polars_frames_with_nulls_paths_and_objects():
    other = object()
    frame = pl.DataFrame({"none": [None], "lines": [[{"price": "1.50", "note": None}]], "other": [other]})
    result = cast(frame, {"none": "INT", "lines[].price": "DECIMAL(5,2)"})
    assert result.rows() == [(None, [{"price": Decimal("1.50"), "note": None}], other)]
    assert result["none"].dtype == pl.Int32


@pytest.mark.parametrize(
    ("column", "to", "words"),
    [
        (pl.Series("n", [object()]), "STRING", "Python objects"),
        (pl.Series("n", [1], pl.Int128), "STRING", "Int128"),
        (pl.Series("n", [1]), "LARGEINT", "256 bits"),
        (pd.Series(["1", 2], name="n"), "INT", "no one Arrow type"),
    ],
)
def test_what_arrow_or_the_library_cannot_hold_is_refused(column, to, words):
    with pytest.raises(TypeError, match=f'column "n".*{words}'):
        cast(column, to)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_pandas_series(dtype):
    series = pd.Series(TEXTS, index=[7, 7, 5], name=("a", 1), dtype=dtype)
    expected = pd.Series([1, None, 3], index=series.index, name=series.name, dtype="int32[pyarrow]")
    pd.testing.assert_series_equal(cast(series, "INT"), expected)


def test_pandas_frames_are_not_changed_themselves():
    frame = pd.DataFrame({"day": ["2024-05-01"], 3: [object()]}, index=pd.Index(["k"], name="key"))
    before = frame.copy()
    result = cast(frame, {"day": "DATE"})
    assert result.loc["k", "day"] == date(2024, 5, 1)
    pd.testing.assert_frame_equal(result.drop(columns="day"), frame.drop(columns="day"))
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("make", [pa.array, lambda texts: pa.chunked_array([texts]), pl.Series, pd.Series])
@pytest.mark.parametrize(
    ("to", "text"), [("IPV4", "10.0.0.1"), ("IPV6", "2001:db8::1"), ("JSON", '{"a":1}'), ("VARIANT", "abc")]
)
def test_a_column_alone_keeps_its_type(make, to, text):
    if make is pl.Series and not HAS_TAGS:
        with pytest.raises(TypeError, match="no extension types"):
            cast(make([text]), to)
        return
    typed = pickle.loads(pickle.dumps(cast(make([text]), to)))
    assert [str(value) for value in cast(typed, "STRING")] == [text]


@pytest.mark.skipif(not HAS_TAGS, reason="it needs extension types")
def test_addresses_inside_a_polars_column_stay_addresses():
    typed = cast(pl.Series(["[::1, null]", None]), "ARRAY<IPV6>")
    assert cast(typed, "ARRAY<STRING>").to_list() == [["::1", None], None]


def test_a_stream_is_cast_as_it_is_read_and_counts_rows_over_batches():
    read = []

    def batches():
        for text in ["1", "2", "bad"]:
            read.append(text)
            yield pa.record_batch({"n": [text]})

    reader = cast(pa.RecordBatchReader.from_batches(pa.schema({"n": pa.string()}), batches()), {"n": "INT"})
    assert read == []
    assert reader.read_next_batch().to_pylist() == [{"n": 1}]
    assert read == ["1"]
    with pytest.raises(castiron.CastError) as raised:
        reader.read_all()
    assert raised.value.row == 2


def test_duckdb_in_and_out():
    stream = cast(duckdb.connect().sql("SELECT range::VARCHAR AS n FROM range(3000)"), {"n": "INT"})
    assert isinstance(stream, castiron.Stream)
    assert duckdb.connect().from_arrow(stream).sum("n").fetchall() == [(sum(range(3000)),)]


def test_a_stream_that_failed_does_not_seem_to_end():
    stream = cast(duckdb.sql("SELECT 'bad' AS n"), {"n": "INT"})
    for _ in range(2):
        with pytest.raises(ValueError, match="bad"):
            pa.table(stream)


@pytest.mark.parametrize("make", [pa.table, pl.DataFrame, pd.DataFrame])
def test_rejects_come_in_the_order_of_their_rows(make):
    table = make({"n": ["1", "300"], "list": [["1", "x"], []]})
    found = castiron.rejects(table, {"n": "TINYINT", "list": "ARRAY<INT>"})
    assert type(found) is type(table)
    assert pa.table(found).to_pylist() == [
        {"row": 0, "column": "list", "value": "x", "cause": "format", "path": "[1]"},
        {"row": 1, "column": "n", "value": "300", "cause": "overflow", "path": ""},
    ]


def test_a_table_from_pandas_forgets_the_old_dtype_also_beside_nan():
    frame = pd.DataFrame({"c": pd.array(["1"], dtype="string")})
    frame.attrs["x"] = float("nan")
    assert cast(pa.Table.from_pandas(frame), {"c": "INT"}).to_pandas()["c"].tolist() == [1]


@pytest.mark.parametrize(
    "objects",
    [
        [date(2021, 6, 7), pd.Timestamp("2021-06-07 08:09").to_pydatetime()],
        [pd.Timestamp("2021-06-07 08:09"), pd.Timestamp("2021-06-07 08:09+02:00")],
        [pd.Timestamp("2021-06-07 08:09:10.000000001")],
        [[1.5], [True]],
    ],
)
def test_pandas_objects_that_arrow_would_change_are_refused(objects):
    with pytest.raises(TypeError, match="no one Arrow type"):
        cast(pd.Series(objects, dtype=object), "STRING")


def test_a_number_that_stands_for_something_else_is_warned_of():
    with pytest.warns(castiron.CastWarning, match="extension type"):
        cast(pd.Series([pd.Period("2021Q2")]), "STRING")
    with pytest.warns(castiron.CastWarning, match='HHMMSS.*epoch="s"'):
        cast(pa.array([45]), pa.duration("us"))


def test_a_stream_refuses_a_second_reader():
    stream = cast(duckdb.sql("select '1' as n"), {"n": "INT"})
    assert pa.table(stream)["n"].to_pylist() == [1]
    with pytest.raises(pa.ArrowInvalid, match="can be read once"):
        pa.table(stream)
    with pytest.raises(ValueError, match="can be read once"):
        list(stream)
    begun = cast(duckdb.sql("select '1' as n"), {"n": "INT"})
    next(begun)
    with pytest.raises(ValueError, match="read once"):
        pa.table(begun)


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_bytes_under_a_null_need_not_be_text(kind):
    offsets = pa.array([0, 1, 2], pa.int32() if kind == pa.string() else pa.int64()).buffers()[1]
    column = pa.Array.from_buffers(kind, 2, [pa.py_buffer(b"\x01"), offsets, pa.py_buffer(b"4\xc3")])
    assert cast(column, "INT").to_pylist() == [4, None]


@pytest.mark.parametrize(("library", "make"), [(pa, pa.array), (pl, pl.Series), (pd, pd.Series)])
def test_a_library_that_is_too_old_is_refused(monkeypatch, library, make):
    column = make(["1"])
    monkeypatch.setattr(library, "__version__", "0.20.3rc1")
    castiron._kinds.library_of.cache_clear()
    with pytest.raises(ImportError, match=f"needs {library.__name__} .* or later.*0.20.3rc1"):
        cast(column, "INT")
