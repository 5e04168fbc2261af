//! GeoParquet's key `geo`, which names the geometry columns and the boxes that cover them.

use serde_json::{Value, json};

use super::cast_of;
use super::json_text::Object;
use crate::schema::casts::FileCast;

/// `None` once no geometry is left: the file is then plain Parquet.
pub(super) fn updated(text: &str, casts: &[FileCast]) -> Option<String> {
    // Another tool's key of that name is none of our business.
    let Some(mut geo) = Object::parse(text).filter(|geo| geo.get("primary_column").is_some())
    else {
        return Some(text.to_owned());
    };
    let is_changed = |name: &str| {
        cast_of(casts, name).is_some_and(|cast| cast.changes_type() || cast.former_name().is_some())
    };
    let geometries = geo.edit("columns", |columns| {
        for name in columns.keys() {
            if is_changed(&name) {
                columns.remove(&name);
            }
            // A box that was rounded may no longer hold its geometry, and filters would lose the row.
            columns.edit(&name, |column| {
                if covering_columns(column).iter().any(|name| is_changed(name)) {
                    column.remove("covering");
                }
            });
        }
        columns.keys()
    })?;
    if !geometries.contains(&geo.get_string("primary_column")?) {
        geo.set("primary_column", json!(geometries.first()?));
    }
    Some(geo.to_string())
}

/// The top-level columns in `{"bbox": {"xmin": ["column", "field"], ...}}`.
fn covering_columns(column: &Object<'_>) -> Vec<String> {
    let covering: Value =
        column.get("covering").and_then(|text| text.parse().ok()).unwrap_or_default();
    let paths = covering["bbox"].as_object().into_iter().flat_map(|sides| sides.values());
    paths.filter_map(|path| Some(path[0].as_str()?.to_owned())).collect()
}
