//! Casts among BOOLEAN, integers, floats, decimals and text.
//!
//! Integers and decimals are both *fixed-point* here: a signed integer of some width, and a scale.

mod boolean_words;
pub(crate) mod changes;
mod digits;
mod exact;
mod float_to_fixed;
mod formatted;
mod layouts;
mod limbs;
mod literal;
mod narrowing;
mod null_if;
mod order;
mod parse_boolean;
mod parse_fixed;
mod parse_float;
mod plain_text;
mod powers;
mod print_fixed;
mod print_float;
mod print_wide;
mod rescale;
mod rescale_small;
mod round_digits;
mod route;
mod scan;
mod screens;
mod text_screens;
mod tidy;
mod to_float;

use arrow_buffer::{ArrowNativeType, i256};
use ethnum::I256;

pub(crate) use exact::{Integers, Numbers, Scaled};
pub(crate) use formatted::Notation;
pub(crate) use layouts::last_step;
pub(crate) use literal::{Literal, parse_float};
pub(crate) use null_if::null_if;
pub(crate) use order::{order_key, order_keys};
pub(crate) use powers::{pow10, wide_pow10};
#[cfg(feature = "variant")]
pub(crate) use print_fixed::write_decimal;
#[cfg(feature = "variant")]
pub(crate) use print_float::write_json_float;
#[cfg(feature = "json")]
pub(crate) use print_float::{FloatDigits, write_float};
#[cfg(feature = "json")]
pub(crate) use route::to_json;
pub(crate) use route::{
    from_notation, from_text, scale_of, to_number, to_text, widened, with_wide_integer,
};
pub(crate) use screens::{Multiples, Within};
pub(crate) use tidy::{LONGEST_TRIMMED, trim as trim_block};

use crate::{Cause, SqlType};

/// The storage of a fixed-point value.
pub(crate) trait Integer: ArrowNativeType {
    // Kernels test these so that the steps which a width cannot need are never compiled for it.
    /// No decimal is stored in fewer than four bytes.
    const CAN_BE_DECIMAL: bool = size_of::<Self>() >= 4;
    const OVER_32_BITS: bool = size_of::<Self>() > 4;
    const OVER_64_BITS: bool = size_of::<Self>() > 8;
    const OVER_128_BITS: bool = size_of::<Self>() > 16;

    fn to_i256(self) -> I256;
    /// Keeps the low bits.
    fn narrow(value: I256) -> Self;
}

macro_rules! integers {
    ($($native:ty),*) => {$(
        impl Integer for $native {
            #[inline(always)]
            fn to_i256(self) -> I256 {
                I256::new(self.into())
            }
            #[inline(always)]
            fn narrow(value: I256) -> Self {
                value.as_i128() as Self
            }
        }
    )*};
}
integers!(i8, i16, i32, i64, i128);

impl Integer for i256 {
    #[inline(always)]
    fn to_i256(self) -> I256 {
        let (low, high) = self.to_parts();
        I256::from_words(high, low as i128)
    }
    #[inline(always)]
    fn narrow(value: I256) -> Self {
        let (high, low) = value.into_words();
        Self::from_parts(low as u128, high)
    }
}

/// Evaluates `$body` with `$name` as the [`Integer`] that stores an Arrow type.
macro_rules! with_integer {
    ($data_type:expr, $name:ident => $body:expr) => {
        with_integer!($data_type, $name => $body; 1: i8, 2: i16, 4: i32, 8: i64, 16: i128)
    };
    ($data_type:expr, $name:ident => $body:expr; $($width:literal: $native:ty),*) => {
        match $data_type.primitive_width() {
            $(Some($width) => {
                type $name = $native;
                $body
            })*
            _ => {
                type $name = arrow_buffer::i256;
                $body
            }
        }
    };
}
pub(crate) use with_integer;

/// `f32` or `f64`.
pub(crate) trait Float:
    ArrowNativeType + Into<f64> + zmij::Float + fast_float2::FastFloat
{
    const IS_SINGLE: bool = size_of::<Self>() == 4;
    fn nearest(value: f64) -> Self;
}

impl Float for f32 {
    fn nearest(value: f64) -> Self {
        value as f32
    }
}

impl Float for f64 {
    fn nearest(value: f64) -> Self {
        value
    }
}

/// Evaluates `$body` with `$name` as the [`Float`] of a SQL type.
macro_rules! with_float {
    ($sql:expr, $name:ident => $body:expr) => {
        if *$sql == $crate::SqlType::Float {
            type $name = f32;
            $body
        } else {
            type $name = f64;
            $body
        }
    };
}
pub(crate) use with_float;

/// An integer or DECIMAL type, as the target of a cast.
#[derive(Clone, Copy)]
struct Fixed {
    /// Zero for an integer.
    precision: u8,
    scale: u8,
    min: I256,
    max: I256,
    /// Integers cut toward zero, whereas decimals round half away from it.
    is_integer: bool,
}

impl Fixed {
    fn of(sql: &SqlType) -> Option<Self> {
        if let &SqlType::Decimal { precision, scale } = sql {
            let max = wide_pow10(precision.into()) - 1;
            return Some(Self { precision, scale, min: -max, max, is_integer: false });
        }
        let limit = I256::ONE << (sql.integer_bits()? - 1);
        Some(Self { precision: 0, scale: 0, min: -limit, max: limit - 1, is_integer: true })
    }

    /// How it stores 1, if it can.
    fn one(&self) -> Option<I256> {
        Some(wide_pow10(self.scale.into())).filter(|one| *one <= self.max)
    }

    #[inline]
    fn fit<T: Integer>(&self, value: I256) -> Result<T, Cause> {
        if self.min <= value && value <= self.max {
            Ok(T::narrow(value))
        } else {
            Err(Cause::Overflow)
        }
    }
}

fn clamp_to_i64(value: I256) -> i64 {
    value.clamp(i64::MIN.into(), i64::MAX.into()).as_i64()
}
