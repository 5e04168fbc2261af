//! The rules of nested casts that a user may not expect.

use crate::driver::{Check, Texts};
use crate::{SqlType, WarningKind};

pub(crate) fn surprises(from: &SqlType, to: &SqlType) -> Option<Check> {
    match (from, to) {
        (SqlType::Struct(old), SqlType::Struct(new)) if has_moved_field(old, new) => {
            Some(Check::surprise(WarningKind::FieldOrder, |input| {
                Ok(input.first_row_where(|_| true))
            }))
        }
        _ if from.is_text() && to.holds(&SqlType::is_text) => {
            Some(Check::surprise(WarningKind::Escape, |input| {
                let texts = Texts::new(input.array)?;
                Ok(input.first_row_where(|row| has_json_escape(texts.bytes(row))))
            }))
        }
        _ => None,
    }
}

/// Whether a field goes to one of another name, although one of its own name is there.
fn has_moved_field(old: &[(String, SqlType)], new: &[(String, SqlType)]) -> bool {
    let names = |fields: &[(String, SqlType)]| -> Vec<_> {
        fields.iter().map(|(name, _)| name.to_lowercase()).collect()
    };
    let (old, new) = (names(old), names(new));
    old.iter().zip(&new).any(|(name, in_its_place)| name != in_its_place && new.contains(name))
}

/// Doris keeps the character after a backslash. For a quote or a backslash, JSON does the same.
fn has_json_escape(text: &[u8]) -> bool {
    let mut bytes = text.iter();
    text.contains(&b'\\')
        && std::iter::from_fn(|| bytes.find(|&&byte| byte == b'\\').and_then(|_| bytes.next()))
            .any(|escaped| b"bfnrtu".contains(escaped))
}
