"""What works on files works on objects."""

import json
import os
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from inputs import large_file

import castiron

TO_INT = {"n": "INT"}


@pytest.mark.parametrize("ending", ["parquet", "arrow"])
def test_an_object_becomes_the_same_bytes_as_a_file(s3, ending):
    contents = large_file()
    Path("in.parquet").write_bytes(contents)
    s3.put("in.parquet", contents)
    castiron.convert("in.parquet", f"local.{ending}", TO_INT)
    castiron.convert(s3 / "in.parquet", s3 / f"out.{ending}", TO_INT)
    requests = list(s3.proxy.requests)
    castiron.convert("in.parquet", s3 / f"up.{ending}", TO_INT)
    castiron.convert(s3 / "in.parquet", f"down.{ending}", TO_INT)
    expected = Path(f"local.{ending}").read_bytes()
    assert s3.get(f"out.{ending}") == s3.get(f"up.{ending}") == Path(f"down.{ending}").read_bytes() == expected
    assert sum("partNumber" in request.target for request in requests) >= 3
    assert max(max(request.size, request.received) for request in requests) <= 8 << 20
    assert sum(request.received for request in requests) < 1.2 * len(contents)
    assert len(requests) < 100


def test_a_dry_run_fetches_little_but_its_column(s3):
    contents = large_file()
    s3.put("in.parquet", contents)
    assert castiron.convert(s3 / "in.parquet", cast=TO_INT, dry_run=True).rows == 200_000
    assert sum(request.received for request in s3.proxy.requests) < len(contents) / 4


def test_many_columns_read_in_turn_are_not_fetched_over_and_over(s3):
    random = np.random.default_rng(1)
    table = pa.table({"n": np.arange(100_000)} | {f"c{index}": random.random(100_000) for index in range(80)})
    pq.write_table(table, "wide.parquet", use_dictionary=False)
    s3.put("wide.parquet", Path("wide.parquet").read_bytes())
    castiron.convert(s3 / "wide.parquet", "wide.arrow", {"n": "BIGINT"})
    assert pa.ipc.open_file("wide.arrow").read_all().equals(table)
    assert sum(request.received for request in s3.proxy.requests) < 2 * os.path.getsize("wide.parquet")


def test_an_arrow_file_is_read_from_an_object(s3):
    s3.put("in.parquet", {"n": ["1", None]})
    castiron.convert(s3 / "in.parquet", s3 / "between.arrow", TO_INT)
    castiron.convert(s3 / "between.arrow", s3 / "out.parquet", {"n": "DOUBLE"})
    assert s3.table("out.parquet").to_pydict() == {"n": [1.0, None]}


def test_only_overwrite_replaces_an_object_and_its_metadata_stays(s3):
    s3.put("in.parquet", {"n": ["1"]})
    s3.put("out.parquet", b"old", Metadata={"owner": "sales"})
    with pytest.raises(FileExistsError):
        castiron.convert(s3 / "in.parquet", s3 / "out.parquet", TO_INT)
    assert s3.get("out.parquet") == b"old"
    castiron.convert(s3 / "in.parquet", s3 / "out.parquet", TO_INT, overwrite=True)
    assert s3.table("out.parquet").to_pydict() == {"n": [1]}
    assert s3.client.head_object(Bucket=s3.name, Key="out.parquet")["Metadata"]["owner"] == "sales"


ODD_NAMES = ["a b", "a+b", "100%", "x%20y", "k=a%2Fb/p", "é 東京", "q?#", "a&b<c>", "[*]{~}", "b\\s", "'\"", " lead"]


@pytest.mark.parametrize("slash", ["", "/"])
def test_odd_keys_are_mirrored_as_they_are(s3, slash):
    for index, name in enumerate(ODD_NAMES):
        s3.put(f"r w+%41/{name}.parquet", {"n": [str(index)]})
    s3.put("r w+%41-sibling/other.parquet", {"n": ["no"]})
    castiron.convert(s3 / f"r w+%41{slash}", s3 / f"t é{slash}", TO_INT)
    assert s3.keys("t") == sorted(f"t é/{name}.parquet" for name in ODD_NAMES)
    for index, name in enumerate(ODD_NAMES):
        assert s3.table(f"t é/{name}.parquet")["n"].to_pylist() == [index]
        assert castiron.convert(s3 / f"r w+%41/{name}.parquet", cast=TO_INT, dry_run=True).rows == 1


def test_markers_and_other_files_are_left_out(s3):
    for key in ["raw/", "raw/k=1/", "raw/_SUCCESS", "raw/k=1/empty.parquet", "raw/_temporary/0.parquet"]:
        s3.put(key)
    s3.put("raw/notes.txt", b"words")
    s3.put("raw/k=1/000000_0", {"n": ["1"]})
    summary = castiron.convert(s3 / "raw", "typed", TO_INT)
    assert [path.as_posix() for path in Path("typed").rglob("*") if path.is_file()] == ["typed/k=1/000000_0"]
    assert summary.left_out == [
        s3 / f"raw/{name}" for name in ["_SUCCESS", "_temporary", "k=1/empty.parquet", "notes.txt"]
    ]


def test_a_key_that_would_lead_out_of_the_folder_is_an_error(s3):
    listing = "<Contents><Key>raw/../x.parquet</Key><Size>9</Size><LastModified>2024-01-01T00:00:00Z</LastModified></Contents>"
    s3.proxy.meddle = lambda request: (200, f"<ListBucketResult>{listing}</ListBucketResult>")
    with pytest.raises(OSError, match=r"no part that is empty.*raw/\.\./x"):
        castiron.convert(s3 / "raw/", "typed", TO_INT)
    assert os.listdir() == []


def test_a_listing_longer_than_a_page(s3):
    s3.put("raw/0000.parquet", {"n": ["1"]})
    for index in range(1, 1010):
        s3.put(f"raw/{index:04}.parquet")
    s3.put("raw/last.parquet", {"n": ["2"]})
    summary = castiron.convert(s3 / "raw", s3 / "typed", TO_INT)
    assert (summary.files, len(summary.left_out)) == (2, 1009)
    assert s3.keys("typed") == ["typed/0000.parquet", "typed/last.parquet"]
    assert len(s3.proxy.requests) < 30
    # One object of such a folder, beside which the guard must still find a log.
    castiron.convert(s3 / "raw/last.parquet", s3 / "raw/new.parquet", TO_INT)
    with pytest.raises(FileExistsError):
        castiron.convert(s3 / "raw/last.parquet", s3 / "raw/new.parquet", TO_INT)
    s3.put("raw/_delta_log/0.json", b"{}")
    with pytest.raises(ValueError, match="Delta"):
        castiron.convert(s3 / "raw/last.parquet", s3 / "raw/last.parquet", TO_INT, overwrite=True)


def test_a_whole_bucket_is_a_folder(s3):
    s3.put("a.parquet", {"n": ["1"]})
    assert castiron.convert(f"s3://{s3.name}", "typed", TO_INT).files == 1
    assert os.listdir("typed") == ["a.parquet"]


def test_unify_in_place(s3):
    s3.put("raw/a.parquet", {"n": pa.array([1], pa.int32())})
    s3.put("raw/b.parquet", {"N": [2**40], "extra": ["x"]})
    castiron.convert(s3 / "raw", s3 / "raw/", unify=True, overwrite=True)
    whole = pa.concat_tables(s3.table(key) for key in s3.keys("raw"))
    assert whole.to_pydict() == {"n": [1, 2**40], "extra": [None, "x"]}
    assert castiron.convert(s3 / "raw", s3 / "raw", unify=True, overwrite=True, resume=True).resumed_files == 2


def test_resume_goes_on_after_a_bad_value_with_each_reject_once(s3):
    for name, value in zip("abc", ["1", "bad", "3"], strict=True):
        s3.put(f"raw/{name}.parquet", {"n": [value]})
    with pytest.raises(castiron.CastError, match="raw/b.parquet"):
        castiron.convert(s3 / "raw", s3 / "typed", TO_INT, rejects=s3 / "bad.parquet")
    assert s3.keys() == ["raw/a.parquet", "raw/b.parquet", "raw/c.parquet", "typed/a.parquet"]
    for skipped in [1, 3]:
        options = {"mode": "non-strict", "rejects": s3 / "bad.parquet", "resume": True}
        assert castiron.convert(s3 / "raw", s3 / "typed", TO_INT, **options).resumed_files == skipped
        rejects = s3.table("bad.parquet").select(["file", "value"])
        assert rejects.to_pylist() == [{"file": s3 / "raw/b.parquet", "value": "bad"}]
    s3.put("raw/a.parquet", {"n": ["11"]})
    assert castiron.convert(s3 / "raw", s3 / "typed", TO_INT, overwrite=True, **options).resumed_files == 2
    assert s3.table("typed/a.parquet")["n"].to_pylist() == [11]


def test_local_rejects_of_objects_are_private(s3):
    s3.put("in.parquet", {"n": ["bad"]})
    castiron.convert(s3 / "in.parquet", s3 / "out.parquet", TO_INT, mode="non-strict", rejects="bad.parquet")
    assert os.stat("bad.parquet").st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("log", "name"),
    [
        ("lake/t/_delta_log/0.json", "Delta"),
        ("_delta_log/0.json", "Delta"),
        ("lake/t/metadata/v1.metadata.json", "Iceberg"),
        ("lake/t/.hoodie/hoodie.properties", "Hudi"),
    ],
)
def test_a_table_with_a_log_is_refused(s3, log, name):
    s3.put(log, b"{}")
    s3.put("lake/t/data/a.parquet", {"n": ["1"]})
    before = s3.keys()
    with pytest.raises(ValueError, match=name):
        castiron.convert(s3 / "lake/t/data", "mirror", TO_INT)
    with pytest.raises(ValueError, match=name):
        castiron.convert(s3 / "lake/t/data/a.parquet", s3 / "lake/t/data/a.parquet", TO_INT, overwrite=True)
    assert s3.keys() == before
    assert castiron.convert(s3 / "lake/t/data", "mirror", TO_INT, raw_files=True).files == 1


def test_a_log_in_the_working_folder_is_not_the_buckets(s3):
    os.mkdir("_delta_log")
    s3.put("raw/a.parquet", {"n": ["1"]})
    assert castiron.convert(s3 / "raw", s3 / "typed", TO_INT).warnings == []


def test_the_command_takes_objects(s3, command):
    s3.put("raw/a.parquet", {"n": ["1"]})
    assert "1 row in 1 file" in command("convert", s3 / "raw", s3 / "typed", "--cast", "n=INT").stdout
    assert json.loads(command("schema", s3 / "typed", "--json").stdout)[0]["type"] == "INT"
    assert "--resume" in command("convert", s3 / "raw", s3 / "typed", "--cast", "n=INT", status=4).stderr


@pytest.mark.parametrize(
    ("source", "target", "kind", "words"),
    [
        ("{}/none.parquet", "out.parquet", FileNotFoundError, "no such object"),
        ("{}/none/", "out", OSError, "holds no Parquet"),
        ("{}-none/a.parquet", "out.parquet", FileNotFoundError, "no such bucket"),
        ("{}/raw/a.parquet", "{}-none/a.parquet", FileNotFoundError, "no such bucket"),
        ("{}/raw/a.parquet", "{}/out/", ValueError, "must be a file"),
        ("{}/raw", "{}/raw/inside", ValueError, "inside the other"),
        ("{}/raw", "{}/a//b", ValueError, "no part that is empty"),
        ("{}/raw", "gs://bucket/typed", ValueError, "gs:// is not supported"),
        ("s3://", "out", ValueError, "s3://BUCKET/KEY"),
    ],
)
def test_a_wrong_path_is_named(s3, source, target, kind, words):
    s3.put("raw/a.parquet", {"n": ["1"]})
    with pytest.raises(kind, match=words):
        castiron.convert(source.format(f"s3://{s3.name}"), target.format(f"s3://{s3.name}"), TO_INT)
    assert (os.listdir(), s3.keys()) == ([], ["raw/a.parquet"])
