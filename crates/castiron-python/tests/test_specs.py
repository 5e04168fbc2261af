"""Specs, suggestions, schemas as targets, and the habits of Polars and pandas."""

import datetime as dt
import pickle
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import castiron
from castiron import Spec, cast, suggest

RAW = {"n": ["1,369", "N/A"], "day": ["12/25/2023", None], "zip": ["08059", "10001"]}
TYPED = {"n": [1369, None], "day": [dt.date(2023, 12, 25), None], "zip": ["08059", "10001"]}


def test_every_kind_of_input_gets_the_same_suggestion():
    table = pa.table(RAW)
    pq.write_table(table, "raw.parquet")
    frame = pd.DataFrame(RAW | {"objects": [object(), 1]})
    inputs = [
        table.to_batches()[0],
        table.to_reader(),
        pl.DataFrame(RAW),
        pl.LazyFrame(RAW),
        frame,
        Path("raw.parquet"),
    ]
    assert {str(suggest(data)) for data in inputs} == {str(suggest(table))}
    assert cast(table, suggest(table)).to_pydict() == TYPED
    assert cast(table.to_reader(), suggest(table)).read_all().to_pydict() == TYPED
    castiron.convert("raw.parquet", "typed.parquet", suggest("raw.parquet", threads=1))
    assert pq.read_table("typed.parquet").to_pydict() == TYPED
    with pytest.raises(TypeError, match="one column"):
        suggest(table["n"])


def test_a_spec_is_saved_and_pickled_with_its_comments():
    spec = suggest(pa.table(RAW))
    spec.save("spec.toml")
    for copy in Spec.load("spec.toml"), pickle.loads(pickle.dumps(spec)):
        assert copy == spec
        assert "leading zeros" in str(copy)
    assert spec != Spec("")
    Path("bad.toml").write_text("\nnul_if = 'x'")
    with pytest.raises(ValueError, match=r"bad\.toml: line 2.*null_if"):
        Spec.load("bad.toml")
    with pytest.raises(FileNotFoundError):
        Spec.load("none.toml")


def test_keywords_override_a_spec():
    table, spec = pa.table({"a": ["x", "Y"]}), Spec("[columns.a]\ntype = 'BOOLEAN'\ntrue_if = 'x'")
    assert cast(table, spec, mode="Non-Strict")["a"].to_pylist() == [True, None]
    assert cast(table, spec, true_if={"a": "y"}, false_if="x")["a"].to_pylist() == [False, True]


@pytest.mark.parametrize(
    "run", [cast, lambda table, *to, **keywords: cast(table.to_reader(), *to, **keywords).read_all()]
)
def test_a_limit_on_rejects_holds_over_all_chunks(run):
    table = pa.table({"n": pa.chunked_array([["x", "1"], ["2", "y"]])})
    assert run(table, {"n": "INT"}, mode="non-strict", max_rejects="50%")["n"].null_count == 2
    with pytest.raises(castiron.CastError, match="the limit is 1") as raised:
        run(table, {"n": "INT"}, mode="non-strict", max_rejects=1)
    assert (raised.value.column, raised.value.value) == ("n", "x")


def test_a_schema_is_met_exactly():
    schema = pa.schema([pa.field("id", pa.int8(), nullable=False), ("new", pa.string()), ("day", pa.date32())])
    raw = {"Day": ["1/2/1970"], "extra": [1], "id": ["7"]}
    keywords = {"drop_extra": True, "date_format": {"day": "%m/%d/%Y"}}
    expected = pa.table([[7], [None], [dt.date(1970, 1, 2)]], schema=schema)
    assert cast(pa.table(raw), schema, **keywords).equals(expected)
    assert cast(pa.table(raw).to_reader(), schema, **keywords).read_all().equals(expected)
    frame = pl.from_arrow(expected)
    assert cast(pl.DataFrame(raw), frame.schema, **keywords).equals(frame)
    assert cast(pl.LazyFrame(raw), frame.schema, **keywords).collect().equals(frame)
    assert cast(pd.DataFrame(raw, index=["r"]), schema, **keywords).loc["r", "id"] == 7
    pq.write_table(pa.table(raw), "raw.parquet")
    castiron.convert("raw.parquet", "typed.parquet", schema, **keywords)
    assert pq.read_table("typed.parquet").equals(expected)

    with pytest.raises(ValueError, match="extra") as raised:
        cast(pa.table(raw), schema)
    assert "drop_extra=True" in raised.value.__notes__[0]
    with pytest.raises(castiron.CastError) as raised:
        cast(pa.table({"id": ["x"]}), schema, mode="non-strict")
    assert raised.value.cause == "null"


@pytest.mark.parametrize(
    ("text", "dtype"),
    [
        ("7", pl.UInt8),
        ("7", pl.Decimal(9, 2)),
        ("2024-01-02 03:04:05", pl.Datetime("ms", "Asia/Tokyo")),
        ("03:04:05", pl.Time),
        ("[7]", pl.List(pl.Int16)),
        ("{7}", pl.Struct({"a": pl.Int8})),
        ("a", pl.Categorical),
    ],
)
def test_a_polars_dtype_is_a_type(text, dtype):
    result = cast(pl.Series([text]), dtype)
    assert (result.dtype, result.null_count()) == (dtype, 0)


def test_an_enum_is_refused():
    with pytest.raises(TypeError, match="Enum"):
        cast(pl.Series(["b"]), pl.Enum(["a", "b"]))


def test_a_lazy_frame_reads_nothing_until_it_is_collected():
    pl.DataFrame({"^a$": ["1", "2"], "b": ["x", "y"]}).write_parquet("raw.parquet")
    lazy = cast(pl.scan_parquet("raw.parquet", schema={"^a$": pl.String, "b": pl.String}), {"b": "INT"})
    assert lazy.collect_schema() == {"^a$": pl.String, "b": pl.Int32}
    with pytest.raises(castiron.CastError, match='cannot cast "[xy]"'):
        lazy.collect(engine="streaming")
    pl.DataFrame({"^a$": ["1", "2"], "b": ["3", "4"]}).write_parquet("raw.parquet")
    assert lazy.filter(pl.col("b") > 3).collect().rows() == [("2", 4)]
    with pytest.raises(ValueError, match="no column"):
        cast(lazy, {"c": "INT"})


def test_a_pandas_label_need_not_be_a_str():
    frame = pd.DataFrame([["1", "2", "N/A"]], columns=[1, "1", ("a", "b")])
    typed = cast(frame, {1: "INT", ("a", "b"): "INT"}, null_if={("a", "b"): "N/A"})
    assert list(typed.columns) == list(frame.columns)
    assert typed.iloc[0].tolist() == [1, "2", pd.NA]


def test_the_index_of_a_pandas_schema_stays_an_index():
    frame = pd.DataFrame({"a": ["1"]}, index=pd.Index(["5"], name="k"))
    typed = cast(frame, pa.Schema.from_pandas(frame))
    assert (list(typed.columns), typed.loc["5", "a"]) == (["a"], "1")


def test_categories_keep_their_order_only_if_they_are_the_inputs_own():
    ordered = pa.DictionaryArray.from_arrays(pa.array([1, 0], pa.int8()), ["lo", "hi"], ordered=True)
    pq.write_table(pa.table({"c": ordered}), "own.parquet")
    pd.DataFrame({"c": ["hi", "lo"]}).to_parquet("text.parquet")
    schema = pq.read_schema("own.parquet")
    castiron.convert("own.parquet", "same.parquet", schema)
    castiron.convert("text.parquet", "other.parquet", schema)
    assert pq.read_schema("same.parquet").equals(schema)
    assert pd.read_parquet("same.parquet")["c"].max() == "hi"
    assert not pq.read_schema("other.parquet").field("c").type.ordered


def test_a_column_that_is_dropped_needs_no_arrow_type():
    frame = pd.DataFrame({"A": ["1", "2"], "junk": [1, "x"]})
    schema = pa.schema([("a", pa.int32())])
    assert cast(frame, schema, drop_extra=True)["a"].tolist() == [1, 2]
    assert cast(pa.table({"b": [1, 2]}), schema, drop_extra=True).to_pydict() == {"a": [None, None]}


def test_a_lazy_frame_keeps_the_arguments_that_it_was_given():
    words, types = ["N/A"], {"s": "STRING"}
    lazy = cast(pl.LazyFrame({"s": ["N/A"]}), types, null_if=words)
    words.clear()
    types.clear()
    assert lazy.collect()["s"].to_list() == [None]


def test_a_suggestion_names_the_pandas_column_that_it_is_for():
    frame = pd.DataFrame([["2024-01-01", 5]], columns=[1, "1"])
    assert cast(frame, suggest(frame)).iloc[0].tolist() == [dt.date(2024, 1, 1), 5]


def test_a_warning_about_pandas_points_at_its_caller():
    with pytest.warns(castiron.CastWarning) as caught:
        cast(pd.Series([5.8]), "INT")
    assert caught[0].filename == __file__


def test_a_keyword_turns_off_a_switch_of_a_spec():
    Path("raw").mkdir()
    pq.write_table(pa.table({"n": ["1"]}), "raw/a.parquet")
    pq.write_table(pa.table({"n": ["2"], "more": [3]}), "raw/b.parquet")
    spec = Spec('unify = true\n[columns.n]\ntype = "INT"')
    for folder, keywords, names in [("on", {}, ["n", "more"]), ("off", {"unify": False}, ["n"])]:
        castiron.convert("raw", folder, spec, **keywords)
        assert pq.read_schema(f"{folder}/a.parquet").names == names


def test_the_advice_on_the_order_of_fields_can_be_pasted():
    table, to = pa.table({"s": [{"a": 1, "b": 2}]}), {"s": "STRUCT<b:INT,a:INT>"}
    with pytest.warns(castiron.CastWarning, match="fields_by_name=True"):
        cast(table, to)
    assert cast(table, to, fields_by_name=True)["s"].to_pylist() == [{"b": 2, "a": 1}]
