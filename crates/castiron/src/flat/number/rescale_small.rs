//! Rescales a block in which every value is so small that no result can overflow.
//!
//! Most columns use little of their type's range. Such a block needs no verdict on each row, and
//! cheaper arithmetic: 32-bit products, and quotients in doubles.

use ethnum::I256;

use super::{Fixed, Integer, pow10};
use crate::driver::{BLOCK, FreshBlock, Masks, whole_block};
use crate::simd::{Lanes, SIGN_BIT, Wide, load_narrow, store_int};

/// Added to a factor of 32 bits, so that it is not negative.
const BIAS: u64 = 1 << 31;

#[derive(Clone, Copy)]
pub(super) struct SmallRescale {
    operation: Operation,
    /// The largest magnitude that it takes.
    limit: u64,
}

#[derive(Clone, Copy)]
enum Operation {
    Keep,
    Multiply(u32),
    MultiplyWide(u64),
    /// `bias` is added away from zero, so that rounding the quotient to the nearest does the rest.
    Divide {
        power: f64,
        inverse: f64,
        bias: f64,
    },
}

impl SmallRescale {
    /// `shift` is how many places the point moves to the right.
    pub fn new(shift: i32, target: &Fixed) -> Option<Self> {
        let power = pow10(Some(shift.unsigned_abs()).filter(|places| *places <= 18)?);
        let (operation, limit, most_bits) = match shift {
            0 => (Operation::Keep, target.max, 62),
            1..=9 => (Operation::Multiply(power as u32), target.max / I256::from(power), 31),
            10.. => (Operation::MultiplyWide(power), target.max / I256::from(power), 31),
            -14..0 => {
                // With half a unit added, no quotient is nearer to a tie than doubles can err.
                let bias = if target.is_integer { 0.5 - power as f64 / 2.0 } else { 0.5 };
                let limit = target.max.saturating_mul(power.into());
                let power = power as f64;
                (Operation::Divide { power, inverse: 1.0 / power, bias }, limit, 49)
            }
            _ => return None,
        };
        Some(Self { operation, limit: limit.min(I256::from((1u64 << most_bits) - 1)).as_u64() })
    }

    /// Whether it converted every row.
    #[inline(always)]
    pub fn block<V: Lanes, S: Integer, T: Integer>(
        self,
        values: &[S; BLOCK],
        out: &mut FreshBlock<'_, T>,
        masks: &mut Masks,
    ) -> bool {
        match self.operation {
            Operation::Keep => self.each_vector(
                values,
                out,
                #[inline(always)]
                |_, value: V| Wide::signed(value),
            ),
            Operation::Multiply(factor) if const { T::CAN_BE_DECIMAL } => self.each_vector(
                values,
                out,
                #[inline(always)]
                |_, value: V| Wide::signed((value + BIAS).times(factor) - BIAS * u64::from(factor)),
            ),
            Operation::MultiplyWide(factor) if const { T::OVER_32_BITS } => self.each_vector(
                values,
                out,
                #[inline(always)]
                |_, value: V| small_product(value, factor),
            ),
            Operation::Divide { power, inverse, bias } if const { S::CAN_BE_DECIMAL } => self
                .each_vector(
                    values,
                    out,
                    #[inline(always)]
                    |row, value: V| {
                        let dividend = value.signed_small_to_float();
                        let biased = dividend.float_add(V::float(bias) ^ (value & SIGN_BIT));
                        let (quotient, as_float) =
                            biased.float_mul(V::float(inverse)).nearest_small();
                        // A quotient of zero may have either sign.
                        let difference = as_float.float_mul(V::float(power)) ^ dividend;
                        masks.decide::<V>(row, (difference & !SIGN_BIT).is(0));
                        Wide::signed(quotient)
                    },
                ),
            _ => false,
        }
    }

    #[inline(always)]
    fn each_vector<V: Lanes, S: Integer, T: Integer>(
        self,
        values: &[S; BLOCK],
        out: &mut FreshBlock<'_, T>,
        mut convert: impl FnMut(usize, V) -> Wide<V>,
    ) -> bool {
        let limit = V::splat(self.limit);
        whole_block(
            out,
            #[inline(always)]
            |row, out| {
                let (value, beyond) = load_narrow::<V, S>(&values[row..]);
                store_int(out, convert(row, value));
                beyond | (((limit + value) | (limit - value)) & SIGN_BIT)
            },
        )
    }
}

/// A signed value of 32 bits times a factor below 2^63. Lanes have no signed product or shift, so
/// each part is biased to be positive.
#[inline(always)]
fn small_product<V: Lanes>(value: V, factor: u64) -> Wide<V> {
    let low_factor = factor as u32;
    let high_factor = (factor >> 32) as u32;
    // Both are 2^63 too large.
    let lower = (value + BIAS).times(low_factor) + (SIGN_BIT - BIAS * u64::from(low_factor));
    let upper = (value + BIAS).times(high_factor)
        + (lower >> 32)
        + (SIGN_BIT - BIAS * u64::from(high_factor) - BIAS);
    Wide { low: (upper << 32) | (lower & u64::from(u32::MAX)), high: (upper >> 32) - BIAS }
}
