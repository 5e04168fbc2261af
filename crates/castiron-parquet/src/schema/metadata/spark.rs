//! Spark's copy of the schema, which also holds comments and user-defined types such as ML vectors.

use std::collections::HashMap;

use arrow_schema::{DataType, Field, TimeUnit};
use castiron::internal::compare::has_shape;
use serde_json::{Value, json};

use super::by_old_name;
use super::json_text::{Object, array, objects};
use crate::schema::casts::FileCast;
use crate::schema::plan::FilePlan;

/// Entries of a field's metadata that describe its old type.
const OF_THE_TYPE: [&str; 4] = ["__CHAR_VARCHAR_TYPE_STRING", "__COLLATIONS", "ml_attr", "scale"];

/// `None` if Spark has no name for a new type. It then reads the Parquet schema.
pub(super) fn updated(text: &str, plan: &FilePlan) -> Option<String> {
    let mut schema = Object::parse(text)?;
    let mut fields = objects(schema.get("fields")?)?;
    fields
        .retain(|field| field.get_string("name").is_none_or(|name| !plan.dropped.contains(&name)));
    let by_name = by_old_name(&plan.casts);
    for field in &mut fields {
        if let Some(cast) = by_name.get(&*field.get_string("name")?) {
            describe(field, cast)?;
        }
    }
    for cast in plan.casts.iter().filter(|cast| cast.index.is_none()) {
        describe(fields.push_mut(Object::parse(r#"{"metadata":{}}"#)?), cast)?;
    }
    if let Some(unified) = &plan.unified {
        let positions: HashMap<_, _> = unified.iter().map(Field::name).zip(0..).collect();
        fields.sort_by_cached_key(|field| positions.get(&field.get_string("name")?));
    }
    let fields = array(&fields);
    schema.set("fields", fields);
    Some(schema.to_string())
}

fn describe(field: &mut Object<'_>, cast: &FileCast) -> Option<()> {
    let new = &cast.output;
    field.set("name", json!(new.name()));
    field.set("nullable", new.is_nullable());
    let old = cast.field.clone().with_name(new.name()).with_nullable(new.is_nullable());
    let is_alike =
        has_shape(&old, new) || spark_type(&old).is_some_and(|old| Some(old) == spark_type(new));
    if !is_alike || cast.index.is_none() || (cast.is_requested() && cast.whole().is_some()) {
        field.set("type", spark_type(new)?);
        field.edit("metadata", |metadata| OF_THE_TYPE.iter().for_each(|key| metadata.remove(key)));
    }
    Some(())
}

/// The type that Spark would work out from the Parquet schema.
fn spark_type(field: &Field) -> Option<Value> {
    Some(match field.data_type() {
        DataType::Boolean => json!("boolean"),
        DataType::Int8 => json!("byte"),
        DataType::Int16 | DataType::UInt8 => json!("short"),
        DataType::Int32 | DataType::UInt16 => json!("integer"),
        DataType::UInt64 => json!("decimal(20,0)"),
        DataType::Int64 | DataType::UInt32 | DataType::Duration(_) => json!("long"),
        DataType::Float32 => json!("float"),
        DataType::Float64 => json!("double"),
        DataType::Decimal128(precision, scale) => json!(format!("decimal({precision},{scale})")),
        DataType::Date32 => json!("date"),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => return None,
        DataType::Timestamp(_, None) => json!("timestamp_ntz"),
        DataType::Timestamp(_, Some(_)) => json!("timestamp"),
        text if text.is_string() => json!("string"),
        DataType::Binary | DataType::LargeBinary | DataType::FixedSizeBinary(_) => json!("binary"),
        DataType::List(element) | DataType::LargeList(element) => {
            json!({"type": "array", "elementType": spark_type(element)?, "containsNull": true})
        }
        DataType::Map(entries, _) => {
            let [key, value] = castiron::internal::walk::children(entries) else { return None };
            json!({"type": "map", "keyType": spark_type(key)?, "valueType": spark_type(value)?, "valueContainsNull": true})
        }
        // With a tag, it is a VARIANT.
        DataType::Struct(fields) if field.extension_type_name().is_none() => {
            let fields = fields.iter().map(|field| {
                Some(json!({"name": field.name(), "type": spark_type(field)?, "nullable": true, "metadata": {}}))
            });
            json!({"type": "struct", "fields": fields.collect::<Option<Value>>()?})
        }
        _ => return None,
    })
}
