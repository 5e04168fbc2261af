//! Casts from and to JSON.

mod decode;
mod plain;
mod syntax;

use arrow_array::cast::AsArray;

pub(crate) use syntax::write_string;
#[cfg(feature = "variant")]
pub(crate) use syntax::{JsonReader, Number};

use self::syntax::Spelling;
use crate::composite::nested::{self, Notation};
use crate::driver::{Plan, TextOut, Texts, step};
use crate::flat::number;
use crate::plan::Planner;
use crate::types::Column;
use crate::{Error, SqlType};

/// The most bytes in an object's key.
const LONGEST_KEY: usize = 255;

pub(crate) fn plan(planner: &Planner<'_>, from: &Column, to: &Column) -> Result<Plan, Error> {
    let out = TextOut::new(to);
    Ok(match &from.sql {
        SqlType::Json => decode::from_json(planner, to)?,
        SqlType::Boolean => step(move |input| {
            let values = input.array.as_boolean();
            out.by_rule(input, |row, text| {
                text.push_str(if values.value(row) { "true" } else { "false" });
                Ok(())
            })
        }),
        SqlType::Struct(fields) if fields.iter().any(|(name, _)| name.len() > LONGEST_KEY) => {
            return Err(Error::InvalidType(format!(
                "a field name of more than {LONGEST_KEY} bytes cannot be a JSON key"
            )));
        }
        source if source.is_text() => rewrite(Spelling::AsWritten, out),
        source if source.is_nested() => nested::to_text(planner, from, Notation::Json, out)?,
        _ => number::to_json(from, out, planner.options),
    })
}

/// A JSON column as it appears inside a printed container.
pub(crate) fn embedded(
    planner: &Planner<'_>,
    from: &Column,
    notation: Notation,
) -> Result<Plan, Error> {
    let spelling =
        if notation == Notation::Text { Spelling::Canonical } else { Spelling::AsWritten };
    Ok(Box::new(
        planner.through_encodings(from, &SqlType::Json, &|_| {
            Ok(rewrite(spelling, TextOut::LargeUtf8))
        })?,
    ))
}

/// Checks JSON text, and writes it without whitespace.
fn rewrite(spelling: Spelling, out: TextOut) -> Plan {
    step(move |input| {
        let texts = Texts::new(input.array)?;
        out.by_rule(input, |row, text| {
            syntax::JsonReader::whole(texts.bytes(row), |reader, first| {
                reader.rewrite(first, spelling, text)
            })
        })
    })
}
