//! The casts between flat types. Each is a scalar rule, and a fast path where that pays.

pub(crate) mod binary;
pub(crate) mod format;
pub(crate) mod ip;
pub(crate) mod number;
mod shapes;
pub(crate) mod temporal;
pub(crate) mod text;
