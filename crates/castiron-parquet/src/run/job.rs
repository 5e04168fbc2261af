//! What a conversion will do, worked out and checked before anything is written.

use std::path::{Path, PathBuf};

use castiron::Notice;
use castiron_store::{Store, Version, resolved};

use super::plan::plan_run;
use super::receipt::Receipts;
use super::resume::{is_finished, is_finished_in_place};
use super::tables::LogFinder;
use super::targets::{Targets, output_format, targets};
use crate::read::{Listing, Source, is_file_of_rejects, list};
use crate::rewrite::check_codec;
use crate::schema::plan::RunPlan;
use crate::work::in_order;
use crate::{Error, Settings};

/// Endings of files that other tools keep beside a file, and that we cannot renew.
const DIGESTS: [&str; 4] = ["md5", "sha1", "sha256", "sha512"];

/// One file to convert.
pub(super) struct Task {
    pub input: PathBuf,
    pub output: PathBuf,
    /// The input before anything was read of it.
    pub version: Option<Version>,
}

pub(super) struct Job<'a> {
    pub store: &'a Store,
    /// As the user gave it.
    pub input: PathBuf,
    pub plan: RunPlan<'a>,
    pub listing: Listing,
    pub is_folder: bool,
    pub in_place: bool,
    /// The output, if its name decides its format.
    pub named_output: Option<PathBuf>,
    pub pending: Vec<Task>,
    /// The inputs that an earlier run finished.
    pub finished: Vec<PathBuf>,
    pub receipts: Receipts,
    pub notices: Vec<Notice>,
}

impl<'a> Job<'a> {
    pub fn plan(
        store: &'a Store,
        input: &Path,
        output: &Path,
        settings: &'a Settings,
    ) -> Result<Self, Error> {
        let listing = list(store, input)?;
        let is_folder = store.is_folder(input);
        if is_folder {
            store.list_ahead(output);
        }
        let Targets { pairs, in_place } = targets(store, input, output, &listing.inputs)?;
        let versions: Vec<_> = pairs.iter().map(|(input, _)| store.version(input)).collect();
        let named_output = (!is_folder && !in_place).then(|| output.to_owned());
        let format_of = |source: &Source| output_format(source, named_output.as_deref());
        let plan = plan_run(store, input, &listing.inputs, &format_of, settings, in_place)?;
        let mut job = Self {
            store,
            input: input.to_owned(),
            notices: plan.notices.clone(),
            receipts: Receipts::new(&plan, in_place),
            plan,
            listing,
            is_folder,
            in_place,
            named_output: named_output.clone(),
            pending: Vec::new(),
            finished: Vec::new(),
        };
        job.check_tables(input, &pairs)?;
        if let Some(rejects) = &settings.rejects {
            job.check_rejects(rejects, [input, output], &pairs)?;
        }
        let is_done = |(input, output): &(PathBuf, PathBuf), _: &_| {
            let source = Source::open(store, input)?;
            let plan = job.plan.of_file(&source.described(format_of(&source)))?;
            if is_folder {
                check_codec(source.format, settings)?;
            }
            let is_done = match settings.resume {
                true if in_place => is_finished_in_place(store, &source, &plan, &job.receipts),
                true => is_finished(store, &source, output, &plan, &job.receipts)?,
                false => false,
            };
            if !is_done {
                store.check_target(output, settings.overwrite)?;
            }
            Ok(is_done)
        };
        let threads = if pairs.len() > 1 { store.request_threads(settings.threads()) } else { 0 };
        let are_done: Vec<_> = in_order(pairs.iter(), (threads, 64 * threads), is_done, |next| {
            std::iter::from_fn(next).collect::<Result<_, _>>()
        })?;
        for (((input, output), version), is_done) in pairs.into_iter().zip(versions).zip(are_done) {
            if is_done {
                job.finished.push(input);
            } else {
                job.pending.push(Task { input, output, version });
            }
        }
        job.warn_of_digests();
        Ok(job)
    }

    fn check_tables(&mut self, input: &Path, pairs: &[(PathBuf, PathBuf)]) -> Result<(), Error> {
        let settings = self.plan.settings;
        let mut logs = LogFinder::new(self.store, input, &self.listing.left_out);
        let mut of_inputs = None;
        let mut of_outputs = None;
        for (input, output) in pairs {
            if let Some(log) = logs.log_of(output) {
                if self.store.exists(output) && (settings.overwrite || self.in_place) {
                    return Err(log.refuse_replacing(output));
                }
                of_outputs.get_or_insert_with(|| log.warn_of_new_file(output));
            }
            if let Some(log) =
                logs.log_of(input).filter(|log| log.hides_rows() && !settings.raw_files)
            {
                if self.is_folder {
                    return Err(log.refuse_mirroring(input));
                }
                of_inputs = Some(log.warn_of_deleted_rows(input));
            }
        }
        if let Some(rejects) =
            settings.rejects.as_ref().filter(|rejects| self.store.exists(rejects))
            && let Some(log) = logs.log_of(rejects)
            && !is_file_of_rejects(self.store, rejects)
        {
            return Err(log.refuse_replacing(rejects));
        }
        self.notices.extend(of_inputs.into_iter().chain(of_outputs).map(Notice::from));
        Ok(())
    }

    fn check_rejects(
        &mut self,
        rejects: &Path,
        folders: [&Path; 2],
        pairs: &[(PathBuf, PathBuf)],
    ) -> Result<(), Error> {
        let real = resolved(rejects);
        if pairs.iter().any(|(input, output)| resolved(input) == real || resolved(output) == real) {
            let problem = format!(
                "{} cannot hold the rejects: it is an input or an output",
                rejects.display()
            );
            return Err(Error::Usage(problem));
        }
        let is_seen = |inside: &Path| {
            inside.iter().all(|name| !name.to_string_lossy().starts_with(['.', '_']))
        };
        if let Some(folder) =
            folders.iter().find(|folder| real.strip_prefix(resolved(folder)).is_ok_and(is_seen))
        {
            self.notices.push(Notice::from(format!(
                "other tools will read {} as data of {}; move it out, or start its name with _",
                rejects.display(),
                folder.display()
            )));
        }
        Ok(())
    }

    fn warn_of_digests(&mut self) {
        let mut digests = self
            .pending
            .iter()
            .flat_map(|task| DIGESTS.map(|ending| task.output.with_added_extension(ending)));
        if let Some(stale) = digests.find(|path| self.store.exists(path)) {
            self.notices.push(Notice::from(format!(
                "checksums such as {} are of the old files; make them anew",
                stale.display()
            )));
        }
    }
}
