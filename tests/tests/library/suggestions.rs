//! Suggested specs, and hints.

use std::sync::Arc;

use arrow_array::{ArrayRef, DictionaryArray, Int8Array, RecordBatch, StringArray};
use castiron::{Mode, Options, Remedy, TargetType};
use castiron_suggest::{FailingBatch, suggest};
use castiron_tests::generate::{damage, moment, number, pick};
use castiron_tests::specs::converted_by_suggestion;
use castiron_tests::{Column, target};
use fastrand::Rng;

fn table(name: &str, column: ArrayRef) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable([(name, column, true)]).unwrap()
}

/// The type and the values that these batches get.
fn outcome(batches: &[RecordBatch]) -> String {
    let results = converted_by_suggestion(batches);
    let field = results[0].schema_ref().field(0).clone();
    let show = |batch: &RecordBatch| {
        Column { field: field.clone(), array: batch.column(0).clone() }.show()
    };
    format!(
        "{} | {}",
        TargetType::from_field(&field).unwrap(),
        results.iter().flat_map(show).collect::<Vec<_>>().join(";")
    )
}

/// Each line is `values | type | results`, or `values | a part of the comment` for what stays text.
#[track_caller]
fn check(lines: &str) {
    for line in lines.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (values, expected) = line.split_once(" | ").unwrap();
        let values = values.trim_matches('`');
        let whole = table("c", Column::texts(values.split(';')).array);
        let rows: Vec<_> = (0..whole.num_rows()).map(|row| whole.slice(row, 1)).collect();
        let comments = suggest(&whole).to_string();
        for batches in [&[whole][..], &rows] {
            if expected.contains(" | ") {
                assert_eq!(outcome(batches), expected, "{comments}");
            } else {
                assert_eq!(outcome(batches), format!("STRING | {values}"));
                let is_right = if expected == "text" {
                    !comments.contains('#')
                } else {
                    comments.contains(expected)
                };
                assert!(is_right, "{line}\n{comments}");
            }
        }
    }
}

#[test]
fn numbers() {
    check(
        "
        `1; -20 ;N/A;` | BIGINT | 1;-20;NULL;NULL
        1;2.50;.5 | DECIMAL(18,2) | 1.00;2.50;0.50
        9223372036854775807;1 | BIGINT | 9223372036854775807;1
        1;9223372036854775808 | DECIMAL(38,0) | 1;9223372036854775808
        0.30000000000000004;12 | DECIMAL(38,17) | 0.30000000000000004;12.00000000000000000
        1.5;1e-7;-inf | DOUBLE | 1.5;1e-07;-Infinity
        818;1,299,059 | BIGINT | 818;1299059
        1.234;1.234.567 | BIGINT | 1234;1234567
        1,234;0,5 | DECIMAL(18,3) | 1.234;0.500
        0,125;1,000 | DECIMAL(18,3) | 0.125;1.000
        1'234.5;7 | DECIMAL(18,1) | 1234.5;7.0
        `$4,000 ;-$5;($1.50);$-2;0` | DECIMAL(18,2) | 4000.00;-5.00;-1.50;-2.00;0.00
        1 234,50 €;-3 € | DECIMAL(18,2) | 1234.50;-3.00
        £5;-£6;£-7 | BIGINT | 5;-6;-7
        42.10%;-3% | DECIMAL(18,4) | 0.4210;-0.0300
        1;−3.5;2- | DECIMAL(18,1) | 1.0;-3.5;-2.0
        0;1 | BIGINT | 0;1
        10001;02134 | leading zeros
        7.5;-007.5 | leading zeros
        $10;$007 | leading zeros
        +4930123456;+4930654321 | telephone
        (1);(2) | parentheses
        5;5% | text
        5%;5 | text
        $5;€5 | text
        1.5;1,5 | text
        1;2;many | text
        9007199254740993;1e3 | text
        9.007199254740993e15 | text
        1.000000000000000056e-01;3.0000000000000004e-1 | DOUBLE | 0.1;0.30000000000000004
        N/A;NA | text",
    );
}

#[test]
fn booleans_and_addresses() {
    check(
        "
        YES;no;N/A | BOOLEAN | 1;0;NULL
        Y;n;true | BOOLEAN | 1;0;1
        yes;1 | BOOLEAN | 1;1
        F;F | may be a code
        NO | may be a code
        M;F | text
        192.168.100.200;10.0.0.1 | IPV4 | 192.168.100.200;10.0.0.1",
    );
}

#[test]
fn dates_and_times() {
    check(
        "
        2024-01-05;0000-00-00 | DATE | 2024-01-05;NULL
        01/02/2024;31/01/2024 | DATE | 2024-02-01;2024-01-31
        1/2/2024;3/27/18;2024-05-06 | DATE | 2024-01-02;2018-03-27;2024-05-06
        5 May 2024;6 June 2024 | DATE | 2024-05-05;2024-06-06
        Jul 1981;Aug 1982 | DATE | 1981-07-01;1982-08-01
        `2024-01-05 ;2024-01-06` | DATE | 2024-01-05;2024-01-06
        2024-01-05;2024-01-05 10:30 | DATETIME(0) | 2024-01-05 00:00:00;2024-01-05 10:30:00
        2024-01-05T10:30:00;2024-01-05T10:30:00.5 | DATETIME(6) | 2024-01-05 10:30:00.000000;2024-01-05 10:30:00.500000
        2024-01-05 10:30:00.123456789 | TIMESTAMP_NS | 2024-01-05 10:30:00.123456789
        12/25/2023 1:05 PM | DATETIME(0) | 2023-12-25 13:05:00
        2024-01-05T10:30:00Z;2024-01-05T10:30:00+01:00 | TIMESTAMPTZ(0) | 2024-01-05 10:30:00+00:00;2024-01-05 09:30:00+00:00
        2024-01-05 10:30:00 UTC | TIMESTAMPTZ(0) | 2024-01-05 10:30:00+00:00
        9:30;17:45:10 | TIME64 | 09:30:00.000000;17:45:10.000000
        20240105 | BIGINT | 20240105
        01/02/2024;03/04/2024 | %d/%m/%Y
        24-01-05 | more than one format
        2024-07-05 10:00:00 CET | abbreviation
        13.2.10 | version numbers
        1/1000;1/4000 | codes
        13/01/2024;01/13/2024 | text
        2024-01-05 10:30:00Z;2024-01-05 10:30:00 | text
        9999-12-31 00:00:00;2024-01-05 10:30:00.123456789 | text
        2024-01-05;2024-02-30 | text",
    );
}

#[test]
fn only_the_values_that_show_count() {
    let entries = Arc::new(StringArray::from(vec!["unused", "7"]));
    let rows = DictionaryArray::new(Int8Array::from(vec![Some(1), None]), entries);
    assert_eq!(outcome(&[table("c", Arc::new(rows))]), "BIGINT | 7;NULL");
    let nested = Column::parse("ARRAY<STRUCT<n:STRING,s:STRING>>", &["[{x,x}]", "[{1,a},{2,b}]"]);
    let expected = r#"ARRAY<STRUCT<n:BIGINT,s:STRING>> | [{"n":1, "s":"a"}, {"n":2, "s":"b"}]"#;
    assert_eq!(outcome(&[table("c", nested.array.slice(1, 1))]), expected);
}

/// `style` is the same for a column, though a few rows have another.
fn spelt(random: &mut Rng, style: u64) -> String {
    let mut fixed = Rng::with_seed(if random.u8(..40) == 0 { random.u64(..) } else { style });
    let (day, month, year) = (random.u8(1..=28), random.u8(1..=12), random.u16(1950..2050));
    let text = match fixed.u8(..8) {
        0 => number(random, pick(&mut fixed, &[4, 19, 40]), fixed.u8(..8)),
        1 => moment(random, fixed.bool()),
        2 => pick(random, &["Y", "n", "true", "0", "1", "No"]).to_owned(),
        3 => format!("{month}/{day}/{}", pick(random, &[year, year, year, year % 100])),
        4 => {
            let clock =
                pick(random, &["", " 9:05", " 10:30:59", " 10:30:59.25", " 1:02:03.123456789"]);
            format!(
                "{year}-{month:02}-{day:02}{clock}{}",
                pick(&mut fixed, &["", "", "Z", "+05:30"])
            )
        }
        _ => {
            let [group, point] = pick(&mut fixed, &[["", "."], [",", "."], [".", ","], [" ", ","]]);
            let mut digits = random.u16(1..1000).to_string();
            for _ in 0..random.u8(..=fixed.u8(..8)) {
                digits += &format!("{group}{:03}", random.u16(..1000));
            }
            if fixed.bool() && random.bool() {
                digits += &format!("{point}{}", random.u16(..));
            }
            let unit = pick(&mut fixed, &["_", "_", "$_", "_%", "_ €"]).replace('_', &digits);
            pick(random, &["_", "_", "_", "-_", "(_)", " _ "]).replace('_', &unit)
        }
    };
    match random.u8(..60) {
        0 => damage(random, &text),
        1..4 => pick(random, &["", "N/A", "NaN", "-"]).to_owned(),
        _ => text,
    }
}

#[test]
fn a_suggested_spec_converts_its_own_input_and_reads_back() {
    let mut typed = 0;
    for seed in 0..600 {
        let mut random = Rng::with_seed(seed);
        let name =
            pick(&mut random, &["c", "a.b", "", "say \"x\"\n[columns.y]", "tab\t\\", "\u{2028}é#"]);
        let mut batches = Vec::new();
        for _ in 0..random.u8(1..4) {
            let texts: Vec<_> = (0..random.u8(1..6)).map(|_| spelt(&mut random, seed)).collect();
            batches.push(table(name, Column::texts(texts).array));
        }
        typed +=
            usize::from(!converted_by_suggestion(&batches)[0].column(0).data_type().is_string());
    }
    assert!(typed > 250, "only {typed} columns got a type");
}

#[test]
fn a_hint_cures_the_batch_and_shows_its_result() {
    for line in [
        "STRING | 1,234.50 | DOUBLE | group_separator , = 1234.5",
        "STRING | $4,000 ;N/A;$1,500 | INT | number_format $BTM9(ALL,3) + group_separator , + null_if N/A = 4000",
        "STRING | 3.0 | INT | number_format BTM9(ALL,3) = 3",
        "STRING | 1,5 | DOUBLE | decimal_separator , = 1.5",
        "STRING | Y;N | BOOLEAN | true_if Y + false_if N = true",
        "STRING | 01/02/2012;31/01/2012 | DATE | date_format %d/%m/%Y = 2012-02-01",
        "STRING | 01/02/2012 | DATE | date_format %m/%d/%Y = 2012-01-02 or date_format %d/%m/%Y = 2012-02-01",
        "STRING | 12/25/2023;2024-01-02 | DATE | date_format %m/%d/%Y auto = 2023-12-25",
        "INT | 45292 | DATE | epoch excel = 2024-01-01 or epoch days = 2094-01-02",
        "INT | 12252023;1022024 | DATE | date_format %m%d%Y = 2023-12-25",
        "DOUBLE | NaN | INT | null_if NaN = NULL",
        "STRING | [1, N/A] | ARRAY<INT> | null_if N/A = NULL",
        "STRING | 3.5 | INT | ",
        "STRING | 300 | TINYINT | ",
    ] {
        let [from, values, to, expected] = line.split(" | ").collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let column = Column::parse(from, &values.split(';').collect::<Vec<_>>());
        let strict = Options::new(Mode::Strict);
        let first = column.outcome(&target(to), &strict).rejects.remove(0);
        let batch = FailingBatch::new(column.field, column.array, target(to), strict);
        let mut hints = Vec::new();
        for remedy in batch.remedies(&first.value, first.cause) {
            let Remedy::Reading(reading) = remedy else { panic!("{line}: {remedy:?}") };
            assert_eq!(reading.still_failing, 0, "{line}");
            let settings: Vec<_> = reading
                .settings
                .iter()
                .map(|each| format!("{} {}", each.key, each.values.join(" ")))
                .collect();
            hints.push(format!(
                "{} = {}",
                settings.join(" + "),
                reading.result.as_deref().unwrap_or("NULL")
            ));
        }
        assert_eq!(hints.join(" or "), expected);
    }
}
