//! Our *own types*, which only a field's metadata tells from their storage: tagged ones, and DATETIME
//! and TIME with a scale.

use castiron::SqlType;
use castiron::internal::{SCALE_KEY, is_type_key};
use datafusion::arrow::datatypes::{DataType, Field, TimeUnit};

/// How DataFusion holds a TIME.
pub(crate) const TIME_OF_DAY: DataType = DataType::Time64(TimeUnit::Nanosecond);

pub(crate) fn own_type(field: &Field) -> Option<SqlType> {
    if field.metadata().is_empty() {
        return None;
    }
    let sql = SqlType::from_field(field).ok()?;
    let usual = sql.to_field("");
    let is_own = match sql {
        SqlType::DateTime { .. } | SqlType::Time { .. } => {
            field.metadata().contains_key(SCALE_KEY) && field.data_type() == usual.data_type()
        }
        _ => {
            usual.extension_type_name().is_some_and(|tag| field.extension_type_name() == Some(tag))
        }
    };
    is_own.then_some(sql)
}

pub(crate) fn is_own_time(field: &Field) -> bool {
    matches!(own_type(field), Some(SqlType::Time { .. }))
}

pub(crate) fn is_time_of_day(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Time32(_) | DataType::Time64(_))
}

/// The type that our rules read a field as. A bare duration is a difference of timestamps, and no TIME.
pub(crate) fn matrix_type(field: &Field) -> Option<SqlType> {
    let is_difference = matches!(field.data_type(), DataType::Duration(_))
        && !field.metadata().contains_key(SCALE_KEY);
    if is_difference { None } else { SqlType::from_field(field).ok() }
}

pub(crate) fn without_other_keys(mut field: Field) -> Field {
    field.metadata_mut().retain(|key, _| is_type_key(key));
    field
}

/// Without a scale that the unit implies, a TIMESTAMP is like any of DataFusion's.
pub(crate) fn without_implied_scale(mut field: Field) -> Field {
    if own_type(&field) == Some(SqlType::DateTime { scale: 6 }) {
        field.metadata_mut().retain(|key, _| key != SCALE_KEY);
    }
    field
}

pub(crate) fn field_of(sql: &SqlType) -> Field {
    without_implied_scale(sql.to_field(""))
}

pub(crate) fn is_text(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, values) => is_text(values),
        other => other.is_string(),
    }
}
