//! Seeded random values of the kinds that columns hold.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, Date32Array, Float64Array, Int64Array, StringArray, TimestampMicrosecondArray,
};
use arrow_schema::DataType;

pub struct Data {
    pub rows: usize,
    pub random: fastrand::Rng,
}

pub fn strings<T: AsRef<str>>(texts: impl IntoIterator<Item = T>) -> ArrayRef {
    Arc::new(StringArray::from_iter_values(texts.into_iter().collect::<Vec<_>>()))
}

/// Inputs are prepared by the peer, so that they owe nothing to the code being timed.
pub fn as_type(array: &ArrayRef, data_type: DataType) -> ArrayRef {
    arrow_cast::cast(array, &data_type).expect("the peer can prepare the input")
}

impl Data {
    pub fn new(rows: usize) -> Self {
        Self { rows, random: fastrand::Rng::with_seed(1) }
    }

    pub fn each<T>(&mut self, mut make: impl FnMut(&mut fastrand::Rng) -> T) -> Vec<T> {
        (0..self.rows).map(|_| make(&mut self.random)).collect()
    }

    /// A quarter are negative, and the count of digits is uniform, so lengths cannot be predicted.
    pub fn numbers(&mut self, most_digits: usize, scale: usize) -> Vec<String> {
        self.each(|random| {
            let digits: String =
                (0..random.usize(1..=most_digits)).map(|_| random.digit(10)).collect();
            let digits = digits.trim_start_matches('0');
            let mut text = format!("{digits:0>width$}", width = scale + 1);
            if scale > 0 {
                text.insert(text.len() - scale, '.');
            }
            if random.u8(..4) == 0 && !digits.is_empty() { format!("-{text}") } else { text }
        })
    }

    pub fn integers(&mut self, most_digits: usize) -> ArrayRef {
        Arc::new(
            self.numbers(most_digits, 0)
                .iter()
                .map(|text| text.parse().ok())
                .collect::<Int64Array>(),
        )
    }

    pub fn decimals(&mut self, most_digits: usize, precision: u8, scale: i8) -> ArrayRef {
        let layout = if precision <= 38 { DataType::Decimal128 } else { DataType::Decimal256 };
        as_type(&strings(self.numbers(most_digits, scale as usize)), layout(precision, scale))
    }

    /// Normally distributed, times a power of ten from 0.01 to ten million.
    pub fn doubles(&mut self) -> Float64Array {
        let normal = |random: &mut fastrand::Rng| {
            (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
        };
        self.each(|random| normal(random) * 10f64.powi(random.i32(-2..8))).into()
    }

    pub fn dates(&mut self) -> ArrayRef {
        Arc::new(Date32Array::from(self.each(|random| random.i32(0..25_000))))
    }

    pub fn timestamps(&mut self) -> ArrayRef {
        Arc::new(TimestampMicrosecondArray::from(
            self.each(|random| random.i64(0..2_000_000_000_000_000)),
        ))
    }

    /// 10% NULL, 2% not a number and 2% padded.
    pub fn dirty(&mut self, texts: &[String]) -> ArrayRef {
        let spoil = |text: &String| match self.random.u8(..100) {
            ..10 => None,
            10..12 => Some("n/a".to_owned()),
            12..14 => Some(format!(" {text} ")),
            _ => Some(text.clone()),
        };
        Arc::new(texts.iter().map(spoil).collect::<StringArray>())
    }
}
