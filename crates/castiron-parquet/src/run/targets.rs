//! Where each input file goes, and that this overwrites no input unasked.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use castiron_store::{Store, absolute, resolved};

use crate::Error;
use crate::format::Format;
use crate::read::Source;

pub(super) struct Targets {
    /// Each input with its output. A file that is there under two names and changes in place comes once.
    pub pairs: Vec<(PathBuf, PathBuf)>,
    pub in_place: bool,
}

fn usage(output: &Path, message: &str) -> Error {
    Error::Usage(format!("{}: {message}", output.display()))
}

pub(super) fn targets(
    store: &Store,
    input: &Path,
    output: &Path,
    files: &[PathBuf],
) -> Result<Targets, Error> {
    let from = resolved(input);
    let to = resolved(output);
    check_kinds(store, input, output, &from, &to)?;
    // The user names the same place twice. A link that merely leads there may be a surprise.
    let in_place = from == to && (absolute(output) == to || absolute(output) == absolute(input));

    let is_mirror = store.is_folder(input);
    let real_inputs: HashSet<_> = files.iter().map(|file| resolved(file)).collect();
    let mut taken = HashMap::new();
    let mut pairs = Vec::new();
    for file in files {
        let target = match file.strip_prefix(input) {
            Ok(inside) if is_mirror => output.join(inside),
            _ => output.to_owned(),
        };
        let real = resolved(&target);
        if !in_place && (real_inputs.contains(&real) || real.starts_with(&from)) {
            let problem = format!(
                "through a link, this is {}, which belongs to the input; to convert in place, give the same path twice",
                real.display()
            );
            return Err(usage(&target, &problem));
        }
        match taken.insert(real, file) {
            None => pairs.push((file.clone(), target)),
            Some(_) if in_place => {}
            Some(other) => {
                return Err(usage(
                    &target,
                    &format!("through a link, this is also the output of {}", other.display()),
                ));
            }
        }
    }
    Ok(Targets { pairs, in_place })
}

/// `from` and `to` are the two paths with links followed.
fn check_kinds(
    store: &Store,
    input: &Path,
    output: &Path,
    from: &Path,
    to: &Path,
) -> Result<(), Error> {
    let problem = match store.is_folder(input) {
        false if store.is_folder(output) => {
            "the input is one file, so the output must be a file too, not a folder"
        }
        false if Format::of_name(output).is_none() && from != to => {
            "the output's name must end in .parquet or .arrow"
        }
        true if store.exists(output) && !store.is_folder(output) => {
            "the input is a folder, so the output must be a folder too"
        }
        true if from != to && (to.starts_with(from) || from.starts_with(to)) => {
            "neither folder may lie inside the other"
        }
        _ => return Ok(()),
    };
    Err(usage(output, problem))
}

/// A file keeps its format, unless the name of its output asks for another.
pub(super) fn output_format(source: &Source, named_output: Option<&Path>) -> Format {
    let Some(output) = named_output else { return source.format };
    // Streams are often called `.arrow` too, so only a change of ending asks for a file.
    let stays_a_stream =
        source.format == Format::ArrowStream && source.path.extension() == output.extension();
    match Format::of_name(output) {
        Some(Format::ArrowFile) if stays_a_stream => source.format,
        asked => asked.unwrap_or(source.format),
    }
}
