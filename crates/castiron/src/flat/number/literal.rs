//! The grammar of numbers in text, and the scalar rules that read them.

use ethnum::I256;

use super::{Float, pow10, wide_pow10};
use crate::Cause;
use crate::ascii::{split_digits, split_sign, trim};
use crate::types::MAX_PRECISION;

/// `[+-] digits [. digits] [e [+-] digits]`, with a digit on at least one side of the point.
pub(crate) struct Literal<'a> {
    pub negative: bool,
    pub whole: &'a [u8],
    /// `Some` if there is a point.
    pub fraction: Option<&'a [u8]>,
    /// Saturated far beyond the length of any text.
    pub exponent: Option<i64>,
}

impl<'a> Literal<'a> {
    #[inline]
    pub fn parse(text: &'a [u8]) -> Result<Self, Cause> {
        const LARGEST_EXPONENT: i64 = 1 << 58;
        let (negative, rest) = split_sign(trim(text));
        let (whole, rest) = split_digits(rest);
        let (fraction, rest) = match rest.strip_prefix(b".").map(split_digits) {
            Some((fraction, rest)) => (Some(fraction), rest),
            None => (None, rest),
        };
        if whole.is_empty() && fraction.is_none_or(<[u8]>::is_empty) {
            return Err(Cause::Format);
        }
        let exponent = match rest {
            [] => None,
            [b'e' | b'E', signed @ ..] => {
                let (negative, digits) = split_sign(signed);
                if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
                    return Err(Cause::Format);
                }
                let size = digits.iter().fold(0, |size, digit| {
                    (size * 10 + i64::from(digit - b'0')).min(LARGEST_EXPONENT)
                });
                Some(if negative { -size } else { size })
            }
            _ => return Err(Cause::Format),
        };
        Ok(Self { negative, whole, fraction, exponent })
    }

    /// The digits from the first that is not zero, in two runs, and how many stand before the point.
    #[inline]
    pub fn significant(&self) -> ([&'a [u8]; 2], i64) {
        let without_zeros =
            |digits: &'a [u8]| &digits[digits.iter().take_while(|&&digit| digit == b'0').count()..];
        let whole = without_zeros(self.whole);
        let fraction = self.fraction.unwrap_or_default();
        let rest = if whole.is_empty() { without_zeros(fraction) } else { fraction };
        let skipped_zeros = fraction.len() - rest.len();
        let point = whole.len() as i64 - skipped_zeros as i64 + self.exponent.unwrap_or(0);
        ([whole, rest], point)
    }

    /// The value times 10^scale, cut toward zero, and the first digit that was cut.
    #[inline]
    pub(super) fn scaled(&self, scale: i64) -> Result<(I256, u8), Cause> {
        let ([whole, fraction], point) = self.significant();
        let count = whole.len() + fraction.len();
        let kept = point + scale;
        if count == 0 || kept < 0 {
            return Ok((I256::ZERO, 0));
        }
        if kept > MAX_PRECISION.into() {
            return Err(Cause::Overflow);
        }
        // Digits gather in a machine word, and go into the wide number eighteen at a time.
        let mut value = I256::ZERO;
        let mut word = 0;
        let mut pending = 0;
        let mut left = kept as usize;
        let mut next_digit = None;
        for run in [whole, fraction] {
            let (used, unused) = run.split_at(run.len().min(left));
            left -= used.len();
            next_digit = next_digit.or(unused.first());
            for digit in used {
                if pending == 18 {
                    value = value * wide_pow10(18) + I256::from(word);
                    word = 0;
                    pending = 0;
                }
                word = word * 10 + u64::from(digit - b'0');
                pending += 1;
            }
        }
        let value = if kept <= 18 {
            I256::from(word * pow10(left as u32))
        } else {
            (value * wide_pow10(pending) + I256::from(word)) * wide_pow10(left)
        };
        Ok((value, next_digit.map_or(0, |digit| digit - b'0')))
    }

    /// Whether [`Self::scaled`] cuts a digit that is not zero.
    pub(super) fn is_finer_than(&self, scale: i64) -> bool {
        let ([whole, fraction], point) = self.significant();
        let kept = usize::try_from(point + scale).unwrap_or(0);
        whole.iter().chain(fraction).skip(kept).any(|&digit| digit != b'0')
    }

    pub(super) fn signed(&self, magnitude: I256) -> I256 {
        if self.negative { -magnitude } else { magnitude }
    }
}

/// Text to an integer. A fraction, where allowed, is checked and dropped.
#[inline]
pub(super) fn parse_integer(text: &[u8], allow_fraction: bool) -> Result<I256, Cause> {
    let literal = Literal::parse(text)?;
    if literal.exponent.is_some() || (literal.fraction.is_some() && !allow_fraction) {
        return Err(Cause::Format);
    }
    Ok(literal.signed(literal.scaled(0)?.0))
}

/// Text to a decimal's stored integer, rounded half away from zero.
#[inline]
pub(super) fn parse_decimal(text: &[u8], scale: u8) -> Result<I256, Cause> {
    let literal = Literal::parse(text)?;
    let (magnitude, next_digit) = literal.scaled(scale.into())?;
    Ok(literal.signed(magnitude + I256::from(next_digit >= 5)))
}

/// Text to a float. Doris reads a FLOAT as a DOUBLE first, which rounds twice.
pub(crate) fn parse_float<T: Float>(text: &[u8], round_once: bool) -> Result<T, Cause> {
    /// Beyond this the library's own limit on exponents could be offset by a run of zeros.
    const LONG: usize = 1000;
    let text = trim(text);
    let shortened = (text.len() > LONG)
        .then(|| Literal::parse(text).map(|literal| shorten(&literal)))
        .transpose()?;
    let text = shortened.as_deref().unwrap_or(text);
    let parsed = if round_once {
        fast_float2::parse(text)
    } else {
        fast_float2::parse(text).map(T::nearest)
    };
    parsed.map_err(|_| Cause::Format)
}

/// A text that rounds to the same double: no halfway point has more than 768 digits.
fn shorten(literal: &Literal<'_>) -> Vec<u8> {
    let ([whole, fraction], point) = literal.significant();
    let mut digits = whole.iter().chain(fraction);
    let mut text = if literal.negative { b"-0.".to_vec() } else { b"0.".to_vec() };
    text.extend(digits.by_ref().take(800));
    text.push(if digits.any(|&digit| digit != b'0') { b'1' } else { b'0' });
    text.extend(format!("e{}", point.clamp(-1000, 1000)).bytes());
    text
}
