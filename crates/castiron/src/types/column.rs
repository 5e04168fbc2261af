//! A SQL type together with the Arrow field that holds it.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_schema::{DataType, Field};

use super::members::members;
use super::{TAG_KEY, decoded, foreign_tag, is_type_key};
use crate::{Error, SqlType};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Column {
    pub sql: SqlType,
    pub field: Field,
}

impl Column {
    /// In the type's usual layout.
    pub fn of(sql: SqlType) -> Self {
        Self { field: sql.to_field(""), sql }
    }

    /// STRING or JSON on its way between two steps, where 32-bit offsets must not be a limit.
    pub fn text(sql: SqlType) -> Self {
        Self { field: sql.to_field("").with_data_type(DataType::LargeUtf8), sql }
    }

    pub fn read(field: &Field) -> Result<Self, Error> {
        Ok(Self { sql: SqlType::from_field(field)?, field: field.clone() })
    }

    /// With no tag, so the Arrow type alone gives the SQL type.
    pub fn of_layout(data_type: DataType) -> Result<Self, Error> {
        Self::read(&Field::new("", data_type, true))
    }

    /// A UUID is a STRING too, but is stored as 16 bytes.
    pub fn is_plain_text(&self) -> bool {
        self.sql.is_text() && !self.is_uuid()
    }

    pub fn data_type(&self) -> &DataType {
        self.field.data_type()
    }

    pub fn is_uuid(&self) -> bool {
        *self.data_type() == DataType::FixedSizeBinary(16)
            && self.field.extension_type_name() == Some("arrow.uuid")
    }

    pub fn foreign_tag(&self) -> Option<&str> {
        foreign_tag(&self.field)
    }

    /// The zone of a timestamp that counts instants.
    pub fn zone(&self) -> Option<&str> {
        match self.data_type() {
            DataType::Timestamp(_, Some(zone)) if !zone.is_empty() => Some(zone),
            _ => None,
        }
    }

    pub fn is_unsigned(&self) -> bool {
        self.data_type().is_unsigned_integer() && self.sql != SqlType::Ipv4
    }

    /// The same SQL type in another layout.
    pub fn in_layout(&self, data_type: DataType) -> Self {
        Self { sql: self.sql.clone(), field: self.field.clone().with_data_type(data_type) }
    }

    /// The column without its dictionaries and runs.
    pub fn values(&self) -> Self {
        let field = std::iter::successors(decoded(&self.field), decoded).last();
        Self { sql: self.sql.clone(), field: field.unwrap_or_else(|| self.field.clone()) }
    }

    /// Whether this is text whose bytes need not be UTF-8.
    pub fn is_binary_text(&self) -> bool {
        use DataType::{LargeUtf8, Utf8, Utf8View};
        self.sql.is_text()
            && !self.is_uuid()
            && !matches!(self.values().data_type(), Utf8 | LargeUtf8 | Utf8View)
    }

    /// The values of a dictionary or run-end column.
    pub fn decoded(&self) -> Result<Option<Self>, Error> {
        decoded(&self.field).as_ref().map(Self::read).transpose()
    }

    /// The element of an ARRAY, the key and value of a MAP, or the fields of a STRUCT.
    pub fn children(&self) -> Result<Vec<Self>, Error> {
        members(&self.field).iter().map(|field| Self::read(field)).collect()
    }

    /// The column that a cast from `source` writes when it is asked for this one: every part is
    /// nullable, and the source's metadata is kept, except for what described its type.
    pub fn written_from(self, source: Option<&Field>) -> Result<Self, Error> {
        let mut metadata = HashMap::new();
        let inherited = source.iter().flat_map(|source| source.metadata().iter());
        let kept = inherited.filter(|(key, _)| !is_type_key(key));
        metadata.extend(
            kept.chain(self.values().field.metadata().iter())
                .map(|(key, value)| (key.clone(), value.clone())),
        );
        let field =
            Field::new(self.field.name(), self.written_type(source)?, true).with_metadata(metadata);
        Ok(Self { field, sql: self.sql })
    }

    fn written_type(&self, source: Option<&Field>) -> Result<DataType, Error> {
        use DataType::*;
        let source_children = match source {
            Some(source) if self.sql.is_nested() && !source.metadata().contains_key(TAG_KEY) => {
                members(source)
            }
            _ => &[],
        };
        let children = || -> Result<Vec<Field>, Error> {
            let sources =
                source_children.iter().map(|field| Some(&**field)).chain(std::iter::repeat(None));
            self.children()?
                .into_iter()
                .zip(sources)
                .map(|(child, source)| Ok(child.written_from(source)?.field))
                .collect()
        };
        let element = || Ok::<_, Error>(Arc::new(children()?.remove(0)));
        let values = || {
            let values = self.decoded()?.ok_or_else(|| Error::unsupported(&self.field, INVALID))?;
            values.written_type(source)
        };
        Ok(match (&self.sql, self.data_type()) {
            (_, Dictionary(keys, _)) if keys.is_dictionary_key_type() => {
                Dictionary(keys.clone(), Box::new(values()?))
            }
            // Arrow's kernels give the two children these names, whatever they were.
            (_, RunEndEncoded(ends, _)) if ends.data_type().is_run_ends_type() => RunEndEncoded(
                Arc::new(Field::new("run_ends", ends.data_type().clone(), false)),
                Arc::new(Field::new("values", values()?, true)),
            ),
            (_, List(_)) => List(element()?),
            (_, LargeList(_)) => LargeList(element()?),
            (_, ListView(_)) => ListView(element()?),
            (_, LargeListView(_)) => LargeListView(element()?),
            (_, FixedSizeList(_, size @ 0..)) => FixedSizeList(element()?, *size),
            (_, Map(entries, _)) => {
                let mut entry = children()?;
                entry[0].set_nullable(false);
                Map(Arc::new(Field::new_struct(entries.name(), entry, false)), false)
            }
            (SqlType::Struct(_), Struct(_)) => Struct(children()?.into()),
            (SqlType::Variant, Struct(_)) => self.sql.to_field("").data_type().clone(),
            (_, layout) if is_valid_and_flat(layout) => layout.clone(),
            _ => return Err(Error::unsupported(&self.field, INVALID)),
        })
    }
}

const INVALID: &str = "Arrow does not allow its parameters";

fn is_valid_and_flat(layout: &DataType) -> bool {
    let fits = |precision: u8, scale: i8, most: u8| {
        (1..=most).contains(&precision) && i16::from(scale) <= i16::from(precision)
    };
    match *layout {
        DataType::Decimal32(precision, scale) => fits(precision, scale, 9),
        DataType::Decimal64(precision, scale) => fits(precision, scale, 18),
        DataType::Decimal128(precision, scale) => fits(precision, scale, 38),
        DataType::Decimal256(precision, scale) => fits(precision, scale, 76),
        DataType::FixedSizeBinary(width) => width >= 0,
        DataType::Dictionary(..) | DataType::RunEndEncoded(..) | DataType::FixedSizeList(..) => {
            false
        }
        _ => true,
    }
}
