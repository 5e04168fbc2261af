//! Integers and DECIMAL to text. Each block takes the shortest path that all its values fit.

use ethnum::{I256, U256};

use super::digits::{Digits, three_groups, two_groups};
use super::print_wide::print_wide;
use super::{Integer, pow10};
use crate::Cause;
use crate::driver::{BLOCK, Printer, RowText, Scratch, Slots};
use crate::simd::{Lanes, load_narrow, load_words, store_words};

/// The most fraction digits that leave room for `-0.` in 24 bytes.
const LARGEST_SCALE: u8 = 21;
/// With a sign and a point, these fit a short slot.
const SHORT_DIGITS: u8 = 13;
const SHORT_BITS: u64 = pow10(SHORT_DIGITS as u32).ilog2() as u64;

pub(crate) fn write_decimal(value: I256, scale: u8, out: &mut RowText<'_>) {
    const GROUP: usize = 38;
    if value < 0 {
        out.push('-');
    }
    let mut write_padded = |number: u128, width: usize| {
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(number);
        out.extend(std::iter::repeat_n('0', width.saturating_sub(digits.len())));
        out.push_str(digits);
    };
    let magnitude = value.unsigned_abs();
    let least_digits = usize::from(scale) + 1;
    if let Ok(small) = u128::try_from(magnitude) {
        write_padded(small, least_digits);
    } else {
        let group = U256::new(10u128.pow(GROUP as u32));
        let (upper, low) = magnitude.div_rem(group);
        let (top, middle) = upper.div_rem(group);
        if top != 0 {
            write_padded(top.as_u128(), 1);
        }
        write_padded(
            middle.as_u128(),
            if top != 0 { GROUP } else { least_digits.saturating_sub(GROUP) },
        );
        write_padded(low.as_u128(), GROUP);
    }
    if scale > 0 {
        out.insert(out.len() - usize::from(scale), '.');
    }
}

#[derive(Clone, Copy)]
pub(super) struct PrintFixed {
    pub scale: u8,
}

impl<S: Integer> Printer<S> for PrintFixed {
    fn rule(&self, value: S, out: &mut RowText<'_>) -> Result<(), Cause> {
        write_decimal(value.to_i256(), self.scale, out);
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[S; BLOCK], slots: &mut Slots) -> u64 {
        let mut all_bits = V::splat(0);
        let mut over_eight = V::splat(0);
        let mut over_64_bits = V::splat(0);
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (value, beyond) = load_narrow::<V, S>(&values[row..]);
            let magnitude = value.negate_if(value.is_negative());
            all_bits = all_bits | magnitude;
            // This is negative for more than eight digits.
            over_eight = over_eight | (V::splat(pow10(8) - 1) - magnitude);
            over_64_bits = over_64_bits | beyond;
            if V::IS_SCALAR && V::any(!beyond.is(0)) {
                break;
            }
        }
        if self.scale > LARGEST_SCALE || V::any(!over_64_bits.is(0) | all_bits.is_negative()) {
            // In one lane, that is slower than the rule.
            if const { S::OVER_32_BITS && !V::IS_SCALAR } {
                print_wide::<V, S>(values, self.scale, slots);
                return u64::MAX;
            }
            return 0;
        }
        if self.scale < 8 && !V::any(over_eight.is_negative()) {
            self.print::<V, S, 1>(values, false, slots);
        } else if self.scale < SHORT_DIGITS && !V::any(!(all_bits >> SHORT_BITS).is(0)) {
            self.print::<V, S, 2>(values, false, slots);
        } else {
            let is_long = V::any(!all_bits.less(V::splat(pow10(16))));
            self.print::<V, S, 3>(values, is_long, slots);
        }
        u64::MAX
    }
}

impl PrintFixed {
    /// For magnitudes whose digits fit `WORDS` words. Those of one or two also fit a short slot.
    /// `is_long` if one may have more than 16 digits.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn print<V: Lanes, S: Integer, const WORDS: usize>(
        self,
        values: &[S; BLOCK],
        is_long: bool,
        slots: &mut Slots,
    ) {
        // Three short loops overlap better in the CPU than one long chain of dependent steps.
        let (piece, Scratch(words)) = slots.single();
        for row in (0..BLOCK).step_by(V::COUNT) {
            let value = load_narrow::<V, S>(&values[row..]).0;
            let magnitude = value.negate_if(value.is_negative());
            let groups = match WORDS {
                1 => [magnitude; 3],
                3 if S::OVER_32_BITS && is_long => three_groups(magnitude),
                _ => {
                    let [low, high] = two_groups(magnitude);
                    [low, high, V::splat(0)]
                }
            };
            for index in 0..WORDS {
                store_words(&mut words[index][row..], groups[index]);
            }
        }
        for row in (0..BLOCK).step_by(V::COUNT) {
            for index in 0..WORDS {
                let group = load_words::<V>(&words[index][row..]);
                // The third group has at most three digits.
                let digits = if index == 2 {
                    (group << 32).split_hundreds().split_tens()
                } else {
                    group.split_digits()
                };
                store_words(&mut words[index][row..], digits);
            }
        }
        let scale = V::splat(self.scale.into());
        for row in (0..BLOCK).step_by(V::COUNT) {
            let negative = load_narrow::<V, S>(&values[row..]).0.is_negative();
            let mut digits = Digits([V::splat(0); 3]);
            for index in 0..WORDS {
                digits.0[index] = load_words(&words[index][row..]);
            }
            let count = digits.count::<WORDS>();
            let mut width = V::select(scale.less(count), count, scale + 1);
            if self.scale > 0 {
                digits = digits.with_point(scale);
                width = width + 1;
            }
            match WORDS {
                3 => digits.put(piece, row, negative, width, V::splat(0)),
                _ => digits.put_short(piece, row, negative, width),
            }
        }
    }
}

/// `0` or `1`.
pub(super) struct PrintBoolean;

impl Printer<i32> for PrintBoolean {
    fn rule(&self, value: i32, out: &mut RowText<'_>) -> Result<(), Cause> {
        out.push(if value == 0 { '0' } else { '1' });
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[i32; BLOCK], slots: &mut Slots) -> u64 {
        let (piece, _) = slots.single();
        for row in (0..BLOCK).step_by(V::COUNT) {
            let digit = load_narrow::<V, i32>(&values[row..]).0 | u64::from(b'0');
            piece.put_short(row, [digit, digit], V::splat(0), V::splat(1));
        }
        slots.set_even(1);
        u64::MAX
    }
}
