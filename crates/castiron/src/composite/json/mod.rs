//! Casts from and to JSON.

mod decode;
mod scan;
mod split;
mod syntax;

use arrow_array::cast::AsArray;

pub(crate) use syntax::{first_to_escape, write_string_in};
#[cfg(feature = "variant")]
pub(crate) use {
    scan::{DEEPEST, Scalar, Scanner},
    split::Rows,
    syntax::{JsonReader, Number, write_string},
};

use self::split::Compact;
pub(crate) use self::split::FastRows;
use self::syntax::Spelling;
use crate::composite::nested::{self, Notation};
use crate::driver::{Plan, TextOut, Texts, note_rule_rows, step};
use crate::flat::{number, text};
use crate::plan::Planner;
use crate::simd::Level;
use crate::types::Column;
use crate::{Error, SqlType};

/// The most bytes in an object's key.
pub(crate) const LONGEST_KEY: usize = 255;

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
        source if source.is_text() => rewrite(Spelling::AsWritten, out, planner.options.level),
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
    Ok(Box::new(planner.through_encodings(from, &SqlType::Json, &|_| {
        Ok(rewrite(spelling, TextOut::LargeUtf8, planner.options.level))
    })?))
}

/// Checks JSON text, and writes it without whitespace. A column that is written so already is shared.
fn rewrite(spelling: Spelling, out: TextOut, level: Option<Level>) -> Plan {
    let level = if spelling == Spelling::AsWritten { level } else { None };
    let share = text::first_characters(usize::MAX, out, None);
    step(move |input| {
        let texts = Texts::new(input.array)?;
        let mut fast_rows = FastRows::new(input, texts, level);
        let mut is_compact =
            |row| fast_rows.has_taken(row, |level, rows| level.dispatch(Compact(rows)));
        // The first row that is spelled otherwise is seldom the last, so the rest go to the parser.
        let Some(first_other) =
            (0..input.len()).find(|&row| !is_compact(row) && input.is_live(row))
        else {
            return share.run(input);
        };
        out.by_row(input, |row, text| {
            if row < first_other {
                return texts.text(row).map(|compact| text.push_str(compact));
            }
            note_rule_rows(1);
            syntax::JsonReader::whole(texts.bytes(row), |reader, first| {
                reader.rewrite(first, spelling, text)
            })
        })
    })
}
