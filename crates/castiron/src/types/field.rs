//! The mapping between SQL types and Arrow fields.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_schema::{DataType, Field, FieldRef, TimeUnit};

use super::{MAX_DEPTH, MAX_PRECISION, MAX_TIME_SCALE, SqlType, too_deep};
use crate::Error;

pub(crate) const TAG_KEY: &str = "ARROW:extension:name";
const TAG_METADATA_KEY: &str = "ARROW:extension:metadata";
/// Holds the `p` of DATETIME(p) and TIME(p).
pub const SCALE_KEY: &str = "castiron.scale";

/// Where Arrow keeps a Parquet field id.
pub(crate) const FIELD_ID_KEY: &str = "PARQUET:field_id";

const TAGS: [(&str, SqlType); 7] = [
    ("castiron.largeint", SqlType::LargeInt),
    ("castiron.ipv4", SqlType::Ipv4),
    ("castiron.ipv6", SqlType::Ipv6),
    ("castiron.bitmap", SqlType::Bitmap),
    ("castiron.hll", SqlType::Hll),
    ("arrow.json", SqlType::Json),
    ("arrow.parquet.variant", SqlType::Variant),
];

/// Whether a key of a field's metadata describes its type. Polars marks its categories with `_PL`.
pub fn is_type_key(key: &str) -> bool {
    key.starts_with("ARROW:extension:") || key.starts_with("castiron.") || key.starts_with("_PL_")
}

/// The name of an extension type whose values mean more than any SQL type tells.
pub(crate) fn foreign_tag(field: &Field) -> Option<&str> {
    let name = field.extension_type_name()?;
    (name != "arrow.uuid" && !is_own_tag(name)).then_some(name)
}

/// Whether an extension name marks one of the SQL types.
pub(crate) fn is_own_tag(name: &str) -> bool {
    TAGS.iter().any(|(own, _)| *own == name)
}

/// The extension name that marks a type which Arrow lacks.
fn tag(sql: &SqlType) -> Option<&'static str> {
    TAGS.iter().find(|(_, tagged)| tagged == sql).map(|(name, _)| *name)
}

impl SqlType {
    /// The nullable Arrow field that a cast to this type writes, with its tag and scale.
    ///
    /// ```
    /// use arrow_schema::DataType;
    /// use castiron::SqlType;
    ///
    /// let field = SqlType::Ipv4.to_field("address");
    /// assert_eq!(field.data_type(), &DataType::UInt32);
    /// assert_eq!(SqlType::from_field(&field)?, SqlType::Ipv4);
    /// # Ok::<(), castiron::Error>(())
    /// ```
    pub fn to_field(&self, name: &str) -> Field {
        self.to_field_with(name, &mut |usual| usual)
    }

    /// The same, where `lay_out` may change the field of each flat part, from left to right.
    pub(super) fn to_field_with(
        &self,
        name: &str,
        lay_out: &mut dyn FnMut(Field) -> Field,
    ) -> Field {
        let mut metadata = HashMap::new();
        if let Some(tag) = tag(self) {
            metadata.insert(TAG_KEY.to_owned(), tag.to_owned());
            metadata.insert(TAG_METADATA_KEY.to_owned(), String::new());
        }
        if let Self::DateTime { scale } | Self::Time { scale } = self {
            metadata.insert(SCALE_KEY.to_owned(), scale.to_string());
        }
        let field = Field::new(name, self.storage(lay_out), true).with_metadata(metadata);
        if self.is_nested() { field } else { lay_out(field) }
    }

    fn storage(&self, lay_out: &mut dyn FnMut(Field) -> Field) -> DataType {
        let mut part = |sql: &Self, name: &str| sql.to_field_with(name, lay_out);
        match self {
            Self::Null => DataType::Null,
            Self::Boolean => DataType::Boolean,
            Self::TinyInt => DataType::Int8,
            Self::SmallInt => DataType::Int16,
            Self::Int => DataType::Int32,
            Self::BigInt => DataType::Int64,
            Self::LargeInt => DataType::Decimal256(39, 0),
            Self::Float => DataType::Float32,
            Self::Double => DataType::Float64,
            &Self::Decimal { precision: precision @ ..=38, scale } => {
                DataType::Decimal128(precision, scale as i8)
            }
            &Self::Decimal { precision, scale } => DataType::Decimal256(precision, scale as i8),
            Self::Date => DataType::Date32,
            Self::DateTime { .. } => DataType::Timestamp(TimeUnit::Microsecond, None),
            Self::Time { .. } => DataType::Duration(TimeUnit::Microsecond),
            Self::Ipv4 => DataType::UInt32,
            Self::Ipv6 => DataType::FixedSizeBinary(16),
            Self::Char(_) | Self::Varchar(_) | Self::String | Self::Json => DataType::Utf8,
            Self::Bitmap | Self::Hll => DataType::Binary,
            Self::Array(element) => DataType::List(Arc::new(part(element, "item"))),
            Self::Map(key, value) => {
                let entry = vec![part(key, "key").with_nullable(false), part(value, "value")];
                DataType::Map(Arc::new(Field::new_struct("entries", entry, false)), false)
            }
            Self::Struct(fields) => {
                DataType::Struct(fields.iter().map(|(name, sql)| part(sql, name)).collect())
            }
            Self::Variant => {
                let part = |name| Field::new(name, DataType::Binary, false);
                DataType::Struct(vec![part("metadata"), part("value")].into())
            }
        }
    }

    /// The SQL type that an Arrow field is read as.
    ///
    /// Unsigned integers are the next wider type, untagged binary is text, and dictionaries and
    /// run-end arrays are their values' type. A tag that does not fit the storage is ignored.
    ///
    /// # Errors
    ///
    /// [`Error::UnsupportedType`] for intervals, unions and other types outside the matrix, and
    /// [`Error::InvalidType`] for nesting past 100 levels.
    pub fn from_field(field: &Field) -> Result<Self, Error> {
        read(field, 0)
    }
}

/// The field of an encoded array's values, which carries the metadata of the whole.
pub(crate) fn decoded(field: &Field) -> Option<Field> {
    match field.data_type() {
        DataType::Dictionary(_, values) => {
            Some(field.clone().with_data_type(values.as_ref().clone()))
        }
        DataType::RunEndEncoded(_, values) => {
            let mut decoded = field.clone().with_data_type(values.data_type().clone());
            decoded.metadata_mut().extend(values.metadata().clone());
            Some(decoded)
        }
        _ => None,
    }
}

/// The element of a list, in any of its layouts.
pub fn list_element(data_type: &DataType) -> Option<&FieldRef> {
    use DataType::{FixedSizeList, LargeList, LargeListView, List, ListView};
    match data_type {
        List(element) | LargeList(element) | ListView(element) | LargeListView(element) => {
            Some(element)
        }
        FixedSizeList(element, _) => Some(element),
        _ => None,
    }
}

/// The fraction digits of a timestamp or time: those that the metadata gives, or else the unit's.
pub(crate) fn fraction_digits(field: &Field, unit: TimeUnit) -> u8 {
    let declared = field.metadata().get(SCALE_KEY).and_then(|scale| scale.parse().ok());
    declared.filter(|&scale| scale <= MAX_TIME_SCALE).unwrap_or(match unit {
        TimeUnit::Second => 0,
        TimeUnit::Millisecond => 3,
        TimeUnit::Microsecond => 6,
        TimeUnit::Nanosecond => 9,
    })
}

fn read_tag(field: &Field) -> Option<SqlType> {
    use DataType::*;
    let name = field.metadata().get(TAG_KEY)?;
    let (_, sql) = TAGS.iter().find(|(tag, _)| tag == name)?;
    let fits = match (sql, field.data_type()) {
        (SqlType::Variant, Struct(parts)) => parts.find("metadata").is_some(),
        (SqlType::Json, storage) => {
            matches!(storage, Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView)
        }
        (SqlType::Bitmap | SqlType::Hll, storage) => {
            matches!(storage, Binary | LargeBinary | BinaryView)
        }
        (_, storage) => *storage == sql.storage(&mut |usual| usual),
    };
    fits.then(|| sql.clone())
}

fn read(field: &Field, depth: usize) -> Result<SqlType, Error> {
    use DataType::*;
    if let Some(tagged) = read_tag(field) {
        return Ok(tagged);
    }
    let unsupported = || Error::unsupported(field, "it is no type of the conversion matrix");
    let inner = |child: &Field| {
        if depth == MAX_DEPTH {
            Err(Error::InvalidType(too_deep()))
        } else {
            read(child, depth + 1)
        }
    };
    let scale = |unit: &TimeUnit| fraction_digits(field, *unit).min(MAX_TIME_SCALE);
    Ok(match field.data_type() {
        Null => SqlType::Null,
        Boolean => SqlType::Boolean,
        Int8 => SqlType::TinyInt,
        Int16 | UInt8 => SqlType::SmallInt,
        Int32 | UInt16 => SqlType::Int,
        Int64 | UInt32 => SqlType::BigInt,
        UInt64 => SqlType::LargeInt,
        Float16 | Float32 => SqlType::Float,
        Float64 => SqlType::Double,
        Decimal32(p, s) | Decimal64(p, s) | Decimal128(p, s) | Decimal256(p, s) => {
            // A negative scale stands for more whole digits.
            let scale = s.unsigned_abs();
            let (precision, scale) =
                if *s < 0 { (p.saturating_add(scale), 0) } else { ((*p).max(scale), scale) };
            if !(1..=MAX_PRECISION).contains(&precision) {
                return Err(Error::unsupported(field, "a DECIMAL has from 1 to 76 digits"));
            }
            SqlType::Decimal { precision, scale }
        }
        Date32 | Date64 => SqlType::Date,
        Timestamp(unit, _) => SqlType::DateTime { scale: scale(unit) },
        Time32(unit @ (TimeUnit::Second | TimeUnit::Millisecond))
        | Time64(unit @ (TimeUnit::Microsecond | TimeUnit::Nanosecond))
        | Duration(unit) => SqlType::Time { scale: scale(unit) },
        Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => {
            SqlType::String
        }
        Map(entries, _) => match entries.data_type() {
            Struct(entry) if entry.len() == 2 => {
                SqlType::Map(Box::new(inner(&entry[0])?), Box::new(inner(&entry[1])?))
            }
            _ => return Err(unsupported()),
        },
        Struct(fields) => {
            let fields = fields.iter().map(|child| Ok((child.name().clone(), inner(child)?)));
            SqlType::Struct(fields.collect::<Result<_, Error>>()?)
        }
        other => match list_element(other) {
            Some(element) => SqlType::Array(Box::new(inner(element)?)),
            None => inner(&decoded(field).ok_or_else(unsupported)?)?,
        },
    })
}
