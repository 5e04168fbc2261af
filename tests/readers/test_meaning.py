"""What a writer meant by a column survives --unify, or the user is told."""

import datetime as dt
import json
import uuid
from decimal import Decimal
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

NOON = dt.datetime.fromisoformat("2021-06-07T12:00:00")


def write(*files, **options):
    """The folder raw, from frames, tables, or values of the column c."""
    Path("raw").mkdir()
    for number, file in enumerate(files):
        path = f"raw/{number}.parquet"
        if isinstance(file, pl.DataFrame):
            file.write_parquet(path)
        elif isinstance(file, pd.DataFrame):
            file.to_parquet(path)
        else:
            pq.write_table(file if isinstance(file, pa.Table) else pa.table({"c": file}), path, **options)


def labelled(values, metadata):
    array = pa.array(values)
    return pa.table([array], pa.schema([pa.field("c", array.type, metadata=metadata)]))


def values():
    return pq.read_table("out")["c"].to_pylist()


@pytest.fixture
def unify(convert):
    return lambda *flags, status=0: convert("raw", "out", "--unify", *flags, status=status)


def test_metadata_is_kept_where_it_agrees_and_else_dropped_with_a_warning(unify):
    write(labelled([1], {"unit": "kg", "owner": "depot"}), labelled([2.5], {"unit": "lb", "owner": "depot"}))
    assert '"unit" is "kg"' in unify()
    assert [pq.read_schema(f"out/{n}.parquet").field("c").metadata for n in "01"] == [{b"owner": b"depot"}] * 2


@pytest.mark.parametrize(("later", "warns"), [(["S", "M", "L"], False), (["L", "S"], True)])
def test_the_labels_of_enums_are_merged_if_their_orders_agree(unify, later, warns):
    write(*(pl.DataFrame({"c": pl.Series(labels, dtype=pl.Enum(labels))}) for labels in (["S", "L"], later)))
    assert ("lose the order" in unify()) == warns
    column = pl.read_parquet("out/*.parquet")["c"]
    assert column.to_list() == ["S", "L", *later]
    assert (column.dtype == pl.Enum(later)) != warns


def test_ordered_categories_that_get_wider_keys_are_warned_of(unify):
    write(*(pd.DataFrame({"c": pd.Categorical(["1"], map(str, range(n)), ordered=True)}) for n in (2, 300)))
    assert "order" in unify()


@pytest.mark.parametrize(
    ("first", "second", "named"),
    [
        (*(pd.DataFrame({"c": [pd.Period("2021-06-07", unit)]}) for unit in "YW"), "pandas.period"),
        (pa.array([uuid.uuid4().bytes], pa.uuid()), pa.array([bytes(16)], pa.binary(16)), "arrow.uuid"),
        (
            *(labelled([b""], {"ARROW:extension:name": "x.map", "ARROW:extension:metadata": crs}) for crs in "ab"),
            "x.map",
        ),
    ],
)
def test_extension_types_that_differ_are_refused(unify, first, second, named):
    write(first, second)
    assert named in unify(status=2)


def test_a_cast_of_a_period_is_warned_of(convert):
    write(pd.DataFrame({"c": [pd.Period("2021Q2")]}))
    assert "extension type" in convert("raw", "out", "--cast=c=INT")


def test_geoparquet_follows_a_new_name_and_layout_and_warns_of_two_systems(unify):
    def table(name, kind, code):
        column = {"encoding": "WKB", "crs": {"id": {"authority": "EPSG", "code": code}}}
        geo = json.dumps({"primary_column": name, "columns": {name: column}})
        return pa.table({name: pa.array([b""], kind)}, metadata={"geo": geo})

    write(table("shape", pa.binary(), 27700), table("Shape", pa.large_binary(), 2154))
    assert "coordinate system" in unify()
    for name, code in [("0", 27700), ("1", 2154)]:
        geo = json.loads(pq.read_metadata(f"out/{name}.parquet").metadata[b"geo"])
        assert (geo["primary_column"], geo["columns"]["shape"]["crs"]["id"]["code"]) == ("shape", code)


def test_sparks_int96_is_an_instant_at_any_depth(convert):
    table = pa.table({"c": [NOON], "inside": [[NOON]]})
    with pq.ParquetWriter("a.parquet", table.schema, use_deprecated_int96_timestamps=True, store_schema=False) as file:
        file.write_table(table)
        file.add_key_value_metadata({"org.apache.spark.version": "3.5.1"})
    convert("a.parquet", "b.parquet", "--cast=c=DATETIME", "--cast=inside[]=TIMESTAMPTZ", "--time-zone=+02:00")
    expected = {"c": NOON.replace(hour=14), "inside": [NOON.replace(tzinfo=dt.UTC)]}
    assert pq.read_table("b.parquet").to_pylist() == [expected]


@pytest.mark.parametrize("has_statistics", [True, False])
@pytest.mark.parametrize(
    ("empty", "full"),
    [
        (pa.array([None], pa.string()), pa.array([7])),
        (pa.array([None], pa.int32()), pa.array([{"a": "x"}])),
        (pa.array([[None]], pa.list_(pa.string())), pa.array([[2.5]])),
    ],
)
def test_only_nulls_decide_no_type(unify, empty, full, has_statistics):
    write(empty, full, write_statistics=has_statistics)
    assert unify() == ""
    assert values() == empty.to_pylist() + full.to_pylist()


def test_pandas_reads_integers_exactly_where_a_file_lacks_them(unify):
    write(pd.DataFrame({"c": [2**62 + 1], "k": [0]}), pd.DataFrame({"k": [1]}))
    unify()
    assert pd.read_parquet("out")["c"].dropna().tolist() == [2**62 + 1]


@pytest.mark.parametrize(
    ("first", "second", "warning"),
    [
        ([True], ["true"], "become the texts 1 and 0"),
        (pa.array([1], pa.decimal128(38, 0)), [Decimal("0.5")], "38 digits"),
        ([Decimal("0.12345678901234567891")], [0.5], "one value changes"),
        ([2**60 + 1], [0.5], "one value changes"),
        (
            pd.DataFrame({"c": [1, 2, 3]}, index=pd.Index([40, 2, 5], name="key")),
            pd.DataFrame({"c": [1, 2]}, index=pd.RangeIndex(5, 7, name="key")),
            "range in the metadata",
        ),
    ],
)
def test_a_widening_that_may_surprise_is_warned_of(unify, first, second, warning):
    write(first, second)
    assert warning in unify()


def test_durations_beyond_a_time_stay(unify):
    spans = [dt.timedelta(days=4000), dt.timedelta(microseconds=1)]
    write(pa.array(spans[:1], pa.duration("s")), pa.array(spans[1:]))
    unify()
    assert values() == spans


@pytest.mark.parametrize(
    ("first", "second", "to"),
    [(pa.array([NOON], pa.timestamp("ns")), [NOON.replace(year=1500)], "TIMESTAMP"), (["a"], [b"\xff"], "BINARY")],
)
def test_a_value_that_the_common_type_lacks_names_the_cast_that_keeps_it(unify, first, second, to):
    write(first, second)
    assert f"c={to}" in unify(status=1)
    unify(f"--cast=c={to}", "--overwrite")
    assert values()[1:] == second
