//! Casts between integers that are cheapest at the values' own width, and not in 64-bit lanes.

use arrow_schema::DataType;

use super::Integer;
use crate::Cause;
use crate::driver::{
    BLOCK, Convert, FixedOut, FreshBlock, Masks, Plan, Verdict, fixed_width_array, step,
    values_buffer,
};
use crate::simd::{Lanes, bits_of, load_narrow};

/// INT or SMALLINT to a narrower integer. The compiler vectorizes its loops.
pub(super) struct Narrowing;

impl<S: Integer, T: Integer> Convert<S, T> for Narrowing {
    fn rule(&self, value: S) -> Result<T, Cause> {
        let narrow = T::narrow(value.to_i256());
        if narrow.to_i256() == value.to_i256() { Ok(narrow) } else { Err(Cause::Overflow) }
    }

    #[inline(always)]
    fn all_small<V: Lanes>(
        &self,
        values: &[S; BLOCK],
        out: &mut FreshBlock<'_, T>,
        _: &mut Masks,
    ) -> bool {
        // With half the target's range added, a value that fits has no bit above that range.
        let bits = 8 * size_of::<T>();
        let mut all_bits = 0;
        out.fill(
            #[inline(always)]
            |row| {
                all_bits |= values[row].to_i256().as_u32().wrapping_add(1 << (bits - 1));
                T::narrow(values[row].to_i256())
            },
        );
        all_bits >> bits == 0
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[S; BLOCK], out: &mut [T; BLOCK]) -> Verdict {
        let mut changed = [0; BLOCK];
        for row in 0..BLOCK {
            out[row] = T::narrow(values[row].to_i256());
            changed[row] = u8::from(S::narrow(out[row].to_i256()) != values[row]).wrapping_neg();
        }
        let failed = bits_of::<V>(&changed);
        Verdict { converted: !failed, failed }
    }
}

/// Shares the input's buffer, unless a value is too large.
pub(super) fn unsigned_to_bigint(out: FixedOut) -> Plan {
    let checked = out.convert(UnsignedToBigInt);
    step(move |input| {
        let values = values_buffer(input.array)?;
        if values.typed_data::<i64>().iter().fold(0, |all, value| all | value) >= 0 {
            return Ok(
                fixed_width_array(&DataType::Int64, values.clone(), input.nulls.cloned())?.into()
            );
        }
        checked.run(input)
    })
}

/// UInt64, read as signed, to BIGINT.
struct UnsignedToBigInt;

impl Convert<i64, i64> for UnsignedToBigInt {
    fn rule(&self, value: i64) -> Result<i64, Cause> {
        if value < 0 { Err(Cause::Overflow) } else { Ok(value) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[i64; BLOCK], out: &mut [i64; BLOCK]) -> Verdict {
        *out = *values;
        let mut failed = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            failed |= V::bits(load_narrow::<V, i64>(&values[row..]).0.is_negative()) << row;
        }
        Verdict { converted: !failed, failed }
    }
}
