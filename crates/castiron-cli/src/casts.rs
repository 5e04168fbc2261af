//! From flags to a spec, and from a remedy back to its flag.

use std::collections::{HashMap, HashSet};

use castiron::Spec;

use crate::arguments::Casts;
use crate::failure::Failure;

pub fn spec(arguments: &Casts) -> Result<Spec, Failure> {
    let options = arguments.session.options(arguments.mode.mode())?;
    let models = by_column(arguments, &arguments.number_formats, "--number-format", "MODEL")?;
    let formats = by_column(arguments, &arguments.date_formats, "--date-format", "FORMAT")?;
    let epochs = by_column(arguments, &arguments.epochs, "--epoch", "UNIT")?;
    let mut spec = Spec::new(options.clone());
    for (column, to) in &arguments.casts {
        let mut options = options.clone();
        if let Some(model) = models.get(column.as_str()) {
            options = options.with_number_format(model);
        }
        if let Some(format) = formats.get(column.as_str()) {
            options = options.with_date_format(format);
        }
        if let Some(unit) = epochs.get(column.as_str()) {
            options = options.with_epoch(unit.parse()?);
        }
        spec = spec.with_column_options(column, to.clone(), options);
    }
    Ok(spec)
}

/// A setting as a shell takes it.
pub fn flag(key: &str, column: Option<&str>, value: Option<&str>) -> String {
    let flag = format!("--{}", key.replace('_', "-"));
    let quoted = |text: &str| format!("'{}'", text.replace('\'', r"'\''"));
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "/_+-:".contains(letter);
    match (column, value) {
        (_, None) => flag,
        (Some(column), Some(value)) => format!("{flag} {}", quoted(&format!("{column}={value}"))),
        (None, Some(value)) if key != "null_if" && value.chars().all(is_plain) => {
            format!("{flag} {value}")
        }
        (None, Some(value)) => format!("{flag} {}", quoted(value)),
    }
}

/// The values of a flag that takes `NAME=VALUE`. Both may hold `=`, so the name is found among the
/// cast columns.
fn by_column<'a>(
    arguments: &'a Casts,
    all_given: &'a [String],
    flag: &str,
    value_name: &str,
) -> Result<HashMap<&'a str, &'a str>, Failure> {
    let mut values = HashMap::new();
    let names: HashSet<_> = arguments.casts.iter().map(|(name, _)| name.as_str()).collect();
    for given in all_given {
        let mut readings =
            given.rmatch_indices('=').map(|(end, _)| (&given[..end], &given[end + 1..]));
        let Some((name, value)) = readings.find(|(name, _)| names.contains(name)) else {
            let names: Vec<_> =
                arguments.casts.iter().map(|(name, _)| format!("{name:?}")).collect();
            return Err(Failure::usage(format!(
                "{flag} {given:?} is not NAME={value_name} for a cast column: {}",
                if names.is_empty() { "there is none".to_owned() } else { names.join(", ") }
            )));
        };
        if values.insert(name, value).is_some() {
            let what = flag.trim_start_matches('-').replace('-', " ");
            return Err(Failure::usage(format!("column {name:?} has two {what}s")));
        }
    }
    Ok(values)
}
