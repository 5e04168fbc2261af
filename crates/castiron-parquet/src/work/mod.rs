//! What both ways of converting a file share.

mod ahead;
mod apply;
mod ordered;
mod pieces;
mod spool;
mod tally;

use castiron_store::OutputFile;

pub(crate) use ahead::Threads;
pub(crate) use apply::Applied;
pub(crate) use ordered::in_order;
pub(crate) use pieces::{all_or_earliest, in_pieces};
pub(crate) use spool::{Lost, LostValues, Spool};
pub(crate) use tally::Tally;

use crate::schema::plan::FilePlan;
use crate::{Error, Settings};

/// Takes a count of rows that are done, with a tally for each cast.
pub(crate) type Record<'a> = &'a mut dyn FnMut(usize, &[Tally]) -> Result<(), Error>;

/// What the conversion of one file works with.
pub(crate) struct FileRun<'a> {
    pub plan: &'a FilePlan,
    pub settings: &'a Settings,
    /// How many threads to start. None, if other files keep the cores busy.
    pub threads: usize,
    /// If tallies are to keep every lost value, they do so in siblings of this.
    pub rejects: Option<&'a Spool>,
    pub record: Record<'a>,
    /// `None` in a dry run.
    pub output: Option<&'a OutputFile>,
    /// Takes the bytes that were just done, and fails if the run is to stop.
    pub progress: &'a (dyn Fn(u64) -> Result<(), Error> + Sync),
}
