//! Converts or checks one file.

use std::collections::HashSet;
use std::path::Path;

use castiron::Notice;
use castiron::internal::walk::holds;
use castiron_store::OutputFile;

use super::ledger;
use super::meter::Meter;
use super::rejects::FileRejects;
use crate::format::Format;
use crate::read::{Contents, Source};
use crate::schema::casts::FileCast;
use crate::schema::metadata::lost_index;
use crate::schema::plan::RunPlan;
use crate::work::{FileRun, Spool, Tally};
use crate::{Error, Summary, rewrite, splice};

pub(super) struct Output<'a> {
    pub file: &'a OutputFile,
    pub format: Format,
    /// Whether it is one file of a folder.
    pub has_siblings: bool,
}

/// Without an output, it only finds the values that fail or change. It starts so many `threads`.
pub(super) fn convert_file(
    source: &Source,
    output: Option<Output<'_>>,
    run_plan: &RunPlan<'_>,
    threads: usize,
    mut rejects: Option<FileRejects<'_>>,
    meter: &Meter<'_>,
) -> Result<Summary, Error> {
    let path: &Path = &source.path;
    let format = output.as_ref().map_or(source.format, |output| output.format);
    let is_spliced = source.format == Format::Parquet && format == Format::Parquet;
    let settings = run_plan.settings;
    let described = source.described(format);
    let mut plan = run_plan.of_file(&described)?;
    let mut summary = Summary { files: 1, ..Summary::default() };
    summary.dropped_columns.extend(plan.dropped.iter().cloned());
    for cast in &mut plan.casts {
        let mut loses_nanoseconds = false;
        if let (Contents::Parquet(parquet), Some(column)) = (&source.contents, cast.index)
            && (!is_spliced || cast.renews_int96(&described.int96[column]))
        {
            let read = parquet.lossless_field(column)?;
            loses_nanoseconds = read.loses_nanoseconds;
            *cast = cast.reading(&read.field)?;
        }
        // pandas goes by a folder's first file, and only a spliced file's schema is written last.
        cast.may_hold_nulls = output.as_ref().is_some_and(|output| output.has_siblings)
            || (!is_spliced && cast.output.is_nullable());
        ledger::add_column(&mut summary, path, cast, loses_nanoseconds);
    }
    let casts = &plan.casts;
    if (source.format == Format::Parquet) != (format == Format::Parquet) {
        summary.notices.extend(lost_orders(source, casts).map(Notice::from));
    }
    if let Some(index) = lost_index(source.schema.metadata(), &plan) {
        let message = "it is NULL in the files where pandas kept it as a range in the metadata; write them with index=True";
        summary.notices.push(Notice::about(index, message.to_owned(), None));
    }
    let spool = rejects.as_ref().and(settings.rejects.as_deref()).map(Spool::new);
    let progress = meter.of_file(source.size());
    let run = FileRun {
        plan: &plan,
        settings,
        threads,
        rejects: spool.as_ref(),
        record: &mut |rows, tallies: &[Tally]| {
            ledger::add_rows(&mut summary, path, casts, rows, tallies);
            rejects.as_mut().map_or(Ok(()), |rejects| rejects.add(tallies))
        },
        output: output.map(|output| output.file),
        progress: &progress,
    };
    match &source.contents {
        Contents::Parquet(parquet) if is_spliced => splice::splice(parquet, run)?,
        Contents::Parquet(parquet) => rewrite::from_parquet(parquet, format, run)?,
        Contents::Arrow(ipc) => rewrite::from_ipc(ipc, format, run)?,
    }
    progress(u64::MAX)?;
    Ok(summary)
}

/// A warning for each ordered dictionary, such as a pandas category, on its way to the other format.
fn lost_orders(source: &Source, casts: &[FileCast]) -> impl Iterator<Item = String> {
    let fields = source.schema.fields().iter().enumerate();
    let cast: HashSet<_> = casts.iter().filter_map(|cast| cast.index).collect();
    let others = fields.filter(move |(index, _)| !cast.contains(index));
    let ordered =
        others.filter(|(_, field)| holds(field, &|part| part.dict_is_ordered() == Some(true)));
    ordered.map(|(_, field)| {
        format!("column {:?} keeps its values, but not the order of its categories", field.name())
    })
}
