//! Holds the float printer to the standard library's exact formatting, on 100
//! million random doubles and on every FLOAT. It takes many minutes:
//!
//! `cargo run --release -p castiron-tests --example float_printing`

use arrow_array::cast::AsArray;
use arrow_array::{Array, Float32Array, Float64Array, StringArray};
use castiron::{Mode, Options, SqlType};
use castiron_tests::generate::double;
use castiron_tests::printf::general;
use rayon::prelude::*;

const BATCH: u32 = 1 << 16;
const DOUBLE_BATCHES: u32 = 100_000_000u32.div_ceil(BATCH);

/// Prints at the best level and, for one batch in sixteen, checks that the others agree.
fn print(values: &dyn Array, batch: u32) -> StringArray {
    let levels = castiron::internal::at_each_level(&Options::new(Mode::Strict));
    let mut texts = levels[1..]
        .iter()
        .rev()
        .map(|(_, options)| castiron::cast(values, &SqlType::String, options).unwrap());
    let first = texts.next().unwrap().as_string::<i32>().clone();
    for other in texts.take(if batch.is_multiple_of(16) { usize::MAX } else { 0 }) {
        assert!(
            (first.offsets(), first.values())
                == (other.as_string().offsets(), other.as_string::<i32>().values()),
            "levels differ on {values:?}"
        );
    }
    first
}

fn check(values: impl Iterator<Item = f64>, texts: &StringArray, digits: usize) {
    let mut expected = String::new();
    for (value, text) in values.zip(texts) {
        general(value, digits, &mut expected);
        assert_eq!(text, Some(expected.as_str()), "{value:e}");
    }
}

fn main() {
    (0..DOUBLE_BATCHES).into_par_iter().for_each(|batch| {
        let mut random = fastrand::Rng::with_seed(batch.into());
        let values = Float64Array::from_iter_values((0..BATCH).map(|_| double(&mut random)));
        check(values.values().iter().copied(), &print(&values, batch), 16);
    });
    println!("{} doubles agree", DOUBLE_BATCHES * BATCH);

    (0..(1 << 31) / BATCH).into_par_iter().for_each(|batch| {
        let values = Float32Array::from_iter_values(
            (0..BATCH).map(|place| f32::from_bits(batch * BATCH + place)),
        );
        let texts = print(&values, batch);
        check(values.values().iter().map(|&value| value.into()), &texts, 7);
        // A negative value is its magnitude's text behind a minus, which halves the formatting.
        let negated = Float32Array::from_iter_values(values.values().iter().map(|value| -value));
        for (positive, negative) in texts.iter().zip(&print(&negated, batch)) {
            assert_eq!(
                if positive == Some("NaN") {
                    negative
                } else {
                    negative.and_then(|text| text.strip_prefix('-'))
                },
                positive
            );
        }
    });
    println!("all 4294967296 floats agree");
}
