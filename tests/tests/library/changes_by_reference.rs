//! `with_lossless` and the count of changed values, against the definition worked out on big numbers.

use std::collections::HashSet;

use arrow_array::BooleanArray;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type};
use arrow_schema::DataType;
use castiron::internal::at_each_level;
use castiron::{Cast, Cause, Mode, Options, SqlType, TargetType};
use castiron_tests::columns::{TYPES, literal};
use castiron_tests::{Column, MODES, generate, options, sql, target};
use fastrand::Rng;
use num_bigint::BigInt;

const ROWS: usize = 200;

/// `digits` times ten to the `exponent`, without zeros at the end of `digits`.
#[derive(Clone, Debug, PartialEq)]
struct Exact {
    digits: BigInt,
    exponent: i64,
}

impl Exact {
    /// `None` for NaN and the infinities.
    fn of(text: &str) -> Option<Self> {
        let text =
            text.trim_matches(|letter: char| letter.is_ascii_whitespace() || letter == '\x0b');
        let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let mut digits: BigInt = format!("{whole}{fraction}").parse().ok()?;
        let mut exponent = exponent.parse::<i64>().ok()? - fraction.len() as i64;
        if digits == BigInt::ZERO {
            return Some(Self { digits, exponent: 0 });
        }
        while &digits % 10 == BigInt::ZERO {
            digits /= 10;
            exponent += 1;
        }
        Some(Self { digits, exponent })
    }

    fn is(&self, number: &str) -> bool {
        Self::of(number).as_ref() == Some(self)
    }
}

/// Each value as text. Floats are printed by the standard library, in their shortest digits.
fn texts(column: &Column) -> Vec<String> {
    let array = &column.array;
    match array.data_type() {
        DataType::Float32 => array
            .as_primitive::<Float32Type>()
            .values()
            .iter()
            .map(|value| format!("{value:e}"))
            .collect(),
        DataType::Float64 => array
            .as_primitive::<Float64Type>()
            .values()
            .iter()
            .map(|value| format!("{value:e}"))
            .collect(),
        _ => column.show(),
    }
}

fn is_number(sql: &SqlType) -> bool {
    use SqlType::*;
    matches!(
        sql,
        Boolean | TinyInt | SmallInt | Int | BigInt | LargeInt | Float | Double | Decimal { .. }
    )
}

fn is_temporal(sql: &SqlType) -> bool {
    matches!(sql, SqlType::Date | SqlType::DateTime { .. } | SqlType::Time { .. })
}

/// The fraction of a number, date or time, as digits without the zeros at their end.
fn fraction(from: &SqlType, value: &str) -> String {
    let digits = match Exact::of(value).filter(|_| is_number(from)) {
        Some(Exact { digits, exponent }) => {
            let places = usize::try_from(-exponent).unwrap_or(0);
            let padded = format!("{:0>places$}", digits.magnitude().to_string());
            padded[padded.len() - places..].to_owned()
        }
        None => value
            .rsplit_once('.')
            .map_or("", |(_, rest)| rest)
            .chars()
            .take_while(char::is_ascii_digit)
            .collect(),
    };
    digits.trim_end_matches('0').to_owned()
}

/// Whether a value on its way to DATE has a time of day. Its fraction is looked at elsewhere.
fn has_clock(from: &SqlType, value: &str) -> bool {
    let is_not_zero = |digits: &str| digits.contains(|digit| ('1'..='9').contains(&digit));
    match from {
        SqlType::Time { .. } => {
            let (hours, rest) = value.split_once(':').unwrap();
            hours.parse::<i32>().unwrap() % 24 != 0 || is_not_zero(rest)
        }
        _ if is_number(from) => {
            let Exact { digits, exponent } = Exact::of(value).unwrap();
            let ten = BigInt::from(10).pow(exponent.unsigned_abs() as u32);
            let whole = if exponent < 0 { digits / ten } else { digits * ten }.to_string();
            whole.len() == 14 && is_not_zero(&whole[8..])
        }
        _ => {
            let value = value.trim();
            let packed = value.split(|letter: char| !letter.is_ascii_digit()).next().unwrap();
            let clock = if packed.len() == 14 {
                &value[8..]
            } else {
                value.split_once([' ', 'T']).map_or("", |(_, clock)| clock)
            };
            is_not_zero(clock.split(['+', '-', 'Z']).next().unwrap())
        }
    }
}

/// The integer that Doris makes of a date or time.
fn as_integer(from: &SqlType, value: &str) -> String {
    let whole = value.split(['.', '+']).next().unwrap();
    let SqlType::Time { .. } = from else { return whole.replace(['-', ' ', ':'], "") };
    let seconds = whole
        .trim_start_matches('-')
        .split(':')
        .fold(0, |sum, field| sum * 60 + field.parse::<i64>().unwrap());
    let sign = if value.starts_with('-') { "-" } else { "" };
    format!("{sign}{seconds}.{}e6", fraction(from, value))
}

/// The definition.
fn is_changed(from: &SqlType, value: &str, to: &SqlType, result: &str, uncut: &str) -> bool {
    if is_temporal(from) && is_number(to) {
        let loses_fraction =
            matches!(from, SqlType::DateTime { .. }) && !fraction(from, value).is_empty();
        return loses_fraction
            || is_changed(&SqlType::BigInt, &as_integer(from, value), to, result, uncut);
    }
    let number = Exact::of(value);
    match to {
        SqlType::Boolean => {
            is_number(from) && !number.is_some_and(|number| number.is("0") || number.is("1"))
        }
        SqlType::Float | SqlType::Double => {
            let Some(number) = number else { return false };
            let float = if *to == SqlType::Float {
                result.parse::<f32>().unwrap().into()
            } else {
                result.parse::<f64>().unwrap()
            };
            let is_integer = match from {
                SqlType::Float | SqlType::Double => false,
                SqlType::Decimal { .. } => number.exponent >= 0,
                _ => is_number(from) || !value.contains(['.', 'e', 'E']),
            };
            float.is_infinite()
                || (float == 0.0 && !number.is("0"))
                || (is_integer && !number.is(&format!("{float:.60}")))
        }
        _ if is_number(to) => number != Exact::of(result),
        SqlType::Date => !fraction(from, value).is_empty() || has_clock(from, value),
        // Before midnight, a TIME's fraction counts from the other end of its second.
        SqlType::DateTime { .. } if matches!(from, SqlType::Time { .. }) => {
            fraction(from, value).len() != fraction(to, result).len()
        }
        _ if is_temporal(to) => fraction(from, value) != fraction(to, result),
        SqlType::Char(_) | SqlType::Varchar(_) | SqlType::String => {
            let reads_back = match from {
                SqlType::Float => {
                    result.parse::<f32>().ok() == value.parse().ok() || number.is_none()
                }
                SqlType::Double => {
                    result.parse::<f64>().ok() == value.parse().ok() || number.is_none()
                }
                _ => true,
            };
            result != uncut || !reads_back
        }
        _ => false,
    }
}

/// Values of a type, among them many that suit the target.
fn values(random: &mut Rng, from: &str, to: &SqlType) -> Column {
    let from = target(from);
    let one = |random: &mut Rng| match random.u8(..6) {
        _ if *from.sql_type() == SqlType::String && is_temporal(to) => {
            literal(random, if *to == SqlType::Date { &SqlType::DateTime { scale: 6 } } else { to })
        }
        0 if is_number(from.sql_type()) || is_number(to) => generate::number(random, 22, 3),
        1 if is_number(from.sql_type()) => {
            let ending = generate::pick(
                random,
                &["", "", ".5", ".1234567", "000000", "123000", "123000.25"],
            );
            format!("202405{:02}{ending}", random.u8(1..29))
        }
        2 if is_number(from.sql_type()) || is_number(to) => generate::number(random, 4, 1),
        3 if matches!(from.sql_type(), SqlType::DateTime { .. }) => generate::moment(random, false),
        _ if *from.sql_type() == SqlType::String => literal(random, to),
        _ => literal(random, from.sql_type()),
    };
    let texts: Vec<_> = (0..ROWS).map(|_| one(random)).collect();
    Column::texts(texts).cast(&from, &options(Mode::NonStrict)).unwrap()
}

/// Returns how many values the cast keeps, and how many it changes.
fn check_pair(column: &Column, to: &TargetType, options: &Options) -> [usize; 2] {
    let Ok(cast) = Cast::new(&column.field, to, options) else { return [0, 0] };
    let failed: HashSet<_> =
        cast.find_rejects(&column.array).unwrap().iter().map(|reject| reject.row).collect();
    // A float halfway between two shortest texts has no one reading.
    let (by_std, by_us) = (texts(column), column.show());
    let is_tie = |row: usize| Exact::of(&by_std[row]) != Exact::of(&by_us[row]);
    let is_live =
        |&row: &usize| column.array.is_valid(row) && !failed.contains(&row) && !is_tie(row);
    let live: arrow_array::UInt64Array =
        (0..column.array.len()).filter(is_live).map(|row| row as u64).collect();
    let column = column.with(arrow_select::take::take(&column.array, &live, None).unwrap());
    let from = SqlType::from_field(&column.field).unwrap();
    let result = column.cast(to, options).unwrap();
    let uncut = column.cast(&SqlType::String, options).unwrap().show();
    let (values, results) = (texts(&column), texts(&result));
    let is_expected =
        |&row: &usize| is_changed(&from, &values[row], to.sql_type(), &results[row], &uncut[row]);
    let expected: Vec<_> = (0..values.len()).filter(is_expected).collect();

    for (level, options) in at_each_level(options) {
        let context = format!("{from} to {to}, {:?} at level {level}", options.mode());
        let lossless = options.clone().with_lossless(true);
        let required = column.field.clone().with_nullable(false);
        let rejects =
            Cast::new(&required, to, &lossless).unwrap().find_rejects(&column.array).unwrap();
        let found: Vec<_> = rejects.iter().map(|reject| reject.row).collect();
        if let Some(row) =
            (0..values.len()).find(|row| found.contains(row) != expected.contains(row))
        {
            panic!(
                "{context}: {:?} gave {:?}; changed: {}",
                values[row],
                results[row],
                expected.contains(&row)
            );
        }
        assert!(rejects.iter().all(|reject| reject.cause == Cause::Inexact), "{context}");
        let review = Cast::new(&column.field, to, &options).unwrap().review(&column.array).unwrap();
        assert_eq!(review.changed_values, expected.len(), "{context}");
        if options.mode() == Mode::NonStrict {
            // This fails if the field does not allow the new NULLs.
            let kept = Column { field: required, ..column.clone() }.cast(to, &lossless).unwrap();
            assert_eq!(kept.array.null_count(), expected.len(), "{context}");
        }
    }
    [values.len() - expected.len(), expected.len()]
}

#[test]
fn every_pair_of_flat_types() {
    let is_flat = |name: &&str| {
        is_number(&sql(name))
            || is_temporal(&sql(name))
            || name.contains("CHAR")
            || name.starts_with(['I', 'S']) && !name.contains('<')
    };
    let layouts = ["UINT8", "UINT32", "UINT64", "TIMESTAMP_NS", "TIMESTAMPTZ(3)", "TIME64"];
    let names: Vec<_> = TYPES.into_iter().filter(is_flat).chain(layouts).collect();
    let mut random = Rng::with_seed(17);
    let mut counts = [0, 0];
    for from in &names {
        for to in names.iter().map(|name| target(name)) {
            let column = values(&mut random, from, to.sql_type());
            for mode in MODES {
                let [kept, changed] =
                    check_pair(&column, &to, &options(mode).with_exact_floats(random.bool()));
                counts = [counts[0] + kept, counts[1] + changed];
            }
        }
    }
    assert!(counts[0] > 30_000 && counts[1] > 15_000, "{counts:?}");
}

/// A vector path may decide a whole block at once, so each column has numbers of one size: up to
/// `whole` digits before the point, and `places` after it.
fn numbers_of_one_size(random: &mut Rng, whole: i32, places: usize) -> Vec<String> {
    let one = |random: &mut Rng| {
        let mut digits = |count: usize| -> String {
            let zeros = if random.bool() { random.usize(..=count) } else { 0 };
            let digit = |index| if index + zeros < count { random.digit(10) } else { '0' };
            (0..count).map(digit).collect()
        };
        let (before, after) = (digits(whole.max(1) as usize), digits(places));
        let number = match whole {
            ..=0 => format!("0.{}{after}0", "0".repeat(-whole as usize)),
            _ if places == 0 => before,
            _ => format!("{before}.{after}"),
        };
        format!("{}{number}", if random.u8(..4) == 0 { "-" } else { "" })
    };
    (0..150).map(|_| one(random)).collect()
}

#[test]
fn columns_of_one_size_around_each_limit() {
    let sources = [
        "STRING",
        "DOUBLE",
        "FLOAT",
        "BIGINT",
        "UINT64",
        "DECIMAL(18,6)",
        "DECIMAL(38,18)",
        "DECIMAL(70,24)",
    ];
    let targets = [
        "BOOLEAN",
        "SMALLINT",
        "BIGINT",
        "LARGEINT",
        "UINT32",
        "FLOAT",
        "DOUBLE",
        "DECIMAL(18,0)",
        "DECIMAL(9,2)",
        "DECIMAL(38,9)",
        "DECIMAL(38,18)",
        "DECIMAL(38,25)",
        "DECIMAL(60,5)",
        "DECIMAL(76,30)",
    ];
    let wholes = [-12, -3, 0, 1, 2, 4, 6, 7, 8, 9, 13, 14, 15, 16, 17, 19, 20];
    let mut random = Rng::with_seed(29);
    let mut counts = [0, 0];
    for (from, to) in sources.iter().flat_map(|from| targets.map(|to| (target(from), target(to)))) {
        for _ in 0..if cfg!(debug_assertions) { 5 } else { 150 } {
            let whole = wholes[random.usize(..wholes.len())];
            let places = [0, 0, 1, 2, 3, 6, 9, 12, 17][random.usize(..9)];
            let texts = Column::texts(numbers_of_one_size(&mut random, whole, places));
            let column = texts.cast(&from, &options(Mode::NonStrict)).unwrap();
            let options = options(Mode::NonStrict).with_exact_floats(random.bool());
            let [kept, changed] = check_pair(&column, &to, &options);
            counts = [counts[0] + kept, counts[1] + changed];
        }
    }
    assert!(counts[0] > 15_000 && counts[1] > 10_000, "{counts:?}");
}

/// Rows are decided in runs of 1,024, so the other value lies at each end of a block and of a run.
#[test]
fn zeros_and_ones_with_one_other_value() {
    let (to, lenient) = (target("BOOLEAN"), options(Mode::NonStrict));
    let mut random = Rng::with_seed(31);
    for from in ["SMALLINT", "INT", "BIGINT", "UINT32", "UINT64"].map(target) {
        for (row, other) in [(0, 1), (0, 2), (63, 3), (64, 256), (1023, 2), (1024, 4), (1099, -1)] {
            let mut numbers: Vec<_> = (0..1100).map(|_| random.i32(0..2)).collect();
            numbers[row] = other;
            let texts = Column::texts(numbers.iter().map(i32::to_string));
            let column = texts.cast(&from, &lenient).unwrap();
            let is_changed = other != 1 && column.array.is_valid(row);
            assert_eq!(check_pair(&column, &to, &lenient)[1], usize::from(is_changed));
            for (level, options) in at_each_level(&lenient) {
                let result = column.cast(&to, &options).unwrap().array;
                let expected = |row| column.array.is_valid(row).then(|| numbers[row] != 0);
                assert!(result.as_boolean().iter().eq((0..1100).map(expected)), "{level}");
            }
        }
    }
}

/// A kernel counts in its own loop until a block has a large value, and again after the screen's run.
#[test]
fn small_values_around_a_large_one() {
    let cases = [
        ("BIGINT", ["7", "-9007199254740992"], "9007199254740993", "DOUBLE"),
        ("DOUBLE", ["0.1", "0"], "1e-60", "FLOAT"),
        ("DOUBLE", ["-5", "5.8"], "1e18", "BIGINT"),
        ("DOUBLE", ["-19.99", "0.001"], "12345678901234.567", "DECIMAL(18,2)"),
        ("DECIMAL(38,6)", ["-1.25", "1.005"], "12345678901234567.891", "DECIMAL(38,2)"),
        ("DECIMAL(38,6)", ["-3", "0.000001"], "12345678901234567.5", "BIGINT"),
        ("DECIMAL(38,2)", ["3", "0.01"], "9007199254740993", "DOUBLE"),
        (
            "DATETIME(6)",
            ["1969-05-01", "2024-05-01 00:00:00.000001"],
            "0000-01-01 12:00:00",
            "DATE",
        ),
        (
            "DATETIME(6)",
            ["1969-05-01", "2024-05-01 00:00:00.5"],
            "0000-01-01 00:00:00.25",
            "DATETIME(0)",
        ),
        (
            "TIMESTAMP_NS",
            ["1969-05-01", "2024-05-01 00:00:00.0000005"],
            "2262-04-11 00:00:00.0000001",
            "DATETIME(6)",
        ),
    ];
    let lenient = options(Mode::NonStrict);
    let mut random = Rng::with_seed(37);
    for (from, small, large, to) in cases {
        for large_row in [0, 64, 1100, 2199] {
            let mut texts: Vec<_> = (0..2200).map(|_| small[random.usize(..2)]).collect();
            texts[large_row] = large;
            let column = Column::parse(from, &texts);
            let [kept, changed] = check_pair(&column, &target(to), &lenient);
            assert!(kept > 900 && kept + changed == 2200, "{from} to {to}: {kept} and {changed}");

            // Counting changes no byte of the result, not even under a NULL.
            let is_hidden = BooleanArray::from_iter((0..2200).map(|_| Some(random.u8(..8) == 0)));
            let array = arrow_select::nullif::nullif(&column.array, &is_hidden).unwrap();
            let mut counts = HashSet::new();
            for (level, options) in at_each_level(&lenient) {
                let cast = Cast::new(&column.field, &target(to), &options).unwrap();
                let (counted, report) = cast.apply_with_review(&array).unwrap();
                let plain = cast.apply(&array).unwrap();
                assert_eq!(
                    counted.to_data().buffers(),
                    plain.to_data().buffers(),
                    "{to} at {level}"
                );
                counts.insert(report.changed_values);
            }
            assert_eq!(counts.len(), 1, "{from} to {to}: {counts:?}");
        }
    }
}
