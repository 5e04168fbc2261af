//! Takes fields and arrays from other libraries.
//!
//! The interface gives no sizes of buffers, so a producer is trusted that its pointers lead to as
//! much memory as its lengths say. All else is checked, in `counts.rs` and `validate.rs`.

use std::ffi::CStr;
use std::sync::Arc;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi_and_data_type};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, make_array};
use arrow_schema::{DataType, Field, FieldRef};
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::{ARRAY, SCHEMA, STREAM, counts};
use crate::problem::{Problem, guarded};

/// Arrow's code recurses. This is room for SQL's 100 levels, at two of Arrow's for a map.
const DEEPEST: usize = 210;

pub type Arrays = Box<dyn Iterator<Item = Result<ArrayRef, Problem>> + Send>;

/// Its arrays are not validated yet.
pub struct Imported {
    pub field: FieldRef,
    pub arrays: Arrays,
    pub is_stream: bool,
}

fn pointer<T>(capsule: &Bound<'_, PyAny>, name: &CStr) -> PyResult<*mut T> {
    Ok(capsule.cast::<PyCapsule>()?.pointer_checked(Some(name))?.cast().as_ptr())
}

fn is_released(what: &str) -> Problem {
    Problem::wrong_value(format_args!("the {what} has been used already"))
}

fn is_shallow(schema: &FFI_ArrowSchema, levels: usize) -> bool {
    levels > 0
        && schema.children().chain(schema.dictionary()).all(|child| is_shallow(child, levels - 1))
}

fn to_field(schema: &FFI_ArrowSchema) -> Result<Field, Problem> {
    if schema.release().is_none() {
        return Err(is_released("schema"));
    }
    guarded(Problem::invalid_data, || {
        if !is_shallow(schema, DEEPEST) {
            return Err(Problem::wrong_type("the type nests more than 100 levels deep"));
        }
        Field::try_from(schema).map_err(Problem::wrong_type)
    })
}

fn to_array(mut contents: FFI_ArrowArray, data_type: &DataType) -> Result<ArrayRef, Problem> {
    counts::check(&mut contents, data_type).map_err(Problem::invalid_data)?;
    guarded(Problem::invalid_data, || {
        // SAFETY: its producer gave it this type. No value is read before it is validated.
        let data = unsafe { from_ffi_and_data_type(contents, data_type.clone()) };
        let data = data.map_err(Problem::invalid_data)?;
        data.validate().map_err(Problem::invalid_data)?;
        Ok(make_array(data))
    })
}

fn field_in(capsule: &Bound<'_, PyAny>) -> PyResult<Field> {
    let schema = pointer::<FFI_ArrowSchema>(capsule, SCHEMA)?;
    // SAFETY: a capsule of this name holds this struct, and outlives the reference.
    Ok(to_field(unsafe { &*schema })?)
}

/// The field of an Arrow type, field or schema.
pub fn field(object: &Bound<'_, PyAny>) -> PyResult<Field> {
    field_in(&object.call_method0(intern!(object.py(), "__arrow_c_schema__"))?)
}

pub fn data(object: &Bound<'_, PyAny>) -> PyResult<Imported> {
    let py = object.py();
    if let Some(export) = object.getattr_opt(intern!(py, "__arrow_c_stream__"))? {
        stream(&export.call0()?)
    } else if let Some(export) = object.getattr_opt(intern!(py, "__arrow_c_array__"))? {
        let (schema, contents) = export.call0()?.extract()?;
        array(&schema, &contents)
    } else {
        Err(PyTypeError::new_err(format!(
            "{} is not Arrow data: pass a column or a table of pyarrow, Polars or pandas, or \
             anything with __arrow_c_stream__ or __arrow_c_array__",
            object.get_type().name()?
        )))
    }
}

fn array(schema: &Bound<'_, PyAny>, capsule: &Bound<'_, PyAny>) -> PyResult<Imported> {
    let field = field_in(schema)?;
    // SAFETY: a capsule of this name holds this struct, and the consumer is to move it out.
    let contents = unsafe { FFI_ArrowArray::from_raw(pointer(capsule, ARRAY)?) };
    if contents.is_released() {
        return Err(is_released("array").into());
    }
    let array = to_array(contents, field.data_type())?;
    let arrays = Box::new(std::iter::once(Ok(array)));
    Ok(Imported { field: Arc::new(field), arrays, is_stream: false })
}

fn stream(capsule: &Bound<'_, PyAny>) -> PyResult<Imported> {
    // SAFETY: a capsule of this name holds this struct, and the consumer is to move it out.
    let mut stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer(capsule, STREAM)?) };
    let callbacks = stream.release().and(stream.get_schema()).zip(stream.get_next());
    let (get_schema, get_next) = callbacks.ok_or_else(|| is_released("stream"))?;
    let mut schema = FFI_ArrowSchema::empty();
    // SAFETY: the stream is not released, and both pointers are to live values.
    if unsafe { get_schema(&raw mut stream, &raw mut schema) } != 0 {
        return Err(last_error(&mut stream).into());
    }
    let field = Arc::new(to_field(&schema)?);
    let data_type = field.data_type().clone();
    let next = move || {
        let mut contents = FFI_ArrowArray::empty();
        // SAFETY: as above.
        if unsafe { get_next(&raw mut stream, &raw mut contents) } != 0 {
            return Some(Err(last_error(&mut stream)));
        }
        (!contents.is_released()).then(|| to_array(contents, &data_type))
    };
    Ok(Imported { field, arrays: Box::new(std::iter::from_fn(next)), is_stream: true })
}

/// Why the last call of a stream failed.
fn last_error(stream: &mut FFI_ArrowArrayStream) -> Problem {
    // SAFETY: the stream is not released, and its text, if any, lives until its next call.
    let text = unsafe {
        let text = stream.get_last_error().map(|get| get(stream)).filter(|text| !text.is_null());
        text.map(|text| CStr::from_ptr(text).to_string_lossy())
    };
    Problem::unreadable(text.unwrap_or("it gives no reason".into()))
}
