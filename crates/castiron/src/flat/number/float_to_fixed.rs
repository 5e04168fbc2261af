//! FLOAT and DOUBLE to integers and DECIMAL.

use ethnum::I256;

use super::powers::{LAST_EXACT_POWER, nearest_f64};
use super::{Fixed, Float, Integer, wide_pow10};
use crate::Cause;
use crate::driver::{BLOCK, Convert, FreshBlock, Masks, Verdict, whole_block_by_sign};
use crate::simd::{Lanes, SIGN_BIT, Wide, load_float, store_int};

const TEN_POW_15: f64 = 1e15;
pub(super) const TWO_POW_63: f64 = (1u64 << 63) as f64;
/// Below this, what a product loses to rounding is below 2^51.
const TWO_POW_103: f64 = (1u128 << 103) as f64;
/// Adding this and cutting rounds half up, where adding 0.5 would also round up just below a half.
const ALMOST_HALF: f64 = 0.5f64.next_down();

pub(super) struct FloatToFixed {
    target: Fixed,
    /// Whether to round the exact product, and not the product as a double.
    exact: bool,
    power: f64,
    /// The least magnitude that has too many whole digits.
    too_long: f64,
    /// The least scaled and rounded magnitude that does not fit.
    too_large: f64,
    /// A magnitude up to which every result fits both the target and 15 digits.
    small: f64,
}

impl FloatToFixed {
    pub fn new(target: Fixed, exact_floats: bool) -> Self {
        let power = wide_pow10(target.scale.into());
        let limit = target.max + 1;
        let at_least = |value: I256| {
            let nearest = nearest_f64(value);
            if exact_product(nearest, 0, false).is_some_and(|back| back < value) {
                nearest.next_up()
            } else {
                nearest
            }
        };
        // Above 38 digits Doris multiplies in a type whose width depends on the CPU.
        let exact = !target.is_integer && (exact_floats || limit > wide_pow10(38));
        Self {
            target,
            exact,
            power: nearest_f64(power),
            too_long: at_least(limit / power),
            too_large: at_least(limit),
            small: (nearest_f64(target.max).min(TEN_POW_15) - 1.0) / nearest_f64(power),
        }
    }

    fn scaled(&self, value: f64) -> Option<I256> {
        match self.target.is_integer {
            true => exact_product(value, 0, false),
            false if value.abs() >= self.too_long => None,
            false if self.exact => exact_product(value, self.target.scale, true),
            false => exact_product(value * self.power, 0, true),
        }
    }
}

/// `value * 10^scale`, cut toward zero or rounded half away from it. `None` if that is not finite
/// or needs more than 255 bits.
fn exact_product(value: f64, scale: u8, round: bool) -> Option<I256> {
    let exponent = (value.to_bits() >> 52 & 0x7ff) as i32;
    let fraction = value.to_bits() & (u64::MAX >> 12);
    // A subnormal gains a leading bit here, but is far too small to show either way.
    let product = I256::from(fraction | 1 << 52) * (wide_pow10(scale.into()) >> scale);
    let magnitude = match exponent - 1075 + i32::from(scale) {
        shift if shift >= product.leading_zeros() as i32 => return None,
        shift @ 0.. => product << shift,
        shift @ -250..0 => ((product >> (-shift - 1)) + I256::from(round)) >> 1,
        _ => I256::ZERO,
    };
    Some(if value < 0.0 { -magnitude } else { magnitude })
}

impl<S: Float, T: Integer> Convert<S, T> for FloatToFixed {
    // The shortest digits of a FLOAT end sooner, and are left to its screen.
    const COUNTS: bool = !S::IS_SINGLE && matches!(size_of::<T>(), 4 | 8 | 16);

    fn rule(&self, value: S) -> Result<T, Cause> {
        self.target.fit(self.scaled(value.into()).ok_or(Cause::Overflow)?)
    }

    #[inline(always)]
    fn all_small<V: Lanes>(
        &self,
        values: &[S; BLOCK],
        out: &mut FreshBlock<'_, T>,
        masks: &mut Masks,
    ) -> bool {
        let Self { exact, power, small, .. } = *self;
        let is_power_exact = self.target.scale <= LAST_EXACT_POWER;
        // A loop for each kind of target, so that none asks which it is.
        if !T::CAN_BE_DECIMAL || self.target.is_integer {
            cut_each(
                values,
                out,
                small,
                #[inline(always)]
                |row, value: V| {
                    masks.decide::<V>(row, value.float_trunc().equals(value));
                    (value, V::splat(0))
                },
            )
        } else if !exact {
            cut_each(
                values,
                out,
                small,
                #[inline(always)]
                |row, value: V| {
                    let scaled = half_added(value.float_mul(V::float(power)));
                    if is_power_exact {
                        masks.decide::<V>(row, reads_back(scaled, power, value));
                    }
                    (scaled, V::splat(0))
                },
            )
        } else {
            is_power_exact
                && cut_each(
                    values,
                    out,
                    small,
                    #[inline(always)]
                    |row, value: V| {
                        // Rounding the product cannot cross a half, only land on one.
                        let product = value.float_mul(V::float(power));
                        let distance = product.float_sub(product.nearest_small().1) & !SIGN_BIT;
                        masks.decide::<V>(row, reads_back(half_added(product), power, value));
                        (half_added(product), V::when(distance.equals(V::float(0.5)), u64::MAX))
                    },
                )
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[S; BLOCK], out: &mut [T; BLOCK]) -> Verdict {
        let Self { exact, power, too_long, too_large, .. } = *self;
        let is_decimal = T::CAN_BE_DECIMAL && !self.target.is_integer;
        if exact && self.target.scale > LAST_EXACT_POWER {
            return Verdict::default();
        }
        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let value = load_float::<V, S>(&values[row..]);
            let negative = value.is_negative();
            let mut magnitude = value & !SIGN_BIT;
            let mut good = magnitude.less(V::float(too_long));
            let mut correction = V::splat(0);
            if is_decimal {
                let unscaled = magnitude;
                let product = unscaled.float_mul(V::float(power));
                magnitude = product.float_add(V::float(ALMOST_HALF)).float_trunc();
                good = good & magnitude.less(V::float(too_large));
                if exact {
                    correction = rounding_error(unscaled, power, magnitude);
                    good = good & product.less(V::float(TWO_POW_103));
                }
            }
            if T::OVER_64_BITS && V::any(good & !magnitude.less(V::float(TWO_POW_63))) {
                let mut wide = to_wide(magnitude);
                if exact {
                    wide = wide.plus(Wide::signed(correction));
                }
                store_int(&mut out[row..], wide.negate_if(negative));
            } else {
                let result = magnitude.float_to_int() + correction;
                store_int(&mut out[row..], Wide::signed(result.negate_if(negative)));
            }
            converted |= V::bits(good) << row;
        }
        let mut failed = 0;
        if converted != u64::MAX {
            // An integer's minimum is just past the limit, and is left to the rule.
            let hopeless = V::float(too_long + 1.0);
            for row in (0..BLOCK).step_by(V::COUNT) {
                failed |=
                    V::bits(hopeless.less(load_float::<V, S>(&values[row..]) & !SIGN_BIT)) << row;
            }
        }
        Verdict { converted, failed }
    }
}

/// Cutting this rounds the value half away from zero.
#[inline(always)]
fn half_added<V: Lanes>(value: V) -> V {
    value.float_add(V::float(ALMOST_HALF) | (value & SIGN_BIT))
}

/// Whether the digits that cutting `scaled` leaves are the shortest of `value`. No two decimals of
/// 15 digits give the same double, so they are if they read back.
#[inline(always)]
fn reads_back<V: Lanes>(scaled: V, power: f64, value: V) -> V::Mask {
    scaled.float_trunc().float_div(V::float(power)).equals(value)
}

/// Stores what `scale` makes of each value, cut toward zero. Returns whether no magnitude was above
/// `small`, and `scale` had no doubts.
#[inline(always)]
fn cut_each<V: Lanes, S: Float, T: Integer>(
    values: &[S; BLOCK],
    out: &mut FreshBlock<'_, T>,
    small: f64,
    mut scale: impl FnMut(usize, V) -> (V, V),
) -> bool {
    whole_block_by_sign(
        out,
        #[inline(always)]
        |row, out| {
            let value = load_float::<V, S>(&values[row..]);
            let (scaled, doubts) = scale(row, value);
            store_int(out, Wide::signed(scaled.cut_small()));
            doubts | (V::float(small) - (value & !SIGN_BIT))
        },
    )
}

/// What to add to `rounded`, the product as a double rounded half up, to round the exact product.
#[inline(always)]
fn rounding_error<V: Lanes>(magnitude: V, power: f64, rounded: V) -> V {
    let (product, lost) = magnitude.float_mul_exact(V::float(power));
    // A product with a fraction lost less than a half, which matters only if it landed on a tie.
    let fell_short = lost.is_negative() & !lost.is(SIGN_BIT);
    let is_false_tie = fell_short & rounded.float_sub(product).equals(V::float(0.5));
    let (step, nearest) = lost.nearest_small();
    let tie_went_down = lost.float_sub(nearest).equals(V::float(0.5));
    step + V::when(tie_went_down, 1) - V::when(is_false_tie, 1)
}

/// Cuts a positive double below 2^127 to an integer. Of each two shifts, one is out of range.
#[inline(always)]
fn to_wide<V: Lanes>(magnitude: V) -> Wide<V> {
    let mantissa = (magnitude & (u64::MAX >> 12)) | (1 << 52);
    let left = (magnitude >> 52) - 1075;
    let right = V::splat(1075) - (magnitude >> 52);
    Wide {
        low: (mantissa << left) | (mantissa >> right),
        high: (mantissa << (left - 64)) | (mantissa >> (right + 64)),
    }
}
