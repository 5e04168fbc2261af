//! One way to read a column, which fits all its values so far.

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, TimestampMicrosecondType};
use arrow_array::{Array, ArrayRef};
use castiron::internal::{Key, Keys};
use castiron::{Cause, SqlType, TargetType};

use crate::numbers::{self, Digits};
use crate::trial::{Misfit, Trials, text_at};
use crate::{dates, words};

/// In the order in which they are preferred.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Ipv4,
    Number,
    Boolean,
    Date,
    Time,
    Ipv6,
}

#[derive(Clone)]
pub(crate) struct Candidate {
    pub kind: Kind,
    pub keys: Keys,
    /// Whether it has read a value that is not NULL.
    pub has_values: bool,
    /// Whether the usual type was too small: BIGINT, or microseconds.
    is_wide: bool,
    /// Whether a number is infinite.
    pub is_float: bool,
    /// Whether a date lies beyond the years that nanoseconds reach.
    pub is_distant: bool,
    /// Whether the dates also convert without their formats.
    needs_no_format: bool,
    /// Which of false and true were seen.
    pub booleans: [bool; 2],
}

impl Candidate {
    pub fn all() -> Vec<Self> {
        let new = |kind, keys| Self {
            kind,
            keys,
            has_values: false,
            is_wide: false,
            is_float: false,
            is_distant: false,
            needs_no_format: true,
            booleans: [false; 2],
        };
        let with_comma = Keys::default().with(Key::DecimalSeparator, [',']);
        let kinds = [Kind::Ipv4, Kind::Number, Kind::Boolean, Kind::Date, Kind::Time, Kind::Ipv6];
        let mut all = Vec::from(kinds.map(|kind| new(kind, Keys::default())));
        all.insert(2, new(Kind::Number, with_comma));
        all
    }

    pub fn target(&self, digits: &Digits) -> Option<TargetType> {
        Some(match self.kind {
            Kind::Ipv4 => SqlType::Ipv4.into(),
            Kind::Ipv6 => SqlType::Ipv6.into(),
            Kind::Boolean => SqlType::Boolean.into(),
            Kind::Number => digits.sql_type(&self.keys, self.is_float, self.is_wide)?.into(),
            Kind::Date if self.is_wide && self.is_distant => return None,
            Kind::Date => dates::target(self.keys.get(Key::DateFormat), self.is_wide)?,
            Kind::Time => "TIME64".parse().ok()?,
        })
    }

    /// The keys that a spec needs.
    pub fn final_keys(&self, to: &TargetType) -> Keys {
        let mut keys = self.keys.clone();
        if self.kind == Kind::Date && self.needs_no_format {
            keys.remove(Key::DateFormat);
        }
        if *to.sql_type() == SqlType::Double {
            keys.switch(Key::ExactFloats, true);
        }
        keys
    }

    /// What becomes of it with these values: itself, nothing, or wider candidates that read them too.
    pub fn after(mut self, texts: &dyn Array, digits: &Digits, trials: &mut Trials) -> Vec<Self> {
        let Some(to) = self.target(digits) else { return Vec::new() };
        let misfit = match self.cast(texts, &to, trials) {
            Ok(result) => {
                self.note(&result);
                if self.kind == Kind::Date && self.needs_no_format {
                    self.needs_no_format =
                        self.is_iso() && trials.run(texts, &to, &self.final_keys(&to)).is_ok();
                }
                return Vec::from_iter(self.target(digits).map(|_| self));
            }
            Err(misfit) => misfit,
        };
        let wider = self.widened(&misfit, &to);
        wider.into_iter().flat_map(|wider| wider.after(texts, digits, trials)).collect()
    }

    fn is_iso(&self) -> bool {
        let is_iso = |format: &String| format.starts_with("%Y-%m-%d") && !format.contains("%I");
        self.keys.get(Key::DateFormat).iter().all(is_iso)
    }

    fn cast(
        &self,
        texts: &dyn Array,
        to: &TargetType,
        trials: &mut Trials,
    ) -> Result<ArrayRef, Misfit> {
        // Doris's grammar would take too much for a date, so the first value has to give a format.
        if matches!(self.kind, Kind::Date | Kind::Time) && !self.keys.has(Key::DateFormat) {
            let values =
                (0..texts.len()).filter(|&row| texts.is_valid(row)).map(|row| text_at(texts, row));
            let is_null = |value: &str| {
                self.keys.get(Key::NullIf).iter().any(|word| word == words::trimmed(value))
            };
            if let Some(value) = values.into_iter().find(|value| !is_null(value)) {
                return Err(Misfit { value: value.to_owned(), cause: Cause::Format });
            }
        }
        if *to.sql_type() == SqlType::Double {
            return trials.run(texts, to, &self.final_keys(to));
        }
        trials.run(texts, to, &self.keys)
    }

    fn note(&mut self, result: &dyn Array) {
        /// From 1678 to 2261.
        const NEAR_DAYS: u64 = 106_650;
        self.has_values |= result.null_count() < result.len();
        // A result has zero under each NULL.
        if let Some(flags) = result.as_boolean_opt() {
            self.booleans[0] |= flags.false_count() > 0;
            self.booleans[1] |= flags.true_count() > 0;
        } else if let Some(days) = result.as_primitive_opt::<Date32Type>() {
            let farthest = days.values().iter().map(|day| day.unsigned_abs()).max();
            self.is_distant |= farthest.is_some_and(|day| u64::from(day) > NEAR_DAYS);
        } else if let Some(micros) = result.as_primitive_opt::<TimestampMicrosecondType>() {
            let farthest = micros.values().iter().map(|micros| micros.unsigned_abs()).max();
            self.is_distant |= farthest > Some(NEAR_DAYS * 86_400_000_000);
        }
    }

    /// Each of these reads all that this one has read, and differs from it.
    fn widened(&self, Misfit { value, cause }: &Misfit, to: &TargetType) -> Vec<Self> {
        let keys = &self.keys;
        let is_infinite = words::trimmed(value).parse::<f64>().is_ok_and(f64::is_infinite);
        let wider_keys = match (self.kind, cause) {
            _ if words::is_for_null(value) => Vec::from_iter(words::with_null(keys, value)),
            (Kind::Number, Cause::Overflow) if *to.sql_type() == SqlType::BigInt => {
                return vec![Self { is_wide: true, ..self.clone() }];
            }
            (Kind::Date, Cause::Inexact) if !self.is_wide => {
                return vec![Self { is_wide: true, ..self.clone() }];
            }
            (Kind::Number, _) if is_infinite && !self.is_float => {
                return vec![Self { is_float: true, ..self.clone() }];
            }
            (Kind::Number, _) => Vec::from_iter(numbers::with_model(keys, value, self.has_values)),
            (Kind::Boolean, _) => {
                Vec::from_iter(words::with_boolean(keys, value).filter(|new| new != keys))
            }
            (Kind::Date | Kind::Time, Cause::Format | Cause::Range) => {
                dates::with_format(keys, value, self.kind == Kind::Time)
            }
            _ => Vec::new(),
        };
        wider_keys.into_iter().map(|keys| Self { keys, ..self.clone() }).collect()
    }
}
