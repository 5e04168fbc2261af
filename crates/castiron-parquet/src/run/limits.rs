//! Limits on the rejects of a column, which hold for a whole run.

use std::path::Path;

use crate::{Error, Settings, Summary};
use castiron::{Mode, Options};

/// Whether some column has a limit that can be reached. In strict mode, the first failure stops the run.
pub(super) fn has_limit(settings: &Settings) -> bool {
    let is_limited =
        |options: &Options| options.max_rejects().is_some() && options.mode() == Mode::NonStrict;
    settings.any_options(is_limited)
}

/// `summary` is that of all files of the input.
pub(super) fn check(input: &Path, settings: &Settings, summary: &Summary) -> Result<(), Error> {
    for column in &summary.columns {
        let Some(first) = column.examples.first() else { continue };
        let Some(limit) = settings.spec.options_of(&column.name).max_rejects() else { continue };
        let counts = [column.failed_values, column.failed_rows, summary.rows];
        let checked = first.reject.check_limit(&column.name, limit, counts);
        checked.map_err(|error| Error::cast(input, error).with_batch(first.batch.clone()))?;
    }
    Ok(())
}
