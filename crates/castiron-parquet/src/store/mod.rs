//! All access to files and objects: listing, reading ranges, and writing whole or not at all. No
//! other part of the crate touches the file system or the network.

mod access;
mod attributes;
mod checksum;
mod early_sync;
mod input;
mod listing;
mod local_output;
#[cfg(feature = "internal")]
mod memory;
mod output;
mod paths;
mod queries;
mod receipt;
mod remote;
#[cfg(feature = "s3")]
mod s3;
mod scratch;
mod session;
mod unnamed;
mod writer;

pub(crate) use input::InputFile;
pub(crate) use listing::{Entry, Walk};
pub(crate) use output::OutputFile;
pub(crate) use paths::{absolute, folders_above, resolved, scratch_folder};
pub(crate) use scratch::Scratch;
pub(crate) use session::Store;
pub(crate) use writer::OutputWriter;
