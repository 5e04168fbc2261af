//! The words by which the command and the Python package recognize an error. `Error::Usage` and a
//! file's `cause` hold only text, so the side that writes it and the side that reads it share these.

/// In `Error::Usage`: a cast names no column of the file.
pub const NO_COLUMN: &str = "has no column";
/// In `Error::Usage`: the input belongs to a table that keeps a log.
pub const MIRROR: &str = "A mirror of its raw files";
/// In a cause, as arrow-ipc puts it: batches with different dictionaries go to an IPC file.
pub const NEW_DICTIONARY: &str = "Dictionary replacement";
