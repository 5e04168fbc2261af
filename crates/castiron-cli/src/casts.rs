//! The options of each cast column.

use std::collections::HashMap;

use castiron::{Options, TargetType};

use crate::arguments::Casts;
use crate::failure::Failure;

/// Each column or path, with its type and the options that apply to it.
pub fn with_options(arguments: &Casts) -> Result<Vec<(&str, &TargetType, Options)>, Failure> {
    let options = arguments.session.options(arguments.mode.mode())?;
    let models = by_column(arguments, &arguments.number_formats, "--number-format", "MODEL")?;
    let formats = by_column(arguments, &arguments.date_formats, "--date-format", "FORMAT")?;
    let epochs = by_column(arguments, &arguments.epochs, "--epoch", "UNIT")?;
    let mut casts = Vec::new();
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
        casts.push((column.as_str(), to, options));
    }
    Ok(casts)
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
    for given in all_given {
        let readings = arguments.casts.iter().filter_map(|(name, _)| {
            Some((name.as_str(), given.strip_prefix(name)?.strip_prefix('=')?))
        });
        let Some((name, value)) = readings.max_by_key(|(name, _)| name.len()) else {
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
