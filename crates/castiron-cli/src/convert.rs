//! `castiron convert`.

use castiron_parquet::Settings;
use castiron_parquet::internal::Job;

use crate::arguments::Convert;
use crate::failure::{Failure, warn};
use crate::{casts, progress, spelling};

pub fn run(arguments: Convert) -> Result<String, Failure> {
    let settings = settings(&arguments)?;
    let output = if arguments.dry_run { None } else { arguments.output.as_deref() };
    let has_spec = arguments.columns.spec.is_some();
    let spell = if has_spec { spelling::spec_keys } else { spelling::flags };
    let job = Job {
        input: &arguments.input,
        output,
        settings: &settings,
        spell,
        shares_separators: !has_spec,
    };
    let (warnings, result) =
        progress::shown(settings.clone(), |settings| Job { settings, ..job }.run());
    warnings.iter().for_each(|warning| warn(warning));
    let summary = result.map_err(|error| {
        let hints = job.hints(&error);
        Failure::from(error).with_hints(hints)
    })?;
    Ok(if arguments.json { job.json(&summary) } else { job.text(&summary) })
}

fn settings(arguments: &Convert) -> Result<Settings, Failure> {
    let spec = casts::spec(&arguments.columns)?;
    let options = spec.options().clone();
    // A spec file can turn these on too.
    let mut settings = Settings::new()
        .with_overwrite(arguments.overwrite)
        .with_resume(arguments.resume)
        .with_raw_files(arguments.raw_files)
        .with_spec(spec)?;
    if arguments.unify {
        settings = settings.with_unify(options);
    }
    if let Some(compression) = arguments.compression {
        settings = settings.with_compression(compression);
    }
    if let Some(threads) = arguments.threads {
        settings = settings.with_threads(threads);
    }
    if let Some(path) = &arguments.rejects {
        settings = settings.with_rejects(path);
    }
    Ok(settings)
}
