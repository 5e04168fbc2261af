"""CASTIRON_CLUSTER names the cluster's binary."""

import os
import subprocess

import pytest
from inputs import large_file
from servers import ENVIRONMENT, refusal

BINARY = os.environ.get("CASTIRON_CLUSTER")
pytestmark = pytest.mark.skipif(BINARY is None, reason="CASTIRON_CLUSTER is not set")


@pytest.fixture
def workers(s3):
    """Two of them, with a token of their own, by which their requests are told."""
    line = [BINARY, "worker", "--listen", "127.0.0.1:0"]
    environment = os.environ | {"AWS_SESSION_TOKEN": "dummy-worker-token"}
    processes = [subprocess.Popen(line, stdout=subprocess.PIPE, text=True, env=environment) for _ in range(2)]
    yield "--workers=" + ",".join(process.stdout.readline().split()[-1] for process in processes)
    for process in processes:
        process.kill()
        process.wait()


def is_a_workers(request):
    return request.headers["x-amz-security-token"] == "dummy-worker-token"


def sql(*arguments, status=0):
    done = subprocess.run([BINARY, "sql", *arguments], capture_output=True, text=True, check=False, timeout=300)
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def partitions(s3):
    s3.put("t é+%41/")
    for index in range(4):
        s3.put(f"t é+%41/half={index // 2}/p {index}%20#.parquet", {"n": [str(index), "bad"]})
    return f"--table=t={s3 / 't é+%41'}"


QUERY = "SELECT half, sum(CAST(n AS INT)) AS total FROM t GROUP BY half ORDER BY half"


def test_workers_read_a_table_and_the_client_writes_the_result(s3, workers):
    arguments = [workers, partitions(s3), "--output", s3 / "out 1.parquet", QUERY]
    sql(*arguments)
    assert s3.table("out 1.parquet").to_pydict() == {"half": ["0", "1"], "total": [1, 5]}
    assert any(map(is_a_workers, s3.proxy.requests))
    assert "already exists" in sql(*arguments, status=1)
    s3.put("t é+%41/half=0/p 0%20#.parquet", {"n": ["7", "bad"]})
    sql(*arguments, "--overwrite")
    assert s3.table("out 1.parquet")["total"].to_pylist() == [8, 5]


def test_a_large_result_goes_in_parts_and_a_failed_one_leaves_nothing(s3):
    s3.put("in.parquet", large_file())
    arguments = ["--table", f"t={s3 / 'in.parquet'}", "--output", s3 / "out.parquet", "SELECT * FROM t"]
    s3.proxy.meddle = lambda request: refusal(403, "AccessDenied") if "partNumber=2" in request.target else None
    assert "access is denied" in sql(*arguments, status=1)
    assert s3.keys() == ["in.parquet"]
    s3.proxy.meddle = lambda request: None
    sql(*arguments)
    assert s3.table("out.parquet")["noise"].sort().equals(s3.table("in.parquet")["noise"].sort())


def test_an_object_that_changes_during_a_query_is_an_error(s3):
    s3.put("in.parquet", {"n": ["1"]})
    s3.proxy.meddle = lambda request: s3.put("in.parquet", {"n": ["2"]}) if "if-match" in request.headers else None
    assert "another writer" in sql("--table", f"t={s3 / 'in.parquet'}", "SELECT n FROM t", status=1)


def test_a_workers_error_shows_no_secret(s3, workers):
    refused = refusal(400, "ExpiredToken", f"dummy-worker-token {ENVIRONMENT['AWS_ACCESS_KEY_ID']}")
    s3.proxy.meddle = lambda request: refused if is_a_workers(request) else None
    told = sql(workers, partitions(s3), QUERY, status=1)
    told += sql("--table", "t=s3://id:dummy-password@bucket/a", QUERY, status=1)
    assert "ExpiredToken" in told
    assert "dummy" not in told


def test_a_missing_table_is_named(s3):
    assert "holds no .parquet file" in sql("--table", f"t={s3 / 'none'}", QUERY, status=1)
    assert "no such bucket" in sql("--table", f"t=s3://{s3.name}-none/t", QUERY, status=1)


@pytest.mark.parametrize("query", ["SELECT 1", "SELECT * FROM t"])
def test_a_replaced_result_keeps_its_metadata(s3, query):
    s3.put("in.parquet", large_file())
    s3.client.put_object(Bucket=s3.name, Key="out.parquet", Body=b"old", Metadata={"owner": "sales"})
    sql("--table", f"t={s3 / 'in.parquet'}", "--output", s3 / "out.parquet", "--overwrite", query)
    assert s3.client.head_object(Bucket=s3.name, Key="out.parquet")["Metadata"]["owner"] == "sales"
    assert len(s3.table("out.parquet")) > 0


def test_only_the_last_request_of_an_upload_is_conditional(s3):
    s3.put("in.parquet", large_file())
    sql("--table", f"t={s3 / 'in.parquet'}", "--output", s3 / "out.parquet", "SELECT * FROM t")
    conditional = [request for request in s3.proxy.requests if "if-none-match" in request.headers]
    assert [(request.method, "uploadId=" in request.target) for request in conditional] == [("POST", True)]
