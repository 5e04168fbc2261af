//! The native part of the Python package. `python/castiron/_native.pyi` describes it to Python.

mod batches;
mod capsule;
mod columns;
mod convert;
mod keywords;
mod plan;
mod polars;
mod pool;
mod problem;
mod recent;
mod rejects;
mod stream;
mod suggest;
mod validate;

use std::ffi::OsString;

use pyo3::prelude::*;

/// It serves this module alone, and keeps freed pages, whose faults would cost more than most casts.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs a command line, and returns the exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| castiron_cli::main(arguments))
}

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        batches::{cast_data, rejects_of_data, without_pandas_types},
        columns::{Limits, cast_column, cast_table, rejects_of_column, rejects_of_table},
        command,
        convert::convert,
        stream::{Array, Stream},
        suggest::{
            normalized_spec, read_spec, suggest_for_columns, suggest_for_data, suggest_for_files,
        },
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        // Arrow and Parquet panic on some damaged input. Each panic becomes an exception with its
        // message, so none is printed. The hook is this module's alone.
        std::panic::set_hook(Box::new(|_| {}));
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
