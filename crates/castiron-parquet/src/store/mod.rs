//! All access to files: listing, reading ranges, and writing whole or not at all. No other part of
//! the crate touches the file system.

mod access;
mod attributes;
mod checksum;
mod input;
mod listing;
mod output;
mod paths;
mod scratch;
mod unnamed;
mod writer;

pub(crate) use attributes::receipt;
pub(crate) use input::InputFile;
pub(crate) use listing::{Entry, Walk, names_in, walk};
pub(crate) use output::{OutputFile, check_target, commit_in_order};
pub(crate) use paths::{
    absolute, create_folder, exists, folder_of, is_folder, modified, remove, resolved, size, stamp,
};
pub(crate) use scratch::Scratch;
pub(crate) use writer::OutputWriter;
