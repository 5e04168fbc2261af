//! Each fast path takes its shapes. One that declined every row would pass all the other tests.

use std::sync::Arc;

use arrow_array::{ArrayRef, TimestampMicrosecondArray};
use arrow_schema::{DataType, Schema};
use castiron::internal::{at_each_level, count_rule_rows};
use castiron::{
    Cast, Epoch, Error, Mode, Options, RunOptions, Spec, SqlType, TableCast, TableReport,
};
use castiron_tests::{Column, options, target, uuid};

use crate::changes::review;
use crate::dictionaries::dictionary;

const ROWS: usize = 1024;

/// Checks a table with `from | to | values` on each line, the values being separated by `;`. At
/// every level, at most `most` of the rows may reach a scalar rule.
#[track_caller]
fn check_at_most(most: usize, options: &Options, table: &str) {
    let mut faults = Vec::new();
    for line in table.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let [from, to, values] = line.split(" | ").collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let values: Vec<_> = values.trim_matches('`').split(';').cycle().take(ROWS).collect();
        let column = Column::parse(from, &values);
        let mut layouts = vec![column.clone()];
        if from == "STRING" {
            layouts.extend(
                [DataType::LargeUtf8, DataType::Utf8View]
                    .map(|layout| column.cast(&layout, &Options::new(Mode::Strict)).unwrap()),
            );
        }
        for column in layouts {
            for (level, options) in at_each_level(options) {
                let cast = Cast::new(&column.field, &target(to), &options).unwrap();
                let declined = count_rule_rows(|| drop(cast.apply(&column.array).unwrap()));
                // Without fast paths every row must be counted, or the count proves nothing.
                let is_right = if level == "rule" { declined >= ROWS } else { declined <= most };
                if !is_right {
                    faults.push(format!(
                        "{line}: {declined} rows of {} at level {level}",
                        column.array.data_type()
                    ));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[track_caller]
fn check(table: &str) {
    check_at_most(0, &options(Mode::NonStrict), table);
}

#[test]
fn text_to_numbers() {
    check(
        "
        STRING | TINYINT | 0;-127;+99
        STRING | SMALLINT | 12345;-1
        STRING | INT | 2147483647;-5;007
        STRING | BIGINT | 9223372036854775807;-12
        STRING | LARGEINT | 123456789012345678901234567890123456789;-1
        STRING | DECIMAL(9,2) | 19.99;-0.5;.125;7.;1200
        STRING | DECIMAL(18,6) | -123456789012.123456;1.23456789
        STRING | DECIMAL(38,10) | 1234567890123456789.0123456789;1.5
        STRING | DECIMAL(38,2) | 123456789012345678901234567890123456.78;1
        STRING | DECIMAL(50,4) | 12345678901234567890.1234;-3
        STRING | DOUBLE | 81.57;-0;1234567.125
        STRING | DOUBLE | 0.30000000000000004;-123456.78901234567
        STRING | FLOAT | 81.57;-3",
    );
}

#[test]
fn padding_exponents_and_junk() {
    check(
        "
        STRING | INT | `  12;34  ; -5 `
        STRING | DECIMAL(18,4) | ` 1.5e3;25E-2 ;1e+2`
        STRING | DOUBLE | ` 1.234567E+05;1e-200;6.02e23 `
        STRING | DATE | ` 2024-05-01;1999-12-31 `
        STRING | INT | 1;n/a;;NULL
        STRING | DOUBLE | 1.5;n/a;;NULL
        STRING | DATE | 2024-05-01;n/a;",
    );
}

#[test]
fn text_to_dates() {
    let table = "
        STRING | DATE | 2024-02-29;0001-01-01;9999-12-31
        STRING | DATE | 2024-02-29 12:00:00;2024-05-01
        STRING | DATETIME(0) | 2024-05-01 12:34:56;2024-05-01T23:59:59.5;2024-05-01
        STRING | DATETIME(6) | 2024-05-01T12:34:56.123456789Z;1969-12-31 00:00:00.25";
    for zone in ["UTC", "+08:00", "Europe/Paris"] {
        check_at_most(0, &options(Mode::Strict).with_time_zone(zone).unwrap(), table);
    }
}

#[test]
fn numbers_to_numbers() {
    check(
        "
        INT | BIGINT | 1;-2147483648
        BIGINT | DOUBLE | 9007199254740993;-1
        BIGINT | INT | 1;-7;3000000000
        SMALLINT | TINYINT | 1;300
        BIGINT | DECIMAL(18,4) | 12;-99999999999999;100000000000000
        BIGINT | DECIMAL(38,10) | 9223372036854775807;-1
        DECIMAL(18,6) | DECIMAL(12,2) | 1.005;-999999999999.5
        DECIMAL(18,2) | BIGINT | 12.99;-0.5
        DECIMAL(38,10) | DECIMAL(30,2) | 12345678901234567890.0123456789;-1
        DECIMAL(76,20) | DECIMAL(50,4) | 1234567890123456789012345678901234567890.5;-1
        DOUBLE | BIGINT | 1.9;-1e18;1e300;NaN
        FLOAT | INT | 1.9;-100
        DOUBLE | DECIMAL(18,4) | 81.57;-0.00005;1e20
        DOUBLE | LARGEINT | 1e30;-2.5
        DECIMAL(18,4) | DOUBLE | 81.57;-1
        DECIMAL(38,10) | DOUBLE | 12345678901234567890.5;-1
        DECIMAL(9,2) | FLOAT | 81.57;0",
    );
    check_at_most(
        0,
        &options(Mode::Strict).with_exact_floats(true),
        "
        DOUBLE | DECIMAL(18,4) | 81.57;-1.1
        DECIMAL(18,4) | DOUBLE | 81.57;-1
        STRING | FLOAT | 81.57;-1.1",
    );
}

#[test]
fn dates_to_dates_and_numbers() {
    check(
        "
        DATETIME(6) | DATE | 2024-05-01 12:34:56.789;1969-12-31 23:59:59
        DATE | DATETIME(3) | 2024-05-01;0001-01-01
        DATETIME(6) | DATETIME(0) | 2024-12-31 23:59:59.5;1900-01-01
        DATETIME(6) | TIME(3) | 2024-05-01 12:34:56.789123
        DATE | INT | 2024-05-01;9999-12-31
        DATETIME(0) | BIGINT | 2024-05-01 12:34:56",
    );
}

#[test]
fn printing() {
    check(
        "
        INT | STRING | 0;-2147483648
        BIGINT | STRING | 9223372036854775807;-12
        DECIMAL(18,2) | STRING | -0.05;1234567890123456.78
        DOUBLE | STRING | 81.57;-0;1e-7;1.5e200
        FLOAT | STRING | 81.57;-12345678
        DATE | STRING | 2024-05-01;0001-01-01
        DATETIME(0) | STRING | 2024-05-01 12:34:56
        DATETIME(6) | STRING | 1969-12-31 23:59:59.000001",
    );
}

#[test]
fn format_models() {
    check_at_most(
        0,
        &options(Mode::Strict).with_number_format("$9,999,999.99"),
        "STRING | DECIMAL(12,2) | $1,234,567.89;-$3,741.72;$5.10",
    );
}

#[test]
fn everyday_numbers_in_text() {
    check(
        "
        STRING | INT | 123.0;-7.999
        STRING | BIGINT | `12                  ;345                 `
        STRING | DECIMAL(18,2) | 1234.567890123456789012;0.005000000000000000
        STRING | DECIMAL(38,9) | 19.99;-0.5;1200
        STRING | DOUBLE | 1.5;NaN
        STRING | DOUBLE | 1.5;NaN;-Infinity;inf
        STRING | DOUBLE | 1.234567890123456789e+05;-9.999999999999999161e-12
        STRING | DECIMAL(76,2) | 1234567890123456789012345678901234567890123456789012345678901234.5;-1
        STRING | BOOLEAN | true;FALSE;0;Yes;off
        STRING | IPV4 | 1.2.3.4;192.168.10.255",
    );
}

#[test]
fn everyday_dates_and_times() {
    let table = "
        STRING | DATE | 20240501;19991231
        STRING | DATE | 2024/05/01;2024-5-1;2024-12-1
        STRING | DATETIME(0) | 2024-05-01 12:34;2024-05-01 1:02
        STRING | DATETIME(0) | 2024-05-01T12:00:00+08:00;2024-05-01 12:00:00-03
        STRING | DATETIME(3) | 2024-05-01 12:00:00 UTC;2024-05-01 12:00:00.5 Asia/Tokyo
        STRING | TIME(3) | 12:34:56;-838:00:01.5;1:02
        INT | DATE | 20240501;99991231
        BIGINT | DATETIME(0) | 20240501;20240501235959";
    for zone in ["UTC", "America/New_York"] {
        check_at_most(0, &options(Mode::NonStrict).with_time_zone(zone).unwrap(), table);
    }
}

#[test]
fn instants_in_a_zone() {
    let instants = (0..ROWS as i64).map(|row| 1_700_000_000_000_000 + row * 86_399_000_001);
    let column =
        Column::new(TimestampMicrosecondArray::from_iter_values(instants).with_timezone("UTC"));
    for zone in ["+08:00", "America/New_York"] {
        let options = options(Mode::Strict).with_time_zone(zone).unwrap();
        for to in ["DATE", "DATETIME(0)", "TIME(3)", "BIGINT", "STRING"] {
            for (level, options) in at_each_level(&options) {
                let declined =
                    count_rule_rows(|| drop(column.cast(&target(to), &options).unwrap()));
                assert_eq!(
                    declined,
                    if level == "rule" { ROWS } else { 0 },
                    "{to} in {zone} at {level}"
                );
            }
        }
    }
}

#[test]
fn narrow_wide_and_exact_numbers() {
    check_at_most(
        0,
        &options(Mode::NonStrict).with_exact_floats(true),
        "
        BOOLEAN | DECIMAL(9,2) | true;false
        BOOLEAN | STRING | true;false
        TINYINT | DECIMAL(76,18) | -128;5
        DECIMAL(38,9) | BOOLEAN | 0;-0.5
        DOUBLE | BOOLEAN | -0;NaN
        DECIMAL(76,18) | INT | 99.5;-2147483649
        DECIMAL(38,18) | DOUBLE | 123456789.123456789012345678;-0.1
        DOUBLE | DECIMAL(76,18) | 81.57;-123456.789
        DOUBLE | STRING | 81.57;0.30000000000000004;-1e-7;1;0
        FLOAT | STRING | 81.57;-0.1;1
        DOUBLE | JSON | 81.57;1.5e200",
    );
}

#[test]
fn wide_decimals_are_printed_by_the_rule_where_one_lane_would_be_slower() {
    for (from, value) in [
        ("DECIMAL(38,18)", "12345678901234567890.123456789012345678"),
        ("DECIMAL(76,30)", "-1234567890123456789012345678901234567890.5"),
    ] {
        let column = Column::parse(from, &[value, "-0.1"].repeat(ROWS / 2));
        for (level, options) in at_each_level(&options(Mode::NonStrict)) {
            let cast = Cast::new(&column.field, &target("STRING"), &options).unwrap();
            let declined = count_rule_rows(|| drop(cast.apply(&column.array).unwrap()));
            let expected = if matches!(level, "rule" | "scalar") { ROWS } else { 0 };
            assert_eq!(declined, expected, "{from} at level {level}");
        }
    }
}

/// Otherwise every test of levels would pass on ARM without running NEON at all.
#[test]
#[cfg(target_arch = "aarch64")]
fn arm_has_its_own_level() {
    let levels = at_each_level(&options(Mode::Strict));
    assert!(levels.iter().map(|(name, _)| *name).eq(["rule", "scalar", "neon"]));
}

#[test]
fn nested_text_and_json() {
    check(
        r#"
        STRING | ARRAY<INT> | [1, 22, null];[];[-5,6]
        JSON | STRUCT<a:INT,b:DOUBLE,c:STRING> | {"a":1,"b":2.5,"c":"x y"};{"a":null,"b":-1.0,"c":""}
        STRING | ARRAY<STRING> | ["a, b", "café", null];['x', 'y']
        JSON | STRUCT<a:ARRAY<INT>,b:STRUCT<c:STRING>> | {"a":[1,2],"b":{"c":"\n"}};{"b":{"c":"é"}, "a":[]}
        JSON | ARRAY<BIGINT> | [1,-20,0,300];[4]
        JSON | ARRAY<DOUBLE> | [1.5,-0.25,3];[4.0, 2]
        JSON | ARRAY<BOOLEAN> | [true, false];[null]
        STRING | JSON | {"a":[1,2.5e3,{"b":"\n"}]};null
        JSON | VARIANT | {"a":[1,{"b":null}]};1.5"#,
    );
}

/// The scanner leaves an integer of 19 digits to the rule, but the parser of integers takes it.
#[test]
fn json_integers_go_to_their_parser_whole() {
    check(
        r#"
        JSON | ARRAY<BIGINT> | [9223372036854775807,-5];[0]
        JSON | STRUCT<a:BIGINT> | {"a":-1234567890123456789};{"a":7}"#,
    );
}

#[test]
fn date_formats() {
    let by = |format: &str, table| {
        check_at_most(0, &options(Mode::Strict).with_date_format(format), table)
    };
    by("%m/%d/%Y", "STRING | DATE | 12/25/2023;1/2/2024;10/9/1999");
    by("%d.%m.%y", "STRING | DATE | 25.12.23;01.02.70");
    by("%d/%m/%Y %H:%M:%S%.f", "STRING | DATETIME(3) | 25/12/2023 08:30:00.5;1/2/2024 8:30:00");
    by("%Y%m%d %R%z", "STRING | TIMESTAMPTZ(0) | 20231225 08:30+0100");
    by("%H.%M", "STRING | TIME | 08.30;8.05");
    by("%d %b %Y", "STRING | DATE | 05 Mar 2024;25 DEC 2023;1 may 1999");
    by("%A, %B %e, %Y", "STRING | DATE | Tuesday, March  5, 2024;Monday, December 25, 2023");
    by("%m/%d/%Y %I:%M %p", "STRING | DATETIME(0) | 03/05/2024 12:00 AM;3/5/2024 1:30 pm");
    by("%l:%M%P", "STRING | TIME | 12:30am;1:05pm");
    by("%a %b %d %T %z %Y", "STRING | DATETIME(0) | Tue Mar 05 10:00:00 +0100 2024");
}

#[test]
fn addresses_and_cut_text() {
    check(
        "
        STRING | IPV6 | 2001:db8::1f;1:2:3:4:5:6:7:8;::
        IPV6 | STRING | 2001:db8::1f;1:2:3:4:5:6:7:8
        STRING | VARCHAR(4) | café au lait;tea;東京東京東京",
    );
}

#[test]
fn null_words() {
    let options = options(Mode::Strict).with_null_if("N/A").with_null_if("").with_null_if("-");
    check_at_most(0, &options, "STRING | INT | `1;N/A;;-; N/A ;-25`");
}

#[test]
fn prose_is_turned_down_by_its_first_byte() {
    let prose = "The parcel came late, and the box was open on one side, so I sent it back.";
    check(&format!("STRING | DOUBLE | 1.5;{prose}\nSTRING | DATE | 2024-05-01;{prose}"));
}

#[test]
fn uuids() {
    let texts = ["00112233-4455-6677-8899-AABBCCDDEEFF", "00112233445566778899aabbccddeeff"];
    let texts = Column::texts(texts.repeat(ROWS / 2));
    for (level, options) in at_each_level(&options(Mode::Strict)) {
        let declined = count_rule_rows(|| {
            let uuids = texts.cast(&uuid(), &options).unwrap();
            uuids.cast(&SqlType::String, &options).unwrap();
        });
        assert_eq!(declined, if level == "rule" { 2 * ROWS } else { 0 }, "at {level}");
    }
}

#[test]
fn epochs_and_arrows_own_types() {
    let by = |unit, table| check_at_most(0, &options(Mode::Strict).with_epoch(unit), table);
    by(
        Epoch::Milliseconds,
        "BIGINT | DATETIME(3) | 1702584780123;-5\nSTRING | DATE | 1702584780123",
    );
    by(Epoch::Days, "INT | DATE | 19000;-3");
    check_at_most(
        0,
        &options(Mode::Strict).with_time_zone("Europe/Paris").unwrap(),
        "
        STRING | TIMESTAMPTZ(6) | 2024-05-01 12:00:00.5;2024-05-01T12:00:00+08:00
        DATETIME(6) | TIMESTAMPTZ(6) | 2024-05-01 12:00:00.5;1999-01-01 00:00:00
        STRING | UINT8 | 0;255
        BIGINT | UINT64 | 0;9223372036854775807",
    );
}

#[test]
fn changes_are_counted_in_lanes() {
    let utc = options(Mode::NonStrict);
    let in_milliseconds = utc.clone().with_epoch(Epoch::Milliseconds);
    let in_dollars = utc.clone().with_number_format("$9,990.999");
    let with_names = utc.clone().with_date_format("%d %b %Y %I:%M %p");
    let cases = [
        ("STRING", "$1,234.50;$0.125", "DECIMAL(9,2)", &in_dollars),
        ("STRING", "$1,234.50;$7", "INT", &in_dollars),
        ("STRING", "$1,234.50;$7", "DOUBLE", &in_dollars),
        ("STRING", "05 Mar 2024 12:00 AM;05 Mar 2024 12:00 PM", "DATE", &with_names),
        ("STRING", "2024-05-01;2024-05-01 00:00:00.5", "DATETIME(0)", &utc),
        ("BIGINT", "0;1;2", "BOOLEAN", &utc),
        ("DOUBLE", "0;1;0.5", "BOOLEAN", &utc),
        ("BIGINT", "7;9007199254740993", "DOUBLE", &utc),
        ("DOUBLE", "0;1.1;NaN", "FLOAT", &utc),
        ("DOUBLE", "5;-5.8", "INT", &utc),
        ("DOUBLE", "19.99;0.125", "DECIMAL(9,2)", &utc),
        ("DOUBLE", "1234.56;7.25;31415.926535897932", "DECIMAL(38,18)", &utc),
        ("DECIMAL(38,18)", "1234.5;1234.567", "DECIMAL(9,2)", &utc),
        ("DECIMAL(18,6)", "0;3;3.25", "DOUBLE", &utc),
        ("STRING", "1.5;1.500;1.505;-12345678901234.5678", "DECIMAL(18,2)", &utc),
        ("STRING", "0;0.1;123456789012345", "DOUBLE", &utc),
        ("DATETIME(6)", "1969-05-01;2024-05-01 00:00:00.5", "DATE", &utc),
        ("INT", "20240501", "DATE", &utc),
        ("BIGINT", "-86400000;1702584780123", "DATE", &in_milliseconds),
    ];
    for (from, values, to, options) in cases {
        let column = Column::parse(from, &Vec::from_iter(values.split(';').cycle().take(1024)));
        review(&column, to, options);
        for (level, options) in at_each_level(options).into_iter().skip(1) {
            let cast = Cast::new(&column.field, &target(to), &options).unwrap();
            let counted = RunOptions::new().with_changes(true);
            let by_rule = count_rule_rows(|| drop(cast.run(&column.array, counted).unwrap()));
            // The example of a warning is printed by a rule.
            assert!(by_rule < 10, "{from} to {to}: {by_rule} rows at level {level}");
        }
    }
}

#[test]
fn chunks_that_share_a_dictionary_cast_it_once() {
    let column = dictionary(
        &["1.5", "2", "bad"],
        (0..3000).map(|row| if row == 2500 { 2 } else { row % 2 }),
    );
    let run = |mode, rows: usize| {
        // Without fast paths, every value that is cast is counted.
        let by_rule = at_each_level(&options(mode)).swap_remove(0).1;
        let spec = Spec::new(by_rule).with_column("v", SqlType::Decimal { precision: 3, scale: 0 });
        let cast = TableCast::new(&Schema::new(vec![column.field.clone()]), &spec).unwrap();
        let chunks = (0..rows).step_by(10).map(|first| column.array.slice(first, 10)).collect();
        let mut report = TableReport::default();
        let options = RunOptions::new().with_changes(true).with_rejects(true);
        let as_it_is = |_, chunk: &ArrayRef, _| Ok(Arc::clone(chunk));
        cast.run_chunks(&[chunks], rows, options, &as_it_is, &mut report).map(|done| (done, report))
    };
    let casts = count_rule_rows(|| {
        let (columns, report) = run(Mode::NonStrict, 3000).unwrap();
        assert!(columns[0][0].len() == 3000 && columns[0][0].is_null(2500));
        let found = &report.columns[0].report;
        assert_eq!((found.changed_values, found.rejects[0].row), (1499, 2500));
    });
    assert!(casts < 60, "{casts}");
    assert!(matches!(run(Mode::Strict, 3000), Err(Error::Value(bad)) if bad.row == 2500));
}

#[test]
fn the_spellings_of_specs() {
    let lenient = || options(Mode::NonStrict);
    check_at_most(
        0,
        &lenient().with_date_formats(["%m/%d/%Y", "%b-%y", "%m%d%Y", "%F %R%z", "auto"]),
        "
        STRING | DATETIME | 12/25/2023;Jul-81;2024-03-05;2024-03-05 10:00Z;2024-03-05 10:00+01:00
        INT | DATE | 12252023;1022024",
    );
    check_at_most(
        0,
        &lenient().with_number_format("$9,999.99PR|TM9%"),
        "STRING | DECIMAL(9,2) | ($1,234.50);−$3;5%",
    );
    check_at_most(
        0,
        &lenient().with_true_if("Y").with_false_if("inactive"),
        "STRING | BOOLEAN | y; Inactive;true;maybe",
    );
    check_at_most(
        0,
        &lenient().with_epoch(Epoch::Excel),
        "DOUBLE | DATETIME | 45292.5;61\nSTRING | DATE | 45292",
    );
    check_at_most(0, &lenient().with_epoch(Epoch::Seconds), "DATETIME | INT | 2024-01-01 10:00:00");
}
