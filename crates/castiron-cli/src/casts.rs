//! From a spec file and flags to a spec.

use castiron::internal::{Key, SpecBuilder};
use castiron::{Mode, Options, Spec};
use castiron_parquet::internal::read_spec;
use castiron_parquet::read_schema;

use crate::arguments::Casts;
use crate::failure::Failure;

pub fn spec(arguments: &Casts) -> Result<Spec, Failure> {
    let in_file = |error: castiron::Error| match &arguments.spec {
        Some(path) => Failure::usage(format!("{}: {error}", path.display())),
        None => error.into(),
    };
    let mut spec = match &arguments.spec {
        Some(path) => SpecBuilder::from_bytes(&read_spec(path)?).map_err(in_file)?,
        None => SpecBuilder::default(),
    };
    spec.set_schema(arguments.like.as_ref().map(read_schema).transpose()?);
    arguments.session.set_in(&mut spec.defaults);
    if let Some(mode) = arguments.mode {
        spec.defaults.set(Key::Mode, [mode.name()]);
    }
    if let Some(limit) = &arguments.max_rejects {
        spec.defaults.set(Key::MaxRejects, [limit]);
    }
    if arguments.drop_extra {
        spec.defaults.switch(Key::DropExtra, true);
    }
    for (column, to) in &arguments.casts {
        spec.cast(column, to.clone());
    }
    set_by_column(&mut spec, Key::NumberFormat, &arguments.number_formats, "MODEL")?;
    set_by_column(&mut spec, Key::DateFormat, &arguments.date_formats, "FORMAT")?;
    set_by_column(&mut spec, Key::Epoch, &arguments.epochs, "UNIT")?;
    // The allocator is this program's own, so huge pages surprise nobody.
    spec.build(Options::new(Mode::Strict).with_huge_pages(true)).map_err(|error| match error {
        castiron::Error::InvalidSpec { .. } => in_file(error),
        other => other.into(),
    })
}

/// For a flag that takes `NAME=VALUE`. Both may hold `=`, so the name is found among the cast columns.
fn set_by_column(
    spec: &mut SpecBuilder,
    key: Key,
    all_given: &[String],
    value_name: &str,
) -> Result<(), Failure> {
    let mut by_column: Vec<(&str, Vec<String>)> = Vec::new();
    for given in all_given {
        let mut readings =
            given.rmatch_indices('=').map(|(end, _)| (&given[..end], &given[end + 1..]));
        let Some((name, value)) = readings.find(|(name, _)| spec.has(name)) else {
            let of_schema = spec
                .schema()
                .into_iter()
                .flat_map(|schema| schema.fields())
                .map(|field| field.name());
            let names = spec.columns().iter().map(|column| &column.name).chain(of_schema);
            let names: Vec<_> = names.map(|name| format!("{name:?}")).collect();
            return Err(Failure::usage(format!(
                "--{} {given:?} is not NAME={value_name} for a cast column: {}",
                key.name().replace('_', "-"),
                if names.is_empty() { "there is none".to_owned() } else { names.join(", ") }
            )));
        };
        match by_column.iter_mut().find(|(known, _)| *known == name) {
            None => by_column.push((name, vec![value.to_owned()])),
            Some((_, values)) if key == Key::DateFormat => values.push(value.to_owned()),
            Some(_) => {
                let what = key.name().replace('_', " ");
                return Err(Failure::usage(format!("column {name:?} has two {what}s")));
            }
        }
    }
    by_column.into_iter().for_each(|(name, values)| spec.set(name, key, values));
    Ok(())
}
