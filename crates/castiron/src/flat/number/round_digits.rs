//! The decimal digits of floats, in lanes: a fixed number of them, or the fewest that read back.
//!
//! A value is scaled by a power of ten in the 106 bits of two doubles. A lane in which that
//! leaves a doubt is not *certain*, and goes to the rule.

use super::powers::{DoublePowers, REACH};
use super::{Float, pow10};
use crate::simd::{Lanes, SIGN_BIT};

pub(super) const DOUBLE_DIGITS: i64 = 16;
/// Closer to a half than this, a scaled value may be on either side of it.
const NEAR_HALF: f64 = 0.5 - 1.0 / (1u64 << 42) as f64;

/// Doris's number of digits.
pub(super) const fn precision<S: Float>() -> i64 {
    if S::IS_SINGLE { 7 } else { DOUBLE_DIGITS }
}

/// The digits that tell any two values apart.
pub(super) const fn most_digits<S: Float>() -> i64 {
    if S::IS_SINGLE { 9 } else { 17 }
}

pub(super) struct Rounder(&'static DoublePowers);

impl Rounder {
    pub fn new() -> Self {
        Self(DoublePowers::get())
    }

    /// The exponent of the first digit of a normal double, and the lanes that the table covers.
    #[inline(always)]
    pub fn exponent<V: Lanes>(&self, magnitude: V) -> (V, V::Mask) {
        // floor(log10(2) * binary exponent), kept positive on the way: the exponent, or one less.
        const BIAS: u64 = 400;
        const LOG10_OF_2: u32 = 78_913; // In units of 2^-18.
        let scaled =
            (magnitude >> 52).times(LOG10_OF_2) + ((BIAS << 18) - 1023 * LOG10_OF_2 as u64);
        let estimate = (scaled >> 18) - BIAS;
        let (next, next_rest) = self.0.look_up(estimate + 1);
        let is_below_next = magnitude.float_sub(next).float_sub(next_rest) >> 63;
        let exponent = estimate + 1 - is_below_next;
        let zero = magnitude.is(0);
        (
            V::select(zero, V::splat(0), exponent),
            zero | estimate.within(DOUBLE_DIGITS - REACH, REACH - 1),
        )
    }

    /// `magnitude * 10^shift` to the nearest integer, ties to even, and the lanes where that is certain.
    #[inline(always)]
    pub fn round<V: Lanes>(&self, magnitude: V, shift: V) -> (V, V::Mask) {
        let (power, power_rest) = self.0.look_up(shift);
        let (product, lost) = magnitude.float_mul_exact(power);
        let whole = product.float_trunc();
        let rest =
            product.float_sub(whole).float_add(lost.float_add(magnitude.float_mul(power_rest)));
        let (step, rounded_rest) = rest.nearest_small();
        let nearest = whole.float_to_int() + step;
        let left_over = rest.float_sub(rounded_rest);
        let near_tie = V::float(NEAR_HALF).less(left_over & !SIGN_BIT);
        let other_way = (nearest & 1).negate_if(left_over.is_negative());
        // At these shifts the exact fraction is a multiple of 2^-40 or 10^-10, so near a tie is a tie.
        (V::select(near_tie, nearest + other_way, nearest), !near_tie | shift.within(-10, 15))
    }

    /// The fewest digits that read back, filled up with zeros to [`most_digits`].
    ///
    /// Up to 15 digits (6 for FLOAT), at most one decimal is close enough to read back, and its zeros
    /// at the end tell how short it is. Failing that, one more digit at a time is tried.
    ///
    /// ```text
    /// 0.1 + 0.2 at 15 digits    300000000000000 + 0.0444, and the neighbours begin at 0.0278
    /// at 16 digits              ...0 + 0.444, and they begin at 0.278
    /// at 17 digits              ...04 + 0.44, and they begin at 2.78: close enough
    /// ```
    #[inline(always)]
    pub fn shortest<V: Lanes, S: Float>(&self, magnitude: V, exponent: V) -> (V, V::Mask) {
        const DOUBT: f64 = 1.0 / (1u64 << 36) as f64;
        const FRACTION: u64 = u64::MAX >> 12;
        let unique_digits: u64 = if S::IS_SINGLE { 6 } else { 15 };
        let extra_digits = most_digits::<S>() as u32 - unique_digits as u32;
        let half_step =
            if S::IS_SINGLE { f64::from(f32::EPSILON) / 2.0 } else { f64::EPSILON / 2.0 };

        let (power, power_rest) = self.0.look_up(V::splat(unique_digits - 1) - exponent);
        let (product, lost) = magnitude.float_mul_exact(power);
        let (base, rounded) = product.nearest_small();
        let mut rest =
            product.float_sub(rounded).float_add(lost.float_add(magnitude.float_mul(power_rest)));
        // How far a decimal may lie from the value. Below a power of two, it is half as far.
        let is_power_of_two = (magnitude & FRACTION).is(0);
        let step = V::select(is_power_of_two, V::float(half_step / 2.0), V::float(half_step));
        let mut reach = (magnitude & !FRACTION).float_mul(power).float_mul(step);

        let distance = rest & !SIGN_BIT;
        let mut is_found = distance.less(reach);
        let mut in_doubt = (distance.float_sub(reach) & !SIGN_BIT).less(V::float(DOUBT))
            | (is_power_of_two & !is_found);
        let mut extra = V::splat(0);
        for added in 1..=extra_digits {
            rest = rest.float_mul(V::float(10.0));
            reach = reach.float_mul(V::float(10.0));
            let nearest = rest.nearest_small().1;
            let distance = rest.float_sub(nearest) & !SIGN_BIT;
            extra = V::select(
                is_found,
                extra,
                nearest.float_mul(V::float(pow10(extra_digits - added) as f64)),
            );
            let is_close = distance.less(reach);
            let is_tie = is_close & V::float(0.5 - DOUBT).less(distance);
            let is_at_edge = (distance.float_sub(reach) & !SIGN_BIT).less(V::float(DOUBT));
            in_doubt = in_doubt | (!is_found & (is_tie | is_at_edge));
            is_found = is_found | is_close;
        }
        let mut certain = is_found & !in_doubt;
        if S::IS_SINGLE {
            // Subnormal floats lie further apart.
            certain = certain & V::float(f32::MIN_POSITIVE.into()).less(magnitude);
        }
        (
            base.mul(V::splat(pow10(extra_digits))) + extra.nearest_small().0,
            certain | magnitude.is(0),
        )
    }
}
