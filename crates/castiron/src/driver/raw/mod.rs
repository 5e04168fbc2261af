//! All of the driver's `unsafe` code. Each file owns the facts that make its blocks sound.
#![allow(unsafe_code)]

pub(super) mod append;
pub(super) mod blocks;
pub(super) mod hints;
pub(super) mod keys;
pub(super) mod relayout;
pub(super) mod slots;
pub(super) mod text_block;
pub(super) mod text_buffer;
mod text_chunks;
pub(super) mod texts;
pub(super) mod utf8;
pub(super) mod views;
