//! What the command, the Python package and the fuzzers need. It is no part of the API, and may
//! change in any release.

pub use crate::error::panic_message;
pub use crate::read::read_spec;
pub use crate::report::{Job, counted, nullability, printable, stored_type_json, table, type_name};
#[cfg(feature = "internal")]
pub use crate::run::in_memory::InMemory;
pub use crate::schema::metadata::without_pandas_types;
