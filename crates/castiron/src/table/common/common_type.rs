//! The type that holds the values of a leaf in every input.

use arrow_schema::{DataType, Field, TimeUnit};

use crate::SqlType;
use crate::types::MAX_PRECISION;
use crate::types::compare::{is_same_type, sql_type};
use crate::types::walk::value_type;

fn plain(data_type: DataType) -> Field {
    Field::new("", data_type, true)
}

fn is_binary(data_type: &DataType) -> bool {
    use DataType::*;
    matches!(data_type, Binary | LargeBinary | BinaryView | FixedSizeBinary(_))
}

/// Types are joined in this order, so that the order of the inputs does not matter. Each of the first
/// three takes types that do not take each other, or do so only in a wider type.
pub(super) fn rank(field: &Field) -> usize {
    match sql_type(field) {
        _ if is_text(field) => 0,
        Some(SqlType::Float | SqlType::Double) => 1,
        Some(SqlType::Decimal { .. }) => 2,
        _ => 3,
    }
}

fn is_text(field: &Field) -> bool {
    value_type(field.data_type()).is_string() && sql_type(field) == Some(SqlType::String)
}

/// Whether a value has a text of its own that is no container.
fn is_flat(sql: &SqlType) -> bool {
    use SqlType::*;
    !matches!(sql, Array(_) | Map(..) | Struct(_) | Variant | Bitmap | Hll)
}

/// Whether the way to the common type is more than a widening: it can change a value, or takes a rule.
pub(super) fn needs_our_casts(first: &Field, second: &Field) -> bool {
    use DataType::*;
    let kinds = [first, second].map(|field| value_type(field.data_type()));
    match kinds {
        _ if is_same_type(first, second) => false,
        _ if first.extension_type_name() != second.extension_type_name() => true,
        // A DOUBLE holds every integer of 32 bits.
        [float, other] | [other, float] if float.is_floating() && !other.is_floating() => {
            !other.is_integer() || other.primitive_width() > Some(4)
        }
        [Timestamp(_, one), Timestamp(_, other)] => one.is_some() != other.is_some(),
        [Duration(_), Duration(_)] => false,
        [Timestamp(..) | Duration(_) | Struct(_), _] | [_, Timestamp(..) | Duration(_)] => true,
        _ => is_text(first) != is_text(second),
    }
}

/// `None` if there is no such type. The result's name and nullability mean nothing.
pub(super) fn common_type(first: &Field, second: &Field) -> Option<Field> {
    use DataType::{Binary, Date32, Float64, LargeBinary, LargeUtf8, Utf8};
    if is_same_type(first, second) {
        return Some(first.clone());
    }
    let (first_sql, second_sql) = (sql_type(first)?, sql_type(second)?);
    let layouts = [first, second].map(|field| value_type(field.data_type()));
    let is_same_tag = first.extension_type_name() == second.extension_type_name();
    if first_sql == second_sql && is_same_tag && layouts[0] == layouts[1] {
        return Some(first.clone().with_data_type(layouts[0].clone()));
    }
    let is_large = layouts.iter().any(|layout| matches!(layout, LargeUtf8 | LargeBinary));
    let text = if is_large { LargeUtf8 } else { Utf8 };
    if is_text(first) || is_text(second) {
        return (is_flat(&first_sql) && is_flat(&second_sql)).then(|| plain(text));
    }
    let is_number = |field, sql: &SqlType| sql.is_float() || digits(field, sql).is_some();
    match (&first_sql, &second_sql) {
        (SqlType::String, SqlType::String) if is_same_tag && layouts.into_iter().all(is_binary) => {
            Some(first.clone().with_data_type(if is_large { LargeBinary } else { Binary }))
        }
        (SqlType::Json, SqlType::Json) => Some(first_sql.to_field("").with_data_type(text)),
        (SqlType::Variant | SqlType::Bitmap | SqlType::Hll, _) if first_sql == second_sql => {
            Some(first_sql.to_field(""))
        }
        (SqlType::Date, SqlType::Date) => Some(plain(Date32)),
        (SqlType::Date, SqlType::DateTime { .. }) => {
            Some(second.clone().with_data_type(layouts[1].clone()))
        }
        (SqlType::DateTime { .. }, SqlType::Date) => {
            Some(first.clone().with_data_type(layouts[0].clone()))
        }
        (SqlType::DateTime { scale: one }, SqlType::DateTime { scale: other }) => {
            finer_time(layouts, SqlType::DateTime { scale: *one.max(other) })
        }
        (SqlType::Time { scale: one }, SqlType::Time { scale: other }) => {
            finer_time(layouts, SqlType::Time { scale: *one.max(other) })
        }
        _ if !is_number(first, &first_sql) || !is_number(second, &second_sql) => None,
        _ if first_sql.is_float() || second_sql.is_float() => Some(plain(Float64)),
        _ => wider_number([(first, &first_sql), (second, &second_sql)]),
    }
}

/// The most digits before the point, and those after it, of an integer or a decimal.
fn digits(field: &Field, sql: &SqlType) -> Option<(u8, u8)> {
    use DataType::*;
    let whole = match (sql, value_type(field.data_type())) {
        (&SqlType::Decimal { precision, scale }, _) => return Some((precision - scale, scale)),
        (SqlType::Ipv4, _) => return None,
        (_, Int8 | UInt8) => 3,
        (_, Int16 | UInt16) => 5,
        (_, Int32 | UInt32) => 10,
        (_, Int64) => 19,
        (_, UInt64) => 20,
        (SqlType::LargeInt, _) => 39,
        _ => return None,
    };
    Some((whole, 0))
}

fn wider_number(sides: [(&Field, &SqlType); 2]) -> Option<Field> {
    let layouts = sides.map(|(field, _)| value_type(field.data_type()));
    if layouts.iter().all(|layout| layout.is_unsigned_integer()) {
        return layouts
            .into_iter()
            .max_by_key(|layout| layout.primitive_width())
            .cloned()
            .map(plain);
    }
    let is_decimal = sides.iter().any(|(_, sql)| matches!(sql, SqlType::Decimal { .. }));
    // Other tools read a DECIMAL(20,0) more readily than the LARGEINT that UInt64 counts as.
    let has_uint64_beside_signed =
        layouts.contains(&&DataType::UInt64) && layouts.iter().all(|layout| layout.is_integer());
    if !is_decimal && !has_uint64_beside_signed {
        let integers = sides.map(|(_, sql)| sql.to_field(""));
        return integers.into_iter().max_by_key(|field| field.data_type().primitive_width());
    }
    let [first, second] = sides.map(|(field, sql)| digits(field, sql));
    let (first, second) = first.zip(second)?;
    let scale = first.1.max(second.1);
    let precision = first.0.max(second.0) + scale;
    (precision <= MAX_PRECISION).then(|| SqlType::Decimal { precision, scale }.to_field(""))
}

/// Two timestamps, or two times. `sql` has the scale of both.
fn finer_time(layouts: [&DataType; 2], sql: SqlType) -> Option<Field> {
    use DataType::{Duration, Time32, Time64, Timestamp};
    let unit_of = |layout: &DataType| match layout {
        Timestamp(unit, _) | Duration(unit) | Time32(unit) | Time64(unit) => Some(*unit),
        _ => None,
    };
    let unit = unit_of(layouts[0])?.max(unit_of(layouts[1])?);
    let layout = match layouts {
        [Timestamp(_, Some(one)), Timestamp(_, Some(other))] if one != other => {
            Timestamp(unit, Some("UTC".into()))
        }
        [Timestamp(_, one), Timestamp(_, other)] => Timestamp(unit, one.clone().or(other.clone())),
        [Duration(_), _] | [_, Duration(_)] => Duration(unit),
        _ if unit >= TimeUnit::Microsecond => Time64(unit),
        _ => Time32(unit),
    };
    // A scale is stated only where the unit does not tell it.
    let bare = plain(layout.clone());
    Some(if sql_type(&bare).as_ref() == Some(&sql) {
        bare
    } else {
        sql.to_field("").with_data_type(layout)
    })
}
