"""Keywords, errors and warnings."""

import pickle
from datetime import date, datetime, timedelta

import pyarrow as pa
import pytest

import castiron
from castiron import cast


@pytest.mark.parametrize(
    ("value", "to", "keywords", "expected"),
    [
        ("x", "INT", {"mode": "non-strict"}, None),
        ("N/A", "INT", {"null_if": "N/A"}, None),
        ("-", "INT", {"null_if": {"N/A", "-"}}, None),
        ("12/25/2023", "DATE", {"date_format": "%m/%d/%Y"}, date(2023, 12, 25)),
        ("$1,000", "DOUBLE", {"number_format": "$9,999"}, 1000.0),
        (2, "DATE", {"epoch": "days"}, date(1970, 1, 3)),
        ("1.000,5", "DOUBLE", {"decimal_separator": ",", "group_separator": "."}, 1000.5),
        (81.57, "STRING", {"exact_floats": True}, "81.57"),
        ("2024-05-01 20:00:00Z", "STRING", {"threads": 1, "time_zone": None}, "2024-05-01 20:00:00Z"),
        ("2024-05-01 20:00:00Z", "DATETIME", {"time_zone": "Asia/Tokyo"}, datetime.fromisoformat("2024-05-02T05")),
        (timedelta(hours=1), "DATETIME", {"today": date(2020, 1, 2)}, datetime.fromisoformat("2020-01-02T01")),
    ],
)
def test_keywords_are_the_commands_flags(value, to, keywords, expected):
    assert cast(pa.array([value]), to, **keywords).to_pylist() == [expected]


@pytest.mark.parametrize(
    ("to", "keywords", "kind", "words"),
    [
        ({"day": "INTT"}, {}, ValueError, "is no type"),
        ({"day": int}, {}, TypeError, "an Arrow type"),
        ({"day": "BOOLEAN"}, {}, TypeError, "DATE cannot be cast to BOOLEAN"),
        ({"dya": "INT"}, {}, ValueError, 'did you mean "day"'),
        ("INT", {}, TypeError, "a dict"),
        ({"n": "INT"}, {"mod": "strict"}, TypeError, "unexpected keyword argument 'mod'"),
        ({"n": "INT"}, {"mode": "lax"}, ValueError, "non-strict"),
        ({"n": "INT"}, {"lossless": "yes"}, TypeError, "True or False"),
        ({"n": "INT"}, {"threads": 0}, ValueError, "at least 1"),
        ({"n": "INT"}, {"time_zone": "Mars"}, ValueError, "unknown time zone"),
        ({"n": "DATE"}, {"date_format": "%!"}, ValueError, "%!"),
        ({"n": "DATE", "day": "INT"}, {"epoch": "s"}, TypeError, "dict by column"),
    ],
)
def test_a_wrong_argument_raises_the_usual_error(to, keywords, kind, words):
    with pytest.raises(kind, match=words) as raised:
        cast(pa.table({"n": ["1"], "day": [date(2020, 1, 1)]}), to, **keywords)
    assert not isinstance(raised.value, castiron.CastError)


@pytest.mark.parametrize("threads", [1, None])
def test_the_error_is_the_first_bad_row_over_all_chunks_and_columns(threads):
    good = pa.array([["1"]] * 200_000)
    table = pa.table(
        {
            "late": pa.chunked_array([good, [["1"], ["x"]], good]),
            "early": pa.chunked_array([good, [["1", "300"], ["y"]], good]),
        }
    )
    with pytest.raises(castiron.CastError) as raised:
        cast(table, {"late": "ARRAY<INT>", "early": "ARRAY<TINYINT>"}, threads=threads)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.column, error.row, error.value, error.cause, error.path) == (
        "early",
        200_000,
        "300",
        "overflow",
        "[1]",
    )
    assert str(error) == str(raised.value)


@pytest.mark.parametrize(
    ("data", "to", "setting"),
    [
        (pa.array(["12/25/2023"]), "DATE", 'date_format="%m/%d/%Y"'),
        (pa.table({'a="b': ["12/25/2023"]}), {'a="b': "DATE"}, r'date_format={"a=\"b": "%m/%d/%Y"}'),
        (pa.array(["N/A"]), "INT", 'null_if="N/A"'),
    ],
)
def test_a_hint_is_a_note_with_a_keyword_that_cures_it(data, to, setting):
    with pytest.raises(castiron.CastError) as raised:
        cast(data, to)
    assert raised.value.__notes__[0].startswith(f"hint: {setting} reads")
    assert len(cast(data, to, **eval(f"dict({setting})"))) == 1


def test_each_column_gets_its_own_value_of_a_keyword():
    table = pa.table({"a": ["N/A", "b=x"], "a=b": ["N/A", "x"]})
    result = cast(table, {"a": "STRING", "a=b": "STRING"}, null_if={"a": "b=x", "a=b": ["N/A"]})
    assert result.to_pydict() == {"a": ["N/A", None], "a=b": [None, "x"]}
    with pytest.raises(ValueError, match='null_if names "c", which is not cast'):
        cast(table, {"a": "STRING"}, null_if={"c": "x"})


def test_two_columns_of_one_name_are_both_cast():
    table = pa.table([["1"], ["2"]], names=["n", "n"])
    assert [column.to_pylist() for column in cast(table, {"n": "INT"}).columns] == [[1], [2]]


def test_changed_values_warn_once_at_the_callers_line_or_fail_if_asked():
    column = pa.chunked_array([[5.8], [6.1]])
    with pytest.warns(castiron.CastWarning, match="2 values change.*lossless=True") as warned:
        assert cast(column, "INT").to_pylist() == [5, 6]
    assert [warning.filename for warning in warned] == [__file__]
    with pytest.raises(castiron.CastError) as raised:
        cast(column, "INT", lossless=True)
    assert raised.value.cause == "inexact"


def test_a_stream_warns_at_its_end():
    reader = cast(pa.table({"n": [5.8]}).to_reader(), {"n": "INT"})
    with pytest.warns(castiron.CastWarning, match='column "n"'):
        reader.read_all()
