//! `castiron matrix`.

use std::fmt::Write;

use castiron::{Conversion, SqlType};
use castiron_parquet::internal::table;

use crate::arguments::ModeName;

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

pub fn whole(mode: Option<ModeName>) -> String {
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
