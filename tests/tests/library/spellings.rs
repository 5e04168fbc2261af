//! Words for NULL, date formats and epochs.

use arrow_array::Int64Array;
use arrow_schema::{DataType, Field};
use castiron::{Cast, Cause, Epoch, Error, Mode, Options, SqlType};
use castiron_tests::generate::{damage, digits, pick};
use castiron_tests::{Column, Compared, MODES, assert_levels_agree, check_table, options, target};
use fastrand::Rng;

#[test]
fn a_word_for_null_is_no_failure() {
    check_table(
        |options| options.with_null_if("N/A").with_null_if(" ").with_null_if("0"),
        r#"
        STRING | ` N/A ` | INT | NULL
        STRING | `` | DATE | NULL
        STRING | N/A | STRING | NULL
        STRING | N/A | VARIANT | NULL
        STRING | n/a | INT | !format
        STRING | N/A/ | VARCHAR(3) | N/A
        STRING | [1, N/A] | ARRAY<INT> | [1, null]
        ARRAY<STRING> | ["1", "N/A"] | ARRAY<INT> | [1, null]
        JSON | "N/A" | DOUBLE | NULL
        JSON | "0" | STRING | NULL
        JSON | 0 | STRING | 0
        STRING | {"N/A":"N/A"} | MAP<STRING,STRING> | {"N/A":null}"#,
    );
    for mode in MODES {
        let options = options(mode).with_null_if("-1");
        let plan =
            |from| Cast::new(&Field::new("v", from, false), &SqlType::String, &options).unwrap();
        assert!(plan(DataType::Utf8).output_field().is_nullable());
        assert!(plan(DataType::Int32).output_field().is_nullable());
        assert!(!plan(DataType::Date32).output_field().is_nullable());
        assert_eq!(Column::texts(["-1"]).outcome(&SqlType::Date, &options).rejects, []);
    }
}

#[test]
fn date_formats() {
    let by = |format: &'static str, table| {
        check_table(|options| options.with_date_format(format), table)
    };
    by(
        "%m/%d/%Y",
        r#"
        STRING | 12/25/2023 | DATE | 2023-12-25
        STRING | 1/2/2024 | DATETIME | 2024-01-02 00:00:00
        STRING | `1/2/2024 ` | DATE | !format | 2024-01-02
        STRING | 02/30/2023 | DATE | !range
        STRING | 2023-12-25 | DATE | !format
        STRING | ["12/25/2023"] | ARRAY<DATE> | ["2023-12-25"]"#,
    );
    by("%d.%m.%y", "STRING | 1.1.68 | DATE | 2068-01-01\nSTRING | 1.1.69 | DATE | 1969-01-01");
    by("%d %B %Y %I:%M %p", "STRING | 5 march 2024 12:05 AM | DATETIME | 2024-03-05 00:05:00");
    by("%Y-%j", "STRING | 2024-060 | DATE | 2024-02-29");
    by("%I.%M%p", "STRING | 1.30pm | TIME | 13:30:00");
    by("%H.%M", "STRING | 24.00 | TIME | !format");
    by("%d/%m/%Y %T%.f", "STRING | 31/12/2023 23:59:59.75 | DATETIME | 2024-01-01 00:00:00");
    let in_paris = |format: &'static str, table| {
        check_table(
            |options| options.with_date_format(format).with_time_zone("Europe/Paris").unwrap(),
            table,
        )
    };
    in_paris("%d/%m/%Y %R %z", "STRING | 01/05/2024 12:00 +0800 | DATETIME | 2024-05-01 06:00:00");
    in_paris(
        "%d/%m/%Y %R %Q",
        "STRING | 01/05/2024 12:00 Asia/Tokyo | DATETIME | 2024-05-01 05:00:00",
    );
    in_paris("%d/%m/%Y %R", "STRING | 01/05/2024 12:00 | TIMESTAMPTZ | 2024-05-01 10:00:00+00:00");
    in_paris("%s", "STRING | 86399 | DATE | 1970-01-02");
}

#[test]
fn a_format_or_epoch_that_is_bad_or_has_no_use_is_refused() {
    let refusal = |from: DataType, to: &str, options: Options| match Cast::new(
        &Field::new("v", from, true),
        &target(to),
        &options,
    ) {
        Err(Error::InvalidOption(reason)) => reason,
        other => panic!("{other:?}"),
    };
    let strict = || options(Mode::Strict);
    for (format, to) in [
        ("%m/%d", "DATE"),
        ("%", "DATE"),
        ("%F %J", "DATE"),
        ("MM/dd/yyyy", "DATE"),
        ("%F %Z", "DATETIME"),
        ("%F %M", "DATETIME"),
        ("%F", "TIME"),
        ("%s%.f", "DATETIME(3)"),
    ] {
        assert!(
            refusal(DataType::Utf8, to, strict().with_date_format(format))
                .contains("invalid date format"),
            "{format}"
        );
    }
    assert!(
        refusal(DataType::Int32, "DATE", strict().with_date_format("%F"))
            .contains("applies to text")
    );
    assert!(
        refusal(DataType::Int32, "BIGINT", strict().with_epoch(Epoch::Days))
            .contains("an epoch applies")
    );
    assert!(
        refusal(DataType::Utf8, "DATE", strict().with_epoch(Epoch::Days).with_date_format("%F"))
            .contains("not both")
    );
}

/// Text in a format, with fields of any width and value.
fn written(random: &mut Rng, format: &str) -> String {
    let mut text = format.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S");
    let padded = random.u8(..4) > 0;
    for (directive, most) in [("%m", 13), ("%d", 32), ("%H", 24), ("%M", 60), ("%S", 61)] {
        let value = random.u32(..=most);
        text = text
            .replace(directive, &if padded { format!("{value:02}") } else { value.to_string() });
    }
    let count = random.usize(1..=10);
    let text = text
        .replace("%Y", pick(random, &["2024", "1999", "0000", "9999", "1677", "24"]))
        .replace("%y", pick(random, &["68", "69", "70", "00", "5"]))
        .replace("%f", &digits(random, count))
        .replace("%.f", pick(random, &["", ".5", ".123456789"]))
        .replace("%z", pick(random, &["+0800", "-0330", "+0001", "+2500", "Z"]))
        .replace("%:z", pick(random, &["+08:00", "-00:00", "+05:45", "+01:00:30"]));
    if random.u8(..8) == 0 { damage(random, &text) } else { text }
}

#[test]
fn the_vector_path_reads_a_format_as_jiff_does() {
    let mut random = Rng::with_seed(5);
    let mut compared = Compared::default();
    let moments = ["DATE", "DATETIME(2)", "TIMESTAMP_NS", "TIMESTAMPTZ(6)"];
    let formats: [(&str, &[&str]); 9] = [
        ("%m/%d/%Y", &moments),
        ("%d%m%y", &moments),
        ("%Y%m%d%H%M", &moments),
        ("%d. %m. %Y  %H:%M:%S%.f", &moments),
        ("%FT%T,%f%z", &moments),
        ("%Y年%m月%d日 %H %:z", &moments),
        ("%H.%M.%S%.f", &["TIME(3)", "TIME64"]),
        ("%H%M", &["TIME"]),
        ("%F %T", &["TIME"]),
    ];
    for (format, targets) in formats {
        let column = Column::texts((0..640).map(|_| written(&mut random, format)));
        for (to, zone) in targets.iter().flat_map(|to| [(to, "UTC"), (to, "America/New_York")]) {
            let options = options(pick(&mut random, &MODES))
                .with_date_format(format)
                .with_time_zone(zone)
                .unwrap();
            compared += assert_levels_agree(&column, &target(to), &options);
            compared += assert_levels_agree(&column, &target(to), &options.with_lossless(true));
        }
    }
    assert!(compared.values > 15_000, "{compared:?}");
}

#[test]
fn epochs() {
    let by = |unit, zone: &'static str, table| {
        check_table(|options| options.with_epoch(unit).with_time_zone(zone).unwrap(), table)
    };
    by(Epoch::Days, "America/New_York", "INT | 1 | TIMESTAMPTZ | 1970-01-02 05:00:00+00:00");
    check_table(
        |options| options.with_epoch(Epoch::Seconds).with_separators(',', Some('.')).unwrap(),
        "
        STRING | 1.700 | DATETIME(1) | 1970-01-01 00:28:20.0
        STRING | 1700,5 | DATETIME(1) | 1970-01-01 00:28:20.5
        DOUBLE | 1.5 | DATETIME(1) | 1970-01-01 00:00:01.5",
    );
    by(
        Epoch::Milliseconds,
        "UTC",
        "
        BIGINT | 1702584780123 | DATETIME(3) | 2023-12-14 20:13:00.123
        BIGINT | 1702584780623 | DATETIME | 2023-12-14 20:13:01
        BIGINT | -1 | DATE | 1969-12-31
        UINT64 | 18446744073709551615 | DATE | !range
        STRING | ` 1702584780123 ` | TIME(1) | 20:13:00.1
        STRING | 1.7025847801235e12 | DATETIME(6) | 2023-12-14 20:13:00.123500
        STRING | 2023-12-14 | DATE | !format
        DOUBLE | NaN | DATE | !range
        DECIMAL(9,7) | -0.0000005 | TIMESTAMP_NS | 1970-01-01 00:00:00.000000000
        DECIMAL(9,7) | -0.0000006 | TIMESTAMP_NS | 1969-12-31 23:59:59.999999999",
    );
    by(
        Epoch::Seconds,
        "+08:00",
        "
        INT | 60000 | DATE | 1970-01-02
        INT | 0 | DATETIME | 1970-01-01 08:00:00
        INT | 0 | TIMESTAMPTZ | 1970-01-01 00:00:00+00:00
        DOUBLE | 1702584780.123 | TIMESTAMP_NS | 2023-12-15 04:13:00.123000000",
    );
    by(
        Epoch::Days,
        "-05:00",
        "TINYINT | 1 | DATE | 1970-01-02\nDOUBLE | 1.25 | DATETIME | 1970-01-02 06:00:00",
    );
    by(Epoch::Nanoseconds, "UTC", "LARGEINT | 32503680000000000000 | DATE | 3000-01-01");
}

#[test]
fn whole_counts_take_the_vector_path_to_the_same_result() {
    let mut random = Rng::with_seed(6);
    let counts = Column::new(Int64Array::from_iter_values(
        (0..640).map(|_| random.i64(..) >> random.u32(..64)),
    ));
    let small = Column::new(Int64Array::from_iter_values(
        (0..640).map(|_| random.i64(-800_000..3_000_000)),
    ));
    let texts = counts.cast(&SqlType::String, &options(Mode::Strict)).unwrap();
    for unit in ["days", "s", "ms", "us", "ns"] {
        for to in ["DATE", "DATETIME(2)", "TIME(6)", "TIME64", "TIMESTAMP_NS", "TIMESTAMPTZ(6)"] {
            let options = options(Mode::NonStrict)
                .with_epoch(unit.parse().unwrap())
                .with_time_zone("Europe/Paris")
                .unwrap();
            for column in [&counts, &small, &texts] {
                assert!(
                    assert_levels_agree(column, &target(to), &options).values > 0,
                    "{unit} {to}"
                );
            }
        }
    }
}

#[test]
fn the_first_date_format_that_fits_wins() {
    let formats = ["%d/%m/%Y", "%m/%d/%Y", "%b-%y", "%m%d%Y", "%F %R%z", "%d/%m/%y", "Auto"];
    check_table(
        |options| options.with_date_formats(formats),
        "
        STRING | 01/02/2024 | DATE | 2024-02-01
        STRING | 01/13/2024 | DATE | 2024-01-13
        STRING | 01/02/24 | DATE | 2024-02-01
        STRING | Jul-81 | DATE | 1981-07-01
        STRING | 2024-03-05 | DATE | 2024-03-05
        STRING | 2024-03-05 10:00+01:00 | DATETIME | 2024-03-05 09:00:00
        STRING | 2024-03-05 10:00-0130 | DATETIME | 2024-03-05 11:30:00
        STRING | 2024-03-05 10:00+01 | DATETIME | 2024-03-05 09:00:00
        STRING | 2024-03-05 10:00Z | DATETIME | 2024-03-05 10:00:00
        STRING | 30/02/2024 | DATE | !range
        STRING | soon | DATE | !format
        STRING | [Jul-81, 01/02/2024] | ARRAY<DATE> | [\"1981-07-01\", \"2024-02-01\"]
        INT | 1022024 | DATE | 2024-01-02
        DECIMAL(9,0) | 12252023 | DATE | 2023-12-25
        BIGINT | 20240305 | DATE | 2024-03-05",
    );
    let mut random = Rng::with_seed(1);
    let values = [
        "01/02/2024",
        "1/13/2024",
        "Jul-81",
        "2024-03-05",
        "2024-03-05 10:00Z",
        "2024-03-05 10:00+01",
        "01022024",
    ];
    let spoilt = |_| match pick(&mut random, &values).to_owned() {
        value if random.u8(..3) == 0 => damage(&mut random, &value),
        value => value,
    };
    let column = Column::texts((0..5000).map(spoilt));
    for mode in MODES {
        let options = options(mode).with_date_formats(formats).with_lossless(mode == Mode::Strict);
        for to in ["DATE", "TIMESTAMPTZ(3)"] {
            assert_levels_agree(&column, &target(to), &options).assert_mostly_values();
        }
    }
}

#[test]
fn spreadsheet_days() {
    check_table(
        |options| options.with_epoch(Epoch::Excel).with_lossless(true),
        "
        DOUBLE | 45292.5 | DATETIME | 2024-01-01 12:00:00
        DOUBLE | 45292.333333333336 | DATETIME | 2024-01-01 08:00:00
        DOUBLE | 45292.5 | DATE | !inexact
        STRING | 45292 | DATE | 2024-01-01
        INT | 1 | DATE | 1900-01-01
        INT | 59 | DATE | 1900-02-28
        INT | 60 | DATE | !range
        INT | 61 | DATE | 1900-03-01
        INT | 0 | DATE | !range
        INT | 2958466 | DATE | !range
        DOUBLE | NaN | DATE | !range
        DOUBLE | 1.25 | TIME | 30:00:00
        DATETIME | 2024-01-01 12:00:00 | DOUBLE | 45292.5
        DATETIME | 2024-01-01 12:00:00 | DECIMAL(9,2) | 45292.50
        DATETIME | 2024-01-01 12:00:00 | INT | !inexact
        DATE | 1900-02-28 | INT | 59
        DATE | 1900-03-01 | INT | 61
        DATE | 1899-12-31 | INT | !range
        TIME | 06:00:00 | DOUBLE | 0.25",
    );
}

#[test]
fn dates_and_times_to_epochs() {
    check_table(
        |options| options.with_epoch(Epoch::Seconds).with_time_zone("+01:00").unwrap(),
        "
        DATETIME | 1970-01-01 01:00:07 | INT | 7
        TIMESTAMPTZ(0) | 1970-01-01 00:00:07 | BIGINT | 7
        DATE | 1970-01-02 | BIGINT | 82800
        DATETIME(1) | 1970-01-01 00:59:59.5 | BIGINT | -1
        DATETIME(1) | 1970-01-01 00:59:59.5 | DOUBLE | -0.5
        DATETIME(1) | 1970-01-01 00:59:59.5 | DECIMAL(9,1) | -0.5
        DATETIME | 2040-01-01 | INT | !overflow
        TIME | -00:01:00 | INT | -60
        ARRAY<DATE> | [1970-01-02] | ARRAY<BIGINT> | [82800]",
    );
    check_table(
        |options| options.with_epoch(Epoch::Days).with_time_zone("+08:00").unwrap(),
        "TIMESTAMPTZ(0) | 1970-01-01 20:00:00 | INT | 1",
    );
    check_table(
        |options| options.with_epoch(Epoch::Seconds).with_lossless(true),
        "DATETIME | 2024-01-01 00:00:50 | FLOAT | !inexact\nDATETIME(1) | 1970-01-01 00:00:01.5 | FLOAT | 1.5",
    );
    check_table(
        |options| options.with_epoch(Epoch::Nanoseconds),
        "DATETIME | 1970-01-01 00:00:01 | BIGINT | 1000000000\nDATE | 9999-01-01 | BIGINT | !range",
    );
}

#[test]
fn parentheses_and_the_typeset_minus() {
    check_table(
        |options| options.with_number_format("$9,999.99PR|TM9%PR"),
        "
        STRING | ($1,234.50) | DECIMAL(9,2) | -1234.50
        STRING | ` $(5) ` | INT | -5
        STRING | −$3.00 | DOUBLE | -3
        STRING | (5)% | DOUBLE | -0.05
        STRING | $5 | INT | 5
        STRING | (-$5) | INT | !format
        STRING | ($5 | INT | !format
        STRING | $1(2) | INT | !format",
    );
    check_table(
        |options| options.with_separators('.', Some(',')).unwrap(),
        "STRING | −1,200 | INT | -1200\nSTRING | −-1 | INT | !format",
    );
}

#[test]
fn words_for_booleans() {
    let table = "
        STRING | ` y ` | BOOLEAN | 1
        STRING | NOT APPLICABLE | BOOLEAN | 0
        STRING | is not applicable | BOOLEAN | !format
        STRING | true | BOOLEAN | 1
        STRING | On | BOOLEAN | 0
        STRING | N | BOOLEAN | !format";
    let words = |options: Options| {
        options.with_true_if("Y ").with_false_if("not applicable").with_false_if("ON")
    };
    check_table(words, table);
    check_table(
        |options| words(options).with_true_if("Sí"),
        &format!("{table}\nSTRING | SÍ | BOOLEAN | 1"),
    );
    let both = words(options(Mode::Strict)).with_false_if("y");
    assert!(matches!(
        Column::texts(["y"]).cast(&SqlType::Boolean, &both),
        Err(Error::InvalidOption(_))
    ));
}

#[test]
fn an_error_names_the_format_and_what_only_looks_like_ascii() {
    let strict = || options(Mode::Strict);
    let bytes = Column::new(arrow_array::BinaryArray::from_vec(vec![b"\xff"]));
    for (column, to, options, part) in [
        (
            Column::texts(["25/05/2024"]),
            "DATE",
            strict().with_date_format("%m/%d/%Y"),
            "date format \"%m/%d/%Y\"",
        ),
        (Column::texts(["5"]), "INT", strict().with_number_format("$9"), "number format \"$9\""),
        (Column::texts(["−3"]), "INT", strict(), "U+2212, which only looks like a minus"),
        (Column::texts(["3\u{a0}"]), "INT", strict(), "U+00A0, which only looks like a space"),
        (Column::parse("DOUBLE", &["NaN"]), "INT", strict(), "no finite number"),
        (bytes, "STRING", strict(), "not UTF-8"),
    ] {
        let message = column.cast(&target(to), &options).unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}

#[test]
fn a_date_that_lossless_refuses_is_not_read_by_a_later_format() {
    let options = options(Mode::NonStrict)
        .with_time_zone("America/New_York")
        .unwrap()
        .with_date_formats(["%m/%d/%Y %H:%M", "%d/%m/%Y %H:%M"])
        .with_lossless(true);
    // The clocks skipped this time on 10 March, but not on 3 October.
    let texts = Column::texts(["never", "03/10/2024 02:30", "13/10/2024 02:30"]);
    let outcome = texts.outcome(&target("TIMESTAMPTZ(0)"), &options);
    let rejects: Vec<_> = outcome.rejects.iter().map(|reject| (reject.row, reject.cause)).collect();
    assert_eq!(rejects, [(0, Cause::Format), (1, Cause::Inexact)]);
    assert_eq!(outcome.result.unwrap().null_count(), 2);
}

#[test]
fn a_word_for_null_matches_any_number_in_json() {
    let options = options(Mode::Strict).with_null_if("-999").with_null_if("-999.5");
    let numbers = Column::parse("JSON", &["-999", "-999.5", "1.5"]);
    let doubles = numbers.cast(&SqlType::Double, &options).unwrap();
    assert_eq!(doubles.show(), ["NULL", "NULL", "1.5"]);
}

#[test]
fn a_uuid_is_compared_with_words_for_null_as_text() {
    let texts = ["0a0a0a0a-0a0a-0a0a-0a0a-0a0a0a0a0a0a", "00000000-0000-0000-0000-000000000000"];
    let strict = options(Mode::Strict);
    let uuids = Column::texts(texts).cast(&castiron_tests::uuid(), &strict).unwrap();
    let printed = uuids.cast(&SqlType::String, &strict.with_null_if("").with_null_if(texts[1]));
    assert_eq!(printed.unwrap().show(), [texts[0], "NULL"]);
}
