//! Turns a pair of columns into a tree of steps, once, before any row is read.

mod checked;
mod dates;
mod failed_values;
mod layouts;
mod stored_text;

use std::cell::Cell;
use std::sync::Arc;

use arrow_array::new_null_array;
use arrow_schema::DataType;

pub(crate) use failed_values::{ValuePrinter, WithFailedValues};
pub(crate) use layouts::from_plain_layout;

use crate::composite::nested;
use crate::driver::{
    Encoded, FixedOut, IsHopeless, Plan, TextOut, between_dictionaries, chain, identity,
    skipping_rows, step,
};
use crate::error::excerpt;
use crate::flat::format::NumberFormat;
use crate::flat::number::Notation;
use crate::flat::{binary, ip, null_words, number, temporal, text, uuid};
use crate::matrix::cell;
use crate::types::Column;
use crate::{Conversion, Epoch, Error, Mode, Options, SqlType};

pub(crate) struct Planner<'a> {
    pub options: &'a Options,
    /// Whether a value that the target's unit of time has no room for becomes NULL in non-strict
    /// mode. For a target given as an Arrow type, the matrix alone decides.
    pub units_add_nulls: bool,
    format: Option<Arc<NumberFormat>>,
    used: Cell<UsedOptions>,
    /// Which of the date formats is being planned.
    date_format_index: Cell<usize>,
    is_in_key: Cell<bool>,
    /// How many steps so far fail the values that they change.
    lossless_checks: Cell<usize>,
}

/// The options that some cast planned so far has a use for.
#[derive(Clone, Copy, Default)]
struct UsedOptions {
    number_format: bool,
    date_format: bool,
    epoch: bool,
}

impl<'a> Planner<'a> {
    pub fn new(options: &'a Options) -> Result<Self, Error> {
        if !options.date_formats.is_empty() && options.epoch.is_some() {
            return Err(Error::InvalidOption(
                "give a date format or an epoch, not both".to_owned(),
            ));
        }
        let is_false = |word: &&String| {
            options.false_words.iter().any(|other| other.to_lowercase() == word.to_lowercase())
        };
        if let Some(word) = options.true_words.iter().find(is_false) {
            return Err(Error::InvalidOption(format!("{} is both true and false", excerpt(word))));
        }
        let format =
            NumberFormat::new(options.number_format.as_deref(), options.separators)?.map(Arc::new);
        Ok(Self {
            options,
            units_add_nulls: false,
            format,
            used: Cell::default(),
            date_format_index: Cell::new(0),
            is_in_key: Cell::new(false),
            lossless_checks: Cell::new(0),
        })
    }

    /// What an option applies to, if it is set and no cast planned so far has a use for it.
    pub fn unused_option(&self) -> Option<&'static str> {
        let Options { number_format, date_formats, epoch, .. } = self.options;
        let used = self.used.get();
        if number_format.is_some() && !used.number_format {
            Some("a number format applies to text that is cast to a number")
        } else if !date_formats.is_empty() && !used.date_format {
            Some(
                "a date format applies to text that is cast to a date or time, or to integers if it has only digits",
            )
        } else if epoch.is_some() && !used.epoch {
            Some(
                "an epoch applies to a number or text that is cast to a date or time, or back to a number",
            )
        } else {
            None
        }
    }

    /// Plans a MAP's keys, among which no word stands for NULL.
    pub fn for_keys<T>(&self, plan: impl FnOnce() -> T) -> T {
        let before = self.is_in_key.replace(true);
        let planned = plan();
        self.is_in_key.set(before);
        planned
    }

    fn has_null_words(&self, from: &Column) -> bool {
        self.options.has_null_words_for(&from.sql) && !self.is_in_key.get()
    }

    /// A cast whose failures carry their values, and are fatal where the matrix allows no new NULL.
    pub fn plan_with_nullability(
        &self,
        from: &Column,
        to: &Column,
    ) -> Result<WithFailedValues, Error> {
        let checks_before = self.lossless_checks.get();
        let mut cast = self.between_encodings(from, to)?;
        // The parts of a nested value have promises of their own.
        let is_flat = !to.sql.is_nested();
        let can_be_inexact = match to.sql {
            SqlType::Map(..) => self.options.lossless,
            _ => is_flat && self.lossless_checks.get() > checks_before,
        };
        // Binary is text that need not be UTF-8, and so can fail where text cannot.
        let can_be_no_text = from.is_binary_text() && !to.is_binary_text();
        let beyond_matrix = can_be_inexact
            || can_be_no_text
            || self.counts_units(from, to)
            || layouts::is_narrower(from, to, self.units_add_nulls);
        let mode = self.options.mode;
        let fails_to_null = cell(&from.sql, &to.sql, mode).may_add_nulls()
            || (mode == Mode::NonStrict && beyond_matrix);
        cast.keeps_every_row = is_flat && !fails_to_null;
        cast.may_add_nulls = fails_to_null || self.has_null_words(from);
        Ok(cast)
    }

    /// A cast whose failures carry their values.
    pub fn reporting_values(&self, from: &Column, to: &Column) -> Result<Plan, Error> {
        Ok(Box::new(self.between_encodings(from, to)?))
    }

    /// The steps of a cast, where either side may be encoded.
    fn between_encodings(&self, from: &Column, to: &Column) -> Result<WithFailedValues, Error> {
        let (Some(values), Some(_), Some((plain, encode))) =
            (from.decoded()?, to.decoded()?, from_plain_layout(to, self.options))
        else {
            return self.through_encodings(from, &to.sql, &|plain| self.steps(plain, to));
        };
        let steps = match (from.data_type(), to.data_type()) {
            (DataType::Dictionary(..), DataType::Dictionary(keys, _))
                if values.decoded()?.is_none() && plain.decoded()?.is_none() =>
            {
                let keeps_values = from.sql == to.sql && from.sql.is_text();
                let entries = encoded(&values, &to.sql, self.between_encodings(&values, &plain)?)?;
                between_dictionaries(entries, keys.as_ref().clone(), keeps_values)
            }
            // Spreading encoded values over the rows could overflow the ends of runs.
            _ => chain(Box::new(self.between_encodings(from, &plain)?), encode),
        };
        Ok(WithFailedValues::new(steps, from, self.options))
    }

    /// Applies a plan for a column that is not encoded to one that may be.
    pub fn through_encodings(
        &self,
        from: &Column,
        to: &SqlType,
        plan: &dyn Fn(&Column) -> Result<Plan, Error>,
    ) -> Result<WithFailedValues, Error> {
        let steps: Plan = match from.decoded()? {
            None => plan(from)?,
            Some(values) => {
                Box::new(encoded(&values, to, self.through_encodings(&values, to, plan)?)?)
            }
        };
        Ok(WithFailedValues::new(steps, from, self.options))
    }

    /// The steps of a cast from a column that is not encoded.
    pub fn steps(&self, from: &Column, to: &Column) -> Result<Plan, Error> {
        let mode = self.options.mode;
        if cell(&from.sql, &to.sql, mode) == Conversion::Refused && !self.counts_units(from, to) {
            return Err(Error::Refused { from: from.sql.clone(), to: to.sql.clone(), mode });
        }
        let plan = match from_plain_layout(to, self.options) {
            // Bytes stay bytes, whether or not they are UTF-8.
            Some(_) if from.sql.is_text() && to.is_binary_text() && to.decoded()?.is_none() => {
                binary::to_binary(to.data_type().clone())
            }
            // Its parser reads every layout of text.
            Some((_, parse)) if from.is_plain_text() && to.is_uuid() => parse,
            Some((plain, relayout)) => return Ok(chain(self.steps(from, &plain)?, relayout)),
            None => match self.other_dates(from, to)? {
                Some(plan) => plan,
                None => self.converting(from, to)?,
            },
        };
        // A UUID is compared with the words once it is printed.
        if !self.has_null_words(from) || from.is_uuid() {
            return Ok(plan);
        }
        let words = &self.options.null_words;
        Ok(if from.sql.is_text() {
            null_words::null_if(words, self.options.level, plan)
        } else {
            number::null_if(words, from, plan)
        })
    }

    /// The steps for a pair that the matrix allows, with its checks.
    fn converting(&self, from: &Column, to: &Column) -> Result<Plan, Error> {
        self.skipping_rows(from, to, self.checked(from, to, self.unchecked(from, to)?)?)
    }

    /// Lets a parser pass over the rows that are NULL, or that no value could start as.
    fn skipping_rows(&self, from: &Column, to: &Column, plan: Plan) -> Result<Plan, Error> {
        let options = self.options;
        let is_parser = from.is_plain_text() && to.data_type().is_primitive();
        if !is_parser || options.level.is_none() {
            return Ok(plan);
        }
        fn is_letter(byte: u8) -> bool {
            byte >= b'A'
        }
        let is_hopeless: Option<IsHopeless> = if self.format.is_some() || options.epoch.is_some() {
            None
        } else if to.sql.is_float() {
            Some(|byte| is_letter(byte) && !b"iInN".contains(&byte))
        } else if !to.sql.is_temporal() || self.syntax(&to.sql)?.starts_with_number() {
            Some(is_letter)
        } else {
            None
        };
        Ok(skipping_rows(plan, is_hopeless))
    }

    /// The steps for a pair that the matrix allows, without its checks. Nested types come through
    /// here once for each level, so the rest has stack frames of its own.
    pub fn unchecked(&self, from: &Column, to: &Column) -> Result<Plan, Error> {
        use SqlType::*;
        if let Some(plan) = self.special(from, to)? {
            return Ok(plan);
        }
        match (&from.sql, &to.sql) {
            (_, Char(Some(length)) | Varchar(Some(length))) => self.cut(from, to, *length as usize),
            (Variant, _) | (_, Variant) => self.variant(from, to),
            (Json, _) | (_, Json) => self.json(from, to),
            (_, target) if target.is_text() => self.to_text(from, TextOut::new(to)),
            (source, target) if source.is_text() && target.is_nested() => {
                nested::from_text(self, to)
            }
            (source, _) if source.is_text() => self.text_to(to),
            (source, _) if source.is_nested() => nested::between(self, from, to),
            _ => Ok(self.between_fixed_widths(from, to)),
        }
    }

    /// The casts that a layout or an option decides, and those that convert nothing.
    fn special(&self, from: &Column, to: &Column) -> Result<Option<Plan>, Error> {
        use SqlType::*;
        let options = self.options;
        let same_layout = from.data_type() == to.data_type();
        if from.sql == to.sql
            && same_layout
            && (to.sql.is_number()
                || matches!(to.sql, Boolean | Ipv4 | Ipv6 | Bitmap | Hll | Json | Variant))
        {
            return Ok(Some(identity()));
        }
        if options.is_widening
            && let Some(plan) = temporal::to_finer_unit(from, to, options)
        {
            return Ok(Some(plan));
        }
        if from.is_uuid() {
            return Ok(Some(chain(
                uuid::to_text(options.level),
                self.reporting_values(&Column::text(String), to)?,
            )));
        }
        if let Some(unit) = options.epoch
            && to.sql.is_temporal()
            && (from.sql.is_number() || from.sql.is_text())
        {
            self.used.update(|used| UsedOptions { epoch: true, ..used });
            let plan = |to: &Column| {
                temporal::epoch::plan(unit, from, self.notation_of_counts(from), to, options)
            };
            return Ok(Some(match to.data_type() {
                // Days name a date, which starts at the session's midnight.
                &DataType::Timestamp(ticks, _) if unit == Epoch::Days && to.zone().is_some() => {
                    let wall_clock = to.in_layout(DataType::Timestamp(ticks, None));
                    chain(plan(&wall_clock), temporal::to_instants(to, options))
                }
                _ => plan(to),
            }));
        }
        if let Some((earlier, last_step)) = self.last_step(from, to) {
            return Ok(Some(if earlier == *from {
                last_step
            } else {
                chain(self.unchecked(from, &earlier)?, last_step)
            }));
        }
        // JSON and VARIANT have booleans of their own. Elsewhere a boolean is 0 or 1.
        if !matches!((&from.sql, &to.sql), (Boolean, Json | Variant))
            && let Some((widen, wide)) = number::widened(from, &to.sql, options)
        {
            return Ok(Some(chain(widen, self.unchecked(&wide, to)?)));
        }
        Ok(match (&from.sql, &to.sql) {
            (Null, _) => {
                let data_type = to.data_type().clone();
                Some(step(move |input| Ok(new_null_array(&data_type, input.len()).into())))
            }
            (Bitmap | Hll, _) => Some(binary::to_binary(to.data_type().clone())),
            (Json, Json) => Some(text::relayout(from.data_type(), TextOut::new(to))),
            _ => None,
        })
    }

    fn cut(&self, from: &Column, to: &Column, length: usize) -> Result<Plan, Error> {
        let cut = text::first_characters(length, TextOut::new(to), self.options.level);
        let whole = Column::text(SqlType::String);
        Ok(match &from.sql {
            source if source.is_text() => cut,
            // One check tells whether a float reads back, cut or not.
            source if source.is_float() => chain(self.unchecked(from, &whole)?, cut),
            _ => chain(self.steps(from, &whole)?, self.checked(&whole, to, cut)?),
        })
    }

    fn between_fixed_widths(&self, from: &Column, to: &Column) -> Plan {
        let options = self.options;
        match (from.sql.is_temporal(), to.sql.is_temporal()) {
            _ if from.sql == SqlType::Ipv4 => ip::v4_to_v6(FixedOut::new(to, options)),
            (true, true) => temporal::between(from, to, options),
            (true, false) => temporal::to_number(from, to, options),
            (false, true) => temporal::from_number(from, to, options),
            (false, false) => number::to_number(from, to, options),
        }
    }

    /// For a flat target that is reached through another layout: that one, and the step from it.
    fn last_step(&self, from: &Column, to: &Column) -> Option<(Column, Plan)> {
        // These pick a cast for each of their values.
        if matches!(from.sql, SqlType::Null | SqlType::Json | SqlType::Variant) {
            return None;
        }
        match to.data_type() {
            DataType::Timestamp(unit, Some(_)) if from.zone().is_none() && !from.sql.is_text() => {
                let wall_clock = to.in_layout(DataType::Timestamp(*unit, None));
                to.zone().map(|_| (wall_clock, temporal::to_instants(to, self.options)))
            }
            _ => number::last_step(from, to, self.options),
        }
    }

    /// How numbers are written, unless it is plainly.
    fn notation(&self, target: &SqlType) -> Option<Arc<dyn Notation>> {
        Some(self.format.as_ref()?.notation(target, self.options.mode))
    }

    /// How the numbers of an epoch are written.
    fn notation_of_counts(&self, from: &Column) -> Option<Arc<dyn Notation>> {
        if from.sql.is_text() { self.notation(&SqlType::Double) } else { None }
    }

    fn to_text(&self, from: &Column, out: TextOut) -> Result<Plan, Error> {
        Ok(match &from.sql {
            SqlType::Ipv4 | SqlType::Ipv6 => ip::to_text(&from.sql, out, self.options.level),
            source if source.is_text() => text::relayout(from.data_type(), out),
            source if source.is_temporal() => temporal::to_text(from, out, self.options),
            source if source.is_nested() => {
                nested::to_text(self, from, nested::Notation::Text, out)?
            }
            _ => number::to_text(from, out, self.options),
        })
    }

    fn text_to(&self, to: &Column) -> Result<Plan, Error> {
        let options = self.options;
        Ok(match &to.sql {
            SqlType::Ipv4 | SqlType::Ipv6 => ip::from_text(&to.sql, FixedOut::new(to, options)),
            target if target.is_temporal() => {
                self.used.update(|used| UsedOptions { date_format: true, ..used });
                temporal::from_text(to, self.syntax(target)?, options)
            }
            SqlType::Boolean => number::from_text(to, options),
            target => {
                self.used.update(|used| UsedOptions { number_format: true, ..used });
                match self.notation(target) {
                    Some(notation) => number::from_notation(notation, to, options),
                    None => number::from_text(to, options),
                }
            }
        })
    }

    fn json(&self, from: &Column, to: &Column) -> Result<Plan, Error> {
        #[cfg(feature = "json")]
        return crate::composite::json::plan(self, from, to);
        #[cfg(not(feature = "json"))]
        Err(Error::unsupported(
            &if from.sql == SqlType::Json { from } else { to }.field,
            "JSON needs the feature `json`",
        ))
    }

    fn variant(&self, from: &Column, to: &Column) -> Result<Plan, Error> {
        #[cfg(feature = "variant")]
        {
            let before = self.used.get();
            let plan = crate::composite::variant::plan(self, from, to);
            // The timestamps inside a VARIANT are not counted by an epoch.
            if !to.sql.holds(&SqlType::is_temporal) {
                self.used.update(|used| UsedOptions { epoch: before.epoch, ..used });
            }
            plan
        }
        #[cfg(not(feature = "variant"))]
        Err(Error::unsupported(
            &if from.sql == SqlType::Variant { from } else { to }.field,
            "VARIANT needs the feature `variant`",
        ))
    }
}

/// For a dictionary or runs of these values.
fn encoded(values: &Column, to: &SqlType, cast: WithFailedValues) -> Result<Encoded, Error> {
    let is_flat = values.decoded()?.is_none() && values.sql.is_flat() && to.is_flat();
    Ok(Encoded { values: Box::new(cast), is_flat })
}
