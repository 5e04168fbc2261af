//! The order of floats in Doris: every NaN is one value above infinity, and `-0` is `+0`.

use crate::simd::{Lanes, SIGN_BIT};

/// An integer that orders and equates doubles as Doris does.
pub(crate) fn order_key(value: f64) -> i64 {
    let magnitude = value.abs().to_bits() as i64;
    if value.is_nan() {
        i64::MAX
    } else if value < 0.0 {
        -magnitude
    } else {
        magnitude
    }
}

/// [`order_key`] in lanes.
#[inline(always)]
pub(crate) fn order_keys<V: Lanes>(doubles: V) -> V {
    let magnitude = doubles & !SIGN_BIT;
    V::select(
        V::float(f64::INFINITY).less(magnitude),
        V::splat(i64::MAX as u64),
        magnitude.negate_if(doubles.is_negative()),
    )
}
