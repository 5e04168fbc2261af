//! Prints a spec file. Every text stays on its line, so that a line can also stand in a comment.

use std::fmt::{self, Write};

use super::VERSION;
use crate::options::{Key, KeyKind};
use crate::table::{ColumnKeys, SpecBuilder};

/// A basic string of TOML, with an escape for each character that cannot be seen.
pub fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for letter in text.chars() {
        match letter {
            '"' | '\\' => out.extend(['\\', letter]),
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            ' ' => out.push(letter),
            '\u{200b}'..='\u{200f}'
            | '\u{202a}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}'
            | '\u{feff}' => _ = write!(out, "\\u{:04X}", u32::from(letter)),
            _ if letter.is_control() || letter.is_whitespace() => {
                _ = write!(out, "\\u{:04X}", u32::from(letter))
            }
            _ => out.push(letter),
        }
    }
    out + "\""
}

/// The line that starts a column.
pub fn header(name: &str) -> String {
    let is_bare = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-');
    if !name.is_empty() && name.bytes().all(is_bare) {
        format!("[columns.{name}]")
    } else {
        format!("[columns.{}]", quoted(name))
    }
}

pub fn assignment(key: Key, values: &[String]) -> String {
    let is_count = matches!(key, Key::MaxRejects | Key::Threads);
    let value = match (key.kind(), values) {
        (KeyKind::Switch, _) => (!values.is_empty()).to_string(),
        (_, [count]) if is_count && count.parse::<u32>().is_ok_and(|n| n.to_string() == *count) => {
            count.clone()
        }
        (kind, [only]) if kind == KeyKind::Text || key == Key::DateFormat => quoted(only),
        _ => format!("[{}]", Vec::from_iter(values.iter().map(|value| quoted(value))).join(", ")),
    };
    format!("{} = {value}", key.name())
}

impl fmt::Display for ColumnKeys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", header(&self.name))?;
        if let Some(to) = &self.to {
            writeln!(f, "type = {}", quoted(&to.to_string()))?;
        }
        self.keys.iter().try_for_each(|(key, values)| writeln!(f, "{}", assignment(key, values)))
    }
}

impl fmt::Display for SpecBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "version = {VERSION}")?;
        for (key, values) in self.defaults.iter() {
            writeln!(f, "{}", assignment(key, values))?;
        }
        self.columns().iter().try_for_each(|column| write!(f, "\n{column}"))
    }
}
