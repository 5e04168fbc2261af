//! What to try after an error.

use std::path::Path;

use arrow_schema::{DataType, TimeUnit};
use castiron::{Cause, Mode, Remedy, TableError};
use castiron_suggest::FailingBatch;

use crate::{Error, Settings, describe};

impl Error {
    /// What would help a run of `input` with these settings, the most specific first. For an error
    /// about a column, it reads the footers of a folder.
    pub fn remedies(&self, input: &Path, settings: &Settings) -> Vec<Remedy> {
        let is_folder = seems_a_folder(input);
        match self {
            Self::Cast { source: castiron::Error::Value(bad), batch, .. } => {
                let mut remedies = cures(batch.as_ref(), &bad.value, bad.cause);
                if settings.widens(&bad.name) {
                    remedies.extend(type_that_keeps(&bad.data_type, bad.cause));
                }
                if batch.as_ref().is_some_and(|batch| batch.mode() == Mode::Strict)
                    && bad.cause != Cause::Null
                {
                    let first = if is_folder { Remedy::Resume } else { Remedy::DryRun };
                    remedies.extend([first, Remedy::NonStrict, Remedy::KeepRejects]);
                }
                remedies
            }
            Self::Cast { source: castiron::Error::TooManyRejects(all), batch, .. } => {
                cures(batch.as_ref(), &all.value, all.cause)
            }
            Self::Table { source: TableError::ExtraColumn { .. }, .. } => vec![Remedy::DropExtra],
            Self::Cast { .. } | Self::Table { source: TableError::UnknownColumn { .. }, .. }
                if !settings.unify && has_drifted(input) =>
            {
                vec![Remedy::Unify]
            }
            Self::TableWithLog { .. } => vec![Remedy::RawFiles],
            Self::Exists(_) if is_folder && !settings.resume => {
                vec![Remedy::Resume, Remedy::Overwrite]
            }
            Self::Exists(_) => vec![Remedy::Overwrite],
            Self::Stopped if is_folder => vec![Remedy::Resume],
            _ => Vec::new(),
        }
    }
}

pub(crate) fn cures(batch: Option<&FailingBatch>, value: &str, cause: Cause) -> Vec<Remedy> {
    batch.map_or(Vec::new(), |batch| batch.remedies(value, cause))
}

/// For a value that failed on its way to the common type of several files.
pub(crate) fn type_that_keeps(common: &DataType, cause: Cause) -> Option<Remedy> {
    let name = match (common, cause) {
        (_, Cause::Inexact) => "STRING",
        (DataType::Timestamp(TimeUnit::Nanosecond, None), _) => "TIMESTAMP",
        (DataType::Timestamp(TimeUnit::Nanosecond, _), _) => "TIMESTAMPTZ(6)",
        (text, Cause::Format) if text.is_string() => "BINARY",
        _ => return None,
    };
    Some(Remedy::CastTo(name.to_owned()))
}

/// Of an input in S3, it goes by the name.
pub(crate) fn seems_a_folder(input: &Path) -> bool {
    castiron_store::Store::default().is_folder(input)
        || (castiron_store::is_remote(input) && input.extension().is_none())
}

fn has_drifted(input: &Path) -> bool {
    describe(input)
        .is_ok_and(|folder| folder.columns.iter().any(|types| types[0].files < folder.files))
}
