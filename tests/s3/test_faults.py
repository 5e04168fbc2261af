"""The store fails, or another writer comes between. After each test, no upload may be open."""

import collections
import os
import signal
import subprocess
import sys
import threading

import pytest
from inputs import large_file
from servers import CUT_ANSWER, ENVIRONMENT, HANG_UP, LOSE_ANSWER, TRICKLE, refusal

import castiron

TO_INT = {"n": "INT"}
SMALL = {"n": ["1"]}


def convert(s3, **options):
    return castiron.convert(s3 / "in.parquet", s3 / "out.parquet", TO_INT, **options)


def is_part(request):
    return "partNumber" in request.target


def names_the_object(request):
    is_completion = request.method == "POST" and "uploadId" in request.target
    return is_completion or (request.method == "PUT" and not is_part(request))


either_size = pytest.mark.parametrize("contents", [lambda: SMALL, large_file], ids=["small", "large"])


@either_size
@pytest.mark.parametrize("fault", [refusal(503, "SlowDown"), refusal(500, "InternalError"), HANG_UP])
def test_each_request_may_fail_once(s3, contents, fault):
    s3.put("in.parquet", contents())
    tries = collections.Counter()

    def meddle(request):
        same = (request.method, request.target, request.headers.get("range"))
        tries[same] += 1
        return fault if tries[same] == 1 else None

    s3.proxy.meddle = meddle
    assert convert(s3).rows == s3.table("out.parquet").num_rows


def test_a_range_that_is_cut_short_is_fetched_on(s3):
    s3.put("in.parquet", large_file())
    cuts = [CUT_ANSWER] * 5
    s3.proxy.meddle = lambda request: cuts.pop() if "range" in request.headers and cuts else None
    convert(s3)
    assert cuts == []
    assert s3.table("out.parquet")["noise"].equals(s3.table("in.parquet")["noise"])


@either_size
def test_a_write_whose_answer_is_lost_is_no_conflict(s3, contents):
    s3.put("in.parquet", contents())
    losses = [LOSE_ANSWER]
    s3.proxy.meddle = lambda request: losses.pop() if names_the_object(request) and losses else None
    assert convert(s3).rows == s3.table("out.parquet").num_rows
    assert losses == []


def test_a_bad_last_value_leaves_no_object(s3):
    s3.put("in.parquet", large_file("bad"))
    with pytest.raises(castiron.CastError, match="row 199999"):
        convert(s3)
    assert any(map(is_part, s3.proxy.requests))
    assert s3.keys() == ["in.parquet"]


@pytest.mark.parametrize("fails", [lambda request: "partNumber=2" in request.target, names_the_object])
def test_a_lasting_fault_of_a_write_leaves_the_old_object(s3, monkeypatch, fails):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "2")
    s3.put("in.parquet", large_file())
    s3.put("out.parquet", b"old")
    s3.proxy.meddle = lambda request: refusal(500, "InternalError", "sorry") if fails(request) else None
    with pytest.raises(OSError, match="cannot write .*out.parquet.*InternalError: sorry"):
        convert(s3, overwrite=True)
    assert s3.get("out.parquet") == b"old"


def test_no_single_lasting_fault_passes_for_an_answer(s3, monkeypatch):
    """A failed question about a log or the earlier rejects must not read as "there are none"."""
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    options = {"mode": "non-strict", "overwrite": True, "resume": True, "rejects": s3 / "bad.parquet"}
    s3.put("raw/a.parquet", {"n": ["first"]})
    castiron.convert(s3 / "raw", s3 / "raw", TO_INT, **options)
    earlier = s3.get("bad.parquet")
    for failing in range(100):
        s3.put("bad.parquet", earlier)
        s3.put("raw/b.parquet", {"n": ["second"]})
        verdicts = iter([None] * failing + [refusal(500, "InternalError")])
        s3.proxy.meddle = lambda request, verdicts=verdicts: next(verdicts, None)
        try:
            castiron.convert(s3 / "raw", s3 / "raw", TO_INT, **options)
        except OSError as error:
            assert "Internal" in str(error)
            assert s3.table("bad.parquet")["value"].to_pylist() == ["first"]
            assert s3.table("raw/b.parquet")["n"].to_pylist() == ["second"]
        else:
            break
    assert list(verdicts), "the run passed over a fault"
    assert failing > 10
    assert s3.table("bad.parquet")["value"].to_pylist() == ["first", "second"]


@pytest.mark.parametrize("heeds_conditions", [True, False])
@pytest.mark.parametrize("after", [1, 12])
def test_an_object_that_changes_while_it_is_read_is_an_error(s3, heeds_conditions, after):
    s3.put("in.parquet", large_file())
    changes = iter([None] * after + [large_file("8")])

    def meddle(request):
        if not heeds_conditions:
            request.headers.pop("if-match", None)
        if "range" in request.headers and (new := next(changes, None)):
            s3.put("in.parquet", new)

    s3.proxy.meddle = meddle
    with pytest.raises(OSError, match="cannot read .*in.parquet: another writer changed it"):
        convert(s3)
    assert s3.keys() == ["in.parquet"]


@either_size
@pytest.mark.parametrize("is_conditional", [True, False])
def test_an_output_that_appears_meanwhile_is_not_replaced(s3, monkeypatch, contents, is_conditional):
    if not is_conditional:
        monkeypatch.setenv("AWS_CONDITIONAL_PUT", "disabled")
    s3.put("in.parquet", contents())

    def meddle(request):
        if names_the_object(request) or (request.method == "HEAD" and not is_conditional):
            s3.put("out.parquet", b"theirs")

    s3.proxy.meddle = meddle
    with pytest.raises(FileExistsError):
        convert(s3)
    assert s3.get("out.parquet") == b"theirs"
    assert any("if-none-match" in request.headers for request in s3.proxy.requests) == is_conditional


def test_a_change_in_place_does_not_undo_another_writers(s3):
    s3.put("in.parquet", SMALL)
    s3.proxy.meddle = lambda request: s3.put("in.parquet", b"theirs") if request.method == "HEAD" else None
    with pytest.raises(OSError, match="another writer"):
        castiron.convert(s3 / "in.parquet", s3 / "in.parquet", TO_INT, overwrite=True)
    assert s3.get("in.parquet") == b"theirs"


@pytest.mark.parametrize("waits_for", [lambda request: request.is_listing, is_part], ids=["listing", "part"])
def test_ctrl_c_ends_a_wait_for_the_store(s3, waits_for):
    s3.put("in.parquet", large_file())
    reached, ended = threading.Event(), threading.Event()

    def meddle(request):
        if waits_for(request):
            reached.set()
            ended.wait()
            return HANG_UP

    s3.proxy.meddle = meddle
    line = [sys.executable, "-m", "castiron", "convert", s3 / "in.parquet", s3 / "out.parquet", "--cast", "n=INT"]
    with subprocess.Popen(line) as process:
        try:
            assert reached.wait(60)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
            ended.set()
    assert s3.keys() == ["in.parquet"]


def test_rights_below_one_folder_are_enough(s3):
    s3.put("team/raw/a.parquet", SMALL)

    def meddle(request):
        is_ours = "prefix=team%2F" in request.target or f"{s3.name}/team/" in request.target
        return None if is_ours else refusal(403, "AccessDenied")

    s3.proxy.meddle = meddle
    assert castiron.convert(s3 / "team/raw", s3 / "team/typed", TO_INT).files == 1
    with pytest.raises(PermissionError, match="in.parquet: access is denied"):
        convert(s3)


def test_one_object_needs_no_right_to_list(s3):
    s3.put("in.parquet", SMALL)
    s3.proxy.meddle = lambda request: refusal(403, "AccessDenied") if request.is_listing else None
    assert convert(s3).rows == 1


def test_no_message_shows_a_secret(s3, command, monkeypatch):
    secrets = [ENVIRONMENT[name] for name in ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"]]
    s3.proxy.meddle = lambda request: refusal(403, "SignatureDoesNotMatch", " ".join(secrets))
    told = command("schema", s3 / "in.parquet", status=4).stderr
    assert "SignatureDoesNotMatch" in told
    told += command("schema", f"s3://id:dummy-password@{s3.name}/a", status=2).stderr
    for name, value in [
        ("AWS_ENDPOINT_URL", s3.proxy.url.replace("//", "//id:dummy-password@")),
        ("AWS_SESSION_TOKEN", "dummy-broken\ntoken"),
    ]:
        monkeypatch.setenv(name, value)
        told += command("schema", s3 / "in.parquet", status=2).stderr
        assert name in told
    assert "dummy" not in told


def test_a_store_that_never_answers_is_named(s3, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "3")
    s3.proxy.meddle = lambda request: HANG_UP
    with pytest.raises(OSError, match=f"no usable answer from {s3.proxy.url}"):
        castiron.convert(s3 / "raw", "typed", TO_INT)
    assert (len(s3.proxy.requests), os.listdir()) == (3, [])


def once(s3, when, action):
    """`action` meddles with the first request for which `when` holds."""
    left = [action]
    s3.proxy.meddle = lambda request: left.pop()(request) if left and when(request) else None
    return left


@either_size
@pytest.mark.parametrize("fault", [refusal(400, "RequestTimeout"), refusal(409, "ConditionalRequestConflict")])
def test_a_write_is_sent_again_where_aws_says_so(s3, contents, fault):
    s3.put("in.parquet", contents())
    left = once(s3, names_the_object, lambda _: fault)
    assert convert(s3).rows == s3.table("out.parquet").num_rows
    assert not left


def test_a_listing_that_is_cut_short_is_sent_again(s3):
    s3.put("raw/a.parquet", SMALL)
    left = once(s3, lambda request: request.is_listing, lambda _: CUT_ANSWER)
    assert (castiron.convert(s3 / "raw/", "typed", TO_INT).files, left) == (1, [])


def test_a_lost_answer_for_the_rejects_is_no_conflict(s3):
    s3.put("in.parquet", {"n": ["?"]})
    left = once(s3, lambda request: request.method == "PUT" and "bad" in request.target, lambda _: LOSE_ANSWER)
    convert(s3, mode="non-strict", rejects=s3 / "bad.parquet")
    assert (s3.table("bad.parquet")["value"].to_pylist(), left) == (["?"], [])


@either_size
def test_a_replacement_is_conditional_on_the_object_that_was_seen(s3, contents):
    s3.put("in.parquet", contents())
    s3.put("out.parquet", b"old")
    tag = s3.client.head_object(Bucket=s3.name, Key="out.parquet")["ETag"]
    once(s3, lambda request: request.headers.get("if-match") == tag, lambda _: refusal(412, "PreconditionFailed"))
    with pytest.raises(OSError, match="another writer"):
        convert(s3, overwrite=True)
    assert s3.get("out.parquet") == b"old"


def test_a_slow_answer_that_keeps_coming_does_not_time_out(s3, monkeypatch):
    monkeypatch.setenv("AWS_TIMEOUT", "2s")
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    s3.put("in.parquet", SMALL)
    left = once(s3, lambda request: "range" in request.headers, lambda _: TRICKLE)
    assert (convert(s3).rows, left) == (1, [])


def test_an_upload_that_cannot_be_aborted_is_warned_of(s3, command):
    s3.put("in.parquet", large_file("bad"))
    s3.proxy.meddle = lambda request: refusal(403, "AccessDenied") if request.method == "DELETE" else None
    told = command("convert", s3 / "in.parquet", s3 / "out.parquet", "--cast", "n=INT", status=1).stderr
    assert "warning: the unfinished upload" in told
    [upload] = s3.open_uploads()
    s3.client.abort_multipart_upload(Bucket=s3.name, Key=upload["Key"], UploadId=upload["UploadId"])


@either_size
def test_a_replaced_object_keeps_its_encryption_and_no_checksum_of_its_old_bytes(s3, contents):
    encryption = {"ServerSideEncryption": "aws:kms", "SSEKMSKeyId": "key-7"}
    s3.put("in.parquet", contents(), Metadata={"sha256": "0", "note": "x" * 1990}, **encryption)
    castiron.convert(s3 / "in.parquet", s3 / "in.parquet", TO_INT, overwrite=True)
    found = s3.client.head_object(Bucket=s3.name, Key="in.parquet")
    assert encryption.items() <= found.items()
    # No room is left for a receipt.
    assert list(found["Metadata"]) == ["note"]


def test_a_header_beyond_ascii_does_not_hide_an_object(s3):
    s3.put("in.parquet", SMALL, ContentDisposition="attachment; filename=año")
    assert convert(s3).rows == 1
