//! Powers of ten, as integers and as pairs of doubles.

use std::sync::LazyLock;

use ethnum::{I256, U256};

use crate::simd::Lanes;
use crate::types::MAX_PRECISION;

/// The largest power of ten that a double holds exactly.
pub(super) const LAST_EXACT_POWER: u8 = 22;

/// Up to 10^19.
#[inline(always)]
pub(crate) const fn pow10(exponent: u32) -> u64 {
    const POWERS: [u64; 20] = {
        let mut powers = [1; 20];
        let mut exponent = 1;
        while exponent < powers.len() {
            powers[exponent] = powers[exponent - 1] * 10;
            exponent += 1;
        }
        powers
    };
    POWERS[exponent as usize]
}

/// Up to 10^76.
pub(crate) fn wide_pow10(exponent: usize) -> I256 {
    static POWERS: LazyLock<[I256; MAX_PRECISION as usize + 1]> =
        LazyLock::new(|| std::array::from_fn(|exponent| I256::new(10).pow(exponent as u32)));
    POWERS[exponent]
}

/// The top 128 bits, with the lowest set if any bit was dropped, and how many were. A float made
/// from them rounds as the whole number would.
fn leading_bits(magnitude: U256) -> (u128, i32) {
    let dropped = 128u32.saturating_sub(magnitude.leading_zeros());
    let kept = magnitude >> dropped;
    (kept.as_u128() | u128::from(kept << dropped != magnitude), dropped as i32)
}

/// 2^exponent, for a normal double.
fn pow2(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

pub(super) fn nearest_f64(value: I256) -> f64 {
    let (bits, dropped) = leading_bits(value.unsigned_abs());
    bits as f64 * pow2(dropped) * if value < 0 { -1.0 } else { 1.0 }
}

pub(super) fn nearest_f32(value: I256) -> f32 {
    let (bits, dropped) = leading_bits(value.unsigned_abs());
    (f64::from(bits as f32) * pow2(dropped) * if value < 0 { -1.0 } else { 1.0 }) as f32
}

/// The table covers 10^-REACH to 10^REACH. Times 10^24, or a rounding error, that stays normal.
pub(super) const REACH: i64 = 270;

/// Each power of ten as the nearest double and the nearest double to the rest: 106 bits in all.
/// Indexed by the exponent modulo the table's size.
pub(super) struct DoublePowers([[u64; 2]; 1024]);

impl DoublePowers {
    pub fn get() -> &'static Self {
        static TABLE: LazyLock<DoublePowers> = LazyLock::new(|| {
            let mut table = [[0; 2]; 1024];
            for direction in [1, -1] {
                // The power is `mantissa * 2^exponent`, held to 240 bits.
                let mut mantissa = I256::ONE << 240u32;
                let mut exponent = -240;
                for power in 0..=REACH {
                    let high = nearest_f64(mantissa);
                    let low =
                        nearest_f64(mantissa - (I256::new((high * pow2(-128)) as i128) << 128u32));
                    let scaled = |part: f64| (part * pow2(-240) * pow2(exponent + 240)).to_bits();
                    table[(direction * power) as usize % table.len()] = [scaled(high), scaled(low)];
                    mantissa = if direction > 0 { mantissa * 10 } else { (mantissa << 8u32) / 10 };
                    let excess = 15 - mantissa.leading_zeros();
                    mantissa >>= excess;
                    exponent += excess as i32 - if direction > 0 { 0 } else { 8 };
                }
            }
            DoublePowers(table)
        });
        &TABLE
    }

    /// For exponents within [`REACH`].
    #[inline(always)]
    pub fn look_up<V: Lanes>(&self, exponent: V) -> (V, V) {
        exponent.look_up(&self.0)
    }

    /// The nearest double to `(high + low) * 10^exponent`, where `low` is below an ulp of `high`, and
    /// the lanes in which that is certain.
    #[inline(always)]
    pub fn times<V: Lanes>(&self, high: V, low: V, exponent: V) -> (V, V::Mask) {
        let (power, power_rest) = self.look_up(exponent);
        let (value, certain) = nearest_product(high, low, power, power_rest);
        (value, certain & exponent.within(-REACH, REACH))
    }
}

/// Two sums of two doubles give their product to about 100 bits. It is certain where both ends of
/// that error round the same way.
#[inline(always)]
pub(super) fn nearest_product<V: Lanes>(high: V, low: V, power: V, power_rest: V) -> (V, V::Mask) {
    const RELATIVE_ERROR: f64 = 1.0 / (1u128 << 98) as f64;
    let (product, lost) = high.float_mul_exact(power);
    let cross_terms = high.float_mul(power_rest).float_add(low.float_mul(power));
    let rest = lost.float_add(cross_terms);
    let error = product.float_mul(V::float(RELATIVE_ERROR));
    let value = product.float_add(rest.float_add(error));
    (value, value.equals(product.float_add(rest.float_sub(error))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_power_starts_with_the_nearest_double_and_leaves_less_than_half_a_step() {
        for exponent in -REACH..=REACH {
            let [high, low] = DoublePowers::get().0[exponent as usize % 1024].map(f64::from_bits);
            assert_eq!(high, format!("1e{exponent}").parse::<f64>().unwrap());
            assert!(low.abs() <= (high.next_up() - high) / 2.0, "1e{exponent}");
            assert_eq!(low == 0.0, (0..=22).contains(&exponent), "1e{exponent}");
        }
    }
}
