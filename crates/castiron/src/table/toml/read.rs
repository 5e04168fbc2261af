//! Reads a spec file. Each mistake is refused with its line.

use std::ops::Range;

use arrow_schema::{DataType, Field};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::VERSION;
use crate::error::excerpt;
use crate::options::{Key, KeyKind, Keys};
use crate::plan::Planner;
use crate::table::{ColumnKeys, SpecBuilder};
use crate::{Cast, Error, Mode, Options, SqlType, TargetType};

/// In bytes.
pub const LONGEST_SPEC: usize = 16 << 20;

type Value<'a> = Spanned<DeValue<'a>>;

impl SpecBuilder {
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() > LONGEST_SPEC {
            return Err(Error::InvalidOption("a spec may have at most 16 MB".to_owned()));
        }
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let line_ends = bytes.iter().enumerate().filter(|(_, byte)| **byte == b'\n');
        let mut reader = Reader {
            line_ends: line_ends.map(|(offset, _)| offset).collect(),
            spec: Self::default(),
        };
        let text = str::from_utf8(bytes).map_err(|error| {
            reader.mistake(
                error.valid_up_to()..0,
                "this is not UTF-8; save the spec in that encoding",
            )
        })?;
        let top = DeTable::parse(text).map_err(|error| {
            let span = error.span().unwrap_or_default();
            let line = text.split('\n').nth(reader.line(&span) - 1).unwrap_or_default();
            reader.mistake(span, format!("{}, in {}", error.message(), excerpt(line.trim())))
        })?;
        reader.top_level(top.get_ref())?;
        Ok(reader.spec)
    }

    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Self::from_bytes(text.as_bytes())
    }
}

struct Reader {
    line_ends: Vec<usize>,
    spec: SpecBuilder,
}

/// The entries in the order in which they are written, each with the place of its key.
fn entries<'a>(table: &'a DeTable<'a>) -> Vec<(&'a str, Range<usize>, &'a Value<'a>)> {
    let mut entries: Vec<_> =
        table.iter().map(|(key, value)| (&**key.get_ref(), key.span(), value)).collect();
    // Unlike `sort_by_key`, this compiles no sort of its own.
    entries.sort_by_cached_key(|(_, span, _)| span.start);
    entries
}

/// A number or a date needs no quotes.
fn text_of(value: &DeValue<'_>) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Integer(number) if number.radix() == 10 => Some(number.as_str().to_owned()),
        DeValue::Float(number) => Some(number.as_str().to_owned()),
        DeValue::Datetime(date) => Some(date.to_string()),
        _ => None,
    }
}

impl Reader {
    fn line(&self, span: &Range<usize>) -> usize {
        self.line_ends.partition_point(|&end| end < span.start) + 1
    }

    fn mistake(&self, span: Range<usize>, reason: impl ToString) -> Error {
        Error::InvalidSpec { line: self.line(&span), reason: reason.to_string() }
    }

    fn top_level(&mut self, top: &DeTable<'_>) -> Result<(), Error> {
        // A later version may have other keys, so this comes first.
        if let Some(version) = top.get("version")
            && text_of(version.get_ref()) != Some(VERSION.to_string())
        {
            let reason = format!("this release of castiron reads only version {VERSION} of a spec");
            return Err(self.mistake(version.span(), reason));
        }
        let mut defaults = Keys::default();
        let mut last_key = 0..0;
        for (name, span, value) in entries(top) {
            match (name, value.get_ref(), Key::named(name)) {
                ("version", ..) => {}
                ("columns", DeValue::Table(columns), _) => {
                    for (name, span, value) in entries(columns) {
                        self.column(name.to_owned(), span, value)?;
                    }
                }
                ("columns", ..) => {
                    return Err(self.mistake(span, "write each column under [columns.NAME]"));
                }
                ("type", ..) => {
                    return Err(self.mistake(span, "a type belongs under [columns.NAME]"));
                }
                (_, _, Some(key)) => {
                    defaults.set(key, self.values(key, value, None)?);
                    last_key = span;
                }
                _ => return Err(self.unknown(name, span, &["version", "columns"], |_| true)),
            }
        }
        check_together(&defaults).map_err(|error| self.mistake(last_key, error))?;
        self.spec.defaults = defaults;
        Ok(())
    }

    fn column(&mut self, name: String, span: Range<usize>, value: &Value<'_>) -> Result<(), Error> {
        let mut column = ColumnKeys { name, line: Some(self.line(&span)), ..Default::default() };
        let DeValue::Table(table) = value.get_ref() else {
            column.to = Some(self.target(value)?);
            return self.add(column, span);
        };
        if let Some(to) = table.get("type").filter(|to| !to.get_ref().is_table()) {
            column.to = Some(self.target(to)?);
        }
        let mut has_inner_columns = false;
        for (name, span, value) in entries(table) {
            match Key::named(name) {
                // `[columns.a.b]` is the path `a.b`.
                _ if value.get_ref().is_table() => {
                    has_inner_columns = true;
                    self.column(format!("{}.{name}", column.name), span, value)?;
                }
                _ if name == "type" => {}
                Some(key) if key.is_option() => {
                    column.keys.set(key, self.values(key, value, column.to.as_ref())?);
                }
                Some(_) => {
                    let reason = format!(
                        "{name} is for the whole job, so it belongs above the first column"
                    );
                    return Err(self.mistake(span, reason));
                }
                None => return Err(self.unknown(name, span, &["type"], Key::is_option)),
            }
        }
        if has_inner_columns && column.to.is_none() && column.keys == Keys::default() {
            return Ok(());
        }
        self.add(column, span)
    }

    fn add(&mut self, column: ColumnKeys, span: Range<usize>) -> Result<(), Error> {
        let mut keys = column.keys.clone();
        // Whether the separators fit together depends on the defaults.
        keys.remove(Key::DecimalSeparator);
        keys.remove(Key::GroupSeparator);
        if let Err(error) = check_together(&keys) {
            return Err(self.mistake(span, format!("column {}: {error}", excerpt(&column.name))));
        }
        if self.spec.has(&column.name) {
            return Err(
                self.mistake(span, format!("column {} is there twice", excerpt(&column.name)))
            );
        }
        self.spec.push(column);
        Ok(())
    }

    fn target(&self, value: &Value<'_>) -> Result<TargetType, Error> {
        let Some(name) = value.get_ref().as_str() else {
            return Err(self.mistake(value.span(), "a type is a name in quotes, such as \"INT\""));
        };
        name.parse().map_err(|error: Error| self.mistake(value.span(), error))
    }

    fn values(
        &self,
        key: Key,
        value: &Value<'_>,
        to: Option<&TargetType>,
    ) -> Result<Vec<String>, Error> {
        let values = match (key.kind(), value.get_ref()) {
            (KeyKind::Switch, DeValue::Boolean(is_on)) => {
                Some(Vec::from_iter(is_on.then(|| "true".into())))
            }
            (KeyKind::Switch, _) => None,
            (kind, DeValue::Array(list)) if kind == KeyKind::List || list.is_empty() => {
                list.iter().map(|element| text_of(element.get_ref())).collect()
            }
            (_, single) => text_of(single).map(|text| vec![text]),
        };
        let Some(values) = values else {
            let expected = match key.kind() {
                KeyKind::Switch => "true or false, without quotes",
                KeyKind::Text => "one text in quotes",
                KeyKind::List => "a text in quotes, or a list of them",
            };
            return Err(self.mistake(value.span(), format!("{} must be {expected}", key.name())));
        };
        check_alone(key, &values, to).map_err(|error| self.mistake(value.span(), error))?;
        Ok(values)
    }

    fn unknown(
        &self,
        name: &str,
        span: Range<usize>,
        others: &[&'static str],
        fits: fn(Key) -> bool,
    ) -> Error {
        let keys = Key::all().filter(|key| fits(*key)).map(Key::name);
        let known: Vec<_> = others.iter().copied().chain(keys).collect();
        let start: String = name.chars().take(64).collect();
        let start = start.to_lowercase();
        let likeness = |other: &str| {
            strsim::jaro_winkler(other, &start)
                + f64::from(start.len() > 2 && other.contains(&start))
        };
        let nearest = known.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let nearest = nearest.copied().unwrap_or_default();
        self.mistake(
            span,
            format!("unknown key {}; the nearest known one is {nearest}", excerpt(name)),
        )
    }
}

fn check_together(keys: &Keys) -> Result<(), Error> {
    Planner::new(&keys.applied_to(Options::new(Mode::Strict))?).map(drop)
}

fn check_alone(key: Key, values: &[String], to: Option<&TargetType>) -> Result<(), Error> {
    let mut keys = Keys::default().with(key, values);
    if key == Key::GroupSeparator && values == ["."] {
        keys.set(Key::DecimalSeparator, [","]);
    }
    check_together(&keys)?;
    if key == Key::DateFormat {
        // What a format needs depends on the type. Without one, it must suit a date or a time.
        let options = keys.applied_to(Options::new(Mode::Strict))?;
        let plan = |to: &TargetType| Cast::new(&Field::new("", DataType::Utf8, true), to, &options);
        match to {
            Some(to) => plan(to)?,
            None => {
                plan(&SqlType::Time { scale: 0 }.into()).or_else(|_| plan(&SqlType::Date.into()))?
            }
        };
    }
    Ok(())
}
