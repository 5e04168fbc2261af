//! Vectors of 64-bit lanes, one row to a lane, and the choice of CPU level at run time.
//!
//! Every fast path is written once against [`Lanes`]. The back ends are private to this module,
//! so generic code can only receive one from [`Level::dispatch`], after the CPU was checked.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod digit_layout;
mod divide;
mod lanes;
mod level;
mod memory;
#[cfg(target_arch = "aarch64")]
mod neon;
mod pair;
mod portable;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod registers;
mod wide;

pub(crate) use digit_layout::DigitLayout;
pub(crate) use divide::{Divisor, FloatDivisor, SmallDivisor};
pub(crate) use lanes::{Lanes, SIGN_BIT, before_last, each_byte};
pub(crate) use level::{Job, Level};
pub(crate) use memory::{
    as_values, bits_of, bytes_mut, keep_only, load_float, load_int, load_narrow, load_words,
    store_float, store_int, store_words,
};
pub(crate) use wide::Wide;
