//! The key `pandas`, which holds each column's dtype, the index and the frame's attributes.

use std::collections::HashSet;

use arrow_schema::DataType;
use serde_json::{Value, json};

use super::json_text::{Object, edit_each};
use super::{cast_of, unit_name};
use crate::schema::casts::FileCast;

pub(super) fn updated(text: &str, casts: &[FileCast]) -> Option<String> {
    let mut pandas = Object::parse(text)?;
    let columns = edit_each(pandas.get("columns")?, |column| {
        let name = column.get_string("field_name").or_else(|| column.get_string("name"));
        let Some(cast) = name.and_then(|name| cast_of(casts, &name)) else { return Some(()) };
        if cast.former_name().is_some() {
            rename(column, cast);
        }
        if cast.changes_type() || !cast.casts.is_empty() {
            retype(column, cast);
        }
        Some(())
    })?;
    let added = casts.iter().filter(|cast| cast.index.is_none()).filter_map(|cast| {
        let mut column = Object::parse("{}")?;
        rename(&mut column, cast);
        retype(&mut column, cast);
        Some(column.to_string())
    });
    let described = columns.trim().strip_prefix('[')?.strip_suffix(']')?.trim().to_owned();
    let all: Vec<_> =
        Some(described).filter(|list| !list.is_empty()).into_iter().chain(added).collect();
    pandas.set("columns", format_args!("[{}]", all.join(", ")));
    if casts.iter().any(|cast| cast.former_name().is_some()) {
        let mut index: Vec<Value> = serde_json::from_str(pandas.get("index_columns")?).ok()?;
        for name in &mut index {
            if let Some(cast) = name.as_str().and_then(|name| cast_of(casts, name)) {
                *name = json!(cast.output.name());
            }
        }
        pandas.set("index_columns", json!(index));
    }
    Some(pandas.to_string())
}

/// The same text without the dtypes of these columns, to which pandas would go back.
pub fn without_pandas_types(text: &str, names: &HashSet<String>) -> Option<String> {
    let mut pandas = Object::parse(text)?;
    let columns = edit_each(pandas.get("columns")?, |column| {
        if column.get_string("field_name").is_some_and(|name| names.contains(&name)) {
            column.set("pandas_type", json!("object"));
            column.set("numpy_type", json!("object"));
            column.set("metadata", Value::Null);
        }
        Some(())
    })?;
    pandas.set("columns", columns);
    Some(pandas.to_string())
}

fn rename(column: &mut Object<'_>, cast: &FileCast) {
    ["name", "field_name"].iter().for_each(|key| column.set(key, json!(cast.output.name())));
}

fn retype(column: &mut Object<'_>, cast: &FileCast) {
    let data_type = cast.output.data_type();
    let (pandas_type, mut numpy_type) = type_names(data_type);
    // NumPy's integers have no NULL, and pandas would read them as floats, losing digits.
    let old = column.get_string("numpy_type").unwrap_or_default();
    let had_nulls = ["Int", "UInt", "boolean"].iter().any(|kind| old.starts_with(kind))
        || old.ends_with("[pyarrow]");
    if had_nulls || cast.may_hold_nulls || cast.index.is_none() {
        numpy_type =
            numpy_type.replace("uint", "UInt").replace("int", "Int").replace("bool", "boolean");
    }
    let details = match data_type {
        DataType::Decimal128(precision, scale) | DataType::Decimal256(precision, scale) => {
            json!({"precision": precision, "scale": scale})
        }
        DataType::Timestamp(_, Some(zone)) => json!({"timezone": &**zone}),
        _ => Value::Null,
    };
    column.set("pandas_type", json!(pandas_type));
    column.set("numpy_type", json!(numpy_type));
    column.set("metadata", details);
}

/// In the terms of pandas, and of NumPy.
fn type_names(data_type: &DataType) -> (String, String) {
    let lower_case = data_type.to_string().to_lowercase();
    let (pandas, numpy) = match data_type {
        DataType::Decimal128(..) | DataType::Decimal256(..) => ("decimal", "object"),
        number if number.is_numeric() => (&*lower_case, &*lower_case),
        DataType::Boolean => ("bool", "bool"),
        DataType::Date32 => ("date", "object"),
        DataType::Timestamp(unit, zone) => {
            let pandas = if zone.is_some() { "datetimetz" } else { "datetime" };
            return (pandas.to_owned(), format!("datetime64[{}]", unit_name(*unit)));
        }
        DataType::Duration(unit) => {
            return ("timedelta".to_owned(), format!("timedelta64[{}]", unit_name(*unit)));
        }
        DataType::Time32(_) | DataType::Time64(_) => ("time", "object"),
        text if text.is_string() => ("unicode", "object"),
        DataType::Binary | DataType::LargeBinary | DataType::FixedSizeBinary(_) => {
            ("bytes", "object")
        }
        _ => ("object", "object"),
    };
    (pandas.to_owned(), numpy.to_owned())
}
