"""Plans and dictionaries are used again, but only where they are the same."""

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import castiron
from castiron import cast


def test_a_call_that_differs_in_one_thing_gets_its_own_plan():
    texts = pa.array(["1", "x"])
    words = ["x"]
    for _ in range(2):
        assert cast(texts, "INT", null_if=words).to_pylist() == [1, None]
        assert cast(texts, "INT", null_if=["1", "x"]).to_pylist() == [None, None]
        assert cast(texts.cast(pa.large_string()), pa.int8(), null_if=words).type == pa.int8()
        assert cast(texts.cast(pa.large_string()), pa.int16(), null_if=words).type == pa.int16()
        assert [cast(pl.Series(name, texts), "INT", null_if=words).name for name in "ab"] == ["a", "b"]
    words[0] = "y"
    with pytest.raises(castiron.CastError):
        cast(texts, "INT", null_if=words)
    cast(texts, "STRING", lossless=True)
    with pytest.raises(TypeError, match="lossless"):
        cast(texts, "STRING", lossless=1)


def test_a_field_that_differs_in_its_metadata_or_order_gets_its_own_plan():
    for unit in [b"m", b"ft"]:
        table = pa.table([["1"]], pa.schema([pa.field("n", pa.string(), metadata={"unit": unit})]))
        assert cast(table, {"n": "INT"}).field("n").metadata == {b"unit": unit}
    for ordered in [False, True]:
        kind = pa.struct({"n": pa.string(), "size": pa.dictionary(pa.int8(), pa.string(), ordered)})
        table = pa.table({"s": pa.array([{"n": "1", "size": "S"}], kind)})
        assert cast(table, {"s.n": "INT"}).field("s").type["size"].type.ordered == ordered


def test_each_call_warns_anew():
    for _ in range(2):
        with pytest.warns(castiron.CastWarning, match="one value changes") as seen:
            cast(pa.array([1.5]), "INT")
        assert seen[0].filename == __file__


@pytest.mark.parametrize("threads", [1, 2])
def test_chunks_that_share_a_dictionary_keep_their_rows(threads):
    whole = pa.DictionaryArray.from_arrays(np.arange(300_000) % 3, [1.0, 2.5, 3.0])
    column = pa.chunked_array(whole.slice(row, 1000) for row in range(0, len(whole), 1000))
    with pytest.warns(castiron.CastWarning, match="100000 values change"):
        result = cast(column, "INT", threads=threads)
    assert result.to_pylist() == [1, 2, 3] * 100_000


def test_a_few_chunks_stay_apart_and_many_short_ones_are_joined():
    for count, lengths in [(3, [2, 2, 2]), (100, [200])]:
        result = cast(pa.chunked_array([["1", None]] * count), "INT")
        assert result.to_pylist() == [1, None] * count
        assert [len(chunk) for chunk in result.chunks] == lengths


def test_many_short_chunks_of_a_table_keep_their_rows():
    chunks = [[str(row), None] for row in range(100)]
    table = pa.table({"a": pa.chunked_array(chunks), "b": pa.chunked_array(chunks)})
    expected = {"a": [value for row in range(100) for value in (row, None)], "b": table["b"].to_pylist()}
    assert cast(table, {"a": "INT"}).to_pydict() == expected
    assert cast(pl.from_arrow(table, rechunk=False), {"a": "INT"}).to_dict(as_series=False) == expected


def test_a_new_dictionary_is_validated_too():
    def batch(entry):
        entries = pa.array([entry]).view(pa.string())
        return pa.record_batch({"n": pa.DictionaryArray.from_arrays([0], entries, safe=False)})

    good = batch(b"1")
    reader = cast(pa.RecordBatchReader.from_batches(good.schema, [good, good, batch(b"\xff")]), {"n": "INT"})
    assert [reader.read_next_batch()["n"].to_pylist() for _ in range(2)] == [[1], [1]]
    with pytest.raises(ValueError, match="not valid Arrow"):
        reader.read_next_batch()


@pytest.mark.parametrize("make", [pa.table, pl.DataFrame])
def test_columns_on_several_threads_fail_at_the_first_bad_row(make):
    columns = {f"c{index}": ["1"] * 1000 for index in range(100)}
    casts = dict.fromkeys(columns, "INT")
    assert pa.table(cast(make(columns), casts)).to_pydict() == {name: [1] * 1000 for name in columns}
    columns["c3"][900] = columns["c70"][400] = columns["c90"][400] = "bad"
    with pytest.raises(castiron.CastError) as raised:
        cast(make(columns), casts)
    assert (raised.value.column, raised.value.row) == ("c70", 400)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("to", ["STRING", "VARCHAR(5)", "CHAR(14)", "JSON", pa.string()])
@pytest.mark.parametrize(
    "values",
    [
        pl.Series([1234567890123456, None, -7]),
        pl.Series([0.1, None, 1e300]),
        pl.Series(['"a text that is too long for a view"', None, '"Zürich"']),
        pl.Series(["12345678901234567", None, "1", "1"], dtype=pl.Categorical),
        pl.Series([[1, 2], None, []]),
    ],
)
def test_text_is_the_same_for_polars_and_each_library_keeps_its_layout(values, to):
    for _ in range(2):
        for_polars, for_pyarrow = cast(values, to), cast(pa.chunked_array(values), to)
        assert getattr(for_pyarrow.type, "storage_type", for_pyarrow.type) == pa.string()
        assert for_polars.dtype == pl.Series(for_pyarrow).dtype
        assert for_polars.to_list() == for_pyarrow.to_pylist()
