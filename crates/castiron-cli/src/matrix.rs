//! `castiron matrix` and `eval`.

use std::fmt::Write;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, StringArray};
use arrow_schema::{DataType, Field};
use castiron::{Cast, Conversion, Error, Mode, Options, SqlType};

use crate::arguments::{ModeName, Session};
use crate::failure::Failure;
use crate::report::table;

/// One type for each row of the matrix. The nested ones have parts that every cast accepts.
const TYPES: &str = "BOOLEAN TINYINT SMALLINT INT BIGINT LARGEINT FLOAT DOUBLE DECIMAL DATE DATETIME TIME IPV4 IPV6 \
    CHAR VARCHAR STRING BITMAP HLL JSON ARRAY<INT> MAP<INT,INT> STRUCT<a:INT> VARIANT";

const LEGEND: &str = "\
x  refused
P  allowed; nullable only if the input is
A  allowed; always nullable
O  allowed; nullable if the precision and scale let a value overflow
";

fn chosen(mode: Option<ModeName>) -> impl Iterator<Item = ModeName> {
    ModeName::BOTH.into_iter().filter(move |each| mode.is_none_or(|mode| mode == *each))
}

pub fn matrix(mode: Option<ModeName>) -> String {
    let types: Vec<(&str, SqlType)> = TYPES
        .split(' ')
        .filter_map(|name| Some((name.split('<').next()?, name.parse().ok()?)))
        .collect();
    let height = types.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
    let mut text = String::new();
    for mode in chosen(mode) {
        _ = writeln!(text, "In {} mode, from each row to each column:\n", mode.name());
        let mut line = |label: &str, cells: &mut dyn Iterator<Item = char>| {
            let cells: String = cells.flat_map(|cell| [' ', ' ', cell]).collect();
            _ = writeln!(text, "{}", format!("{label:height$}{cells}").trim_end());
        };
        // The targets are written downward, so that the table fits 80 columns.
        for level in (1..=height).rev() {
            line(
                "",
                &mut types.iter().map(|(name, _)| name.chars().nth_back(level - 1).unwrap_or(' ')),
            );
        }
        line("", &mut types.iter().map(|_| '-'));
        for (name, from) in &types {
            line(
                name,
                &mut types
                    .iter()
                    .map(|(_, to)| Conversion::between(from, to, mode.mode()).symbol()),
            );
        }
        text.push('\n');
    }
    text + LEGEND
}

pub fn explain_pair(from: &SqlType, to: &SqlType, mode: Option<ModeName>) -> String {
    let row = |mode: ModeName| {
        let cell = Conversion::between(from, to, mode.mode());
        let meaning = match (cell, mode) {
            (Conversion::Refused, _) => "refused",
            (Conversion::OnOverflow { possible: true }, _) => {
                "allowed; a value can overflow and become NULL, so the result is nullable"
            }
            (Conversion::OnOverflow { .. }, _) => {
                "allowed; no value can overflow, so the result is nullable only if the input is"
            }
            (Conversion::AlwaysNullable, ModeName::Strict) => {
                "allowed; a bad value is an error, but a null gives NULL, so the result is nullable"
            }
            (Conversion::AlwaysNullable, _) => {
                "allowed; a bad value becomes NULL, so the result is nullable"
            }
            (_, ModeName::Strict) => {
                "allowed; a bad value is an error, so the result is nullable only if the input is"
            }
            _ => "allowed; no value becomes NULL, so the result is nullable only if the input is",
        };
        vec![mode.name().to_owned(), cell.symbol().to_string(), meaning.to_owned()]
    };
    format!("{from} to {to}\n{}", table(&chosen(mode).map(row).collect::<Vec<_>>()))
}

pub fn eval(
    value: &str,
    types: &[SqlType],
    number_format: Option<&str>,
    session: &Session,
) -> Result<String, Failure> {
    let mut rows = vec![vec!["type".to_owned()]];
    rows.extend(types.iter().map(|sql| vec![sql.to_string()]));
    for mode in ModeName::BOTH {
        rows[0].push(mode.name().to_owned());
        let first = number_format
            .into_iter()
            .fold(session.options(mode.mode())?, Options::with_number_format);
        let later = session.plain_options(mode.mode())?;
        let mut current = Some((
            Field::new("", DataType::Utf8, true),
            Arc::new(StringArray::from(vec![value])) as ArrayRef,
        ));
        for (index, to) in types.iter().enumerate() {
            let options = if index == 0 { &first } else { &later };
            let outcome = current.take().map(|(field, array)| {
                let cast = Cast::new(&field, to, options)?;
                Ok((cast.output_field().clone(), cast.apply_with_rejects(&array)?))
            });
            rows[index + 1].push(match outcome {
                None => String::new(),
                Some(Ok((field, (array, rejects)))) => {
                    let cause = rejects
                        .first()
                        .filter(|_| array.is_null(0))
                        .map_or(String::new(), |reject| format!(" ({})", reject.cause));
                    let shown = show(&field, &array, to)? + &cause;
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
