"""Data comes and goes without a copy, and what is wrong with it is an exception."""

import ctypes
import gc
import struct

import pyarrow as pa
import pytest

from castiron import cast


class Capsules:
    """A library that castiron does not know."""

    def __init__(self, schema, array):
        self.pair = (schema, array)

    def __arrow_c_array__(self, requested_schema=None):
        return self.pair


def foreign(array, **fields):
    """An array whose C struct has these fields changed."""
    schema, contents = array.__arrow_c_array__()
    pointer_of = ctypes.pythonapi.PyCapsule_GetPointer
    pointer_of.restype, pointer_of.argtypes = ctypes.c_void_p, [ctypes.py_object, ctypes.c_char_p]
    words = (ctypes.c_int64 * 6).from_address(pointer_of(contents, b"arrow_array"))
    for name, value in fields.items():
        words[["length", "null_count", "offset", "n_buffers", "n_children", "buffers"].index(name)] = value
    return Capsules(schema, contents)


def damaged(array, buffer, at, new):
    """pyarrow checks an array when it is made, so its bytes are changed afterwards."""
    ctypes.memmove(array.buffers()[buffer].address + at, new, len(new))
    return array


def test_nothing_is_copied_in_or_out_and_all_is_freed():
    before = pa.total_allocated_bytes()
    texts = pa.array(["some text"] * 1000)
    result = cast(texts, "VARCHAR(20)")
    assert result.buffers()[2].address == texts.buffers()[2].address
    del texts
    assert result[999].as_py() == "some text"
    del result
    gc.collect()
    assert pa.total_allocated_bytes() <= before


def test_an_unknown_librarys_array_comes_back_as_an_array():
    assert pa.array(cast(foreign(pa.array(["1", None, "3"]).slice(1)), "INT")).to_pylist() == [None, 3]


@pytest.mark.parametrize(
    "make",
    [
        lambda: damaged(pa.array(["1", "2", "3"]), 1, 4, struct.pack("i", 2**30)),
        lambda: damaged(pa.array(["1", "2", "3"]), 1, 4, struct.pack("i", -5)),
        lambda: damaged(pa.array(["1", "2", "3"]), 1, 12, struct.pack("i", -5)),
        lambda: damaged(pa.array(["1", "2", "3"], pa.large_string()), 1, 24, struct.pack("q", -5)),
        lambda: damaged(pa.array(["1", "2", "3"]), 2, 1, b"\xff"),
        lambda: damaged(pa.array(["é", "1"]), 1, 4, struct.pack("i", 1)),
        lambda: damaged(pa.array(["1" * 20], pa.string_view()), 1, 8, struct.pack("i", 7)),
        lambda: damaged(pa.array(["1" * 20], pa.string_view()), 1, 0, struct.pack("i", 2**30)),
        lambda: damaged(pa.array(["1", "2"]).dictionary_encode(), 1, 4, struct.pack("i", 9)),
        lambda: damaged(pa.array(["1", "2"]).dictionary_encode(), 1, 4, struct.pack("i", -1)),
        lambda: pa.chunked_array([damaged(pa.array(["1", "2", "3"]), 1, 4, struct.pack("i", 2**30))] * 50),
        lambda: pa.chunked_array([damaged(pa.array(["1", "2", "3"]), 1, 12, struct.pack("i", -5))] * 50),
        lambda: pa.chunked_array([damaged(pa.array(["1", "2", "3"]), 2, 1, b"\xff")] * 50),
        lambda: damaged(pa.array([[1], [2], [3]]), 1, 4, struct.pack("i", 2**30)),
        lambda: damaged(pa.array([{"a": "1"}]), 3, 0, b"\xff"),
        lambda: foreign(pa.array(["1"]), length=-(2**40)),
        lambda: foreign(pa.array(["1"]), length=2**62),
        lambda: foreign(pa.array(["1"]), offset=-(2**40)),
        lambda: foreign(pa.array(["1"]), n_buffers=1),
        lambda: foreign(pa.array(["1"]), buffers=0),
        lambda: foreign(pa.array(["1"], pa.string_view()), n_buffers=2),
        lambda: foreign(pa.array([{"a": 1}]), n_children=0),
        lambda: foreign(pa.array(["1", None]), null_count=2),
        lambda: Capsules(pa.string().__arrow_c_schema__(), pa.array([1]).__arrow_c_array__()[1]),
    ],
)
def test_invalid_data_is_refused(make):
    with pytest.raises(ValueError, match="not valid Arrow"):
        cast(make(), "STRING")


def test_capsules_that_are_swapped_used_or_none():
    schema, array = pa.array(["1"]).__arrow_c_array__()
    for wrong in [Capsules(array, schema), Capsules(schema, None), ["1"], None]:
        with pytest.raises((TypeError, ValueError)):
            cast(wrong, "INT")
    assert len(cast(Capsules(schema, array), "INT")) == 1
    with pytest.raises(ValueError, match="used already"):
        cast(Capsules(schema, array), "INT")


def test_a_type_that_nests_too_deep():
    deep = pa.int32()
    for _ in range(300):
        deep = pa.list_(deep)
    with pytest.raises(TypeError, match="100 levels"):
        cast(pa.array(["1"]), deep)


def test_a_stream_that_fails_tells_why():
    def batches():
        yield pa.record_batch({"n": ["1"]})
        raise RuntimeError("the cable is out")

    reader = cast(pa.RecordBatchReader.from_batches(pa.schema({"n": pa.string()}), batches()), {"n": "INT"})
    with pytest.raises(OSError, match="the cable is out"):
        reader.read_all()
