//! Receipts, which say what an output was made from.

use std::fmt::Write;

use castiron::Options;
use castiron::internal::released_text;

use crate::Settings;
use crate::schema::plan::RunPlan;

/// What stands for the input in the receipt of a file that has replaced it.
pub(super) const IN_PLACE: &str = "in-place";

/// The checksums of a run's settings. A receipt is the fingerprint of an input, and one of these.
pub(super) struct Receipts {
    /// First that of this release, and then all that format version 2 could have had.
    checksums: Vec<String>,
}

impl Receipts {
    /// In place, only the casts count: a run that also unifies must not cast a finished file again.
    pub fn new(plan: &RunPlan<'_>, in_place: bool) -> Self {
        let settings = plan.settings;
        let mut lines: Vec<_> = (settings.spec.columns())
            .map(|(name, to, options)| {
                format!("column {}:{name} {to} {}", name.len(), options.settings_text())
            })
            .collect();
        lines.sort();
        if settings.unify && !in_place {
            lines.push(format!("unify {}", settings.spec.options().settings_text()));
        }
        let checksum = |text: &str| format!("{:08x}", crc32fast::hash(text.as_bytes()));
        let mut checksums = vec![format!("v3:{}", checksum(&lines.join("\n")))];
        if !settings.resume {
            return Self { checksums };
        }

        let common = plan.common.iter().flat_map(|common| common.columns());
        let fields = format!(" {:?}", common.map(|column| &column.field).collect::<Vec<_>>());
        for level in ["Portable", "Avx2", "Avx512", "Neon"] {
            for huge_pages in [true, false] {
                let print = |options: &Options| released_text(options, huge_pages, level);
                checksums.push(checksum(&version_2(
                    settings,
                    (!in_place).then_some(&fields),
                    print,
                )));
            }
        }
        Self { checksums }
    }

    pub fn of(&self, input: &str) -> String {
        format!("{input} {}", self.checksums[0])
    }

    pub fn accepts(&self, receipt: &str, input: &str) -> bool {
        self.checksums.iter().any(|checksum| receipt == format!("{input} {checksum}"))
    }
}

/// The text that format version 2 hashed. Unless it was in place, it ends with the common `fields`.
fn version_2(
    settings: &Settings,
    fields: Option<&String>,
    print: impl Fn(&Options) -> String,
) -> String {
    let casts = settings
        .spec
        .columns()
        .map(|(name, to, options)| format!("({name:?}, {to:?}, {})", print(options)));
    let mut text = format!("[{}]", casts.collect::<Vec<_>>().join(", "));
    match fields {
        Some(fields) if settings.unify => {
            _ = write!(text, " Some({}){fields}", print(settings.spec.options()))
        }
        Some(fields) => _ = write!(text, " None{fields}"),
        None => {}
    }
    text
}
