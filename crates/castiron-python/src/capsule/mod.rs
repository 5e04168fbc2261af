//! The Arrow PyCapsule interface, by which data comes and goes without a copy.
#![expect(unsafe_code)]

mod counts;
pub mod export;
pub mod import;

use std::ffi::CStr;

const SCHEMA: &CStr = c"arrow_schema";
const ARRAY: &CStr = c"arrow_array";
const STREAM: &CStr = c"arrow_array_stream";
