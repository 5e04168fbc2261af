//! Numbers in the layouts that only Arrow has: unsigned integers, half floats and negative scales.

use arrow_array::ArrowPrimitiveType;
use arrow_array::types::Float16Type;
use arrow_buffer::i256;
use arrow_schema::DataType;

use super::route::{read_as, rescale};
use super::{Fixed, Integer, scale_of};
use crate::driver::{BLOCK, Convert, FixedOut, Plan, Verdict};
use crate::simd::{Lanes, Wide, load_narrow, store_int};
use crate::types::{Column, MAX_PRECISION};
use crate::{Cause, Options, SqlType};

type Half = <Float16Type as ArrowPrimitiveType>::Native;

/// For a target in such a layout: the column to cast to first, and the step that follows. That
/// column is `from` itself if the step can read it.
pub(crate) fn last_step(from: &Column, to: &Column, options: &Options) -> Option<(Column, Plan)> {
    let out = FixedOut::new(to, options);
    match *to.data_type() {
        DataType::Float16 => {
            Some((Column::of(SqlType::Double), out.each(|value: f64| Ok(Half::from_f64(value)))))
        }
        _ if to.is_unsigned() => {
            let is_integer = from.data_type().is_integer() && from.sql.is_number();
            let signed = if is_integer { from.clone() } else { Column::of(to.sql.clone()) };
            let step = match read_as(signed.data_type()) {
                DataType::Int32 => to_unsigned::<i32>(out),
                DataType::Int64 => to_unsigned::<i64>(out),
                DataType::Decimal128(..) => to_unsigned::<i128>(out),
                _ => to_unsigned::<i256>(out),
            };
            Some((signed, step))
        }
        _ if let (SqlType::Decimal { precision: whole, .. }, scale @ ..0) =
            (&to.sql, scale_of(to.data_type())) =>
        {
            // With every fraction digit that fits, so that the value is rounded once.
            let fine = MAX_PRECISION - whole;
            let precise = Column::of(SqlType::Decimal { precision: MAX_PRECISION, scale: fine });
            let zeros = scale.unsigned_abs();
            let in_steps = Fixed::of(&SqlType::Decimal { precision: whole - zeros, scale: 0 })?;
            Some((
                precise,
                rescale(&DataType::Decimal256(MAX_PRECISION, (fine + zeros) as i8), in_steps, out),
            ))
        }
        _ => None,
    }
}

fn to_unsigned<S: Integer>(out: FixedOut) -> Plan {
    match out.data_type {
        DataType::UInt8 => out.convert::<S, i8, _>(ToUnsigned),
        DataType::UInt16 => out.convert::<S, i16, _>(ToUnsigned),
        DataType::UInt32 => out.convert::<S, i32, _>(ToUnsigned),
        _ => out.convert::<S, i64, _>(ToUnsigned),
    }
}

/// The result has the bits of the unsigned integer.
struct ToUnsigned;

impl<S: Integer, T: Integer> Convert<S, T> for ToUnsigned {
    fn rule(&self, value: S) -> Result<T, Cause> {
        let value = value.to_i256();
        if value >> (8 * size_of::<T>()) == 0 { Ok(T::narrow(value)) } else { Err(Cause::Overflow) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<V: Lanes>(&self, values: &[S; BLOCK], out: &mut [T; BLOCK]) -> Verdict {
        // Values of 2^63 and more are left to the rule.
        let bits = (8 * size_of::<T>() as u64).min(63);
        let mut converted = 0;
        for row in (0..BLOCK).step_by(V::COUNT) {
            let (low, beyond) = load_narrow::<V, S>(&values[row..]);
            store_int(&mut out[row..], Wide::unsigned(low));
            converted |= V::bits(((low >> bits) | beyond).is(0)) << row;
        }
        Verdict::converted(converted)
    }
}
