//! `castiron eval`.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, StringArray};
use arrow_schema::{DataType, Field};
use castiron::internal::{Key, Keys};
use castiron::{Cast, Error, Mode, Options, SqlType};
use castiron_parquet::internal::table;

use crate::arguments::{Eval, ModeName};
use crate::failure::Failure;

pub fn run(arguments: &Eval) -> Result<String, Failure> {
    let mut rows = vec![vec!["type".to_owned()]];
    rows.extend(arguments.types.iter().map(|to| vec![to.to_string()]));
    for mode in ModeName::BOTH {
        rows[0].push(mode.name().to_owned());
        let text: ArrayRef = Arc::new(StringArray::from(vec![arguments.value.as_str()]));
        let mut current = Some((Field::new("", DataType::Utf8, true), text));
        for (index, to) in arguments.types.iter().enumerate() {
            let options = options(arguments, index, mode.mode())?;
            let outcome = current.take().map(|(field, array)| {
                let cast = Cast::new(&field, to, &options)?;
                Ok((cast.output_field().clone(), cast.apply_with_rejects(&array)?))
            });
            rows[index + 1].push(match outcome {
                None => String::new(),
                Some(Ok((field, (array, rejects)))) => {
                    let mut shown = show(&field, &array, to.sql_type())?;
                    if array.is_null(0)
                        && let Some(reject) = rejects.first()
                    {
                        shown += &format!(" ({})", reject.cause);
                    }
                    current = Some((field, array));
                    shown
                }
                Some(Err(Error::Value(bad))) if bad.path.is_empty() => {
                    format!("error: {}", bad.cause)
                }
                Some(Err(Error::Value(bad))) => format!("error at {}: {}", bad.path, bad.cause),
                Some(Err(Error::Refused { .. })) => "refused by the matrix".to_owned(),
                Some(Err(other)) => return Err(other.into()),
            });
        }
    }
    Ok(table(&rows))
}

/// The options of the cast at `index`. Only the first reads the user's own text.
fn options(arguments: &Eval, index: usize, mode: Mode) -> Result<Options, Error> {
    let Eval { types, number_format, date_format, epoch, session, .. } = arguments;
    let mut keys = Keys::default();
    session.set_in(&mut keys);
    keys.set(Key::NumberFormat, number_format);
    keys.set(Key::DateFormat, date_format);
    if index > 0 {
        use Key::{DateFormat, DecimalSeparator, GroupSeparator, NullIf, NumberFormat};
        [DateFormat, DecimalSeparator, GroupSeparator, NullIf, NumberFormat]
            .into_iter()
            .for_each(|key| keys.remove(key));
    }
    let options = keys.applied_to(Options::new(mode))?;
    let counted = types.iter().position(|to| to.sql_type().is_temporal()).unwrap_or(0);
    match epoch {
        Some(unit) if index == counted => Ok(options.with_epoch(*unit)),
        _ => Ok(options),
    }
}

/// Floats appear in the digits that read back, and not rounded as Doris prints them.
fn show(field: &Field, array: &ArrayRef, sql: &SqlType) -> Result<String, Error> {
    if array.logical_null_count() > 0 {
        return Ok("NULL".to_owned());
    }
    let as_text = if matches!(sql, SqlType::Json | SqlType::Variant) {
        SqlType::Json
    } else {
        SqlType::String
    };
    let printed = Cast::new(field, &as_text, &Options::new(Mode::Strict).with_exact_floats(true))?
        .apply(array)?;
    let text = printed.as_string::<i32>().value(0);
    Ok(if matches!(sql, SqlType::Char(_) | SqlType::Varchar(_) | SqlType::String) {
        format!("{text:?}")
    } else {
        text.to_owned()
    })
}
