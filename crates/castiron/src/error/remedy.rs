//! What would help after an error or a warning. Each front end spells the setting its own way.

use std::fmt;

use crate::Epoch;

/// A setting that does what was probably meant.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Make the values that change fail.
    Lossless,
    /// Print floats in digits that read back.
    ExactFloats,
    /// Read the column by settings that were tried on the failing batch.
    Reading(Box<Reading>),
    /// Leave out what the schema to match lacks.
    DropExtra,
    /// Read this text as NULL.
    NullIf(String),
    /// Read the column as a count from 1970.
    Epoch(Epoch),
    /// Read the column by this strptime format.
    DateFormat(String),
    /// Read the column by a format that the user has to find.
    OtherDateFormat,
    /// Keep the local time of this zone, or of the one that the user knows.
    KeepLocalTime(Option<String>),
    /// Say which zone the values without one are in.
    NameTimeZone,
    /// Match struct fields by name.
    MatchByName,
    /// Cast the column to JSON first.
    ThroughJson,
    /// Cast the column to the type of this name.
    CastTo(String),
    /// Read the sign by an element of the number format.
    SignElement,
    /// Read the text in UTC.
    ReadInUtc,
    /// Match the name of the zone as literal text, so that the session time zone counts.
    LiteralZone,
    /// Give all files one schema.
    Unify,
    /// Count the bad values.
    DryRun,
    /// Turn the bad values into NULL.
    NonStrict,
    /// Keep the values that become NULL.
    KeepRejects,
    /// Go on with a run that stopped.
    Resume,
    /// Replace the output.
    Overwrite,
    /// Convert the files of a table that has a log.
    RawFiles,
}

/// Settings under which a value that failed converts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// Each has all its values, so it takes the place of the one that was given.
    pub settings: Vec<Setting>,
    /// The value.
    pub value: String,
    /// What it becomes, as text. `None` for NULL.
    pub result: Option<String>,
    /// How many values of its batch still fail.
    pub still_failing: usize,
}

/// A key, such as `date_format`, with its values. A switch has none.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Setting {
    /// As a spec file has it.
    pub key: &'static str,
    /// Several, if the key takes a list.
    pub values: Vec<String>,
}

impl Setting {
    #[doc(hidden)]
    pub fn new(key: &'static str, values: &[impl ToString]) -> Self {
        Self { key, values: values.iter().map(ToString::to_string).collect() }
    }
}

/// Spells settings for a column, as flags or as keywords. Its name is empty if it has none.
pub type Spelling = fn(column: &str, settings: &[Setting]) -> String;

impl Remedy {
    /// A sentence that starts with the setting for this column.
    pub fn advice(&self, column: &str, spell: Spelling) -> String {
        let switch = |key| Setting { key, values: Vec::new() };
        let set = |key, value: &str| Setting::new(key, &[value]);
        let (setting, effect) = match self {
            Self::Reading(reading) => return reading.advice(column, spell),
            Self::DropExtra => (switch("drop_extra"), "leaves such columns out"),
            Self::Lossless => (switch("lossless"), "makes such values fail"),
            Self::ExactFloats => (switch("exact_floats"), "prints digits that read back"),
            Self::NullIf(text) => (set("null_if", text), "reads this text as NULL"),
            Self::Epoch(unit) => {
                (set("epoch", unit.name()), "reads this number as a count from 1970")
            }
            Self::DateFormat(format) => {
                (set("date_format", format), "reads the text by that format")
            }
            Self::OtherDateFormat => {
                (set("date_format", "FORMAT"), "reads other spellings, by a strptime format")
            }
            Self::KeepLocalTime(zone) => (
                set("time_zone", zone.as_deref().unwrap_or("ZONE")),
                "keeps the local time, and the type TIMESTAMPTZ(6) the instant",
            ),
            Self::NameTimeZone => (set("time_zone", "ZONE"), "names their zone"),
            Self::MatchByName => {
                (switch("fields_by_name"), "matches them by name, as does a cast of each path")
            }
            Self::ThroughJson => (set("cast", "JSON"), "first reads JSON's escapes"),
            Self::CastTo(name) => (set("cast", name), "keeps such values"),
            Self::SignElement => {
                (set("number_format", "MODEL"), "reads a sign where the model has MI, S or PR")
            }
            Self::ReadInUtc => (set("time_zone", "UTC"), "reads the text in UTC"),
            Self::LiteralZone => (
                set("date_format", "FORMAT"),
                "with that name as literal text reads it in the session time zone",
            ),
            Self::Unify => (switch("unify"), "gives one schema to the files, whose columns differ"),
            Self::DryRun => (switch("dry_run"), "counts the bad values"),
            Self::NonStrict => (set("mode", "non-strict"), "turns bad values into NULL"),
            Self::KeepRejects => (set("rejects", "FILE"), "keeps the values that become NULL"),
            Self::Resume => (switch("resume"), "goes on after the files that are done"),
            Self::Overwrite => (switch("overwrite"), "replaces what is there"),
            Self::RawFiles => {
                (switch("raw_files"), "converts the files as they are, deleted rows and all")
            }
        };
        format!("{} {effect}", spell(column, &[setting]))
    }
}

impl Reading {
    fn advice(&self, column: &str, spell: Spelling) -> String {
        let result = self.result.as_deref().unwrap_or("NULL");
        let text = format!("{} reads {:?} as {result}", spell(column, &self.settings), self.value);
        match self.still_failing {
            0 => text,
            1 => text + ", but one other value of its batch still fails",
            count => text + &format!(", but {count} other values of its batch still fail"),
        }
    }
}

/// What the user should know, although it stopped nothing. It prints without its remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notice {
    /// The column or path. Empty if it has no name, or if none is concerned.
    pub column: String,
    /// What happened.
    pub message: String,
    /// What would help.
    pub remedy: Option<Remedy>,
}

impl Notice {
    #[doc(hidden)]
    pub fn about(column: &str, message: String, remedy: Option<Remedy>) -> Self {
        Self { column: column.to_owned(), message, remedy }
    }

    /// The whole sentence, with its remedy.
    pub fn worded(&self, spell: Spelling) -> String {
        match &self.remedy {
            Some(remedy) => format!("{self}; {}", remedy.advice(&self.column, spell)),
            None => self.to_string(),
        }
    }
}

#[doc(hidden)]
impl From<String> for Notice {
    fn from(message: String) -> Self {
        Self { column: String::new(), message, remedy: None }
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.column.is_empty() {
            write!(f, "column {:?}: ", self.column)?;
        }
        f.write_str(&self.message)
    }
}
