//! Hands fields and arrays to other libraries. Arrow's own exporter takes only streams of tables.

use std::ffi::{CString, c_char, c_int};

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{Array, ArrayRef};
use arrow_schema::{Field, FieldRef};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::{ARRAY, SCHEMA, STREAM};
use crate::problem::{Problem, c_text, guarded};

/// The same number on every system.
const EINVAL: c_int = 22;

type Capsule<'py> = PyResult<Bound<'py, PyCapsule>>;

fn to_schema(field: &Field) -> Result<FFI_ArrowSchema, Problem> {
    guarded(Problem::wrong_value, || FFI_ArrowSchema::try_from(field).map_err(Problem::wrong_type))
}

pub fn field<'py>(py: Python<'py>, field: &Field) -> Capsule<'py> {
    PyCapsule::new_with_value(py, to_schema(field)?, SCHEMA)
}

pub fn array<'py>(py: Python<'py>, array: &dyn Array) -> Capsule<'py> {
    PyCapsule::new_with_value(py, FFI_ArrowArray::new(&array.to_data()), ARRAY)
}

/// The consumer may call `next` from any thread, with or without the interpreter's lock.
pub fn stream<'py>(
    py: Python<'py>,
    field: FieldRef,
    next: impl FnMut() -> Result<Option<ArrayRef>, Problem> + Send + 'static,
) -> Capsule<'py> {
    let state = Box::new(State { field, next: Box::new(next), error: CString::default() });
    // SAFETY: the callbacks below keep the interface's rules, for private data that is a `State`.
    let stream = unsafe {
        FFI_ArrowArrayStream::new_unchecked(
            Some(get_schema),
            Some(get_next),
            Some(get_last_error),
            Some(release),
            Box::into_raw(state).cast(),
        )
    };
    PyCapsule::new_with_value(py, stream, STREAM)
}

struct State {
    field: FieldRef,
    next: Box<dyn FnMut() -> Result<Option<ArrayRef>, Problem> + Send>,
    error: CString,
}

/// Writes what `make` gives to `out`, or keeps its error.
///
/// # Safety
///
/// `stream` is one of ours that is not released or in use, and `out` may be written.
unsafe fn answer<T>(
    stream: *mut FFI_ArrowArrayStream,
    out: *mut T,
    make: impl FnOnce(&mut State) -> Result<T, Problem>,
) -> c_int {
    // SAFETY: such a stream owns a `State`.
    let state = unsafe { &mut *(*stream).private_data().cast::<State>() };
    match guarded(Problem::bug, || make(state)) {
        Ok(value) => {
            // SAFETY: the caller's promise. What was there is not dropped: it may be uninitialized.
            unsafe { out.write_unaligned(value) };
            0
        }
        Err(problem) => {
            state.error = c_text(&problem.message);
            EINVAL
        }
    }
}

unsafe extern "C" fn get_schema(
    stream: *mut FFI_ArrowArrayStream,
    out: *mut FFI_ArrowSchema,
) -> c_int {
    // SAFETY: the interface asks of a consumer what `answer` needs.
    unsafe { answer(stream, out, |state| to_schema(&state.field)) }
}

unsafe extern "C" fn get_next(
    stream: *mut FFI_ArrowArrayStream,
    out: *mut FFI_ArrowArray,
) -> c_int {
    let next = |state: &mut State| {
        let export = |array: ArrayRef| FFI_ArrowArray::new(&array.to_data());
        Ok((state.next)()?.map_or_else(FFI_ArrowArray::empty, export))
    };
    // SAFETY: the interface asks of a consumer what `answer` needs.
    unsafe { answer(stream, out, next) }
}

unsafe extern "C" fn get_last_error(stream: *mut FFI_ArrowArrayStream) -> *const c_char {
    // SAFETY: the stream is not released, so it owns a `State`.
    unsafe { (*(*stream).private_data().cast::<State>()).error.as_ptr() }
}

unsafe extern "C" fn release(stream: *mut FFI_ArrowArrayStream) {
    // SAFETY: the private data came from a `Box`. This runs once, since it takes itself away.
    unsafe {
        drop(Box::from_raw((*stream).private_data().cast::<State>()));
        (*stream).set_release(None);
    }
}
