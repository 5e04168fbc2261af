//! Numbers that stand for NULL, such as -999.

use super::{Numbers, Scaled, scale_of};
use crate::SqlType;
use crate::driver::{Plan, step, without_rows};
use crate::types::Column;

/// Runs a plan on numbers in which the value of each of the `words` is NULL.
pub(crate) fn null_if(words: &[Box<[u8]>], from: &Column, plan: Plan) -> Plan {
    let scale = i32::from(scale_of(from.data_type()));
    let as_float = |word: &str| match from.sql {
        SqlType::Float => word.parse::<f32>().ok().map(f64::from),
        _ => word.parse().ok(),
    };
    let floats: Vec<f64> =
        words.iter().filter_map(|word| as_float(&String::from_utf8_lossy(word))).collect();
    let exact: Vec<_> = words.iter().filter_map(|word| Scaled::of_text(word, scale).ok()).collect();
    let has_nan = floats.iter().any(|float| float.is_nan());
    step(move |input| {
        let numbers = Numbers::new(input.array, None)?;
        let nulls = input.rows_where(|row| match numbers.float(row) {
            Some(float) => floats.contains(&float) || (has_nan && float.is_nan()),
            None => numbers.scaled(row, scale).is_ok_and(|number| exact.contains(&number)),
        });
        if nulls.is_empty() {
            return plan.run(input);
        }
        input.run_on(&plan, &without_rows(input.array, nulls)?, input.nulls)
    })
}
