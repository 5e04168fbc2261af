//! Foresees from a chunk's first rows whether its dictionary would grow too large to be kept.

use std::hash::BuildHasher;

use arrow_array::Array;
use foldhash::quality::FixedState;
use foldhash::{HashMap, HashMapExt};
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
        .map(|(_, value)| FixedState::default().hash_one(value))
        .collect();
    runs.dedup();
    let all_runs = runs.len() as f64 * rows as f64 / first.len() as f64;
    // With a margin for the error of the estimate.
    distinct_among(all_runs, &runs) * stored_width as f64
        > 1.25 * DEFAULT_DICTIONARY_PAGE_SIZE_LIMIT as f64
}

/// How many different values there are likely to be among `all`, of which these hashes are a sample.
fn distinct_among(all: f64, sample: &[u64]) -> f64 {
    let mut counts = HashMap::with_capacity(sample.len());
    for value in sample {
        *counts.entry(*value).or_insert(0) += 1;
    }
    let [once, twice, thrice] =
        [1, 2, 3].map(|times| counts.values().filter(|count| **count == times).count() as f64);
    let (size, seen) = (sample.len() as f64, counts.len() as f64);
    // If all values are equally likely, these two are the same: how often each comes in the sample.
    let (by_pairs, by_triples) = (2.0 * twice / once, 3.0 * thrice / twice);
    if thrice >= 10.0 && by_triples > 3.0 * by_pairs {
        // A few values are common and ever more are rare, as prices are. Heaps' law holds for those.
        let power = 1.0 - by_pairs;
        return seen + once * ((all / size).powf(power) - 1.0) / power;
    }
    // Among n draws from a pool of N, about n² / 2N come twice.
    let pool = size.powi(2) / (2.0 * (size - seen) + 1.0);
    pool * (1.0 - (-all / pool).exp())
}

#[cfg(test)]
mod tests {
    use arrow_array::Int64Array;

    use super::*;

    #[test]
    fn the_first_rows_tell_whether_a_million_fit_a_dictionary() {
        let outgrows = |value: fn(f64) -> f64| {
            let mut random = fastrand::Rng::with_seed(1);
            let first = Int64Array::from_iter_values((0..8192).map(|_| value(random.f64()) as i64));
            outgrows_dictionary(&first, 8, 1_000_000)
        };
        assert!(outgrows(|even| even * 1e6));
        assert!(outgrows(|even| 10f64.powf(8.0 * even)));
        assert!(!outgrows(|even| even * 1e5));
        assert!(!outgrows(|even| (2e5 * even - 1e5).max(0.0)));
        assert!(!outgrows(|even| 10f64.powf(4.0 * even)));
        assert!(!outgrows(|_| 7.0));
    }
}
