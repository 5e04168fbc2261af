//! `castiron-arrow` gives arrow-cast's arrays and errors, and its kernels take the usual rows.

use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, Date32Array, Decimal128Array, Float32Array, Float64Array, Int64Array,
    ListArray, StringArray,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_cast::CastOptions;
use arrow_cast::display::FormatOptions;
use arrow_schema::{DataType, Field, TimeUnit};
use castiron::internal::ArrowKernel;
use castiron_tests::beside_arrow::{assert_same_as_arrow, containers, flat_types};
use fastrand::Rng;

const ROWS: usize = 100;

/// `9` stands for any digit, and `1` for 1 or 2.
const NUMBERS: &str = "9|-99|+999|0099|-0|-0.0|999999999|-9999999999999999999|9.|.9|-.99|99.995|\
    9.9999999999999999999999999|9999999999999999999999999999999999999999999.99|9e9|9.9E-99|9.e1|\
    9e999|9e| 99|99 |\x0b9|NaN|-inf||x|1,999|true|Off|y";
const DATES: &str = "9999-01-11|0000-02-19|9999-9-9|99990111|99-01-11|9999/01/11|2099-01-11 11:19|\
    1999-01-11T11:19:19|1999-01-11 23:59:59.9|1699-01-11 11:19:19.9999999|\
    2299-01-11T23:59:59.999999999Z|2099-01-11 11:19:19.9999999999|2099-01-11 23:59:60|\
    2099-01-11 11:19:19.|2099-01-11 01:19:19+01:30|0000-03-01 00:19:19+01|9999-12-31 23:19:19-09:00|\
    2099-01-11T11:19:19+19:19|2099-01-11 11:19:19 Europe/Paris| 2099-01-11";

fn shapes() -> Vec<&'static str> {
    NUMBERS.split('|').chain(DATES.split('|')).collect()
}

fn fill(random: &mut Rng, shape: &str) -> String {
    let digit = |character| match character {
        '9' => random.digit(10),
        '1' => random.char('1'..='2'),
        other => other,
    };
    shape.chars().map(digit).collect()
}

/// Mostly of one shape, since a kernel that declines most rows leaves all to arrow-cast.
fn texts(random: &mut Rng, usual: &str, others: &[&str]) -> ArrayRef {
    let row = |_| {
        let shape = if random.u8(..4) == 0 { others[random.usize(..others.len())] } else { usual };
        (random.u8(..16) > 0).then(|| fill(random, shape))
    };
    Arc::new((0..ROWS + 3).map(row).collect::<StringArray>().slice(3, ROWS))
}

#[test]
fn text_of_each_shape_alone_and_among_others() {
    let mut random = Rng::with_seed(1);
    let shapes = shapes();
    let mut columns: Vec<_> =
        shapes.iter().map(|shape| texts(&mut random, shape, &[shape])).collect();
    for usual in ["9", "-99.99", "2099-01-11", "2099-01-11T11:19:19.999", "true"] {
        columns.extend((0..6).map(|_| texts(&mut random, usual, &shapes)));
    }
    let types = flat_types();
    for column in columns {
        let column = arrow_cast::cast(&column, &types[random.usize(..3)]).unwrap();
        types.iter().for_each(|to| assert_same_as_arrow(&column, to));
    }
}

#[test]
fn numbers_and_times_of_each_size() {
    let mut random = Rng::with_seed(2);
    let mut seeds: Vec<ArrayRef> = Vec::new();
    for bits in [7, 21, 37, 54, 64] {
        let row = |_| (random.u8(..16) > 0).then(|| random.i64(..) >> random.u32(64 - bits..64));
        seeds.push(Arc::new((0..ROWS).map(row).collect::<Int64Array>()));
    }
    let eighths = (-50..50).map(|count| f64::from(count) / 8.0);
    seeds.push(Arc::new(Float64Array::from_iter_values(eighths.chain([f64::NAN, -0.0, 1e300]))));
    seeds.push(texts(&mut random, "-99999.99999999999999", &["99999999999999999999999999.5"]));
    seeds.push(texts(&mut random, "1999-01-11 23:59:59.999", &["2099-01-11 11:19:19.999999999"]));
    let types = flat_types();
    for seed in seeds {
        for source in types[3..].iter().filter_map(|from| arrow_cast::cast(&seed, from).ok()) {
            types.iter().for_each(|to| assert_same_as_arrow(&source, to));
        }
    }
}

#[test]
fn floats_print_alike_at_every_magnitude() {
    let mut random = Rng::with_seed(3);
    let mut values: Vec<_> = (0..20_000).map(|_| f64::from_bits(random.u64(..))).collect();
    for exponent in -50..50 {
        let with_digits = |digits| format!("{digits}e{exponent}").parse::<f64>().unwrap();
        values.extend((1..100).map(with_digits));
        values.extend((0..100).map(|_| with_digits(random.i64(..) >> random.u32(..60))));
    }
    let singles = values.iter().map(|value| *value as f32);
    let singles = singles.chain((0..20_000).map(|_| f32::from_bits(random.u32(..))));
    assert_same_as_arrow(&Float32Array::from_iter_values(singles), &DataType::Utf8);
    assert_same_as_arrow(&Float64Array::from(values), &DataType::Utf8View);
}

#[test]
fn decimals_beyond_their_precision() {
    let values = (0..ROWS as i128).map(|row| if row % 9 == 0 { 1_234_567 * row } else { row });
    let decimals =
        Decimal128Array::from_iter_values(values).with_precision_and_scale(5, 2).unwrap();
    flat_types().iter().for_each(|to| assert_same_as_arrow(&decimals, to));
}

#[test]
fn dictionaries_and_lists_whole_and_sliced() {
    let mut random = Rng::with_seed(4);
    for others in [&["99"][..], &["x", " 9", "999"]] {
        let values = texts(&mut random, "99", others);
        let lengths = [2].repeat(ROWS / 2 - 2).into_iter().chain([0, 3, 1]);
        let offsets = OffsetBuffer::from_lengths(lengths);
        let nulls = NullBuffer::from_iter((1..offsets.len()).map(|row| row % 7 > 0));
        let element = Arc::new(Field::new_list_field(DataType::Utf8, true));
        let lists: ArrayRef =
            Arc::new(ListArray::new(element, offsets, values.clone(), Some(nulls)));
        let mut targets = containers(&DataType::Int8);
        targets.push(DataType::Int8);
        for from in containers(&DataType::Utf8) {
            let seed = if matches!(from, DataType::Dictionary(..)) { &values } else { &lists };
            let Ok(source) = arrow_cast::cast(seed, &from) else { continue };
            for source in [source.slice(5, 40), source] {
                targets.iter().for_each(|to| assert_same_as_arrow(&source, to));
            }
        }
    }
}

#[test]
fn a_format_of_the_callers_is_followed() {
    let dates = Date32Array::from_iter_values(0..ROWS as i32);
    let format_options = FormatOptions::new().with_date_format(Some("%d.%m.%Y"));
    let options = CastOptions { safe: true, format_options };
    let printed = castiron_arrow::cast_with_options(&dates, &DataType::Utf8, &options).unwrap();
    assert_eq!(*printed.slice(0, 1), StringArray::from(vec!["01.01.1970"]));
}

/// A kernel that declined every row would pass all the other tests.
#[test]
fn the_kernels_take_the_usual_rows() {
    use DataType::*;
    let micros = |zone: Option<&str>| Timestamp(TimeUnit::Microsecond, zone.map(Into::into));
    let cases = [
        ("-99999", Utf8, Int32),
        ("9999999999", Utf8View, UInt64),
        ("99.999", Utf8, Decimal128(18, 2)),
        ("-9.99e-9", Utf8, Float64),
        ("true", Utf8, Boolean),
        ("2099-01-11", Utf8, Date32),
        ("2099-01-11T11:19:19.999999999Z", Utf8, micros(None)),
        ("2099-01-11 11:19:19-01:30", Utf8, micros(Some("+05:30"))),
        ("99999", Int64, Int32),
        ("999.99", Float64, Decimal128(18, 4)),
        ("999.999", Decimal128(18, 6), Decimal64(12, 2)),
        ("999.999", Decimal128(18, 6), Float64),
        ("2099-01-11 11:19:19", micros(Some("+05:30")), Date32),
        ("-999.99", Decimal128(18, 2), Utf8),
        ("199.9", Float64, Utf8View),
        ("1.9e-19", Float32, Utf8),
        ("2099-01-11", Date32, Utf8),
        ("2099-01-11 11:19:19.999", micros(Some("+00:00")), Utf8),
    ];
    let mut random = Rng::with_seed(5);
    for (shape, from, to) in cases {
        let source = arrow_cast::cast(&texts(&mut random, shape, &[shape]), &from).unwrap();
        let zone = [&from, &to].into_iter().find_map(|side| match side {
            Timestamp(_, zone) => zone.as_deref(),
            _ => None,
        });
        assert!(castiron_arrow::has_fast_path(&from, &to), "{from} to {to}");
        let result = ArrowKernel::new(&from, &to, zone).unwrap().apply(&source).unwrap();
        assert_eq!(&result, &arrow_cast::cast(&source, &to).unwrap(), "{from} to {to}");
    }
}
