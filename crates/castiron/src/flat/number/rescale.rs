//! Integers and decimals to integers and decimals.
//!
//! A block goes down these tiers, whatever its storage, until each row is decided:
//!
//! 1. all values small: `rescale_small.rs`;
//! 2. in lanes: values of 64 bits, or quotients below 2^49 of wider ones;
//! 3. row by row, with a reciprocal of two words or four;
//! 4. the rule, with its 256-bit division.

use ethnum::I256;

use super::limbs::{Limbs, Reciprocal};
use super::rescale_small::SmallRescale;
use super::{Fixed, Integer, clamp_to_i64, pow10, wide_pow10};
use crate::Cause;
use crate::driver::{BLOCK, Convert, FreshBlock, Masks, Verdict, ones};
use crate::simd::{Divisor, Lanes, Wide, load_int, load_narrow, store_int};
use crate::types::MAX_PRECISION;

pub(super) struct Rescale {
    target: Fixed,
    /// How many places the point moves to the right.
    shift: i32,
    small: Option<SmallRescale>,
    narrow: Option<Narrow>,
    two_limbs: Option<WideTier<2>>,
    four_limbs: Option<WideTier<4>>,
}

/// What to do to a value of 64 bits. The bounds apply before a multiplication, and after a division.
#[derive(Clone, Copy)]
struct Narrow {
    operation: Operation,
    min: i64,
    max: i64,
}

#[derive(Clone, Copy)]
enum Operation {
    Keep,
    Multiply(u64),
    /// The product can pass 64 bits.
    MultiplyWide(u64),
    Divide {
        power: u64,
        divisor: Divisor,
        half: u64,
    },
}

impl Rescale {
    pub fn new(source_scale: i8, target: Fixed, widest: usize) -> Self {
        let shift = i32::from(target.scale) - i32::from(source_scale);
        let places = shift.unsigned_abs();
        let mut this = Self {
            target,
            shift,
            small: SmallRescale::new(shift, &target),
            narrow: None,
            two_limbs: None,
            four_limbs: None,
        };
        if places > MAX_PRECISION.into() {
            return this;
        }
        let power = wide_pow10(places as usize);
        let half = if target.is_integer { I256::ZERO } else { power / 2 };
        let (min, max) = if shift > 0 {
            (target.min / power, target.max / power)
        } else {
            (target.min, target.max)
        };
        let operation = match shift {
            0 => Some(Operation::Keep),
            1..=19 if target.max <= I256::from(i64::MAX) => {
                Some(Operation::Multiply(pow10(places)))
            }
            1..=19 => Some(Operation::MultiplyWide(pow10(places))),
            -18..0 => Some(Operation::Divide {
                power: pow10(places),
                divisor: Divisor::new(pow10(places)),
                half: half.as_u64(),
            }),
            _ => None,
        };
        this.narrow = operation.map(|operation| Narrow {
            operation,
            min: clamp_to_i64(min),
            max: clamp_to_i64(max),
        });
        let negative_extra = -min != max;
        if widest > 16 {
            this.four_limbs = Some(WideTier::new(shift, power, half, max, negative_extra));
        }
        if places <= 38 && (widest <= 16 || shift < 0) {
            // No quotient of two words reaches a limit that is cut down here.
            let max = if widest > 16 { max.min(I256::ONE << 126u32) } else { max };
            this.two_limbs = Some(WideTier::new(shift, power, half, max, negative_extra));
        }
        this
    }
}

impl<S: Integer, T: Integer> Convert<S, T> for Rescale {
    // From the usual storage of a DECIMAL to that or to BIGINT.
    const COUNTS: bool = size_of::<S>() == 16 && matches!(size_of::<T>(), 8 | 16);

    fn rule(&self, value: S) -> Result<T, Cause> {
        self.target.fit(rescale(value.to_i256(), self.shift, !self.target.is_integer)?)
    }

    #[inline(always)]
    fn all_small<V: Lanes>(
        &self,
        values: &[S; BLOCK],
        out: &mut FreshBlock<'_, T>,
        masks: &mut Masks,
    ) -> bool {
        let Some(small) = self.small else { return false };
        small.block::<V, S, T>(values, out, masks)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[S; BLOCK], out: &mut [T; BLOCK]) -> Verdict {
        let mut verdict = match self.narrow {
            Some(narrow) => narrow.block::<V, S, T>(values, out),
            None => Verdict::default(),
        };
        if const { S::OVER_64_BITS || T::OVER_64_BITS }
            && let Some(tier) = &self.two_limbs
        {
            let mut fitting = u64::MAX;
            if S::OVER_128_BITS && verdict.converted != u64::MAX {
                for row in (0..BLOCK).step_by(V::COUNT) {
                    fitting ^= V::bits(!load_int::<V, S>(&values[row..]).1) << row;
                }
            }
            tier.finish(values, fitting, out, &mut verdict);
        }
        if const { S::OVER_128_BITS || T::OVER_128_BITS }
            && let Some(tier) = &self.four_limbs
        {
            tier.finish(values, u64::MAX, out, &mut verdict);
        }
        verdict
    }
}

fn rescale(value: I256, shift: i32, round: bool) -> Result<I256, Cause> {
    let places = shift.unsigned_abs() as usize;
    if places > MAX_PRECISION.into() {
        // Only a negative scale moves the point this far, and only to the right.
        return if value == 0 { Ok(value) } else { Err(Cause::Overflow) };
    }
    let power = wide_pow10(places);
    if shift >= 0 {
        return value.checked_mul(power).ok_or(Cause::Overflow);
    }
    let (quotient, rest) = value.div_rem(power);
    Ok(if round && rest.abs() >= power / 2 { quotient + value.signum() } else { quotient })
}

impl Narrow {
    #[inline(always)]
    fn block<V: Lanes, S: Integer, T: Integer>(
        self,
        values: &[S; BLOCK],
        out: &mut [T; BLOCK],
    ) -> Verdict {
        let min = self.min;
        let max = self.max;
        let all = V::splat(0).is(0);
        match self.operation {
            Operation::Keep => each_vector(
                values,
                out,
                #[inline(always)]
                |value: V| (Wide::signed(value), value.within(min, max), all),
            ),
            Operation::Multiply(factor) if const { T::CAN_BE_DECIMAL } => each_vector(
                values,
                out,
                #[inline(always)]
                |value: V| (Wide::signed(value.mul(V::splat(factor))), value.within(min, max), all),
            ),
            Operation::MultiplyWide(factor) if const { T::OVER_64_BITS } => each_vector(
                values,
                out,
                #[inline(always)]
                |value: V| {
                    // Read as unsigned, a negative value is 2^64 too large.
                    let Wide { low, high } = Wide::product(value, V::splat(factor));
                    (
                        Wide { low, high: high - V::when(value.is_negative(), factor) },
                        value.within(min, max),
                        all,
                    )
                },
            ),
            Operation::Divide { power, half, .. }
                if const { S::OVER_64_BITS } && begins_wide::<V, S>(values) =>
            {
                // One lane does no better than the next tier.
                if V::IS_SCALAR {
                    return Verdict::default();
                }
                self.small_quotients::<V, S, T>(power, half, values, out)
            }
            Operation::Divide { divisor, half, .. } if const { S::CAN_BE_DECIMAL } => each_vector(
                values,
                out,
                #[inline(always)]
                |value: V| {
                    let negative = value.is_negative();
                    let dividend = value.negate_if(negative) + half;
                    let quotient = divisor.divide(dividend).negate_if(negative);
                    (Wide::signed(quotient), quotient.within(min, max), !dividend.is_negative())
                },
            ),
            _ => Verdict::default(),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn small_quotients<V: Lanes, S: Integer, T: Integer>(
        self,
        power: u64,
        half: u64,
        values: &[S; BLOCK],
        out: &mut [T; BLOCK],
    ) -> Verdict {
        let inverse = 1.0 / power as f64;
        let mut in_range = 0;
        let mut decided = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (value, fits) = load_int::<V, S>(&values[row..]);
            let negative = value.high.is_negative();
            let (quotient, rest, is_right) =
                value.negate_if(negative).div_rem_small(power, inverse);
            let rounds_up = V::splat(power - half - 1).less(rest);
            let result = (quotient + V::when(rounds_up, 1)).negate_if(negative);
            store_int(&mut out[row..], Wide::signed(result));
            in_range |= V::bits(result.within(self.min, self.max)) << row;
            decided |= V::bits(fits & is_right) << row;
        }
        Verdict { converted: in_range & decided, failed: !in_range & decided }
    }
}

/// Whether one of the first values passes 64 bits.
#[inline(always)]
fn begins_wide<V: Lanes, S: Integer>(values: &[S; BLOCK]) -> bool {
    const SAMPLE: usize = 16;
    let mut beyond = V::splat(0);
    for row in (0..SAMPLE).step_by(V::COUNT) {
        beyond = beyond | load_narrow::<V, S>(&values[row..]).1;
    }
    V::any(!beyond.is(0))
}

/// `convert` gives the results, the lanes in range, and the lanes that it can vouch for.
#[cfg_attr(not(debug_assertions), inline(always))]
fn each_vector<V: Lanes, S: Integer, T: Integer>(
    values: &[S; BLOCK],
    out: &mut [T; BLOCK],
    convert: impl Fn(V) -> (Wide<V>, V::Mask, V::Mask),
) -> Verdict {
    let mut in_range = 0;
    let mut declined = 0;
    for row in (0..BLOCK).step_by(V::COUNT) {
        let (value, fits) = load_int::<V, S>(&values[row..]);
        let (result, good, decided) = convert(value.low);
        store_int(&mut out[row..], result);
        in_range |= V::bits(good) << row;
        let decided = if S::OVER_64_BITS { decided & fits & value.fits_i64() } else { decided };
        declined |= V::bits(!decided) << row;
    }
    Verdict { converted: in_range & !declined, failed: !in_range & !declined }
}

/// The same steps on magnitudes of `N` words.
struct WideTier<const N: usize> {
    factor: Limbs<N>,
    divisor: Option<Reciprocal<N>>,
    half: Limbs<N>,
    /// The first magnitude that is too large, before a multiplication or after a division.
    limit: Limbs<N>,
    /// Whether a negative value may reach the limit itself.
    negative_extra: bool,
}

impl<const N: usize> WideTier<N> {
    fn new(shift: i32, power: I256, half: I256, max: I256, negative_extra: bool) -> Self {
        Self {
            factor: Limbs::new(power.as_u256()),
            divisor: (shift < 0).then(|| Reciprocal::new(power.as_u256())),
            half: Limbs::new(half.as_u256()),
            limit: Limbs::new(max.as_u256() + 1),
            negative_extra,
        }
    }

    #[inline(always)]
    fn finish<S: Integer, T: Integer>(
        &self,
        values: &[S; BLOCK],
        fitting: u64,
        out: &mut [T; BLOCK],
        verdict: &mut Verdict,
    ) {
        let mut pending = fitting & !(verdict.converted | verdict.failed);
        let mut in_range = 0;
        for row in ones(pending) {
            let value = Limbs::<N>::new(values[row].to_i256().as_u256());
            let negative = value.top_bit();
            let (checked, result) = match &self.divisor {
                Some(divisor) => {
                    let dividend = value.negate_if(negative).plus(self.half, false);
                    if dividend.top_bit() {
                        std::hint::cold_path();
                        pending ^= 1 << row;
                    }
                    let quotient = divisor.divide(dividend);
                    (quotient, quotient.negate_if(negative))
                }
                None => (value.negate_if(negative), value.times(self.factor)),
            };
            out[row] = T::narrow(result.sign_extended().as_i256());
            in_range |= u64::from(checked.below(self.limit, negative & self.negative_extra)) << row;
        }
        verdict.converted |= pending & in_range;
        verdict.failed |= pending & !in_range;
    }
}
