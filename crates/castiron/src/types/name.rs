//! Reads and writes type names.

use std::mem::discriminant;
use std::str::FromStr;

use super::layout::{LAYOUTS, Layout};
use super::{MAX_DEPTH, SqlType, too_deep};
use crate::Error;
use crate::error::excerpt;

/// Each type's own name comes before its aliases. Parameters are those of the bare name.
const NAMES: &[(&str, SqlType)] = &[
    ("BOOLEAN", SqlType::Boolean),
    ("TINYINT", SqlType::TinyInt),
    ("SMALLINT", SqlType::SmallInt),
    ("INT", SqlType::Int),
    ("BIGINT", SqlType::BigInt),
    ("LARGEINT", SqlType::LargeInt),
    ("FLOAT", SqlType::Float),
    ("DOUBLE", SqlType::Double),
    ("DECIMAL", BARE_DECIMAL),
    ("DATE", SqlType::Date),
    ("DATETIME", SqlType::DateTime { scale: 0 }),
    ("TIME", SqlType::Time { scale: 0 }),
    ("IPV4", SqlType::Ipv4),
    ("IPV6", SqlType::Ipv6),
    ("CHAR", SqlType::Char(None)),
    ("VARCHAR", SqlType::Varchar(None)),
    ("STRING", SqlType::String),
    ("BITMAP", SqlType::Bitmap),
    ("HLL", SqlType::Hll),
    ("JSON", SqlType::Json),
    ("VARIANT", SqlType::Variant),
    ("NULL", SqlType::Null),
    ("BOOL", SqlType::Boolean),
    ("INTEGER", SqlType::Int),
    ("REAL", SqlType::Float),
    ("FLOAT4", SqlType::Float),
    ("FLOAT8", SqlType::Double),
    ("NUMERIC", BARE_DECIMAL),
    ("NUMBER", BARE_DECIMAL),
    ("CHARACTER", SqlType::Char(None)),
    ("TEXT", SqlType::String),
    ("TIMESTAMP", SqlType::DateTime { scale: 6 }),
    ("INT16", SqlType::SmallInt),
    ("INT32", SqlType::Int),
    ("INT64", SqlType::BigInt),
    ("FLOAT32", SqlType::Float),
    ("FLOAT64", SqlType::Double),
    ("UTF8", SqlType::String),
    ("DATEV2", SqlType::Date),
    ("DATETIMEV2", SqlType::DateTime { scale: 0 }),
    ("DECIMALV3", BARE_DECIMAL),
    ("JSONB", SqlType::Json),
];
const BARE_DECIMAL: SqlType = SqlType::Decimal { precision: 38, scale: 9 };
const VALID_TYPES: &str = "BOOLEAN, TINYINT, SMALLINT, INT, BIGINT, LARGEINT, FLOAT, DOUBLE, DECIMAL(p,s), DATE, \
    DATETIME(p), TIME(p), IPV4, IPV6, CHAR(n), VARCHAR(n), STRING, JSON, VARIANT, BITMAP, HLL, ARRAY<T>, MAP<K,V> \
    and STRUCT<name:T,...>";
const VALID_LAYOUTS: &str = "TIMESTAMPTZ(p), TIMESTAMP_NS, TIME64, UINT8 to UINT64 and BINARY";

fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// `parts` are the names of the types directly inside this one.
pub(super) fn print(sql: &SqlType, parts: &[String]) -> String {
    let name = NAMES
        .iter()
        .find(|(_, bare)| discriminant(bare) == discriminant(sql))
        .map_or("", |(name, _)| name);
    match sql {
        SqlType::Decimal { precision, scale } => format!("{name}({precision},{scale})"),
        SqlType::DateTime { scale } | SqlType::Time { scale } => format!("{name}({scale})"),
        SqlType::Char(Some(length)) | SqlType::Varchar(Some(length)) => format!("{name}({length})"),
        SqlType::Array(_) => format!("ARRAY<{}>", parts.join(",")),
        SqlType::Map(..) => format!("MAP<{}>", parts.join(",")),
        SqlType::Struct(fields) => {
            let print_field = |((name, _), part): (&(String, SqlType), &String)| {
                if !name.is_empty() && name.chars().all(is_word_character) {
                    format!("{name}:{part}")
                } else {
                    format!("`{}`:{part}", name.replace('`', "``"))
                }
            };
            let fields: Vec<_> = fields.iter().zip(parts).map(print_field).collect();
            format!("STRUCT<{}>", fields.join(","))
        }
        _ => name.to_owned(),
    }
}

impl FromStr for SqlType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (sql, layouts) = parse(text)?;
        if layouts.iter().any(Option::is_some) {
            let reason = format!("this names an Arrow layout, whose SQL type is {sql}");
            return Err(Error::InvalidType(format!("{}: {reason}", excerpt(text))));
        }
        Ok(sql)
    }
}

/// A type, and the layout that each of its flat parts names, from left to right.
pub(super) fn parse(text: &str) -> Result<(SqlType, Vec<Option<Layout>>), Error> {
    let mut parser = Parser { rest: text.trim_start(), layouts: Vec::new() };
    let parsed = parser.sql_type(0).and_then(|sql| match sql.fault(0) {
        Some(fault) => Err(fault),
        None if parser.rest.is_empty() => Ok((sql, parser.layouts)),
        None => Err(parser.expected("the end")),
    });
    parsed.map_err(|reason| Error::InvalidType(format!("{}: {reason}", excerpt(text))))
}

struct Parser<'a> {
    /// Never starts with whitespace.
    rest: &'a str,
    layouts: Vec<Option<Layout>>,
}

impl<'a> Parser<'a> {
    fn sql_type(&mut self, depth: usize) -> Result<SqlType, String> {
        let word = self.word();
        let name = word.to_ascii_uppercase();
        if matches!(name.as_str(), "ARRAY" | "MAP" | "STRUCT") {
            return if depth == MAX_DEPTH {
                Err(too_deep())
            } else {
                self.nested(&name, depth + 1)
            };
        }
        if let Some((_, bare, layout)) = LAYOUTS.iter().find(|(known, ..)| *known == name) {
            self.layouts.push(Some(*layout));
            return match layout {
                Layout::Zoned => self.parameters(bare),
                _ if self.eat('(') => Err(format!("{name} takes no parameters")),
                _ => Ok(bare.clone()),
            };
        }
        if name == "INT8" {
            return Err(
                "INT8 has 8 bits in Arrow and 8 bytes in SQL; write TINYINT or BIGINT".into()
            );
        }
        self.layouts.push(None);
        let Some((_, bare)) = NAMES.iter().find(|(known, _)| *known == name) else {
            let problem = if word.is_empty() {
                self.expected("a type")
            } else {
                format!("{} is no type", excerpt(word))
            };
            return Err(format!(
                "{problem}; the types are {VALID_TYPES}, and the layouts {VALID_LAYOUTS}"
            ));
        };
        if name == "DOUBLE" {
            let before = self.rest;
            if !self.word().eq_ignore_ascii_case("PRECISION") {
                self.rest = before;
            }
        }
        self.parameters(bare)
    }

    fn parameters(&mut self, bare: &SqlType) -> Result<SqlType, String> {
        if !self.eat('(') {
            return Ok(bare.clone());
        }
        // Too large a number saturates, and is refused with the type's own limit.
        let small = |number: u32| u8::try_from(number).unwrap_or(u8::MAX);
        let sql = match bare {
            SqlType::Decimal { .. } => SqlType::Decimal {
                precision: small(self.number()?),
                scale: if self.eat(',') { small(self.number()?) } else { 0 },
            },
            SqlType::DateTime { .. } => SqlType::DateTime { scale: small(self.number()?) },
            SqlType::Time { .. } => SqlType::Time { scale: small(self.number()?) },
            SqlType::Char(_) => SqlType::Char(Some(self.number()?)),
            SqlType::Varchar(_) => SqlType::Varchar(Some(self.number()?)),
            _ => return Err(format!("{bare} takes no parameters")),
        };
        self.require(')')?;
        Ok(sql)
    }

    fn nested(&mut self, name: &str, depth: usize) -> Result<SqlType, String> {
        self.require('<')?;
        let sql = match name {
            "ARRAY" => SqlType::Array(Box::new(self.sql_type(depth)?)),
            "MAP" => {
                let key = self.sql_type(depth)?;
                self.require(',')?;
                SqlType::Map(Box::new(key), Box::new(self.sql_type(depth)?))
            }
            _ => SqlType::Struct(self.fields(depth)?),
        };
        self.require('>')?;
        Ok(sql)
    }

    fn fields(&mut self, depth: usize) -> Result<Vec<(String, SqlType)>, String> {
        let mut fields = Vec::new();
        let mut seen = std::collections::HashSet::new();
        while fields.is_empty() || self.eat(',') {
            let name = self.field_name()?;
            if !seen.insert(name.clone()) {
                return Err(format!("the field name {} is used twice", excerpt(&name)));
            }
            self.eat(':');
            fields.push((name, self.sql_type(depth)?));
        }
        Ok(fields)
    }

    /// A word, or any text in backticks or double quotes, where a doubled quote stands for one.
    fn field_name(&mut self) -> Result<String, String> {
        let Some(quote) = self.rest.chars().next().filter(|first| matches!(first, '`' | '"'))
        else {
            let word = self.word();
            return if word.is_empty() {
                Err(self.expected("a field name"))
            } else {
                Ok(word.to_owned())
            };
        };
        let mut pieces = Vec::new();
        while let Some(inside) = self.rest.strip_prefix(quote) {
            let (piece, after) =
                inside.split_once(quote).ok_or("a quoted field name is not closed")?;
            pieces.push(piece);
            self.rest = after;
        }
        self.rest = self.rest.trim_start();
        Ok(pieces.join(&quote.to_string()))
    }

    fn word(&mut self) -> &'a str {
        let (word, after) = self
            .rest
            .split_at(self.rest.find(|c| !is_word_character(c)).unwrap_or(self.rest.len()));
        self.rest = after.trim_start();
        word
    }

    fn number(&mut self) -> Result<u32, String> {
        let problem = self.expected("a number");
        self.word().parse().map_err(|_| problem)
    }

    fn eat(&mut self, symbol: char) -> bool {
        self.rest.strip_prefix(symbol).map(|after| self.rest = after.trim_start()).is_some()
    }

    fn require(&mut self, symbol: char) -> Result<(), String> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    fn expected(&self, what: &str) -> String {
        match self.rest {
            "" => format!("expected {what} at the end"),
            rest => format!("expected {what} at {}", excerpt(rest)),
        }
    }
}
