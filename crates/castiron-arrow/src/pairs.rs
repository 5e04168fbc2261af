//! The pairs of flat types on which a kernel that converts a row has arrow-cast's answer, in
//! versions 59 and 60. The rows that it fails do not matter, since they go to arrow-cast.

use arrow_cast::display::FormatOptions;
use arrow_schema::DataType;

/// Up to here a double holds the power of ten exactly, however it was computed.
const LAST_EXACT_SCALE: i8 = 22;

#[derive(Clone, Copy)]
enum Kind {
    Text,
    Boolean,
    Integer,
    Float,
    Decimal { precision: u8, scale: i8 },
    Date,
    Timestamp,
}

fn kind(data_type: &DataType) -> Option<Kind> {
    use DataType::*;
    Some(match *data_type {
        Utf8 | LargeUtf8 | Utf8View => Kind::Text,
        Boolean => Kind::Boolean,
        Int8 | Int16 | Int32 | Int64 | UInt8 | UInt16 | UInt32 | UInt64 => Kind::Integer,
        Float32 | Float64 => Kind::Float,
        Decimal32(precision, scale)
        | Decimal64(precision, scale)
        | Decimal128(precision, scale)
        | Decimal256(precision, scale)
            if scale >= 0 && scale.unsigned_abs() <= precision =>
        {
            Kind::Decimal { precision, scale }
        }
        Date32 => Kind::Date,
        Timestamp(..) if zone(data_type).is_none_or(is_fixed) => Kind::Timestamp,
        _ => return None,
    })
}

pub(crate) fn zone(data_type: &DataType) -> Option<&str> {
    match data_type {
        DataType::Timestamp(_, zone) => zone.as_deref(),
        _ => None,
    }
}

/// arrow-cast has its own database of named zones, which is not always of the same year as ours.
fn is_fixed(zone: &str) -> bool {
    matches!(zone.as_bytes(), b"UTC" | [b'+' | b'-', _, _, b':', _, _])
}

pub(crate) fn has_kernel(from: &DataType, to: &DataType) -> bool {
    use Kind::*;
    let (Some(source), Some(target)) = (kind(from), kind(to)) else { return false };
    match (source, target) {
        _ if from == to => false,
        (Text, Text) => false,
        (Text, _) => true,
        (Integer | Float | Decimal { .. } | Date | Timestamp, Text) => true,
        (Integer | Float, Integer | Float) => true,
        (Integer, Decimal { .. }) | (Decimal { .. }, Integer) => true,
        // arrow-cast only gives the array a new type where it just has more digits.
        (Decimal { precision, scale }, Decimal { precision: new_precision, scale: new_scale }) => {
            scale != new_scale
                || precision > new_precision
                || from.primitive_width() != to.primitive_width()
        }
        // Above 38 digits the kernel rounds the exact product, and arrow-cast the nearest double.
        (Float, Decimal { precision, scale }) => precision <= 38 && scale <= LAST_EXACT_SCALE,
        // For a Float32, version 59 rounds twice and version 60 once.
        (Decimal { scale, .. }, Float) => *to == DataType::Float64 && scale <= LAST_EXACT_SCALE,
        (Timestamp, Date) => true,
        _ => false,
    }
}

/// Whether values of this type are printed as they are by default.
pub(crate) fn has_default_format(from: &DataType, format: &FormatOptions) -> bool {
    let custom = match from {
        DataType::Date32 => format.date_format(),
        DataType::Timestamp(_, None) => format.timestamp_format(),
        DataType::Timestamp(_, Some(_)) => format.timestamp_tz_format(),
        _ => None,
    };
    custom.is_none() && format.formatter_factory().is_none()
}
