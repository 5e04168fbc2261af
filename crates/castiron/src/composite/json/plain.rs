//! Reads the plainest JSON without a parser: scalars that need no decoding, and flat objects of them
//! with known keys. Anything else is `None`, and left to [`super::JsonReader`].

use std::ops::Range;

/// Fewer than any integer that passes 64 bits.
const MOST_INTEGER_DIGITS: usize = 18;
/// Fewer than any number without an exponent that passes the range of DOUBLE.
const MOST_DIGITS: usize = 300;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scalar {
    Null,
    Boolean,
    /// Not `-0`.
    Integer(i64),
    /// With a fraction and no exponent.
    Fraction,
    /// Printable ASCII without an escape.
    String,
}

/// The scalar that starts at `start`, and where it ends. The caller checks what follows.
#[inline(always)]
pub(super) fn scalar(text: &[u8], start: usize) -> Option<(Scalar, usize)> {
    let rest = text.get(start..)?;
    let (scalar, length) = match rest {
        [b'"', inside @ ..] => {
            let length = inside
                .iter()
                .position(|byte| !matches!(byte, b' ' | b'!' | b'#'..=b'[' | b']'..=b'~'))?;
            (inside[length] == b'"').then_some((Scalar::String, length + 2))?
        }
        [b'-' | b'0'..=b'9', ..] => number(rest)?,
        [b'n', b'u', b'l', b'l', ..] => (Scalar::Null, 4),
        [b't', b'r', b'u', b'e', ..] => (Scalar::Boolean, 4),
        [b'f', b'a', b'l', b's', b'e', ..] => (Scalar::Boolean, 5),
        _ => return None,
    };
    Some((scalar, start + length))
}

#[inline(always)]
fn number(text: &[u8]) -> Option<(Scalar, usize)> {
    let is_negative = text[0] == b'-';
    let first = usize::from(is_negative);
    let mut end = first;
    let mut magnitude = 0i64;
    while let Some(digit @ b'0'..=b'9') = text.get(end) {
        magnitude = magnitude.wrapping_mul(10).wrapping_add((digit - b'0').into());
        end += 1;
    }
    let digits = end - first;
    if digits == 0 || (digits > 1 && text[first] == b'0') || digits > MOST_DIGITS {
        return None;
    }
    if text.get(end) == Some(&b'.') {
        let fraction = text[end + 1..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        return (fraction > 0).then_some((Scalar::Fraction, end + 1 + fraction));
    }
    let is_plain = digits <= MOST_INTEGER_DIGITS && !(is_negative && magnitude == 0);
    is_plain.then(|| (Scalar::Integer(if is_negative { -magnitude } else { magnitude }), end))
}

/// The keys of an object, in their order.
pub(super) struct Keys(Vec<Box<[u8]>>);

impl Keys {
    /// `None` if a name would need an escape, is too long, or comes twice.
    pub fn new(names: &[String]) -> Option<Self> {
        let keys: Vec<Box<[u8]>> =
            names.iter().map(|name| format!("\"{name}\"").into_bytes().into()).collect();
        let are_plain = keys.iter().all(|key| {
            key.len() - 2 <= super::LONGEST_KEY
                && scalar(key, 0) == Some((Scalar::String, key.len()))
        });
        let are_distinct =
            keys.iter().collect::<std::collections::HashSet<_>>().len() == keys.len();
        (are_plain && are_distinct && !keys.is_empty()).then_some(Self(keys))
    }

    /// Finds the values of an object that has just these keys, in this order.
    #[inline]
    pub fn read(&self, text: &[u8], values: &mut [Range<usize>]) -> Option<()> {
        let after = |mark: u8, offset: usize| {
            (*text.get(offset)? == mark)
                .then(|| offset + 1 + usize::from(text.get(offset + 1) == Some(&b' ')))
        };
        let mut offset = 0;
        for (index, (key, value)) in self.0.iter().zip(values).enumerate() {
            offset = after(if index == 0 { b'{' } else { b',' }, offset)?;
            // Keys are short, so a loop is quicker than a call to compare them.
            let found = text.get(offset..offset + key.len())?;
            if !found.iter().zip(key).all(|(left, right)| left == right) {
                return None;
            }
            let start = after(b':', offset + key.len())?;
            offset = scalar(text, start)?.1;
            *value = start..offset;
        }
        (text[offset..] == *b"}").then_some(())
    }
}
