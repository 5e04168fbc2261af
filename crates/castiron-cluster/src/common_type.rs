//! The one type for a column that two files store in different ways.

use std::sync::Arc;

use castiron::SqlType;
use castiron::internal::SCALE_KEY;
use datafusion::arrow::datatypes::{DataType, Field};

/// A field that holds the values of two as they are, if there is one.
pub fn both(left: &Field, right: &Field) -> Option<Field> {
    use DataType::{Dictionary, FixedSizeList, LargeList, List, Map, Null, Struct};
    let is_nullable = left.is_nullable() || right.is_nullable();
    let as_type =
        |field: &Field, data_type: &DataType| field.clone().with_data_type(data_type.clone());
    let is_plain = left.extension_type_name().is_none() && right.extension_type_name().is_none();
    let field = match (left.data_type(), right.data_type()) {
        (Null, _) => right.clone().with_nullable(true),
        (_, Null) => left.clone().with_nullable(true),
        (first, second)
            if first == second
                && SqlType::from_field(left).ok() == SqlType::from_field(right).ok() =>
        {
            left.clone()
        }
        (Dictionary(_, values), _) => both(&as_type(left, values), right)?,
        (_, Dictionary(_, values)) => both(left, &as_type(right, values))?,
        (first, second)
            if first.is_string()
                && second.is_string()
                && left.extension_type_name() == right.extension_type_name() =>
        {
            as_type(left, &DataType::Utf8View)
        }
        (FixedSizeList(element, _), _) => both(&as_type(left, &List(Arc::clone(element))), right)?,
        (_, FixedSizeList(element, _)) => both(left, &as_type(right, &List(Arc::clone(element))))?,
        (List(first), List(second)) => as_type(left, &List(Arc::new(both(first, second)?))),
        (List(first) | LargeList(first), List(second) | LargeList(second)) => {
            as_type(left, &LargeList(Arc::new(both(first, second)?)))
        }
        (Map(first, _), Map(second, _)) => {
            as_type(left, &Map(Arc::new(entries(first, second)?), false))
        }
        (Struct(first), Struct(second)) if is_plain => {
            let added = second.iter().filter(|field| first.find(field.name()).is_none());
            let fields = first.iter().chain(added).map(|field| {
                match first.find(field.name()).zip(second.find(field.name())) {
                    Some(((_, first), (_, second))) => both(first, second),
                    None => Some(field.as_ref().clone().with_nullable(true)),
                }
            });
            as_type(left, &Struct(fields.collect::<Option<Vec<_>>>()?.into()))
        }
        (first, second) if is_plain => with_finer_scale(
            Field::new(left.name(), wider(first, second)?, is_nullable),
            [left, right],
        ),
        _ => return None,
    };
    let is_nullable = is_nullable || field.is_nullable();
    Some(field.with_nullable(is_nullable))
}

/// A DATETIME or TIME keeps a scale, without which a TIME would be a mere duration.
fn with_finer_scale(field: Field, sides: [&Field; 2]) -> Field {
    let is_ours = |side: &&Field| side.metadata().contains_key(SCALE_KEY);
    let finer = match sides.map(|side| SqlType::from_field(side).ok()) {
        _ if !sides.iter().any(is_ours) => return field,
        [Some(SqlType::Time { scale: one }), Some(SqlType::Time { scale: other })] => {
            SqlType::Time { scale: one.max(other) }
        }
        [Some(SqlType::DateTime { scale: one }), Some(SqlType::DateTime { scale: other })] => {
            SqlType::DateTime { scale: one.max(other) }
        }
        _ => return field,
    };
    let scaled = finer.to_field(field.name()).with_nullable(field.is_nullable());
    if scaled.data_type() == field.data_type() { scaled } else { field }
}

/// The entries of two maps. Writers name their parts differently, so those go by place.
fn entries(left: &Field, right: &Field) -> Option<Field> {
    let (DataType::Struct(first), DataType::Struct(second)) = (left.data_type(), right.data_type())
    else {
        return None;
    };
    let parts = first.iter().zip(second).map(|(first, second)| both(first, second));
    let parts: Vec<_> = parts.collect::<Option<_>>()?;
    Some(left.clone().with_data_type(DataType::Struct(parts.into())))
}

/// The flat type that holds every value of two.
fn wider(left: &DataType, right: &DataType) -> Option<DataType> {
    use DataType::{BinaryView, Duration, Float32, Float64, Time32, Time64, Timestamp};
    let are_both = |test: fn(&DataType) -> bool| test(left) && test(right);
    match (left, right) {
        _ if are_both(DataType::is_signed_integer)
            || are_both(DataType::is_unsigned_integer)
            || are_both(DataType::is_floating) =>
        {
            [left, right].into_iter().max_by_key(|number| number.primitive_width()).cloned()
        }
        _ if are_both(DataType::is_integer) => wider(&signed(left), &signed(right)),
        _ if are_both(is_binary) => Some(BinaryView),
        // A DOUBLE holds every integer of 32 bits.
        (Float32 | Float64, other) | (other, Float32 | Float64) => {
            (other.is_integer() && other.primitive_width()? <= 4).then_some(Float64)
        }
        (Timestamp(first, zone), Timestamp(second, other)) if zone.is_some() == other.is_some() => {
            Some(Timestamp(*first.max(second), zone.clone()))
        }
        (Time32(first) | Time64(first), Time32(second) | Time64(second))
        | (Duration(first), Duration(second)) => {
            Some(if first > second { left.clone() } else { right.clone() })
        }
        _ => decimal(digits(left)?, digits(right)?),
    }
}

fn is_binary(data_type: &DataType) -> bool {
    use DataType::{Binary, BinaryView, FixedSizeBinary, LargeBinary};
    matches!(data_type, Binary | LargeBinary | BinaryView | FixedSizeBinary(_))
}

/// The narrowest type with a sign that holds an integer type.
fn signed(integer: &DataType) -> DataType {
    match integer {
        DataType::UInt8 => DataType::Int16,
        DataType::UInt16 => DataType::Int32,
        DataType::UInt32 => DataType::Int64,
        DataType::UInt64 => DataType::Decimal128(20, 0),
        _ => integer.clone(),
    }
}

struct Digits {
    whole: i16,
    fraction: i8,
}

/// Those of an integer or a decimal.
fn digits(data_type: &DataType) -> Option<Digits> {
    use DataType::{Decimal32, Decimal64, Decimal128, Decimal256};
    let (precision, scale) = match *data_type {
        DataType::Int8 | DataType::UInt8 => (3, 0),
        DataType::Int16 | DataType::UInt16 => (5, 0),
        DataType::Int32 | DataType::UInt32 => (10, 0),
        DataType::Int64 => (19, 0),
        DataType::UInt64 => (20, 0),
        Decimal32(precision, scale)
        | Decimal64(precision, scale)
        | Decimal128(precision, scale)
        | Decimal256(precision, scale) => (precision, scale),
        _ => return None,
    };
    Some(Digits { whole: i16::from(precision) - i16::from(scale), fraction: scale })
}

fn decimal(left: Digits, right: Digits) -> Option<DataType> {
    let scale = left.fraction.max(right.fraction);
    let precision = u8::try_from(left.whole.max(right.whole) + i16::from(scale)).ok()?;
    match precision {
        ..=38 => Some(DataType::Decimal128(precision, scale)),
        39..=76 => Some(DataType::Decimal256(precision, scale)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_scales_give_the_finer() {
        for name in ["TIME", "DATETIME"] {
            let [coarse, fine] = [0, 3]
                .map(|scale| format!("{name}({scale})").parse::<SqlType>().unwrap().to_field("t"));
            assert_eq!(both(&coarse, &fine), Some(fine));
        }
    }
}
