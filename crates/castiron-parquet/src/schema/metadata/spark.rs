//! Spark's copy of the schema, which also holds comments and user-defined types such as ML vectors.

use arrow_schema::{DataType, Field, TimeUnit};
use castiron::internal::compare::has_shape;
use serde_json::{Value, json};

use super::cast_of;
use super::json_text::{Object, edit_each};
use crate::schema::casts::FileCast;

/// Entries of a field's metadata that describe its old type.
const OF_THE_TYPE: [&str; 4] = ["__CHAR_VARCHAR_TYPE_STRING", "__COLLATIONS", "ml_attr", "scale"];

/// `None` if Spark has no name for a new type, or if a column changes in any other way than by one
/// cast. It then reads the Parquet schema.
pub(super) fn updated(text: &str, casts: &[FileCast]) -> Option<String> {
    let is_known = |cast: &FileCast| {
        has_shape(&cast.field, &cast.output)
            || (cast.whole().is_some() && cast.former_name().is_none())
    };
    if !casts.iter().all(|cast| cast.index.is_some() && is_known(cast)) {
        return None;
    }
    let mut schema = Object::parse(text)?;
    let fields = edit_each(schema.get("fields")?, |field| {
        if let Some(cast) =
            cast_of(casts, &field.get_string("name")?).filter(|cast| cast.whole().is_some())
        {
            let output = &cast.output;
            field.set("type", spark_type(output)?);
            field.set("nullable", output.is_nullable());
            field.edit("metadata", |metadata| {
                OF_THE_TYPE.iter().for_each(|key| metadata.remove(key))
            });
        }
        Some(())
    })?;
    schema.set("fields", fields);
    Some(schema.to_string())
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
        DataType::Utf8 | DataType::LargeUtf8 => json!("string"),
        DataType::Binary | DataType::FixedSizeBinary(_) => json!("binary"),
        DataType::List(element) => {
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
