//! Spells the settings of a hint, so that they can be pasted.

use castiron::Setting;
use castiron::internal::Key;
use castiron::internal::toml::{assignment, header, quoted};

/// As a shell takes them.
pub fn flags(column: &str, settings: &[Setting]) -> String {
    let mut words = Vec::new();
    for Setting { key, values, .. } in settings {
        // That key has no flag of its own, and this one does the same to struct fields.
        let name = if *key == "fields_by_name" { "unify" } else { key };
        let flag = format!("--{}", name.replace('_', "-"));
        if values.is_empty() {
            words.push(flag.clone());
        }
        let known = Key::named(key);
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "/_+-:".contains(letter);
        for value in values {
            words.push(flag.clone());
            words.push(match known {
                None if *key == "cast" => for_shell(&format!("{column}={value}")),
                Some(key) if key.is_format() => for_shell(&format!("{column}={value}")),
                Some(Key::NullIf) => for_shell(value),
                _ if !value.is_empty() && value.chars().all(is_plain) => value.clone(),
                _ => for_shell(value),
            });
        }
    }
    words.join(" ")
}

/// For a run with a spec file. A flag would not override what a column has of its own there.
pub fn spec_keys(column: &str, settings: &[Setting]) -> String {
    let mut lines = Vec::new();
    for Setting { key, values, .. } in settings {
        lines.push(match Key::named(key) {
            None if *key == "cast" => format!("type = {}", quoted(&values.concat())),
            Some(Key::Lossless | Key::ExactFloats | Key::Mode | Key::TimeZone) => {
                return flags(column, settings);
            }
            Some(key) if key.is_option() => assignment(key, values),
            _ => return flags(column, settings),
        });
    }
    format!("{} under {}", lines.join(" and "), header(column))
}

fn for_shell(text: &str) -> String {
    if !text.contains(char::is_control) {
        return format!("'{}'", text.replace('\'', r"'\''"));
    }
    // Only this form has escapes, which keep a hint on one line.
    let mut out = String::from("$'");
    for letter in text.chars() {
        if letter.is_control() || matches!(letter, '\'' | '\\') {
            out.extend(letter.to_string().bytes().map(|byte| format!("\\x{byte:02x}")));
        } else {
            out.push(letter);
        }
    }
    out + "'"
}
