//! Work on parts of a batch, and on several columns of it.

use crate::Error;

/// Calls `work` with the offset and count of `rows`, and again on halves wherever the result would
/// pass the 2 GiB of 32-bit offsets.
pub(crate) fn in_pieces(
    offset: usize,
    rows: usize,
    work: &mut dyn FnMut(usize, usize) -> Result<(), Error>,
) -> Result<(), Error> {
    match work(offset, rows) {
        Err(Error::Cast { source: castiron::Error::TooLarge { .. }, .. }) if rows > 1 => {
            in_pieces(offset, rows / 2, work)?;
            in_pieces(offset + rows / 2, rows - rows / 2, work)
        }
        done => done,
    }
}

/// All the results, or the error of the earliest row.
pub(crate) fn all_or_earliest<T>(
    results: impl Iterator<Item = Result<T, Error>>,
) -> Result<Vec<T>, Error> {
    let mut values = Vec::new();
    let mut errors = Vec::new();
    for result in results {
        match result {
            Ok(value) => values.push(value),
            Err(error) => errors.push(error),
        }
    }
    let row =
        |error: &Error| if let Error::Cast { source, .. } = error { source.row() } else { None };
    errors.into_iter().min_by_key(row).map_or(Ok(values), Err)
}
