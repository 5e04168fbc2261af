//! Foresees from a chunk's first rows whether its dictionary would grow too large to be kept.

use arrow_array::Array;
use foldhash::{HashSet, HashSetExt};
use parquet::file::properties::DEFAULT_DICTIONARY_PAGE_SIZE_LIMIT;

/// `first` are the first of `rows` values, each of which Parquet stores in `stored_width` bytes.
pub(super) fn outgrows_dictionary(first: &dyn Array, stored_width: usize, rows: usize) -> bool {
    let Some(width) = first.data_type().primitive_width() else { return false };
    let data = first.to_data();
    let values = data.buffers()[0][data.offset() * width..].chunks(width).take(first.len());
    // A run counts once: in sorted data, it says nothing of how often a value comes back.
    let mut runs: Vec<_> = values
        .enumerate()
        .filter(|(row, _)| first.is_valid(*row))
        .map(|(_, value)| value)
        .collect();
    runs.dedup();
    let mut seen = HashSet::with_capacity(runs.len());
    let repeats = runs.iter().filter(|&&value| !seen.insert(value)).count();
    // Among n draws from a pool of N, about n² / 2N come twice.
    let pool = (runs.len() as f64).powi(2) / (2 * repeats + 1) as f64;
    let all_runs = runs.len() as f64 * rows as f64 / first.len() as f64;
    let distinct = pool * (1.0 - (-all_runs / pool).exp());
    // With a margin for the error of that estimate.
    distinct * stored_width as f64 > 1.25 * DEFAULT_DICTIONARY_PAGE_SIZE_LIMIT as f64
}
