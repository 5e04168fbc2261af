//! Drives casts between numbers and BOOLEAN, whose values are bits.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, BooleanArray};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, Buffer, ToByteSlice};

use super::screen::{SCREENED, Screens, show_results};
use super::validity::bits_from;
use super::values::Values;
use super::{BLOCK, FixedOut, Masks, Plan, fixed_width_array, live_rows, rule_rows, step};
use crate::simd::{Job, Lanes, Level, bits_of, load_words};

impl FixedOut {
    /// A step that gives `one` for each true row, and zero for the others.
    pub fn spread_bits<T: ArrowNativeType>(self, one: T) -> Plan {
        let value = |bit: usize| if bit & 1 == 0 { T::default() } else { one };
        let four_bits: [[T; 4]; 16] =
            std::array::from_fn(|bits| std::array::from_fn(|index| value(bits >> index)));
        step(move |input| {
            let bits = input.array.as_boolean().values();
            let rows = input.len();
            if self.level.is_none() {
                return self
                    .by_rule(input, |row| Ok(if bits.value(row) { one } else { T::default() }));
            }
            let mut fours = Vec::with_capacity(rows.next_multiple_of(BLOCK) / 4);
            for first in (0..rows).step_by(BLOCK) {
                let word = bits_from(bits, first) & live_rows(input.nulls, first, rows);
                fours.extend(
                    (0..BLOCK / 4).map(|index| four_bits[(word >> (4 * index)) as usize % 16]),
                );
            }
            let mut values = fours.into_flattened();
            values.truncate(rows);
            Ok(fixed_width_array(&self.data_type, Buffer::from_vec(values), input.nulls.cloned())?
                .into())
        })
    }
}

/// Unsigned integers are read as the signed ones of their width.
pub(crate) fn is_not_zero<S: ArrowNativeType>(level: Option<Level>) -> Plan {
    step(move |input| {
        let values = Values::<S>::new(input.array)?;
        let are_integers = input.array.data_type().is_integer();
        let rows = input.len();
        let bits = match level {
            Some(level) => BooleanBuffer::new(
                level
                    .dispatch(NotZero { values, rows, are_integers, screens: input.screens })
                    .into(),
                0,
                rows,
            ),
            None => {
                rule_rows::note_count(rows);
                BooleanBuffer::collect_bool(rows, |row| values.get(row) != S::default())
            }
        };
        Ok((Arc::new(BooleanArray::new(bits, input.nulls.cloned())) as ArrayRef).into())
    })
}

struct NotZero<'a, S> {
    values: Values<'a, S>,
    rows: usize,
    are_integers: bool,
    screens: Screens<'a>,
}

impl<S: ArrowNativeType> Job for NotZero<'_, S> {
    type Output = Vec<u64>;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Vec<u64> {
        let mut spare = None;
        let mut words = vec![0; self.rows.div_ceil(BLOCK)];
        for (index, words) in words.chunks_mut(SCREENED / BLOCK).enumerate() {
            let rows = index * SCREENED..self.rows.min((index + 1) * SCREENED);
            // Narrower values are compared many at a time, which is faster still.
            let mut are_flags = matches!(size_of::<S>(), 4 | 8) && self.are_integers;
            for (word, first) in words.iter_mut().zip(rows.clone().step_by(BLOCK)) {
                let block = self.values.block(first, &mut spare);
                if are_flags && let Some(bits) = zeros_and_ones::<V, S>(block) {
                    *word = bits;
                } else {
                    are_flags = false;
                    *word = not_zeros::<V, S>(block);
                }
            }
            if are_flags && let [Some(screening)] = self.screens {
                rows.step_by(BLOCK).for_each(|first| screening.note(first, Masks::EXACT));
            } else {
                show_results(self.screens, rows, &[]);
            }
        }
        words
    }
}

/// The integers as bits, if each is 0 or 1, as in most columns that become BOOLEAN.
#[inline(always)]
fn zeros_and_ones<V: Lanes, S: ArrowNativeType>(block: &[S; BLOCK]) -> Option<u64> {
    const LANES: [u64; 8] = [0, 1, 2, 3, 4, 5, 6, 7];
    let (mut bits, mut all_bits) = (V::splat(0), V::splat(0));
    for row in (0..BLOCK).step_by(V::COUNT) {
        let values = V::load(block[row..].to_byte_slice(), size_of::<S>());
        bits = bits | (values << row as u64);
        all_bits = all_bits | values;
    }
    if V::any(!(all_bits >> 1).is(0)) {
        return None;
    }
    Some((bits << load_words::<V>(&LANES)).fold(|all, lane| all | lane))
}

#[inline(always)]
fn not_zeros<V: Lanes, S: ArrowNativeType>(block: &[S; BLOCK]) -> u64 {
    if size_of::<S>() <= size_of::<u64>() || V::IS_SCALAR {
        // The compiler vectorizes this at the values' own width.
        let mut flags = [0; BLOCK];
        for row in 0..BLOCK {
            flags[row] = u8::from(block[row] != S::default()).wrapping_neg();
        }
        return bits_of::<V>(&flags);
    }
    let mut zeros = 0;
    for row in (0..BLOCK).step_by(V::COUNT) {
        let bytes = block[row..].to_byte_slice();
        let any_bits = if size_of::<S>() == size_of::<u128>() {
            let (low, high) = V::load_pairs(bytes);
            low | high
        } else {
            let [first, second, third, fourth] = V::load_quads(bytes);
            first | second | third | fourth
        };
        zeros |= V::bits(any_bits.is(0)) << row;
    }
    !zeros
}
