//! What the command, the Python package and the fuzzers need. It is no part of the API, and may
//! change in any release.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use arrow_schema::{Field, Schema};
use castiron::{Review, SqlType};

pub use crate::phrases::{MIRROR, NEW_DICTIONARY, NO_COLUMN};
#[cfg(feature = "internal")]
pub use crate::run::in_memory::InMemory;
use crate::run::warnings::Subject;
use crate::schema::fields::descend;
use crate::schema::{stored_types, unknown_column};
use crate::{Error, Settings};

/// The warnings of a cast of the part of `column` that `steps` lead to.
pub fn warnings(
    name: &str,
    column: &Field,
    steps: &[usize],
    to: &SqlType,
    review: &Review,
) -> Vec<String> {
    let mut sources = Vec::new();
    stored_types::count(&mut sources, descend(column, steps).unwrap_or(column), Path::new(""));
    let changed_values = review.changed_values as u64;
    Subject { name, sources: &sources, to, changed_values }.tell(&review.warnings).collect()
}

/// The error for a name that is no column of a table.
pub fn unknown_column(schema: &Schema, name: &str) -> Error {
    unknown_column::unknown_column(Path::new("the table"), schema, name)
}

/// Once `stop` is set, a run no longer waits for the network.
pub fn with_stop_flag(mut settings: Settings, stop: Arc<AtomicBool>) -> Settings {
    settings.stop = Some(stop);
    settings
}
