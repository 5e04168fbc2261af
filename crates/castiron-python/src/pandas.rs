//! A table that came from pandas remembers each column's dtype, and would go back to it.

use pyo3::prelude::*;
use serde_json::Value;

pub const KEY: &str = "pandas";

/// pandas's metadata without the dtypes of these columns. The index and all else stay.
#[pyfunction]
pub fn without_pandas_types(metadata: &str, columns: Vec<String>) -> String {
    let Ok(mut whole) = serde_json::from_str::<Value>(metadata) else { return metadata.to_owned() };
    let entries = whole.get_mut("columns").and_then(Value::as_array_mut).into_iter().flatten();
    for entry in entries.filter(|entry| columns.iter().any(|name| entry["field_name"] == **name)) {
        entry["pandas_type"] = "object".into();
        entry["numpy_type"] = "object".into();
        entry["metadata"] = Value::Null;
    }
    whole.to_string()
}
