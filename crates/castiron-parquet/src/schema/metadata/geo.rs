//! GeoParquet's key `geo`, which names the geometry columns and the boxes that cover them.

use std::collections::HashSet;

use castiron::internal::members::members;
use serde_json::{Value, json};

use super::Casts;
use super::json_text::Object;

/// `None` once no geometry is left: the file is then plain Parquet.
pub(super) fn updated(text: &str, casts: &Casts<'_>, dropped: &HashSet<String>) -> Option<String> {
    // Another tool's key of that name is none of our business.
    let Some(mut geo) = Object::parse(text).filter(|geo| geo.get("primary_column").is_some())
    else {
        return Some(text.to_owned());
    };
    let is_changed = |name: &str| casts.get(name).is_some_and(|cast| !cast.keeps_meaning());
    let new_name = |name: &str| casts.get(name).map_or(name, |cast| cast.output.name()).to_owned();
    let geometries = geo.edit("columns", |columns| {
        for name in columns.keys() {
            if is_changed(&name) || dropped.contains(&name) {
                columns.remove(&name);
            }
            columns.edit(&name, |column| update_covering(column, casts, dropped));
            columns.rename(&name, &new_name(&name));
        }
        columns.keys()
    })?;
    let primary = new_name(&geo.get_string("primary_column")?);
    geo.set(
        "primary_column",
        json!(if geometries.contains(&primary) { &primary } else { geometries.first()? }),
    );
    Some(geo.to_string())
}

/// A covering is `{"bbox": {"xmin": ["column", "field"], ...}}`.
fn update_covering(column: &mut Object<'_>, casts: &Casts<'_>, dropped: &HashSet<String>) {
    let Some(Ok(mut covering)) = column.get("covering").map(str::parse::<Value>) else { return };
    let sides = covering.get_mut("bbox").and_then(Value::as_object_mut);
    for path in sides.into_iter().flat_map(|sides| sides.values_mut()) {
        if path[0].as_str().is_some_and(|name| dropped.contains(name)) {
            return column.remove("covering");
        }
        let Some(cast) = path[0].as_str().and_then(|name| casts.get(name)) else { continue };
        // A box that was rounded may no longer hold its geometry, and filters would lose the row.
        let field = members(&cast.output).iter().find(|field| path[1] == **field.name());
        if !cast.keeps_meaning() || field.is_none() {
            return column.remove("covering");
        }
        path[0] = json!(cast.output.name());
    }
    column.set("covering", covering);
}

pub(super) fn meanings(geo: &Value) -> Vec<(String, &'static str, Value)> {
    let mut all = Vec::new();
    for (name, column) in geo["columns"].as_object().into_iter().flatten() {
        // Writers describe one system in different words, and the default in none.
        let system = match column.get("crs") {
            None => json!({"authority": "OGC", "code": "CRS84"}),
            Some(crs) => crs.get("id").unwrap_or(crs).clone(),
        };
        all.push((name.clone(), "coordinate system", system));
        all.push((name.clone(), "encoding", column["encoding"].clone()));
        all.push((
            name.clone(),
            "kind of edges",
            json!(column["edges"].as_str().unwrap_or("planar")),
        ));
    }
    all
}
