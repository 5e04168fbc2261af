//! The exact value of each row of a numeric or text column. A float stands for its shortest digits.

use arrow_array::Array;
use arrow_buffer::i256;
use arrow_schema::DataType;
use ethnum::I256;

use super::route::read_as;
use super::{Float, Integer, Literal, Notation, pow10, scale_of, wide_pow10};
use crate::driver::{Texts, Values};
use crate::types::MAX_PRECISION;
use crate::{Cause, Error};

/// A number times a power of ten, cut toward zero.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Scaled {
    pub whole: I256,
    /// The sign of what was cut, or zero if nothing was.
    pub rest: i8,
}

impl Scaled {
    pub fn exactly(whole: impl Into<I256>) -> Self {
        Self { whole: whole.into(), rest: 0 }
    }

    pub(super) fn of_text(text: &[u8], scale: i32) -> Result<Self, Cause> {
        let literal = Literal::parse(text)?;
        let sign = if literal.negative { -1 } else { 1 };
        Ok(Self {
            whole: literal.signed(literal.scaled(scale.into())?.0),
            rest: if literal.is_finer_than(scale.into()) { sign } else { 0 },
        })
    }

    #[inline]
    fn of_float<F: Float>(value: F, scale: i32) -> Result<Self, Cause> {
        // Below this, the shortest digits of a whole number are all of its digits.
        let limit = if F::IS_SINGLE { 1e7 } else { 1e15 };
        let wide: f64 = value.into();
        if scale == 0 && wide.abs() < limit {
            let whole = wide as i64;
            let rest = wide - whole as f64;
            return Ok(Self {
                whole: whole.into(),
                rest: i8::from(rest > 0.0) - i8::from(rest < 0.0),
            });
        }
        if !wide.is_finite() {
            return Err(Cause::Overflow);
        }
        Self::of_text(zmij::Buffer::new().format_finite(value).as_bytes(), scale)
    }

    /// `value` times ten to the `shift`.
    #[inline]
    fn of_fixed(value: I256, shift: i32) -> Result<Self, Cause> {
        let digits = shift.unsigned_abs();
        if shift == 0 || value == 0 {
            return Ok(Self::exactly(value));
        }
        if shift < 0
            && digits <= 18
            && let Ok(small) = i64::try_from(value)
        {
            let divisor = pow10(digits) as i64;
            return Ok(Self {
                whole: (small / divisor).into(),
                rest: (small % divisor).signum() as i8,
            });
        }
        let power = (digits <= MAX_PRECISION.into()).then(|| wide_pow10(digits as usize));
        if shift > 0 {
            let product = power.and_then(|power| value.checked_mul(power));
            return product.map(Self::exactly).ok_or(Cause::Overflow);
        }
        let (whole, rest) = power.map_or((I256::ZERO, value), |power| value.div_rem(power));
        Ok(Self { whole, rest: rest.signum().as_i8() })
    }
}

pub(crate) enum Numbers<'a> {
    /// With its scale.
    Fixed(Integers<'a>, i8),
    Singles(Values<'a, f32>),
    Doubles(Values<'a, f64>),
    Texts(Texts<'a>, Option<&'a dyn Notation>),
}

pub(crate) enum Integers<'a> {
    Small(Values<'a, i32>),
    Medium(Values<'a, i64>),
    Large(Values<'a, i128>),
    Huge(Values<'a, i256>),
}

impl<'a> Integers<'a> {
    pub fn new(array: &'a dyn Array) -> Result<Self, Error> {
        Ok(match read_as(array.data_type()).primitive_width() {
            Some(4) => Self::Small(Values::new(array)?),
            Some(8) => Self::Medium(Values::new(array)?),
            Some(16) => Self::Large(Values::new(array)?),
            _ => Self::Huge(Values::new(array)?),
        })
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> I256 {
        match self {
            Self::Small(values) => values.get(row).to_i256(),
            Self::Medium(values) => values.get(row).to_i256(),
            Self::Large(values) => values.get(row).to_i256(),
            Self::Huge(values) => values.get(row).to_i256(),
        }
    }
}

impl<'a> Numbers<'a> {
    /// Text is read by `notation`, if there is one.
    pub fn new(array: &'a dyn Array, notation: Option<&'a dyn Notation>) -> Result<Self, Error> {
        Ok(match read_as(array.data_type()) {
            DataType::Float32 => Self::Singles(Values::new(array)?),
            DataType::Float64 => Self::Doubles(Values::new(array)?),
            fixed if fixed.is_numeric() => Self::Fixed(Integers::new(array)?, scale_of(&fixed)),
            _ => Self::Texts(Texts::new(array)?, notation),
        })
    }

    /// A row times ten to the `scale`. It overflows beyond 76 digits, and if it is not finite.
    #[inline]
    pub fn scaled(&self, row: usize, scale: i32) -> Result<Scaled, Cause> {
        match self {
            Self::Fixed(values, own) => Scaled::of_fixed(values.get(row), scale - i32::from(*own)),
            Self::Singles(values) => Scaled::of_float(values.get(row), scale),
            Self::Doubles(values) => Scaled::of_float(values.get(row), scale),
            Self::Texts(..) => self.with_text(row, |text| Scaled::of_text(text, scale))?,
        }
    }

    /// `None` unless the column holds floats.
    #[inline(always)]
    pub fn float(&self, row: usize) -> Option<f64> {
        match self {
            Self::Singles(values) => Some(values.get(row).into()),
            Self::Doubles(values) => Some(values.get(row)),
            _ => None,
        }
    }

    /// Gives `read` a row of text, written plainly.
    pub fn with_text<R>(&self, row: usize, read: impl FnOnce(&[u8]) -> R) -> Result<R, Cause> {
        match self {
            Self::Texts(texts, None) => Ok(read(texts.bytes(row))),
            Self::Texts(texts, Some(notation)) => {
                let mut plain = String::new();
                notation.rewrite(texts.bytes(row), &mut plain)?;
                Ok(read(plain.as_bytes()))
            }
            _ => Err(Cause::Format),
        }
    }
}
