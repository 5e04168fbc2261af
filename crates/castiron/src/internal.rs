//! For this project's own crates, tests and fuzzers. It is no part of the API, and may change in
//! any release.

use arrow_array::{Array, ArrayRef, BooleanArray, Datum};
use arrow_schema::{Field, FieldRef};

#[cfg(any(debug_assertions, feature = "internal"))]
pub use crate::driver::count_rule_rows;
use crate::float::{self, Comparison};
use crate::simd::Level;
pub use crate::types::{SCALE_KEY, is_type_key};
use crate::{Cast, Error, Options, Review, TargetType};

/// The column that a name or a path leads to, and the index of a child at each level below it.
pub fn find_part(fields: &[FieldRef], path: &str) -> Option<(usize, Vec<usize>)> {
    crate::types::path::find(fields, path)
}

/// [`Cast::of_part`], by the indices that [`find_part`] gives. It lets pass a format or an epoch
/// that has no use here, since another file may need it.
pub fn cast_at(
    field: &Field,
    steps: &[usize],
    to: &TargetType,
    options: &Options,
) -> Result<Cast, Error> {
    Cast::at(field, steps.to_vec(), to, options)
}

/// [`Cast::apply_with_review`] without the list of rejects, on the current rayon pool if asked.
pub fn apply_with_warnings(
    cast: &Cast,
    array: &dyn Array,
    on_pool: bool,
) -> Result<(ArrayRef, Review), Error> {
    cast.apply_with_warnings(array, on_pool)
}

/// The error that [`cast_at`] let pass, if any.
pub fn unused_option(cast: &Cast) -> Option<Error> {
    cast.clone().using_all_options().err()
}

/// Whether a cast's result has the source's SQL type and values, in whatever layout.
pub fn keeps_values(cast: &Cast) -> bool {
    cast.request().keeps_values()
}

/// Whether the user chose the session time zone.
pub fn has_time_zone(options: &Options) -> bool {
    options.is_zone_set
}

/// The options for a cast that no user asked for, which must keep the meaning of every value.
pub fn for_widening(options: &Options) -> Options {
    Options {
        zone: options.zone.clone(),
        is_zone_set: options.is_zone_set,
        lossless: options.lossless,
        huge_pages: options.huge_pages,
        ..Options::new(options.mode).with_exact_floats(true)
    }
}

/// The options with no fast path at all, and then at each level of this CPU, with its name.
pub fn at_each_level(options: &Options) -> Vec<(&'static str, Options)> {
    let levels = std::iter::once(None).chain(Level::supported().map(Some));
    levels.map(|level| (name_of(level), Options { level, ..options.clone() })).collect()
}

/// The name of the level that casts run at.
pub fn chosen_level() -> &'static str {
    name_of(Level::chosen())
}

fn name_of(level: Option<Level>) -> &'static str {
    level.map_or("rule", Level::name)
}

/// What is wrong with `CASTIRON_SIMD`, if it is set and names no level.
pub fn level_warning() -> Option<String> {
    let cap = Level::misspelt_cap()?;
    let names = Level::NAMES.join(", ");
    Some(format!("CASTIRON_SIMD is {cap:?}, which is none of {names}; using {}", chosen_level()))
}

/// [`float::compare`] at the level of `options`.
pub fn compare_at(
    options: &Options,
    left: &dyn Datum,
    comparison: Comparison,
    right: &dyn Datum,
) -> Result<BooleanArray, Error> {
    float::compare_at(options.level, left, comparison, right)
}

/// [`float::divide`] at the level of `options`.
pub fn divide_at(
    options: &Options,
    dividend: &dyn Datum,
    divisor: &dyn Datum,
) -> Result<ArrayRef, Error> {
    float::divide_at(options.level, dividend, divisor)
}

/// [`float::normalize`] at the level of `options`.
pub fn normalize_at(options: &Options, array: &dyn Array) -> Result<ArrayRef, Error> {
    float::normalize_at(options.level, array)
}
