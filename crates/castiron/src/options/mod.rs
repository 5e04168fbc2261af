//! The settings of a cast.

mod epoch;
#[doc(hidden)]
mod keys;
mod mode;
mod offset_table;
mod reject_limit;
mod separators;
mod zone;

use std::hash::{Hash, Hasher};

pub use epoch::Epoch;
pub use keys::{Key, KeyKind, Keys};
pub use mode::Mode;
pub(crate) use offset_table::OffsetTable;
pub use reject_limit::RejectLimit;
pub(crate) use separators::Separators;
pub(crate) use zone::Zone;

use crate::ascii::{trim, value_of};
use crate::error::excerpt;
use crate::simd::Level;
use crate::types::calendar::Civil;
use crate::{Error, SqlType};

/// The mode, and the session settings that some casts depend on. They can be the key of a hash map.
///
/// ```
/// use castiron::{Mode, Options};
///
/// let options = Options::new(Mode::Strict).with_time_zone("+08:00")?.with_today("2025-04-21")?;
/// assert_eq!(options.mode(), Mode::Strict);
/// # Ok::<(), castiron::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    pub(crate) mode: Mode,
    pub(crate) zone: Zone,
    /// Whether the user chose the zone, and so expects values to be moved into it.
    pub(crate) is_zone_set: bool,
    /// Days from 1970.
    pub(crate) today: Option<i64>,
    pub(crate) exact_floats: bool,
    pub(crate) number_format: Option<String>,
    pub(crate) separators: Option<Separators>,
    pub(crate) date_formats: Vec<String>,
    pub(crate) epoch: Option<Epoch>,
    /// Trimmed.
    pub(crate) null_words: Vec<Box<[u8]>>,
    pub(crate) true_words: Vec<String>,
    pub(crate) false_words: Vec<String>,
    pub(crate) lossless: bool,
    pub(crate) max_rejects: Option<RejectLimit>,
    /// Whether this is a cast to a common schema that nobody asked for, which is to keep every value.
    pub(crate) is_widening: bool,
    pub(crate) fields_by_name: bool,
    /// Whether to read and print only as arrow-cast does, and to fail every other row.
    pub(crate) follows_arrow: bool,
    pub(crate) huge_pages: bool,
    /// `None` leaves every row to the scalar rules.
    pub(crate) level: Option<Level>,
}

impl Options {
    /// Doris's behaviour in this mode, with UTC as the session time zone.
    pub fn new(mode: Mode) -> Self {
        Self {
            mode,
            zone: Zone::UTC,
            is_zone_set: false,
            today: None,
            exact_floats: false,
            number_format: None,
            separators: None,
            date_formats: Vec::new(),
            epoch: None,
            null_words: Vec::new(),
            true_words: Vec::new(),
            false_words: Vec::new(),
            lossless: false,
            max_rejects: None,
            is_widening: false,
            fields_by_name: false,
            follows_arrow: false,
            huge_pages: false,
            level: Level::chosen(),
        }
    }

    /// The mode given to [`Options::new`].
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// Sets the session time zone: an IANA name such as `Europe/Paris`, or an offset such as
    /// `+08:00`. Zoned timestamps, and text that names a zone, are moved into it.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidOption`] if the zone is unknown. Names need the feature `time-zones`.
    pub fn with_time_zone(mut self, zone: &str) -> Result<Self, Error> {
        self.zone = Zone::session(zone).ok_or_else(|| {
            let names = if cfg!(feature = "time-zones") {
                "an IANA name such as Europe/Paris"
            } else {
                "UTC"
            };
            Error::InvalidOption(format!(
                "unknown time zone {}: give {names}, or an offset such as +08:00",
                excerpt(zone)
            ))
        })?;
        self.is_zone_set = true;
        Ok(self)
    }

    /// Sets the date, as `YYYY-MM-DD`, that a TIME is added to on its way to DATE or DATETIME.
    /// Otherwise it is the date in the session time zone when the cast is planned.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidOption`] if that is no date.
    pub fn with_today(mut self, date: &str) -> Result<Self, Error> {
        let invalid = || {
            Error::InvalidOption(format!("{} is not a date of the form YYYY-MM-DD", excerpt(date)))
        };
        self.today = Some(parse_day(date).ok_or_else(invalid)?);
        Ok(self)
    }

    /// Trades Doris's float quirks for correct rounding: floats go to DECIMAL from their exact
    /// binary value, DECIMAL and text give the nearest float, and floats print in the shortest
    /// digits that read back.
    pub fn with_exact_floats(mut self, exact: bool) -> Self {
        self.exact_floats = exact;
        self
    }

    /// Reads text as a number by a Snowflake format model, such as `$9,999.99`.
    ///
    /// Planning refuses a model that is not valid, or a cast that reads no number from text.
    pub fn with_number_format(mut self, model: &str) -> Self {
        self.number_format = Some(model.to_owned());
        self
    }

    /// Reads numbers in text with other separators: `(',', Some('.'))` for `1.234,56`.
    ///
    /// Groups are optional, but have three digits where they are written. Under a format model,
    /// these are the characters that its point and commas stand for.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidOption`] if the two are the same, or one is a digit, letter or sign.
    pub fn with_separators(mut self, decimal: char, group: Option<char>) -> Result<Self, Error> {
        self.separators = Some(Separators::new(decimal, group)?);
        Ok(self)
    }

    /// Reads text as a date or time by a strptime format, with [jiff's directives]. Non-strict
    /// mode trims the text first. Without a day it is the first of the month, and `%z` also reads `Z`
    /// and `+01:00`. A format of digits alone reads integers too, with their leading zeros put back.
    ///
    /// Planning refuses a format that is not valid or gives no year and month, and a cast that reads no
    /// date or time from text. It needs the feature `time-zones`.
    ///
    /// ```
    /// # use arrow_array::{Date32Array, StringArray};
    /// # use castiron::{Mode, Options, SqlType};
    /// let american = Options::new(Mode::Strict).with_date_format("%m/%d/%Y");
    /// let days = castiron::cast(&StringArray::from(vec!["1/31/1970"]), &SqlType::Date, &american)?;
    /// assert_eq!(days.as_ref(), &Date32Array::from(vec![30]));
    /// # Ok::<(), castiron::Error>(())
    /// ```
    ///
    /// [jiff's directives]: https://docs.rs/jiff/latest/jiff/fmt/strtime/
    pub fn with_date_format(self, format: &str) -> Self {
        self.with_date_formats([format])
    }

    /// Reads each value by the first of these date formats that fits. `auto` is the cast without a format.
    pub fn with_date_formats(
        mut self,
        formats: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.date_formats = formats.into_iter().map(Into::into).collect();
        self
    }

    /// Reads a number, or a number in text, as a count from 1970 in UTC. It may have a fraction.
    /// The instant is shown in the session time zone, unless the target has a zone. From a date or
    /// time to a number, it gives that count, rounded down for an integer.
    ///
    /// Planning refuses a cast that does neither.
    ///
    /// ```
    /// # use arrow_array::{Date32Array, Int64Array};
    /// # use castiron::{Epoch, Mode, Options, SqlType};
    /// let options = Options::new(Mode::Strict).with_epoch(Epoch::Milliseconds);
    /// let days = castiron::cast(&Int64Array::from(vec![172_800_000]), &SqlType::Date, &options)?;
    /// assert_eq!(days.as_ref(), &Date32Array::from(vec![2]));
    /// # Ok::<(), castiron::Error>(())
    /// ```
    pub fn with_epoch(mut self, unit: Epoch) -> Self {
        self.epoch = Some(unit);
        self
    }

    /// Adds a text that stands for NULL, in both modes and at any depth, except as a MAP's key.
    /// Whitespace around it is ignored, and case is not. If it is a number or `NaN`, it also stands
    /// for that value in a column of numbers.
    ///
    /// ```
    /// # use arrow_array::{Int32Array, StringArray};
    /// # use castiron::{Mode, Options, SqlType};
    /// let options = Options::new(Mode::Strict).with_null_if("N/A").with_null_if("");
    /// let numbers = castiron::cast(&StringArray::from(vec!["7", " N/A", ""]), &SqlType::Int, &options)?;
    /// assert_eq!(numbers.as_ref(), &Int32Array::from(vec![Some(7), None, None]));
    /// # Ok::<(), castiron::Error>(())
    /// ```
    pub fn with_null_if(mut self, text: &str) -> Self {
        self.null_words.push(trim(text.as_bytes()).into());
        self
    }

    /// Adds a word that is true as a BOOLEAN, trimmed and in any case. It overrules Doris's words.
    pub fn with_true_if(mut self, word: &str) -> Self {
        self.true_words.push(String::from_utf8_lossy(trim(word.as_bytes())).into());
        self
    }

    /// Adds a word that is false. Planning refuses a word that is both.
    pub fn with_false_if(mut self, word: &str) -> Self {
        self.false_words.push(String::from_utf8_lossy(trim(word.as_bytes())).into());
        self
    }

    /// Limits the values of a column that may become NULL, over a whole table or run of files. See
    /// [`TableCast::check_rejects`](crate::TableCast::check_rejects). A single [`Cast`](crate::Cast) has no limit.
    pub fn with_max_rejects(mut self, limit: RejectLimit) -> Self {
        self.max_rejects = Some(limit);
        self
    }

    /// The limit given to [`Options::with_max_rejects`].
    pub fn max_rejects(&self) -> Option<RejectLimit> {
        self.max_rejects
    }

    /// Whether a word for NULL can match a value of this flat type.
    pub(crate) fn has_null_words_for(&self, sql: &SqlType) -> bool {
        let matches = |word: &[u8]| match String::from_utf8_lossy(word).parse::<f64>() {
            Ok(number) if sql.is_number() => number.is_finite() || sql.is_float(),
            _ => sql.is_text(),
        };
        self.null_words.iter().any(|word| matches(word))
    }

    /// Makes a value fail, with [`Cause::Inexact`](crate::Cause::Inexact), if the cast would change it.
    ///
    /// | target | a value changes when |
    /// | --- | --- |
    /// | integer, DECIMAL | the result is another number. A float stands for its shortest digits |
    /// | FLOAT, DOUBLE | it becomes infinite or zero, or a whole number is not held exactly |
    /// | BOOLEAN | the number is neither 0 nor 1 |
    /// | dates and times | a fraction or time of day is rounded or dropped, a local time does not exist, or a count passes midnight |
    /// | text | it is cut, or a float's digits do not read back |
    /// | MAP | an entry is dropped for an equal key |
    ///
    /// ```
    /// # use arrow_array::{Float64Array, Int32Array};
    /// # use castiron::{Mode, Options, SqlType};
    /// let options = Options::new(Mode::NonStrict).with_lossless(true);
    /// let numbers = castiron::cast(&Float64Array::from(vec![5.0, 5.8]), &SqlType::Int, &options)?;
    /// assert_eq!(numbers.as_ref(), &Int32Array::from(vec![Some(5), None]));
    /// # Ok::<(), castiron::Error>(())
    /// ```
    pub fn with_lossless(mut self, lossless: bool) -> Self {
        self.lossless = lossless;
        self
    }

    /// Matches the fields of a STRUCT to the target's by name, in any case and at any depth. Doris
    /// matches them by position.
    ///
    /// A field that the source lacks is NULL, and one that the target lacks is left out. Planning
    /// refuses two structs that have no name in common.
    pub fn with_fields_by_name(mut self, by_name: bool) -> Self {
        self.fields_by_name = by_name;
        self
    }

    /// On Linux, asks for 2 MB pages behind each result of 4 MB or more, which saves most of the
    /// page faults of a very large array.
    ///
    /// It is off by default. The request (`madvise`) applies to memory of the program's allocator,
    /// and outlives the result, so an allocator that reuses the memory may then hold more of it.
    pub fn with_huge_pages(mut self, huge_pages: bool) -> Self {
        self.huge_pages = huge_pages;
        self
    }

    /// The settings that change values, as a text that receipts keep. A setting at its default adds
    /// nothing, so a new one leaves older receipts valid.
    #[doc(hidden)]
    pub fn settings_text(&self) -> String {
        let Self {
            mode,
            zone,
            today,
            exact_floats,
            number_format,
            separators,
            date_formats,
            epoch,
            null_words,
            true_words,
            false_words,
            lossless,
            fields_by_name,
            max_rejects: _,
            is_zone_set: _,
            is_widening: _,
            follows_arrow: _,
            huge_pages: _,
            level: _,
        } = self;
        let mut text = String::new();
        let mut add = |key: &str, value: Option<String>| {
            if let Some(value) = value {
                text += &format!("{key}={}:{value};", value.len());
            }
        };
        add("non_strict", (*mode == Mode::NonStrict).then(String::new));
        add("time_zone", (zone.fixed_offset() != Some(0)).then(|| zone.name()));
        add("today", today.map(|day| day.to_string()));
        add("exact_floats", exact_floats.then(String::new));
        add("lossless", lossless.then(String::new));
        add("fields_by_name", fields_by_name.then(String::new));
        add("number_format", number_format.clone());
        add(
            "decimal_separator",
            separators.map(|marks| marks.decimal.to_string()).filter(|mark| mark != "."),
        );
        add("group_separator", separators.and_then(|marks| marks.group).map(String::from));
        for format in date_formats {
            add("date_format", Some(format.clone()));
        }
        for (key, words) in [("true_if", true_words), ("false_if", false_words)] {
            for word in sorted_set(words) {
                add(key, Some(word));
            }
        }
        add("epoch", epoch.map(|unit| unit.name().to_owned()));
        for word in sorted_set(null_words) {
            add("null_if", Some(word));
        }
        text
    }

    fn key(&self) -> impl Eq + Hash {
        let switches = [self.is_zone_set, self.is_widening, self.follows_arrow, self.huge_pages];
        (self.settings_text(), switches, self.max_rejects, self.level.map(Level::name))
    }
}

/// Each word once, in the order of their bytes. A `BTreeSet` is slower to compile.
fn sorted_set(words: &[impl AsRef<[u8]>]) -> Vec<String> {
    let mut words: Vec<&[u8]> = words.iter().map(AsRef::as_ref).collect();
    words.sort_unstable();
    words.dedup();
    words.into_iter().map(|word| String::from_utf8_lossy(word).into_owned()).collect()
}

impl PartialEq for Options {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Options {}

impl Hash for Options {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

/// Exactly `YYYY-MM-DD`, as days from 1970.
fn parse_day(text: &str) -> Option<i64> {
    let &[y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2] = text.as_bytes() else { return None };
    let number = |digits: &[u8]| digits.iter().all(u8::is_ascii_digit).then(|| value_of(digits));
    let date = Civil {
        year: number(&[y1, y2, y3, y4])?,
        month: number(&[m1, m2])?,
        day: number(&[d1, d2])?,
    };
    date.to_day().ok()
}
