//! Which output each range of rejects belongs to, as the file's footer keeps it.
//!
//! Rejects go to disk before their outputs do, so a run that is killed leaves some for values that
//! were never lost. A later run tells them by what was at the output's path.

use std::ops::Range;
use std::path::Path;

use castiron_store::{Store, resolved};
use parquet::file::metadata::KeyValue;
use serde_json::{Value, json};

use crate::read::ParquetSource;

const KEY: &str = "castiron.origins";

pub(super) struct Origin {
    pub output: String,
    /// What was at that path before the output was written.
    stamp: Option<String>,
    /// If so, the rejects are the only copy of their values.
    pub in_place: bool,
    /// In the file of rejects.
    pub rows: Range<u64>,
}

/// The same wherever the command is run from.
pub(super) fn name_of(path: &Path) -> String {
    resolved(path).to_string_lossy().into_owned()
}

impl Origin {
    pub fn new(store: &Store, output: &Path, in_place: bool, first_row: u64) -> Self {
        Self {
            output: name_of(output),
            stamp: store.stamp(output),
            in_place,
            rows: first_row..first_row,
        }
    }

    pub fn is_still_unwritten(&self, store: &Store) -> bool {
        // A name that is not UTF-8 was not stored exactly, and nothing is dropped on a guess.
        !self.output.contains(char::REPLACEMENT_CHARACTER)
            && store.stamp(Path::new(&self.output)) == self.stamp
    }
}

/// For a file of `rows` rejects.
pub(super) fn encode(all: &[Origin], rows: u64) -> Option<KeyValue> {
    let entry = |each: &Origin| {
        json!([each.output, each.stamp, each.in_place, each.rows.start, each.rows.end])
    };
    let entries: Vec<_> = all.iter().filter(|each| !each.rows.is_empty()).map(entry).collect();
    let whole = json!({"rows": rows, "outputs": entries});
    (!entries.is_empty()).then(|| KeyValue::new(KEY.to_owned(), whole.to_string()))
}

/// In the order of their rows. A file without the key has none.
pub(super) fn decode(rejects: &ParquetSource) -> Vec<Origin> {
    let pair = rejects.key_values().iter().find(|pair| pair.key == KEY);
    let whole: Value = pair.and_then(|pair| pair.value.as_ref()?.parse().ok()).unwrap_or_default();
    let entry = |each: &Value| {
        Some(Origin {
            output: each[0].as_str()?.to_owned(),
            stamp: each[1].as_str().map(str::to_owned),
            in_place: each[2].as_bool()?,
            rows: each[3].as_u64()?..each[4].as_u64()?,
        })
    };
    // Another tool may have filtered the rows and kept the key.
    if whole["rows"] != rejects.metadata.file_metadata().num_rows() {
        return Vec::new();
    }
    whole["outputs"].as_array().into_iter().flatten().filter_map(entry).collect()
}
