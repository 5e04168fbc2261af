//! For this project's own crates, tests and fuzzers. It is no part of the API, and may change in
//! any release.

use std::sync::Arc;

use crate::composite::nested::Lists;
use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, BooleanArray, Datum};
use arrow_schema::{DataType, Field};
use arrow_select::nullif::nullif;

pub use crate::cast::retyped;
pub use crate::composite::nested::rearrange;
#[cfg(any(debug_assertions, feature = "internal"))]
pub use crate::driver::count_rule_rows;
use crate::driver::{Input, Plan, Report, Resources};
pub use crate::driver::{binary_as_text, is_valid_text};
pub use crate::error::shorten;
use crate::float::{self, Comparison};
pub use crate::options::{Key, KeyKind, Keys};
use crate::plan::Planner;
use crate::simd::Level;
#[cfg(feature = "toml")]
pub use crate::table::toml;
pub use crate::table::{
    CastRequest, ColumnCast, ColumnKeys, FieldCast, Goal, ONLY_NULLS_KEY, SpecBuilder,
    SummaryEntry, column_names,
};
use crate::types::Column;
pub use crate::types::path::find_inside;
pub use crate::types::{SCALE_KEY, compare, is_type_key, list_element, members, walk};
use crate::{Error, Mode, Options, SqlType};

/// Whether a type, or one at any depth inside it, passes `test`.
pub fn type_holds(sql: &SqlType, test: impl Fn(&SqlType) -> bool) -> bool {
    sql.holds(&test)
}

/// The same field with its text as views, also inside lists and structs.
pub fn with_views(field: &Field) -> Field {
    match field.data_type() {
        DataType::Utf8 => field.clone().with_data_type(DataType::Utf8View),
        DataType::Map(..) => field.clone(),
        _ => walk::map_children(field, &mut |_, child| with_views(child)),
    }
}

/// All values at a path inside a column, in one array. Those under a NULL are NULL.
pub fn values_at(array: &ArrayRef, path: &[usize]) -> Result<ArrayRef, Error> {
    let Some((&index, rest)) = path.split_first() else { return Ok(Arc::clone(array)) };
    let (child, hidden) = match array.as_struct_opt() {
        Some(fields) => (Arc::clone(fields.column(index)), array.nulls().cloned()),
        None => {
            let lists = Lists::read(Input::new(array, Report::Nothing, Resources::default()))?;
            (lists.elements, lists.hidden)
        }
    };
    match hidden {
        Some(hidden) => {
            values_at(&nullif(&child, &BooleanArray::new(!hidden.inner(), None))?, rest)
        }
        None => values_at(&child, rest),
    }
}

/// The kernels for `castiron-arrow`, which knows the pairs of types that they are right for. Each
/// row gets arrow-cast's answer, or is declined.
pub struct ArrowKernel(Plan);

impl ArrowKernel {
    /// `zone` is that of the timestamps on either side.
    pub fn new(from: &DataType, to: &DataType, zone: Option<&str>) -> Result<Self, Error> {
        let mut options = Options { follows_arrow: true, ..Options::new(Mode::Strict) };
        if let Some(zone) = zone {
            options = options.with_time_zone(zone)?;
        }
        let from = Column::of_layout(from.clone())?;
        let to = Column::of_layout(to.clone())?.written_from(None)?;
        Ok(Self(Planner::new(&options)?.steps(&from, &to)?))
    }

    /// For an array of the planned type. The rows that it declines are NULL.
    #[inline]
    pub fn apply(&self, array: &dyn Array) -> Result<ArrayRef, Error> {
        Ok(self.0.run(Input::new(array, Report::Nothing, Resources::default()))?.array)
    }
}

/// The text of the options in a receipt of format version 2, which was their `Debug` output.
pub fn released_text(options: &Options, huge_pages: bool, level: &str) -> String {
    let Options { mode, zone, is_zone_set, today, exact_floats, number_format, .. } = options;
    let Options { separators, date_formats, epoch, null_words, lossless, .. } = options;
    let has_words = !options.true_words.is_empty() || !options.false_words.is_empty();
    if date_formats.len() > 1 || has_words || options.fields_by_name {
        // That release had no such options.
        return String::new();
    }
    let date_format = date_formats.first();
    format!(
        "Options {{ mode: {mode:?}, zone: {zone:?}, is_zone_set: {is_zone_set}, today: {today:?}, \
         exact_floats: {exact_floats}, number_format: {number_format:?}, separators: {separators:?}, \
         date_format: {date_format:?}, epoch: {epoch:?}, null_words: {null_words:?}, \
         lossless: {lossless}, huge_pages: {huge_pages}, level: Some(Level({level})) }}"
    )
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
