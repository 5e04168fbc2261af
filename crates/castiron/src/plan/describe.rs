//! Gives failures the text of their values. This runs only once a row has failed.

use std::fmt::Write;

use arrow_array::cast::AsArray;
use arrow_array::{Array, UInt64Array};
use arrow_select::take::take;

use super::{Column, Planner};
use crate::driver::{Failure, Input, Plan, Report, Texts, natives, step};
use crate::{Error, Mode, Options, SqlType};

/// Bytes that are not UTF-8 appear as `\xNN`, so that nothing of a rejected value is lost.
fn lossy_text(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        chunk.invalid().iter().for_each(|byte| _ = write!(text, "\\x{byte:02x}"));
    }
    text
}

pub(super) fn with_values(plan: Plan, from: &Column, options: &Options) -> Plan {
    let from = from.clone();
    let options = Options {
        zone: options.zone.clone(),
        ..Options::new(Mode::NonStrict).with_exact_floats(true)
    };
    step(move |input| {
        let mut output = plan.run(input)?;
        if output.failures.iter().any(|failure| failure.value.is_none()) {
            describe(&mut output.failures, input.array, &from, &options)?;
        }
        Ok(output)
    })
}

#[cold]
fn describe(
    failures: &mut [Failure],
    array: &dyn Array,
    from: &Column,
    options: &Options,
) -> Result<(), Error> {
    let mut blank: Vec<_> = failures.iter_mut().filter(|failure| failure.value.is_none()).collect();
    if (from.sql.is_text() || from.sql == SqlType::Json)
        && let Ok(texts) = Texts::new(array)
    {
        blank
            .into_iter()
            .for_each(|failure| failure.value = Some(lossy_text(texts.bytes(failure.row))));
        return Ok(());
    }
    let values = take(
        array,
        &UInt64Array::from_iter_values(blank.iter().map(|failure| failure.row as u64)),
        None,
    )?;
    let print = Planner::new(options)?.steps(from, &Column::text(SqlType::String))?;
    let printed = print
        .run(Input {
            array: &values,
            nulls: values.nulls(),
            report: Report::Nothing,
            parallel: false,
        })?
        .array;
    for (row, (failure, text)) in blank.iter_mut().zip(printed.as_string::<i64>()).enumerate() {
        failure.value = Some(text.map_or_else(|| unprintable(&values, row), str::to_owned));
    }
    Ok(())
}

/// A value outside its SQL type, such as a date in the year 12000, as the number that is stored.
fn unprintable(values: &dyn Array, row: usize) -> String {
    let stored = match values.data_type().primitive_width() {
        Some(4) => natives::<i32>(values).ok().map(|ticks| i64::from(ticks[row])),
        Some(8) => natives::<i64>(values).ok().map(|ticks| ticks[row]),
        _ => None,
    };
    stored.map_or_else(
        || "a damaged value".to_owned(),
        |ticks| format!("{ticks} as {}", values.data_type()),
    )
}
