//! Puts shredded variants together again, checking each part before it is used.
//!
//! At each path in a value, a shredded column has a `typed_value` for the rows of the expected
//! type, and a binary `value` for the others. An object may use both: `value` has its other fields.

use std::collections::BTreeMap;

use arrow_array::cast::AsArray;
use arrow_array::temporal_conversions::{
    date32_to_datetime, time64us_to_time, timestamp_ns_to_datetime, timestamp_us_to_datetime,
};
use arrow_array::types::{
    ArrowPrimitiveType, Date32Type, Decimal32Type, Decimal64Type, Decimal128Type, Float32Type,
    Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, Time64MicrosecondType,
    TimestampMicrosecondType, TimestampNanosecondType,
};
use arrow_array::{Array, ArrayRef, StructArray};
use arrow_buffer::NullBuffer;
use arrow_schema::{DataType, TimeUnit};
use parquet_variant::{ObjectFieldBuilder, Uuid, Variant, VariantBuilderExt, VariantMetadata};

use super::check::checked_value;
use super::writer::decimal;
use crate::composite::nested::{Lists, Offsets};
use crate::driver::{Input, Report, Resources, Texts, decoded};
use crate::types::MAX_DEPTH;
use crate::{Cause, Error};

/// One path in the values of a column.
pub(super) struct Shredded {
    /// NULL for the rows that have nothing here.
    present: Option<NullBuffer>,
    value: Option<ArrayRef>,
    /// With its validity.
    typed: Option<(Typed, Option<NullBuffer>)>,
    depth: usize,
}

enum Typed {
    Scalar(ArrayRef, ReadScalar),
    Object(BTreeMap<String, Shredded>),
    List(Offsets, Box<Shredded>),
}

/// `None` for a value that a variant cannot hold, such as an infinite date.
type ReadScalar = fn(&dyn Array, usize) -> Option<Variant<'_, '_>>;

fn not_shredded(data_type: &DataType) -> Error {
    Error::InvalidInput(format!("a shredded VARIANT cannot hold {data_type} there"))
}

fn is_valid(nulls: Option<&NullBuffer>, row: usize) -> bool {
    nulls.is_none_or(|nulls| nulls.is_valid(row))
}

impl Shredded {
    pub fn new(parts: &StructArray, depth: usize) -> Result<Self, Error> {
        let part = |name| {
            let column = parts.column_by_name(name).filter(|part| !part.data_type().is_null());
            column.map(|column| decoded(column)).transpose()
        };
        let value = part("value")?;
        if let Some(value) = &value {
            Texts::new(value)?;
        }
        let typed = match part("typed_value")? {
            Some(array) => Some((Typed::new(&array, depth)?, array.nulls().cloned())),
            None => None,
        };
        Ok(Self { present: parts.nulls().cloned(), value, typed, depth })
    }

    /// Appends a row's value. If it has none, a field is left out, and anything else is null.
    pub fn write(
        &self,
        out: &mut impl VariantBuilderExt,
        metadata: &VariantMetadata<'_>,
        row: usize,
    ) -> Result<(), Cause> {
        let value =
            self.binary(row).map(|bytes| checked_value(metadata.clone(), bytes, self.depth));
        match (self.typed(row), value.transpose()?) {
            (None, None) => out.append_null(),
            (None, Some(value)) => out.append_value(value),
            (Some(Typed::Scalar(array, read)), None) => {
                out.append_value(read(array, row).ok_or(Cause::Format)?)
            }
            (Some(Typed::List(offsets, element)), None) => {
                let mut list = out.new_list();
                for index in offsets.range(row) {
                    element.write(&mut list, metadata, index)?;
                }
                list.finish();
            }
            (Some(Typed::Object(fields)), others @ (None | Some(Variant::Object(_)))) => {
                write_object(out, fields, others, metadata, row)?
            }
            (Some(_), Some(_)) => return Err(Cause::Format),
        }
        Ok(())
    }

    fn binary(&self, row: usize) -> Option<&[u8]> {
        let value = self.value.as_ref().filter(|value| value.is_valid(row))?;
        is_valid(self.present.as_ref(), row).then_some(Texts::new(value).ok()?.bytes(row))
    }

    fn typed(&self, row: usize) -> Option<&Typed> {
        let (typed, nulls) = self.typed.as_ref()?;
        (is_valid(self.present.as_ref(), row) && is_valid(nulls.as_ref(), row)).then_some(typed)
    }
}

fn write_object(
    out: &mut impl VariantBuilderExt,
    fields: &BTreeMap<String, Shredded>,
    others: Option<Variant<'_, '_>>,
    metadata: &VariantMetadata<'_>,
    row: usize,
) -> Result<(), Cause> {
    let mut object = out.new_object();
    for (name, field) in fields {
        if field.typed(row).is_some() || field.binary(row).is_some() {
            // The format wants every name in the metadata, shredded or not.
            metadata.get_entry(name).ok_or(Cause::Format)?;
            field.write(&mut ObjectFieldBuilder::new(name, &mut object), metadata, row)?;
        }
    }
    for member in others.iter().filter_map(Variant::as_object).flat_map(|others| others.iter_try())
    {
        match member {
            Ok((name, value)) if !fields.contains_key(name) => object.insert(name, value),
            _ => return Err(Cause::Format),
        }
    }
    object.finish();
    Ok(())
}

impl Typed {
    fn new(array: &ArrayRef, depth: usize) -> Result<Self, Error> {
        let inner = |group: &dyn Array| match group.as_struct_opt() {
            Some(parts) if depth < MAX_DEPTH => Shredded::new(parts, depth + 1),
            _ => Err(not_shredded(group.data_type())),
        };
        if let Some(read) = scalar_reader(array.data_type()) {
            return Ok(Self::Scalar(array.clone(), read));
        }
        match array.data_type() {
            DataType::Struct(fields) => {
                let groups = fields.iter().zip(array.as_struct().columns());
                let fields = groups.map(|(field, group)| Ok((field.name().clone(), inner(group)?)));
                fields.collect::<Result<_, Error>>().map(Self::Object)
            }
            list if list.is_nested() && !matches!(list, DataType::Map(..)) => {
                let lists = Lists::read(Input::new(array, Report::Nothing, Resources::default()))?;
                Ok(Self::List(lists.offsets, Box::new(inner(&lists.elements)?)))
            }
            other => Err(not_shredded(other)),
        }
    }
}

fn native<T: ArrowPrimitiveType>(array: &dyn Array, row: usize) -> T::Native {
    array.as_primitive::<T>().value(row)
}

fn read_decimal(array: &dyn Array, row: usize) -> Option<Variant<'_, '_>> {
    let (value, precision, scale) = match *array.data_type() {
        DataType::Decimal32(p, s) => (native::<Decimal32Type>(array, row).into(), p, s),
        DataType::Decimal64(p, s) => (native::<Decimal64Type>(array, row).into(), p, s),
        DataType::Decimal128(p, s) => (native::<Decimal128Type>(array, row), p, s),
        _ => return None,
    };
    decimal(value, precision, scale.try_into().ok()?)
}

fn read_timestamp(array: &dyn Array, row: usize) -> Option<Variant<'_, '_>> {
    let micros = || timestamp_us_to_datetime(native::<TimestampMicrosecondType>(array, row));
    let nanos = || timestamp_ns_to_datetime(native::<TimestampNanosecondType>(array, row));
    Some(match array.data_type() {
        DataType::Timestamp(TimeUnit::Microsecond, None) => Variant::TimestampNtzMicros(micros()?),
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            Variant::TimestampMicros(micros()?.and_utc())
        }
        DataType::Timestamp(_, None) => Variant::TimestampNtzNanos(nanos()?),
        _ => Variant::TimestampNanos(nanos()?.and_utc()),
    })
}

fn scalar_reader(data_type: &DataType) -> Option<ReadScalar> {
    use DataType::*;
    Some(match data_type {
        Boolean => |array, row| Some(array.as_boolean().value(row).into()),
        Int8 => |array, row| Some(native::<Int8Type>(array, row).into()),
        Int16 => |array, row| Some(native::<Int16Type>(array, row).into()),
        Int32 => |array, row| Some(native::<Int32Type>(array, row).into()),
        Int64 => |array, row| Some(native::<Int64Type>(array, row).into()),
        Float32 => |array, row| Some(native::<Float32Type>(array, row).into()),
        Float64 => |array, row| Some(native::<Float64Type>(array, row).into()),
        Decimal32(..) | Decimal64(..) | Decimal128(..) => read_decimal,
        Date32 => {
            |array, row| Some(date32_to_datetime(native::<Date32Type>(array, row))?.date().into())
        }
        Time64(TimeUnit::Microsecond) => {
            |array, row| Some(time64us_to_time(native::<Time64MicrosecondType>(array, row))?.into())
        }
        Timestamp(TimeUnit::Microsecond | TimeUnit::Nanosecond, _) => read_timestamp,
        Utf8 | LargeUtf8 | Utf8View => {
            |array, row| Some(Texts::new(array).ok()?.text(row).ok()?.into())
        }
        Binary | LargeBinary | BinaryView => {
            |array, row| Some(Variant::Binary(Texts::new(array).ok()?.bytes(row)))
        }
        FixedSizeBinary(16) => |array, row| {
            Some(Uuid::from_slice(array.as_fixed_size_binary().value(row)).ok()?.into())
        },
        _ => return None,
    })
}
