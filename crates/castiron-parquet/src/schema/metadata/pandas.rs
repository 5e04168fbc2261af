//! The key `pandas`, which holds each column's dtype, the index and the frame's attributes.

use std::collections::HashSet;

use arrow_schema::{DataType, Metadata};
use serde_json::{Value, json};

use super::json_text::{Object, array, objects};
use super::{by_old_name, unit_name};
use crate::schema::casts::FileCast;
use crate::schema::plan::FilePlan;

pub(super) fn updated(text: &str, plan: &FilePlan) -> Option<String> {
    let casts = &plan.casts[..];
    let edited = edit(text, plan);
    // One that needs no change stays as it was written.
    if casts.is_empty() && edited.as_ref().is_none_or(|(_, has_changed)| !has_changed) {
        return Some(text.to_owned());
    }
    edited.map(|(text, _)| text)
}

/// Also tells whether a column that is not cast got another dtype.
fn edit(text: &str, plan: &FilePlan) -> Option<(String, bool)> {
    let casts = &plan.casts[..];
    let mut pandas = Object::parse(text)?;
    let mut columns = objects(pandas.get("columns")?)?;
    let by_name = by_old_name(casts);
    let mut has_changed = !plan.dropped.is_empty();
    columns.retain(|column| {
        column.get_string("field_name").is_none_or(|name| !plan.dropped.contains(&name))
    });
    for column in &mut columns {
        let Some(name) = column.get_string("field_name").or_else(|| column.get_string("name"))
        else {
            continue;
        };
        if let Some(cast) = by_name.get(&*name) {
            if cast.former_name().is_some() {
                rename(column, cast);
            }
            let is_wider_text = !cast.is_requested()
                && cast.field.data_type().is_string()
                && cast.output.data_type().is_string();
            if (cast.changes_type() || !cast.casts.is_empty()) && !is_wider_text {
                retype(column, cast);
            }
        }
        // pandas reads a folder by the dtypes of its first file.
        if plan.with_nulls.contains(&name.to_lowercase())
            && let Some(nullable) =
                column.get_string("numpy_type").as_deref().and_then(nullable_dtype)
        {
            column.set("numpy_type", json!(nullable));
            has_changed = true;
        }
    }
    for cast in casts.iter().filter(|cast| cast.index.is_none()) {
        let column = columns.push_mut(Object::parse("{}")?);
        rename(column, cast);
        retype(column, cast);
    }
    let columns = array(&columns);
    pandas.set("columns", columns);
    if !plan.dropped.is_empty() || casts.iter().any(|cast| cast.former_name().is_some()) {
        let mut index: Vec<Value> = serde_json::from_str(pandas.get("index_columns")?).ok()?;
        index.retain(|name| name.as_str().is_none_or(|name| !plan.dropped.contains(name)));
        for name in &mut index {
            if let Some(cast) = name.as_str().and_then(|name| by_name.get(name)) {
                *name = json!(cast.output.name());
            }
        }
        pandas.set("index_columns", json!(index));
    }
    Some((pandas.to_string(), has_changed))
}

/// NumPy's integers have no NULL, and pandas would read them as floats, losing digits.
fn nullable_dtype(numpy_type: &str) -> Option<String> {
    let bits = numpy_type.trim_start_matches(char::is_alphabetic);
    match numpy_type.strip_suffix(bits)? {
        _ if !bits.bytes().all(|byte| byte.is_ascii_digit()) => None,
        "int" => Some(format!("Int{bits}")),
        "uint" => Some(format!("UInt{bits}")),
        "bool" => Some("boolean".to_owned()),
        _ => None,
    }
}

/// The column that is added as NULL, although the file has it as an index in its metadata alone.
pub(crate) fn lost_index<'a>(metadata: &Metadata, plan: &'a FilePlan) -> Option<&'a str> {
    let pandas = Object::parse(metadata.get("pandas")?)?;
    let [range] = &objects(pandas.get("index_columns")?)?[..] else { return None };
    let name = range.get_string("name").unwrap_or("__index_level_0__".to_owned()).to_lowercase();
    let added = plan.casts.iter().filter(|cast| cast.index.is_none());
    added.map(|cast| cast.output.name().as_str()).find(|added| added.to_lowercase() == name)
}

/// The same text without the dtypes of these columns, to which pandas would go back.
pub fn without_pandas_types(text: &str, names: &HashSet<String>) -> Option<String> {
    let mut pandas = Object::parse(text)?;
    let mut columns = objects(pandas.get("columns")?)?;
    for column in &mut columns {
        if column.get_string("field_name").is_some_and(|name| names.contains(&name)) {
            column.set("pandas_type", json!("object"));
            column.set("numpy_type", json!("object"));
            column.set("metadata", Value::Null);
        }
    }
    let columns = array(&columns);
    pandas.set("columns", columns);
    Some(pandas.to_string())
}

fn rename(column: &mut Object<'_>, cast: &FileCast) {
    ["name", "field_name"].iter().for_each(|key| column.set(key, json!(cast.output.name())));
}

fn retype(column: &mut Object<'_>, cast: &FileCast) {
    let data_type = cast.output.data_type();
    let (pandas_type, mut numpy_type) = type_names(data_type);
    let old = column.get_string("numpy_type").unwrap_or_default();
    let had_nulls = ["Int", "UInt", "boolean"].iter().any(|kind| old.starts_with(kind))
        || old.ends_with("[pyarrow]");
    if had_nulls || cast.may_hold_nulls || cast.index.is_none() {
        numpy_type = nullable_dtype(&numpy_type).unwrap_or(numpy_type);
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
