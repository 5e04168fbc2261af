//! Options by their names. A key is the same as a flag, as a Python keyword, and in a spec file.

use std::collections::BTreeMap;

use super::{Mode, Options, Separators, Zone};
use crate::Error;
use crate::error::excerpt;
use crate::types::calendar::Civil;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Key {
    Mode,
    Lossless,
    DateFormat,
    NumberFormat,
    Epoch,
    DecimalSeparator,
    GroupSeparator,
    TrueIf,
    FalseIf,
    NullIf,
    TimeZone,
    Today,
    ExactFloats,
    FieldsByName,
    MaxRejects,
    // The rest are about the job as a whole.
    DropExtra,
    Unify,
    Compression,
    Threads,
    Overwrite,
    Resume,
    RawFiles,
    Rejects,
}

/// What a key's value is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum KeyKind {
    Switch,
    Text,
    List,
}

const KEYS: [(Key, &str, KeyKind); 23] = [
    (Key::Mode, "mode", KeyKind::Text),
    (Key::Lossless, "lossless", KeyKind::Switch),
    (Key::DateFormat, "date_format", KeyKind::List),
    (Key::NumberFormat, "number_format", KeyKind::Text),
    (Key::Epoch, "epoch", KeyKind::Text),
    (Key::DecimalSeparator, "decimal_separator", KeyKind::Text),
    (Key::GroupSeparator, "group_separator", KeyKind::Text),
    (Key::TrueIf, "true_if", KeyKind::List),
    (Key::FalseIf, "false_if", KeyKind::List),
    (Key::NullIf, "null_if", KeyKind::List),
    (Key::TimeZone, "time_zone", KeyKind::Text),
    (Key::Today, "today", KeyKind::Text),
    (Key::ExactFloats, "exact_floats", KeyKind::Switch),
    (Key::FieldsByName, "fields_by_name", KeyKind::Switch),
    (Key::MaxRejects, "max_rejects", KeyKind::Text),
    (Key::DropExtra, "drop_extra", KeyKind::Switch),
    (Key::Unify, "unify", KeyKind::Switch),
    (Key::Compression, "compression", KeyKind::Text),
    (Key::Threads, "threads", KeyKind::Text),
    (Key::Overwrite, "overwrite", KeyKind::Switch),
    (Key::Resume, "resume", KeyKind::Switch),
    (Key::RawFiles, "raw_files", KeyKind::Switch),
    (Key::Rejects, "rejects", KeyKind::Text),
];

impl Key {
    pub fn all() -> impl Iterator<Item = Self> {
        KEYS.iter().map(|(key, ..)| *key)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|key| key.name() == name)
    }

    pub fn name(self) -> &'static str {
        KEYS[self as usize].1
    }

    pub fn kind(self) -> KeyKind {
        KEYS[self as usize].2
    }

    /// Whether it is one of the [`Options`], and so can differ from column to column.
    pub fn is_option(self) -> bool {
        self < Self::DropExtra
    }

    /// Whether it says how one column is read, and so is refused by a cast that has no use for it.
    pub fn is_format(self) -> bool {
        matches!(self, Self::DateFormat | Self::NumberFormat | Self::Epoch)
    }
}

/// The keys that were given, with their values as text. No value stands for the default.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Keys(BTreeMap<Key, Vec<String>>);

impl Keys {
    pub fn set(&mut self, key: Key, values: impl IntoIterator<Item = impl Into<String>>) {
        self.0.insert(key, values.into_iter().map(Into::into).collect());
    }

    pub fn with(mut self, key: Key, values: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.set(key, values);
        self
    }

    pub fn switch(&mut self, key: Key, is_on: bool) {
        self.set(key, is_on.then_some("true"));
    }

    pub fn remove(&mut self, key: Key) {
        self.0.remove(&key);
    }

    pub fn has(&self, key: Key) -> bool {
        self.0.contains_key(&key)
    }

    pub fn get(&self, key: Key) -> &[String] {
        self.0.get(&key).map_or(&[], Vec::as_slice)
    }

    pub fn is_on(&self, key: Key) -> bool {
        !self.get(key).is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Key, &[String])> {
        self.0.iter().map(|(key, values)| (*key, &values[..]))
    }

    /// Those that an [`Options`] has, each with its value there.
    pub fn of(options: &Options) -> Self {
        // `collect` would compile a sort.
        let mut keys = Self::default();
        for key in Key::all().filter(|key| key.is_option()) {
            keys.0.insert(key, values_of(options, key));
        }
        keys
    }

    /// Those whose values are not the same in `other`.
    pub fn differing_from(mut self, other: &Self) -> Self {
        self.0.retain(|key, values| values != other.get(*key));
        self
    }

    /// The options with the values of these keys in place of their own.
    pub fn applied_to(&self, mut options: Options) -> Result<Options, Error> {
        for (key, values) in self.iter() {
            options = with_values(options, key, values)?;
        }
        // One separator may take the other's character, so both are set at once.
        if self.has(Key::DecimalSeparator) || self.has(Key::GroupSeparator) {
            let old = options.separators.unwrap_or(Separators { decimal: '.', group: None });
            let decimal = self.character(Key::DecimalSeparator, Some(old.decimal))?;
            let group = self.character(Key::GroupSeparator, old.group)?;
            options = options.with_separators(decimal.unwrap_or('.'), group)?;
        }
        Ok(options)
    }

    fn character(&self, key: Key, old: Option<char>) -> Result<Option<char>, Error> {
        match self.0.get(&key).map(|values| values.concat()) {
            None => Ok(old),
            Some(text) if text.is_empty() && key == Key::GroupSeparator => Ok(None),
            Some(_) if !self.is_on(key) => Ok(None),
            Some(text) => text.parse().map(Some).map_err(|_| {
                let problem = format!("must be one character, not {}", excerpt(&text));
                Error::InvalidOption(format!("{} {problem}", key.name()))
            }),
        }
    }
}

fn with_values(mut options: Options, key: Key, values: &[String]) -> Result<Options, Error> {
    let first = values.first().map(String::as_str);
    let words = values.iter().map(String::as_str);
    match key {
        Key::Mode => options.mode = first.map_or(Ok(Mode::Strict), mode_named)?,
        Key::Lossless => options.lossless = first.is_some(),
        Key::ExactFloats => options.exact_floats = first.is_some(),
        Key::FieldsByName => options.fields_by_name = first.is_some(),
        Key::DateFormat => options.date_formats = values.to_vec(),
        Key::NumberFormat => options.number_format = first.map(str::to_owned),
        Key::Epoch => options.epoch = first.map(str::parse).transpose()?,
        Key::MaxRejects => options.max_rejects = first.map(str::parse).transpose()?,
        Key::TrueIf => {
            options.true_words.clear();
            return Ok(words.fold(options, Options::with_true_if));
        }
        Key::FalseIf => {
            options.false_words.clear();
            return Ok(words.fold(options, Options::with_false_if));
        }
        Key::NullIf => {
            options.null_words.clear();
            return Ok(words.fold(options, Options::with_null_if));
        }
        Key::TimeZone => match first {
            Some(zone) => return options.with_time_zone(zone),
            None => (options.zone, options.is_zone_set) = (Zone::UTC, false),
        },
        Key::Today => match first {
            Some(date) => return options.with_today(date),
            None => options.today = None,
        },
        _ => {}
    }
    Ok(options)
}

fn mode_named(name: &str) -> Result<Mode, Error> {
    match name.trim().to_lowercase().as_str() {
        "strict" => Ok(Mode::Strict),
        "non-strict" | "non_strict" => Ok(Mode::NonStrict),
        _ => Err(Error::InvalidOption(format!(
            "mode must be \"strict\" or \"non-strict\", not {}",
            excerpt(name)
        ))),
    }
}

fn values_of(options: &Options, key: Key) -> Vec<String> {
    let switch = |is_on: bool| is_on.then(|| "true".to_owned());
    let single = match key {
        Key::DateFormat => return options.date_formats.clone(),
        Key::TrueIf => return options.true_words.clone(),
        Key::FalseIf => return options.false_words.clone(),
        Key::NullIf => {
            return options
                .null_words
                .iter()
                .map(|word| String::from_utf8_lossy(word).into())
                .collect();
        }
        Key::Mode if options.mode == Mode::Strict => Some("strict".to_owned()),
        Key::Mode => Some("non-strict".to_owned()),
        Key::Lossless => switch(options.lossless),
        Key::ExactFloats => switch(options.exact_floats),
        Key::FieldsByName => switch(options.fields_by_name),
        Key::NumberFormat => options.number_format.clone(),
        Key::Epoch => options.epoch.map(|unit| unit.name().to_owned()),
        Key::MaxRejects => options.max_rejects.map(|limit| limit.to_string()),
        Key::DecimalSeparator => Some(options.separators.map_or('.', |marks| marks.decimal).into()),
        Key::GroupSeparator => options.separators.and_then(|marks| marks.group).map(String::from),
        Key::TimeZone => options.is_zone_set.then(|| zone_text(&options.zone)),
        Key::Today => options
            .today
            .map(Civil::of)
            .map(|Civil { year, month, day }| format!("{year:04}-{month:02}-{day:02}")),
        _ => None,
    };
    single.into_iter().collect()
}

fn zone_text(zone: &Zone) -> String {
    match zone.fixed_offset() {
        None => zone.name(),
        Some(0) => "UTC".to_owned(),
        Some(seconds) => {
            let sign = if seconds < 0 { '-' } else { '+' };
            format!("{sign}{:02}:{:02}", seconds.abs() / 3600, seconds.abs() / 60 % 60)
        }
    }
}
