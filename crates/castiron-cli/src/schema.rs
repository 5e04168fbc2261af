//! `castiron schema`.

use std::path::Path;

use arrow_schema::{DataType, Field, TimeUnit};
use castiron::TargetType;
use castiron::internal::walk::{holds, value_type};
use castiron_parquet::internal::{counted, nullability, stored_type_json, table, type_name};
use castiron_parquet::{Description, StoredType};
use serde_json::{Value, json};

use crate::failure::Failure;

pub fn run(path: &Path, as_json: bool) -> Result<String, Failure> {
    let Description { files, columns, .. } = castiron_parquet::describe(path)?;
    if as_json {
        let columns: Value = columns.iter().map(|types| column_json(types, files)).collect();
        return Ok(format!("{columns:#}\n"));
    }
    let rows = columns.iter().flat_map(|types| types.iter().map(|stored| row(stored, files)));
    Ok(table(&rows.collect::<Vec<_>>()))
}

/// A column that the files disagree on has a row for each of its types.
fn row(stored: &StoredType, all_files: u64) -> Vec<String> {
    let mut notes = stored.details.clone();
    if stored.files < all_files {
        let among = counted(all_files, "file");
        notes.push(format!(
            "in {} of {among}, such as {}",
            stored.files,
            stored.first_file.display()
        ));
    }
    let nullability = nullability(stored.field.is_nullable()).to_owned();
    vec![stored.field.name().clone(), type_name(stored), nullability, notes.join(", ")]
}

/// The name of the type that would change nothing. Some layouts with nanoseconds have none.
fn target(field: &Field) -> Option<String> {
    let has_unnamed_nanos = |field: &Field| {
        use DataType::{Duration, Time64, Timestamp};
        use TimeUnit::Nanosecond;
        matches!(
            value_type(field.data_type()),
            Timestamp(Nanosecond, Some(_)) | Time64(Nanosecond) | Duration(Nanosecond)
        )
    };
    let to = TargetType::from_field(field).ok()?;
    (!holds(field, &has_unnamed_nanos)).then(|| to.to_string())
}

/// `type`, `target` and `arrow_type` are those of the first file that has the column.
fn column_json(types: &[StoredType], all_files: u64) -> Value {
    let first = &types[0];
    let missing_in = all_files - types.iter().map(|stored| stored.files).sum::<u64>();
    json!({
        "name": first.field.name(),
        "type": first.sql.as_ref().map(ToString::to_string),
        "target": target(&first.field),
        "nullable": missing_in > 0 || types.iter().any(|stored| stored.field.is_nullable()),
        "arrow_type": first.field.data_type().to_string(),
        "types": types.iter().map(stored_type_json).collect::<Value>(),
        "missing_in_files": missing_in,
    })
}
