//! BIGINT, LARGEINT and DECIMAL to FLOAT and DOUBLE, and DOUBLE to FLOAT.

use ethnum::I256;

use super::literal::parse_float;
use super::powers::{DoublePowers, LAST_EXACT_POWER, nearest_f32, nearest_f64, nearest_product};
use super::print_fixed::write_decimal;
use super::screens::Narrowed;
use super::{Float, Integer, wide_pow10};
use crate::driver::{
    BLOCK, Convert, FreshBlock, Masks, RowText, ValueScreen, Verdict, whole_block,
};
use crate::simd::{Lanes, SIGN_BIT, load_int, load_narrow, store_float};
use crate::{Cause, Options};

/// Up to this scale no quotient is a subnormal FLOAT.
const LAST_NORMAL_SCALE: u8 = 37;
const TWO_POW_53: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

pub(super) struct ToFloat {
    scale: u8,
    /// The nearest float, and not Doris's quotient of two rounded numbers.
    exact: bool,
    /// Whether to fail values of over 53 bits, which the versions of arrow-cast round differently.
    only_small: bool,
    power: f64,
    single_power: f32,
}

impl ToFloat {
    pub fn new(scale: u8, options: &Options) -> Self {
        let power = wide_pow10(scale.into());
        Self {
            scale,
            exact: options.exact_floats && scale > 0,
            only_small: options.follows_arrow && scale > 0,
            power: nearest_f64(power),
            single_power: nearest_f32(power),
        }
    }

    /// The nearest floats to values below 2^104. Returns the rows in which that is certain.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn nearest<V: Lanes, S: Integer, T: Float>(
        &self,
        values: &[S; BLOCK],
        out: &mut [T; BLOCK],
    ) -> u64 {
        let (power, power_rest) = DoublePowers::get().look_up(V::splat(0) - u64::from(self.scale));
        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (value, fits_128) = load_int::<V, S>(&values[row..]);
            let (upper, lower, fits) = value.negate_if(value.high.is_negative()).as_two_doubles();
            let high = upper.float_add(lower);
            let low = upper.float_sub(high).float_add(lower);
            let (quotient, mut certain) = nearest_product(high, low, power, power_rest);
            if T::IS_SINGLE {
                certain = certain & narrows_safely(quotient);
            }
            store_float(&mut out[row..], quotient | (value.high & SIGN_BIT));
            converted |= V::bits(fits_128 & fits & certain) << row;
        }
        converted
    }

    /// The power of ten, if one division of doubles by it gives the result for a small value.
    #[inline(always)]
    fn divisor<T: Float>(&self) -> Option<f64> {
        match (self.exact, T::IS_SINGLE) {
            (false, false) => Some(self.power),
            // A quotient of floats is the same in doubles, once it is narrowed.
            (false, true) => (self.scale <= LAST_NORMAL_SCALE).then_some(self.single_power.into()),
            (true, false) => (self.scale <= LAST_EXACT_POWER).then_some(self.power),
            (true, true) => None,
        }
    }

    fn convert<T: Float>(&self, value: I256) -> Result<T, Cause> {
        if self.only_small && value.unsigned_abs() >> f64::MANTISSA_DIGITS != 0 {
            return Err(Cause::Inexact);
        }
        if self.exact {
            let mut text = String::new();
            write_decimal(value, self.scale, &mut RowText::new(&mut text));
            return parse_float(text.as_bytes(), true);
        }
        if T::IS_SINGLE && self.single_power.is_finite() && nearest_f32(value).is_finite() {
            return Ok(T::nearest((nearest_f32(value) / self.single_power).into()));
        }
        Ok(T::nearest(nearest_f64(value) / self.power))
    }
}

/// Whether rounding a correctly rounded double again, to a float, gives the nearest float: it is
/// zero, or normal as a float and not halfway between two.
#[inline(always)]
pub(super) fn narrows_safely<V: Lanes>(double: V) -> V::Mask {
    let magnitude = double & !SIGN_BIT;
    magnitude.is(0)
        | (V::float(f32::MIN_POSITIVE.into()).less(magnitude)
            & !(double & ((1 << 29) - 1)).is(1 << 28))
}

impl<S: Integer, T: Float> Convert<S, T> for ToFloat {
    const COUNTS: bool = size_of::<S>() == 16 && !T::IS_SINGLE;

    fn rule(&self, value: S) -> Result<T, Cause> {
        self.convert(value.to_i256())
    }

    #[inline(always)]
    fn all_small<V: Lanes>(
        &self,
        values: &[S; BLOCK],
        out: &mut FreshBlock<'_, T>,
        masks: &mut Masks,
    ) -> bool {
        let Some(power) = self.divisor::<T>() else { return false };
        if !T::IS_SINGLE {
            // A whole quotient of so small a value is exact, and no other one comes to zero.
            *masks = Masks::EXACT;
        }
        whole_block(
            out,
            #[inline(always)]
            |row, out| {
                let (value, beyond) = load_narrow::<V, S>(&values[row..]);
                let double = value.signed_small_to_float();
                let dividend = if T::IS_SINGLE { double.round_to_single() } else { double };
                store_float(out, dividend.float_div(V::float(power)));
                beyond | ((value + (1 << 50)) >> 51)
            },
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[S; BLOCK], out: &mut [T; BLOCK]) -> Verdict {
        if self.exact {
            return Verdict::converted(self.nearest::<V, S, T>(values, out));
        }
        let Some(power) = self.divisor::<T>() else { return Verdict::default() };
        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (value, mut good) = load_int::<V, S>(&values[row..]);
            let mut double = value.low.int_to_float();
            if S::OVER_64_BITS && V::any(!value.fits_i64()) {
                let (upper, lower, fits) =
                    value.negate_if(value.high.is_negative()).as_two_doubles();
                double = upper.float_add(lower) | (value.high & SIGN_BIT);
                good = good & fits;
            }
            if self.only_small {
                good = good & (double & !SIGN_BIT).less(V::float(TWO_POW_53));
            }
            if T::IS_SINGLE {
                good = good & narrows_safely(double);
                double = double.round_to_single();
            }
            store_float(&mut out[row..], double.float_div(V::float(power)));
            converted |= V::bits(good) << row;
        }
        Verdict::converted(converted)
    }
}

/// Written out because AVX2 has no instruction for it, and the compiler would not vectorize it.
#[derive(Clone, Copy)]
pub(super) struct BigIntToDouble;

impl Convert<i64, f64> for BigIntToDouble {
    const IS_PLAIN: bool = true;
    const COUNTS: bool = true;

    fn rule(&self, value: i64) -> Result<f64, Cause> {
        Ok(value as f64)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn all_small<V: Lanes>(
        &self,
        values: &[i64; BLOCK],
        out: &mut FreshBlock<'_, f64>,
        masks: &mut Masks,
    ) -> bool {
        const LIMIT: u64 = 1 << f64::MANTISSA_DIGITS;
        let mut all_bits = V::splat(0);
        let is_done = whole_block(
            out,
            #[inline(always)]
            |row, out| {
                let value = load_int::<V, i64>(&values[row..]).0.low;
                store_float(out, value.int_to_float());
                all_bits = all_bits | (value + LIMIT);
                V::splat(0)
            },
        );
        if !V::any(!(all_bits & !(2 * LIMIT - 1)).is(0)) {
            *masks = Masks::EXACT;
        }
        is_done
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[i64; BLOCK], out: &mut [f64; BLOCK]) -> Verdict {
        for row in (0..BLOCK).step_by(V::COUNT) {
            store_float(&mut out[row..], load_int::<V, i64>(&values[row..]).0.low.int_to_float());
        }
        Verdict::ALL_CONVERTED
    }
}

#[derive(Clone, Copy)]
pub(super) struct DoubleToFloat;

impl Convert<f64, f32> for DoubleToFloat {
    const IS_PLAIN: bool = true;
    const COUNTS: bool = true;

    fn rule(&self, value: f64) -> Result<f32, Cause> {
        Ok(value as f32)
    }

    #[inline(always)]
    fn all_small<V: Lanes>(
        &self,
        values: &[f64; BLOCK],
        out: &mut FreshBlock<'_, f32>,
        masks: &mut Masks,
    ) -> bool {
        // Mostly no result is zero or infinite. Zero wraps around to the highest rank.
        let rank = |result: f32| result.abs().to_bits().wrapping_sub(1);
        let mut results = [0.0; BLOCK];
        for row in 0..BLOCK {
            results[row] = values[row] as f32;
        }
        out.push(&results);
        let is_ordinary = results.map(rank).into_iter().fold(0, u32::max) <= rank(f32::MAX);
        *masks = if is_ordinary { Masks::EXACT } else { Narrowed.block::<V>(values, &[]) };
        true
    }

    #[inline(always)]
    fn block<V: Lanes>(&self, values: &[f64; BLOCK], out: &mut [f32; BLOCK]) -> Verdict {
        for row in 0..BLOCK {
            out[row] = values[row] as f32;
        }
        Verdict::ALL_CONVERTED
    }
}
