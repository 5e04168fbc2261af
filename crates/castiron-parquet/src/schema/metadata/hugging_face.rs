//! The key `huggingface`, whose features hold what Arrow's types cannot, such as the names of labels.

use std::collections::HashSet;

use arrow_schema::{DataType, Field};
use serde_json::{Value, json};

use super::json_text::Object;
use super::unit_name;
use crate::schema::casts::FileCast;

pub(super) fn updated(text: &str, casts: &[FileCast], dropped: &HashSet<String>) -> Option<String> {
    let mut whole = Object::parse(text)?;
    // It names cached results, which were made from the old values.
    whole.remove("fingerprint");
    whole.edit("info", |info| {
        info.edit("features", |features| {
            dropped.iter().for_each(|name| features.remove(name));
            for cast in
                casts.iter().filter(|cast| cast.changes_type() || cast.former_name().is_some())
            {
                if let Some(name) = cast.former_name() {
                    features.rename(name, cast.output.name());
                }
                // A label or an image is more than its Arrow type.
                let old = features.get(cast.output.name()).and_then(Object::parse);
                let holds_still = match old.and_then(|old| old.get_string("_type")).as_deref() {
                    _ if !cast.changes_type() => true,
                    None | Some("Value" | "Sequence" | "List" | "LargeList") => false,
                    Some("ClassLabel") => {
                        !cast.is_requested() && cast.output.data_type().is_integer()
                    }
                    Some(_) => cast.keeps_meaning(),
                };
                if holds_still {
                    continue;
                }
                match feature(&cast.output) {
                    Some(feature) => features.set(cast.output.name(), feature),
                    // The library then works it out from the Arrow type, if it can.
                    None => features.remove(cast.output.name()),
                }
            }
        })
    });
    Some(whole.to_string())
}

pub(super) fn meanings(whole: &Value) -> Vec<(String, &'static str, Value)> {
    let features = whole["info"]["features"].as_object().into_iter().flatten();
    let labels = |(name, feature): (&String, &Value)| {
        let names = feature.get("names").or(feature["feature"].get("names"))?;
        Some((name.clone(), "list of labels", names.clone()))
    };
    features.filter_map(labels).collect()
}

fn feature(field: &Field) -> Option<Value> {
    let dtype = match field.data_type() {
        // A bare list is the one spelling that every version reads.
        DataType::List(element) => return Some(json!([feature(element)?])),
        DataType::Struct(fields) => {
            return fields.iter().map(|field| Some((field.name(), feature(field)?))).collect();
        }
        DataType::Decimal128(precision, scale) => format!("decimal128({precision}, {scale})"),
        DataType::Decimal256(precision, scale) => format!("decimal256({precision}, {scale})"),
        plain @ (DataType::Date32 | DataType::Binary) => plain.to_string().to_lowercase(),
        number if number.is_numeric() => number.to_string().to_lowercase(),
        DataType::Boolean => "bool".to_owned(),
        DataType::Timestamp(unit, None) => format!("timestamp[{}]", unit_name(*unit)),
        DataType::Timestamp(unit, Some(zone)) => {
            format!("timestamp[{}, tz={zone}]", unit_name(*unit))
        }
        DataType::Duration(unit) => format!("duration[{}]", unit_name(*unit)),
        DataType::Time64(unit) => format!("time64[{}]", unit_name(*unit)),
        DataType::Utf8 => "string".to_owned(),
        _ => return None,
    };
    Some(json!({"dtype": dtype, "_type": "Value"}))
}
