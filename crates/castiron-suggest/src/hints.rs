//! Options that cure a failure. Each is tried on the batch in which the value failed.

use std::collections::HashSet;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::Field;
use castiron::internal::{ColumnCast, Key, Keys, type_holds, values_at};
use castiron::{Cast, Cause, Mode, Options, Reading, Reject, Remedy, Setting, SqlType, TargetType};

use crate::numbers::{self, Digits};
use crate::trial::printed;
use crate::{dates, words};

/// Of a longer array, so many rows around the failure are tried.
const MOST_ROWS: usize = 1 << 16;
/// How many kinds of failure one hint may cure.
const MOST_STEPS: usize = 4;

/// The values among which one failed, with their cast. It shares their buffers.
///
/// ```
/// use std::sync::Arc;
///
/// use arrow_array::StringArray;
/// use arrow_schema::{DataType, Field};
/// use castiron::{Cause, Mode, Options, Remedy, SqlType};
/// use castiron_suggest::FailingBatch;
///
/// let days = Arc::new(StringArray::from(vec!["01/02/2012", "31/01/2012"]));
/// let field = Field::new("day", DataType::Utf8, true);
/// let batch = FailingBatch::new(field, days, SqlType::Date.into(), Options::new(Mode::Strict));
/// let [Remedy::Reading(reading)] = &batch.remedies("01/02/2012", Cause::Format)[..] else { panic!() };
/// assert_eq!(reading.settings[0].values, ["%d/%m/%Y"]);
/// assert_eq!(reading.result.as_deref(), Some("2012-02-01"));
/// ```
#[derive(Clone)]
pub struct FailingBatch(Arc<AssertUnwindSafe<Batch>>);

struct Batch {
    field: Field,
    values: ArrayRef,
    to: TargetType,
    options: Options,
}

/// Some keys, and the values that fail under them.
struct Attempt {
    keys: Keys,
    rejects: Vec<Reject>,
}

impl FailingBatch {
    /// The values of a column, and the cast that they fail.
    pub fn new(field: Field, values: ArrayRef, to: TargetType, options: Options) -> Self {
        Self(Arc::new(AssertUnwindSafe(Batch { field, values, to, options })))
    }

    /// For a failure in `row` of a column's input, under the column or path `name`.
    #[doc(hidden)]
    pub fn of_column(
        column: &ColumnCast,
        name: &str,
        input: &ArrayRef,
        row: usize,
    ) -> Option<Self> {
        let cast = column.casts.iter().find(|cast| column.entries[cast.entry].name == name)?;
        let start = row.saturating_sub(MOST_ROWS / 2).min(input.len());
        let values =
            values_at(&input.slice(start, MOST_ROWS.min(input.len() - start)), &cast.path).ok()?;
        let field = cast.from.clone().with_data_type(values.data_type().clone());
        Some(Self::new(field, values, cast.target(), cast.options().clone()))
    }

    /// The mode of its cast.
    #[doc(hidden)]
    pub fn mode(&self) -> Mode {
        self.0.options.mode()
    }

    /// What would cure a value that failed in it. Where the batch allows two readings, both are given.
    pub fn remedies(&self, value: &str, cause: Cause) -> Vec<Remedy> {
        let batch: &Batch = &self.0;
        if !matches!(cause, Cause::Format | Cause::Range | Cause::Overflow) {
            return Vec::new();
        }
        let old = Keys::of(&batch.options);
        let Some(start) = batch.attempt(old.clone()) else { return Vec::new() };
        let Some(reject) = start.rejects.iter().find(|reject| reject.value == value) else {
            return Vec::new();
        };
        let mut cures: Vec<_> =
            batch.cures(&start, reject).into_iter().map(|cure| batch.completed(cure)).collect();
        let fewest = cures.iter().map(|cure| cure.rejects.len()).min();
        cures.retain(|cure| Some(cure.rejects.len()) == fewest);
        let mut readings: Vec<Reading> = Vec::new();
        for cure in cures {
            let reading = batch.reading(&old, cure, reject);
            if readings.len() < 2 && readings.iter().all(|other| other.result != reading.result) {
                readings.push(reading);
            }
        }
        let has_digits = value.contains(|letter: char| letter.is_ascii_digit());
        let may_have_format = batch.to.sql_type().is_temporal()
            && !old.is_on(Key::DateFormat)
            && !old.is_on(Key::Epoch);
        if readings.is_empty() && cause == Cause::Format && has_digits && may_have_format {
            return vec![Remedy::OtherDateFormat];
        }
        readings.into_iter().map(|reading| Remedy::Reading(Box::new(reading))).collect()
    }
}

impl Batch {
    fn cast(&self, keys: &Keys) -> Option<Cast> {
        Cast::new(&self.field, &self.to, &keys.applied_to(self.options.clone()).ok()?).ok()
    }

    fn attempt(&self, keys: Keys) -> Option<Attempt> {
        let rejects = self.cast(&keys)?.find_rejects(&self.values).ok()?;
        Some(Attempt { keys, rejects })
    }

    /// The attempts under which one more value converts, and none fails that did not.
    fn cures(&self, old: &Attempt, reject: &Reject) -> Vec<Attempt> {
        let mut others: HashSet<_> =
            old.rejects.iter().map(|each| (each.row, &each.path)).collect();
        others.remove(&(reject.row, &reject.path));
        let has_values = old.rejects.len() + self.values.logical_null_count() < self.values.len();
        let attempts = self.candidates(&old.keys, &reject.value, has_values).into_iter();
        let attempts = attempts.filter_map(|keys| self.attempt(keys));
        attempts
            .filter(|new| new.rejects.iter().all(|each| others.contains(&(each.row, &each.path))))
            .collect()
    }

    /// Goes on to cure the values that still fail, so that one hint is enough.
    fn completed(&self, mut attempt: Attempt) -> Attempt {
        for _ in 1..MOST_STEPS {
            let Some(reject) = attempt.rejects.first() else { break };
            let Some(next) =
                self.cures(&attempt, reject).into_iter().min_by_key(|next| next.rejects.len())
            else {
                break;
            };
            attempt = next;
        }
        attempt
    }

    /// The keys that may read a value, the simplest first.
    fn candidates(&self, keys: &Keys, value: &str, has_values: bool) -> Vec<Keys> {
        if words::is_for_null(value) {
            return Vec::from_iter(words::with_null(keys, value));
        }
        let holds = |test: fn(&SqlType) -> bool| type_holds(self.to.sql_type(), test);
        let mut all = Vec::new();
        if holds(|sql| *sql == SqlType::Boolean) {
            all.extend(words::with_boolean(keys, value));
        }
        if holds(|sql| sql.to_field("").data_type().is_numeric()) {
            let mut digits = Digits::default();
            digits.add(value);
            for separators in digits.separators() {
                let mut keys = keys.clone();
                // A value without marks says nothing against those that are set.
                if digits.has_point_or_comma() || separators.group.is_some() {
                    keys.set(Key::DecimalSeparator, [separators.decimal]);
                    if separators.group.is_some()
                        || keys.get(Key::GroupSeparator) == [separators.decimal.to_string()]
                    {
                        keys.set(Key::GroupSeparator, separators.group);
                    }
                } else if separators.decimal != '.' {
                    continue;
                }
                let with_model = [false, has_values]
                    .map(|has_values| numbers::with_model(&keys, value, has_values));
                all.extend([keys].into_iter().chain(with_model.into_iter().flatten()));
            }
        }
        if holds(SqlType::is_temporal) && !keys.is_on(Key::Epoch) {
            if !keys.is_on(Key::DateFormat) {
                all.extend(epochs(value).iter().map(|unit| keys.clone().with(Key::Epoch, [*unit])));
            }
            let is_time = !holds(|sql| matches!(sql, SqlType::Date | SqlType::DateTime { .. }));
            // An integer has lost the zero in front of its month or day.
            let is_packed = self.field.data_type().is_integer() && value.len() == 7;
            let value = if is_packed { &format!("0{value}") } else { value };
            let beside_auto = keys.clone().with(Key::DateFormat, ["auto"]);
            all.extend(dates::with_format(keys, value, is_time));
            if has_values && !keys.is_on(Key::DateFormat) {
                all.extend(dates::with_format(&beside_auto, value, is_time));
            }
        }
        all.dedup();
        all
    }

    fn reading(&self, old: &Keys, Attempt { keys, rejects }: Attempt, reject: &Reject) -> Reading {
        let mut reading = Reading::default();
        reading.value = castiron::internal::shorten(&reject.value);
        reading.result = self.result_of(&keys, reject);
        reading.still_failing = rejects.len();
        for (key, values) in keys.differing_from(old).iter() {
            let none = [String::new()];
            reading
                .settings
                .push(Setting::new(key.name(), if values.is_empty() { &none } else { values }));
        }
        reading
    }

    /// What the value becomes. Of one inside a nested value, it is the whole row.
    fn result_of(&self, keys: &Keys, reject: &Reject) -> Option<String> {
        let is_null =
            keys.get(Key::NullIf).iter().any(|word| word == words::trimmed(&reject.value));
        if is_null {
            return None;
        }
        let lenient = || self.cast(&keys.clone().with(Key::Mode, ["non-strict"]));
        let row = self.values.slice(reject.row, 1);
        let result = self.cast(keys)?.apply(&row).ok().or_else(|| lenient()?.apply(&row).ok())?;
        printed(&result, &self.to)
    }
}

/// The units in which a number lies between the years 1950 and 2200 or so.
fn epochs(value: &str) -> &'static [&'static str] {
    match words::trimmed(value).parse::<f64>().map(f64::abs) {
        Ok(..25_000.0) => &["days", "excel"],
        Ok(..1e5) => &["excel", "days"],
        // 20241332 is a wrong date, and no second of 1970.
        Ok(1e6..1e8) => &[],
        Ok(..1e10) => &["s"],
        Ok(..1e13) => &["ms"],
        Ok(..1e16) => &["us"],
        Ok(..1e19) => &["ns"],
        _ => &[],
    }
}

impl fmt::Debug for FailingBatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "FailingBatch({} rows)", self.0.values.len())
    }
}
