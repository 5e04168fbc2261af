//! The casts between flat types. Each is a scalar rule, and a fast path where that pays.

pub(crate) mod binary;
mod characters;
pub(crate) mod format;
mod hex;
pub(crate) mod ip;
pub(crate) mod null_words;
pub(crate) mod number;
mod shapes;
pub(crate) mod temporal;
pub(crate) mod text;
pub(crate) mod uuid;
