//! The vector paths that tell which numbers a cast has changed. `changes.rs` has their scalar rules.

use std::marker::PhantomData;

use super::float_to_fixed::TWO_POW_63;
use super::powers::LAST_EXACT_POWER;
use super::{Float, Integer, pow10};
use crate::driver::{BLOCK, Masks, ValueScreen};
use crate::simd::{Lanes, SIGN_BIT, as_values, load_float, load_narrow};

/// Integers from the first to the second are exact, and all others are declined.
#[derive(Clone, Copy)]
pub(crate) struct Within(pub i64, pub i64);

impl<S: Integer> ValueScreen<S> for Within {
    #[inline(always)]
    fn block<V: Lanes>(self, values: &[S; BLOCK], _: &[u8]) -> Masks {
        let mut exact = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (value, beyond) = load_narrow::<V, S>(&values[row..]);
            exact |= V::bits(value.within(self.0, self.1) & beyond.is(0)) << row;
        }
        Masks { exact, inexact: 0 }
    }
}

/// Whether all values are among the `count` from `least`. That is a power of two.
#[inline(always)]
fn are_all_within<V: Lanes, S: Integer>(values: &[S; BLOCK], least: i64, count: u64) -> bool {
    let (mut all_bits, mut all_beyond) = (V::splat(0), V::splat(0));
    for row in (0..BLOCK).step_by(V::COUNT) {
        let (value, beyond) = load_narrow::<V, S>(&values[row..]);
        all_bits = all_bits | (value - least as u64);
        all_beyond = all_beyond | beyond;
    }
    !V::any(!((all_bits & !(count - 1)) | all_beyond).is(0))
}

/// To BOOLEAN, only zero and this value stay.
#[derive(Clone, Copy)]
pub(super) struct ZeroOr(pub u64);

impl<S: Integer> ValueScreen<S> for ZeroOr {
    #[inline(always)]
    fn block<V: Lanes>(self, values: &[S; BLOCK], _: &[u8]) -> Masks {
        if self.0 == 1 && are_all_within::<V, S>(values, 0, 2) {
            return Masks::EXACT;
        }
        let mut exact = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (value, beyond) = load_narrow::<V, S>(&values[row..]);
            exact |= V::bits((value.is(0) | value.is(self.0)) & beyond.is(0)) << row;
        }
        Masks::decided(exact)
    }
}

/// The same for floats.
#[derive(Clone, Copy)]
pub(super) struct ZeroOrOne;

impl<S: Float> ValueScreen<S> for ZeroOrOne {
    #[inline(always)]
    fn block<V: Lanes>(self, values: &[S; BLOCK], _: &[u8]) -> Masks {
        let mut exact = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let value = load_float::<V, S>(&values[row..]);
            exact |= V::bits((value & !SIGN_BIT).is(0) | value.equals(V::float(1.0))) << row;
        }
        Masks::decided(exact)
    }
}

/// An integer stays if it is a multiple of a divisor, once an offset is added.
///
/// Multiplying by the inverse of the divisor's odd part, modulo 2^64, gives the quotient of a
/// multiple, and something larger than any quotient for all other numbers.
#[derive(Clone, Copy)]
pub(crate) struct Multiples {
    divisor: u64,
    /// Below the divisor.
    offset: u64,
    low_bits: u64,
    inverse: u64,
    largest_quotient: u64,
}

impl Multiples {
    pub fn new(divisor: u64, offset: i64) -> Self {
        let odd = divisor >> divisor.trailing_zeros();
        // Each of Newton's steps doubles the bits that are right, from three.
        let improve =
            |inverse: u64, _| inverse.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(inverse)));
        Self {
            divisor,
            offset: offset.rem_euclid(divisor as i64) as u64,
            low_bits: divisor / odd - 1,
            inverse: (0..5).fold(odd, improve),
            largest_quotient: u64::MAX / odd,
        }
    }
}

impl<S: Integer> ValueScreen<S> for Multiples {
    #[inline(always)]
    fn block<V: Lanes>(self, values: &[S; BLOCK], _: &[u8]) -> Masks {
        let mut exact = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let stored = load_narrow::<V, S>(&values[row..]).0;
            // Moved towards zero, so that the sum cannot overflow.
            let value = stored + self.offset - V::when(!stored.is_negative(), self.divisor);
            let quotient = value.negate_if(value.is_negative()).mul(V::splat(self.inverse));
            let is_quotient = !V::splat(self.largest_quotient).below(quotient);
            exact |= V::bits(is_quotient & (value & self.low_bits).is(0)) << row;
        }
        Masks::decided(exact)
    }
}

/// A fixed-point number that was divided by this power of ten. The product of the result is less
/// than 2^64 away from the number, so their low words tell whether they are equal.
#[derive(Clone, Copy)]
pub(super) struct Divided<T>(pub u64, pub PhantomData<T>);

impl<S: Integer, T: Integer> ValueScreen<S> for Divided<T> {
    #[inline(always)]
    fn block<V: Lanes>(self, values: &[S; BLOCK], results: &[u8]) -> Masks {
        let Some(results) = as_values::<T, BLOCK>(results) else { return Masks::default() };
        let mut exact = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let product = load_narrow::<V, T>(&results[row..]).0.mul(V::splat(self.0));
            exact |= V::bits(product.equals(load_narrow::<V, S>(&values[row..]).0)) << row;
        }
        Masks::decided(exact)
    }
}

/// The first integer whose neighbour is no float.
const fn integer_limit<F: Float>() -> f64 {
    (1u64 << if F::IS_SINGLE { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS }) as f64
}

/// A float to an integer. A large one may have shortest digits other than its own, and is declined.
#[derive(Clone, Copy)]
pub(super) struct WholeFloats;

impl<S: Float> ValueScreen<S> for WholeFloats {
    #[inline(always)]
    fn block<V: Lanes>(self, values: &[S; BLOCK], _: &[u8]) -> Masks {
        let (mut whole, mut is_small) = (0, V::splat(0).is(0));
        for row in (0..BLOCK).step_by(V::COUNT) {
            let size = load_float::<V, S>(&values[row..]) & !SIGN_BIT;
            whole |= V::bits(size.float_trunc().equals(size)) << row;
            is_small = is_small & size.less(V::float(integer_limit::<S>()));
        }
        let mut small = u64::MAX;
        if V::any(!is_small) {
            for (row, value) in values.iter().enumerate() {
                let value: f64 = (*value).into();
                small ^= u64::from(value.abs() >= integer_limit::<S>()) << row;
            }
        }
        Masks { exact: whole & small, inexact: !whole }
    }
}

/// For each exponent, the power of ten as a double, and modulo 2^64.
static POWERS: [[u64; 2]; 32] = {
    let mut table = [[0; 2]; 32];
    let mut exponent = 0;
    while exponent < 32 {
        let power = 10u128.pow(exponent as u32);
        table[exponent] = [(power as f64).to_bits(), power as u64];
        exponent += 1;
    }
    table
};

/// A float to a DECIMAL of this scale.
///
/// No two decimals of 15 digits give the same double, and none of 6 the same float. So if a value
/// that is rounded to so few digits reads back, those are its shortest digits.
///
/// ```text
/// value                 1234.56                   to DECIMAL(38,18)
/// rounded to 11 places  123456000000000           which reads back
/// times 10^7            1234560000000000000000    exact if the result has the same low word
/// ```
#[derive(Clone, Copy)]
pub(super) struct ShortestDigits<T>(pub u8, pub PhantomData<T>);

/// The digits that always read back, and the last power of ten that is exact.
const fn limits<S: Float>() -> (u32, u8) {
    if S::IS_SINGLE { (f32::DIGITS, 10) } else { (f64::DIGITS, LAST_EXACT_POWER) }
}

/// The nearest integer to `size * power`, and the lanes in which that reads back as `size`.
#[inline(always)]
fn rounded<V: Lanes, S: Float>(size: V, power: V) -> (V, V::Mask) {
    let (digits, as_float) = size.float_mul(power).nearest_small();
    let read_back = as_float.float_div(power);
    (digits, size.equals(if S::IS_SINGLE { read_back.round_to_single() } else { read_back }))
}

/// The digits before the point, or one more. It is negative for a value with zeros after the point.
#[inline(always)]
fn whole_digits<V: Lanes>(size: V) -> V {
    /// log10(2), in 20 bits.
    const FACTOR: u32 = 315_653;
    /// Keeps the sum from being negative.
    const BIAS: u64 = 400;
    let scaled = (size >> 52).times(FACTOR) + ((BIAS << 20) - 1022 * u64::from(FACTOR));
    (scaled >> 20) - (BIAS - 1)
}

impl<T: Integer> ShortestDigits<T> {
    /// For a block such as prices, in which all values end within the places that the largest has room for.
    #[inline(always)]
    fn of_short<V: Lanes, S: Float>(
        self,
        values: &[S; BLOCK],
        results: &[T; BLOCK],
    ) -> Option<Masks> {
        let (digits, last_power) = limits::<S>();
        let mut longest = V::splat(0);
        for row in (0..BLOCK).step_by(V::COUNT) {
            longest = longest.max32((load_float::<V, S>(&values[row..]) & !SIGN_BIT) >> 32);
        }
        let whole = whole_digits(V::splat(longest.fold(u64::max) << 32)).fold(u64::max) as i64;
        let places = (i64::from(digits) - whole).min(self.0.min(last_power).into());
        let places = usize::try_from(places).ok()?;
        let zeros = Some(usize::from(self.0) - places).filter(|zeros| *zeros <= 17)?;
        let (power, factor) = (V::splat(POWERS[places][0]), V::splat(POWERS[zeros][1]));
        let mut exact = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let value = load_float::<V, S>(&values[row..]);
            let (short, is_short) = rounded::<V, S>(value & !SIGN_BIT, power);
            if V::any(!is_short) {
                return None;
            }
            let result = load_narrow::<V, T>(&results[row..]).0.negate_if(value.is_negative());
            exact |= V::bits(result.equals(short.mul(factor))) << row;
        }
        Some(Masks::decided(exact))
    }
}

impl<S: Float, T: Integer> ValueScreen<S> for ShortestDigits<T> {
    #[inline(always)]
    fn block<V: Lanes>(self, values: &[S; BLOCK], results: &[u8]) -> Masks {
        let (digits, last_power) = limits::<S>();
        let scale = self.0;
        // Mostly every result has few enough digits, and so is the rounded value itself.
        let power = f64::from_bits(POWERS[usize::from(scale.min(last_power))][0]);
        if scale <= last_power {
            let limit = V::float(pow10(digits) as f64 / power);
            let (mut exact, mut is_small) = (0, V::splat(0).is(0));
            for row in (0..BLOCK).step_by(V::COUNT) {
                let size = load_float::<V, S>(&values[row..]) & !SIGN_BIT;
                exact |= V::bits(rounded::<V, S>(size, V::float(power)).1) << row;
                is_small = is_small & size.less(limit);
                if V::any(!is_small) {
                    break;
                }
            }
            if !V::any(!is_small) {
                return Masks::decided(exact);
            }
        }
        let Some(results) = as_values::<T, BLOCK>(results) else { return Masks::default() };
        if let Some(masks) = self.of_short::<V, S>(values, results) {
            return masks;
        }
        let most_places = V::splat(scale.min(last_power).into());
        // Shortest digits go at most so many places further: 17 for a double, and 9 for a float.
        let further = V::float(if S::IS_SINGLE { 1e4 } else { 1e3 });
        let mut masks = Masks::default();
        for row in (0..BLOCK).step_by(V::COUNT) {
            let value = load_float::<V, S>(&values[row..]);
            let size = value & !SIGN_BIT;
            let room = V::splat(digits.into()) - whole_digits(size);
            let places = V::select(room.less(most_places), room, most_places);
            let zeros = V::splat(scale.into()) - places;
            let (short, is_short) = rounded::<V, S>(size, places.look_up(&POWERS).0);
            let (float_factor, factor) = zeros.look_up(&POWERS);
            let result = load_narrow::<V, T>(&results[row..]).0.negate_if(value.is_negative());
            let rest = result - short.mul(factor);
            let steps = rest.int_to_float().float_mul(further).float_div(float_factor);
            let is_too_fine = !steps.float_trunc().equals(steps) & room.equals(places);
            let is_known = !places.is_negative() & zeros.within(0, 17 + i64::from(!S::IS_SINGLE));
            let is_exact = is_short & rest.is(0);
            let is_inexact = !is_exact & (is_short | zeros.is(0) | is_too_fine);
            masks.add::<V>(row, is_known & is_exact, is_known & is_inexact);
        }
        masks
    }
}

/// An integer to a float.
#[derive(Clone, Copy)]
pub(super) struct HeldIntegers<T>(pub PhantomData<T>);

impl<S: Integer, T: Float> ValueScreen<S> for HeldIntegers<T> {
    #[inline(always)]
    fn block<V: Lanes>(self, values: &[S; BLOCK], results: &[u8]) -> Masks {
        let limit = integer_limit::<T>() as i64;
        if are_all_within::<V, S>(values, -limit, 2 * limit as u64) {
            return Masks::EXACT;
        }
        let Some(results) = as_values::<T, BLOCK>(results) else { return Masks::default() };
        let mut masks = Masks::default();
        for row in (0..BLOCK).step_by(V::COUNT) {
            let result = load_float::<V, T>(&results[row..]);
            let is_known = (result & !SIGN_BIT).less(V::float(TWO_POW_63));
            let is_same = result.float_to_int().equals(load_narrow::<V, S>(&values[row..]).0);
            masks.add::<V>(row, is_known & is_same, is_known & !is_same);
        }
        masks
    }
}

/// A DECIMAL with a fraction to a float. That is a quotient of two rounded numbers, which can miss a
/// whole number by a little. So a result that is nearly whole is declined, as is a large one.
#[derive(Clone, Copy)]
pub(super) struct Quotients<T>(pub PhantomData<T>);

impl<S: Integer, T: Float> ValueScreen<S> for Quotients<T> {
    #[inline(always)]
    fn block<V: Lanes>(self, values: &[S; BLOCK], results: &[u8]) -> Masks {
        let Some(results) = as_values::<T, BLOCK>(results) else { return Masks::default() };
        let limit = integer_limit::<T>();
        let (mut exact, mut zeros) = (0, 0);
        for row in (0..BLOCK).step_by(V::COUNT) {
            let size = load_float::<V, T>(&results[row..]) & !SIGN_BIT;
            let distance = size.float_sub(size.nearest_small().1) & !SIGN_BIT;
            let is_clear = distance.is(0) | size.float_mul(V::float(8.0 / limit)).less(distance);
            exact |= V::bits(is_clear & size.less(V::float(limit / 16.0))) << row;
            zeros |= V::bits(size.is(0)) << row;
        }
        if zeros != 0 {
            // A zero is exact only if it was one.
            exact &= !zeros | Within(0, 0).block::<V>(values, &[]).exact;
        }
        Masks { exact, inexact: 0 }
    }
}

/// DOUBLE to FLOAT changes a value by making it zero or infinite.
#[derive(Clone, Copy)]
pub(super) struct Narrowed;

impl ValueScreen<f64> for Narrowed {
    #[inline(always)]
    fn block<V: Lanes>(self, values: &[f64; BLOCK], _: &[u8]) -> Masks {
        let [least, most] = [f32::MIN_POSITIVE, f32::MAX].map(|size| f64::from(size).to_bits());
        let mut exact = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let size = load_float::<V, f64>(&values[row..]) & !SIGN_BIT;
            let is_no_number = !size.less(V::float(f64::INFINITY));
            let stays = size.within(least as i64, most as i64) | size.is(0) | is_no_number;
            exact |= V::bits(stays) << row;
        }
        Masks { exact, inexact: 0 }
    }
}
