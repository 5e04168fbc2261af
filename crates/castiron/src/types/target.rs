//! A SQL type in a chosen Arrow layout.

use std::fmt;
use std::str::FromStr;

use arrow_schema::{DataType, Field, TimeUnit};

use super::{Column, name};
use crate::{Error, SqlType};

/// A [`SqlType`] together with the Arrow layout that a cast is to write.
///
/// It parses every name that `SqlType` does, and these, also inside a nested type:
///
/// | name | layout |
/// | --- | --- |
/// | `TIMESTAMPTZ(p)` | Timestamp(µs, UTC) |
/// | `TIMESTAMP_NS` | Timestamp(ns) |
/// | `TIME64` | Time64(µs) |
/// | `UINT8`, `UINT16`, `UINT32`, `UINT64` | unsigned integers |
/// | `BINARY` | a STRING as Binary, which need not be UTF-8 |
///
/// ```
/// use arrow_array::{StringArray, UInt8Array};
/// use castiron::{Mode, Options, SqlType, TargetType};
///
/// let to: TargetType = "UINT8".parse()?;
/// assert_eq!(to.sql_type(), &SqlType::SmallInt);
/// let bytes = castiron::cast(&StringArray::from(vec!["255", "256"]), &to, &Options::new(Mode::NonStrict))?;
/// assert_eq!(bytes.as_ref(), &UInt8Array::from(vec![Some(255), None]));
/// # Ok::<(), castiron::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TargetType(pub(crate) Column);

impl TargetType {
    /// The type and layout of an Arrow field.
    ///
    /// # Errors
    ///
    /// Those of [`SqlType::from_field`].
    pub fn from_field(field: &Field) -> Result<Self, Error> {
        Column::read(&field.clone().with_name("").with_nullable(true)).map(Self)
    }

    /// Its row and column in the conversion matrix.
    pub fn sql_type(&self) -> &SqlType {
        &self.0.sql
    }

    /// A nullable Arrow field of this type.
    pub fn to_field(&self, name: &str) -> Field {
        self.0.field.clone().with_name(name)
    }
}

impl From<SqlType> for TargetType {
    fn from(sql: SqlType) -> Self {
        Self(Column::of(sql))
    }
}

impl FromStr for TargetType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (sql, layouts) = name::parse(text)?;
        let mut layouts = layouts.into_iter();
        let field = sql.to_field_with("", &mut |usual| match layouts.next().flatten() {
            Some(layout) => layout.applied_to(usual),
            None => usual,
        });
        Ok(Self(Column { sql, field }))
    }
}

/// A layout that has no name appears as its SQL type.
impl fmt::Display for TargetType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&print(&self.0.sql, &self.0.field))
    }
}

fn print(sql: &SqlType, field: &Field) -> String {
    if let Some(values) = super::decoded(field) {
        return print(sql, &values);
    }
    match (sql, field.data_type()) {
        (SqlType::DateTime { scale }, DataType::Timestamp(_, Some(zone))) if !zone.is_empty() => {
            format!("TIMESTAMPTZ({scale})")
        }
        (_, DataType::Timestamp(TimeUnit::Nanosecond, _)) => "TIMESTAMP_NS".to_owned(),
        (SqlType::String, DataType::Binary | DataType::LargeBinary | DataType::BinaryView) => {
            "BINARY".to_owned()
        }
        (_, DataType::Time64(_)) => "TIME64".to_owned(),
        (_, unsigned) if unsigned.is_unsigned_integer() && *sql != SqlType::Ipv4 => {
            unsigned.to_string().to_uppercase()
        }
        _ => {
            let parts = sql.children().into_iter().zip(super::members::members(field));
            let parts: Vec<_> = parts.map(|(sql, field)| print(sql, field)).collect();
            name::print(sql, &parts)
        }
    }
}
