//! Tables that keep a log of their files.
//!
//! Such a log records each file's size and schema, and which files and rows are deleted. Changing a
//! file breaks the table, and a copy of the files is not a copy of the table.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use castiron_store::{Store, absolute, folders_above, resolved};

use crate::Error;

#[derive(Clone)]
pub(super) struct Log {
    path: PathBuf,
    /// `None` for Parquet's own summary, which tells of sizes and types but deletes nothing.
    table: Option<&'static str>,
}

const ICEBERG: &str = "an Iceberg table";

const INSTEAD: &str = "Change the type with an engine that knows the table, or export its rows to another folder and convert those";

impl Log {
    pub fn hides_rows(&self) -> bool {
        self.table.is_some()
    }

    /// Starts a sentence about `file`.
    fn claims(&self, file: &Path) -> String {
        match self.table {
            Some(table) => {
                format!("{} belongs to {table} (see {})", file.display(), self.path.display())
            }
            None => format!("{} describes {}", self.path.display(), file.display()),
        }
    }

    pub fn warn_of_deleted_rows(&self, file: &Path) -> String {
        format!("{}, and may hold rows that were deleted from it", self.claims(file))
    }

    pub fn warn_of_new_file(&self, file: &Path) -> String {
        format!(
            "{} lies among the files that {} lists, but is not in that list",
            file.display(),
            self.path.display()
        )
    }

    pub fn refuse_replacing(&self, file: &Path) -> Error {
        let claim = self.claims(file);
        Error::Usage(match self.table {
            Some(_) => format!("{claim}, which replacing the file would break. {INSTEAD}"),
            None => format!(
                "{claim}, and would be wrong if that were replaced. Convert to another folder, or delete the summary"
            ),
        })
    }

    pub fn refuse_mirroring(&self, file: &Path) -> Error {
        let claim = self.claims(file);
        let message = format!(
            "{claim}. A mirror of its raw files would bring deleted and replaced rows back. {INSTEAD}"
        );
        Error::TableWithLog { log: self.path.clone(), message }
    }
}

fn is_iceberg_metadata(name: &str) -> bool {
    name.ends_with(".metadata.json") || name.ends_with(".metadata.json.gz")
}

fn is_numbered(name: &str, prefix: &str) -> bool {
    name.strip_prefix(prefix).is_some_and(|number| number.parse::<u64>().is_ok())
}

/// The log of the table whose root is `folder`, if it is one.
fn log_in(store: &Store, folder: &Path) -> Option<Log> {
    let found = |name: &str, table| Some(Log { path: folder.join(name), table });
    let holds = |name: &str, test: &dyn Fn(&str) -> bool| {
        store.names_in(&folder.join(name)).any(|entry| test(&entry))
    };
    for (name, table) in [
        ("_delta_log", "a Delta table"),
        (".hoodie", "a Hudi table"),
        ("_spark_metadata", "the output of a Spark stream"),
    ] {
        if store.exists(&folder.join(name)) {
            return found(name, Some(table));
        }
    }
    // These folders have ordinary names, so it is their contents that tell.
    if holds("metadata", &|name| is_iceberg_metadata(name) || name == "version-hint.text") {
        return found("metadata", Some(ICEBERG));
    }
    for (name, prefix) in [("snapshot", "snapshot-"), ("schema", "schema-")] {
        if holds(name, &|entry| is_numbered(entry, prefix)) {
            return found(name, Some("a Paimon table"));
        }
    }
    let is_file =
        |name: &&str| store.exists(&folder.join(name)) && !store.is_folder(&folder.join(name));
    found(["_metadata", "_common_metadata"].into_iter().find(is_file)?, None)
}

/// Remembers each folder that it has looked at.
pub(super) struct LogFinder<'a> {
    store: &'a Store,
    folders: HashMap<PathBuf, Option<Log>>,
    /// Iceberg's metadata may lie anywhere, so any below the input is taken to describe all of it.
    below: Option<(PathBuf, Log)>,
}

impl<'a> LogFinder<'a> {
    /// `left_out` are the other files of the input folder.
    pub fn new(store: &'a Store, input: &Path, left_out: &[PathBuf]) -> Self {
        let is_versioned = |path: &&PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let version = name.trim_start_matches('v').split(['.', '-']).next().unwrap_or_default();
            is_iceberg_metadata(&name) && is_numbered(version, "")
        };
        let log = left_out
            .iter()
            .find(is_versioned)
            .map(|path| Log { path: path.clone(), table: Some(ICEBERG) });
        Self { store, folders: HashMap::new(), below: log.map(|log| (absolute(input), log)) }
    }

    /// Looks in every folder above the file, both as its path is written and with links followed.
    /// A table's log comes before a summary.
    pub fn log_of(&mut self, file: &Path) -> Option<Log> {
        let names = [absolute(file), resolved(file)];
        let mut logs = Vec::new();
        for folder in names.iter().flat_map(|name| folders_above(name)) {
            logs.extend(
                self.folders
                    .entry(folder.to_owned())
                    .or_insert_with(|| log_in(self.store, folder))
                    .clone(),
            );
        }
        logs.extend(
            self.below
                .iter()
                .filter(|(input, _)| names[0].starts_with(input))
                .map(|(_, log)| log.clone()),
        );
        logs.into_iter().min_by_key(|log| !log.hides_rows())
    }
}
