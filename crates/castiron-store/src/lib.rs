//! All access to files and objects: listing, reading ranges, and writing whole or not at all. It
//! serves castiron's own crates, and may change in any release.

mod access;
mod attributes;
mod checksum;
mod early_sync;
mod error;
mod input;
mod listing;
mod local_output;
mod lock;
#[cfg(feature = "internal")]
mod memory;
mod output;
mod paths;
mod queries;
mod receipt;
mod remote;
#[cfg(feature = "s3")]
pub mod s3;
mod scratch;
mod session;
mod unnamed;
mod version;
mod writer;

pub use error::Error;
pub use input::{Cursor, InputFile, read_start};
pub use listing::{Entry, Walk};
pub use lock::Lock;
pub use output::OutputFile;
pub use paths::{absolute, folders_above, resolved, scratch_folder};
pub use remote::is_remote;
pub use scratch::Scratch;
pub use session::Store;
pub use version::Version;
pub use writer::OutputWriter;
