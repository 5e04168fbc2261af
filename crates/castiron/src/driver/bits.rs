//! Drives casts between numbers and BOOLEAN, whose values are bits.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, BooleanArray};
use arrow_buffer::{ArrowNativeType, BooleanBuffer, Buffer, ToByteSlice};

use super::screen::{SCREENED, Screens, show_results};
use super::validity::bits_from;
use super::values::Values;
use super::{BLOCK, FixedOut, Plan, fixed_width_array, live_rows, rule_rows, step};
use crate::simd::{Job, Lanes, Level, bits_of};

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
                    .by_rule(input, &|row| Ok(if bits.value(row) { one } else { T::default() }));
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
        let rows = input.len();
        let bits = match level {
            Some(level) => BooleanBuffer::new(
                level.dispatch(NotZero { values, rows, screens: input.screens }).into(),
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
    screens: Screens<'a>,
}

impl<S: ArrowNativeType> Job for NotZero<'_, S> {
    type Output = Vec<u64>;

    #[inline(always)]
    fn run<V: Lanes>(self) -> Vec<u64> {
        let mut spare = None;
        let mut words = vec![0; self.rows.div_ceil(BLOCK)];
        for (index, word) in words.iter_mut().enumerate() {
            let block = self.values.block(index * BLOCK, &mut spare);
            if size_of::<S>() > size_of::<u64>() && !V::IS_SCALAR {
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
                *word = !zeros;
            } else {
                // The compiler vectorizes this at the values' own width.
                let mut flags = [0; BLOCK];
                for row in 0..BLOCK {
                    flags[row] = u8::from(block[row] != S::default()).wrapping_neg();
                }
                *word = bits_of::<V>(&flags);
            }
            let end = (index + 1) * BLOCK;
            if !self.screens.is_empty() && (end.is_multiple_of(SCREENED) || end >= self.rows) {
                show_results(
                    self.screens,
                    (end - 1) / SCREENED * SCREENED..end.min(self.rows),
                    &[],
                );
            }
        }
        words
    }
}
