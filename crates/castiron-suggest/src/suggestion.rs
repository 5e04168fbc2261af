//! A suggested spec, and its comments.

use std::fmt::{self, Write};

use castiron::internal::toml::quoted;
use castiron::internal::{ColumnKeys, Key, Keys, SpecBuilder, shorten};
use castiron::{Mode, Options, Spec, TargetType};

/// A type and its options, with what they make of one value.
pub(crate) struct Choice {
    pub to: TargetType,
    pub keys: Keys,
    pub value: String,
    pub result: String,
}

pub(crate) struct Verdict {
    pub chosen: Option<Choice>,
    /// Why none was chosen.
    pub doubt: Option<String>,
    pub others: Vec<Choice>,
}

/// A spec for the text columns of a table. It prints as a spec file, with comments for its reviewer.
#[derive(Clone, Debug)]
pub struct Suggestion {
    spec: Spec,
    text: String,
}

impl Choice {
    fn column(&self, name: &str) -> ColumnKeys {
        ColumnKeys {
            name: name.to_owned(),
            to: Some(self.to.clone()),
            keys: self.keys.clone(),
            line: None,
        }
    }

    fn example(&self) -> String {
        let has_short_year =
            self.keys.get(Key::DateFormat).iter().any(|format| format.contains("%y"));
        let century = if has_short_year { ", with years from 1969 to 2068" } else { "" };
        format!("{} becomes {}{century}", quoted(&shorten(&self.value)), self.result)
    }
}

impl Suggestion {
    pub(crate) fn new(columns: &[(&str, Verdict)], needs_unify: bool) -> Self {
        let mut builder = SpecBuilder::default();
        // So that a value of another night fails, and is not rounded.
        builder.defaults.switch(Key::Lossless, true);
        let mut text = builder.to_string();
        if needs_unify {
            builder.defaults.switch(Key::Unify, true);
            text += "# Some files lack one of these columns, or spell it in another case.\n# This gives the other columns one type in all files too.\nunify = true\n";
        }
        for (name, Verdict { chosen, doubt, others }) in columns {
            text.push('\n');
            if let Some(chosen) = chosen {
                _ = write!(text, "# {}\n{}", chosen.example(), chosen.column(name));
                builder.push(chosen.column(name));
            }
            if let Some(doubt) = doubt {
                _ = writeln!(text, "# {} stays text, since {doubt}.", quoted(name));
            }
            for other in others {
                let verb = if chosen.is_some() { "also be" } else { "be" };
                _ = writeln!(text, "# It can {verb} read so that {}:", other.example());
                // Under a column's own header, only the keys are replaced.
                for line in
                    other.column(name).to_string().lines().skip(usize::from(chosen.is_some()))
                {
                    _ = writeln!(text, "#   {line}");
                }
            }
        }
        // Each column's options have been used in a cast.
        let spec = builder.build(Options::new(Mode::Strict)).unwrap_or_default();
        Self { spec, text }
    }

    /// It converts every row that was read, in strict mode and with no value changed.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }
}

impl fmt::Display for Suggestion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
