//! The rules of nested casts that a user may not expect.

use arrow_array::{Array, make_array};
use arrow_schema::DataType;

use super::split::{split, unquote};
use crate::driver::{Check, Findings, Input, Texts};
use crate::{Error, Options, SqlType, WarningKind};

pub(crate) fn surprises(from: &SqlType, to: &SqlType, options: &Options) -> Vec<Check> {
    match (from, to) {
        (SqlType::Struct(old), SqlType::Struct(new)) if has_moved_field(old, new) => {
            vec![Check::always(WarningKind::FieldOrder)]
        }
        _ if from.is_text() && to.holds(&SqlType::is_text) => {
            let escapes = Check::surprise(WarningKind::Escape, |input| {
                let texts = Texts::new(input.array)?;
                if !texts.may_hold(b"\\") {
                    return Ok(None);
                }
                Ok(input.first_row_where(|row| has_json_escape(texts.bytes(row))))
            });
            vec![escapes, misread_elements(to, options)]
        }
        _ => Vec::new(),
    }
}

/// For the text of an element, which is about to be printed between quotes.
pub(super) fn unescaped_quotes() -> Check {
    let find = |input: Input<'_>, result: &dyn Array, findings: &mut Findings| {
        let texts = Texts::new(result)?;
        if texts.may_hold(b"\"") {
            let row = input.first_row_where(|row| texts.bytes(row).contains(&b'"'));
            findings.note(WarningKind::UnescapedQuote, row);
        }
        Ok(())
    };
    Check::new(false, find)
}

/// Finds text that was written for another reader, such as Python's and NumPy's lists.
fn misread_elements(to: &SqlType, options: &Options) -> Check {
    let brackets = if matches!(to, SqlType::Array(_)) { ['[', ']'] } else { ['{', '}'] };
    let mut words = vec!["None", "NULL"];
    words.retain(|word| !options.null_words.contains(&word.as_bytes().into()));
    let find = move |input: Input<'_>, result: &dyn Array, findings: &mut Findings| {
        if !has_odd_element(result, &words)? {
            return Ok(());
        }
        let texts = Texts::new(input.array)?;
        let mut tokens = Vec::new();
        let mut first_row_with = |test: &dyn Fn(&str) -> bool| {
            input.first_row_where(|row| {
                texts.text(row).and_then(|text| split(text, brackets, &mut tokens)).is_ok()
                    && tokens.iter().any(|token| test(token.text))
            })
        };
        findings.note(WarningKind::JoinedElements, first_row_with(&is_joined));
        findings.note(WarningKind::NullWord, first_row_with(&|token| words.contains(&token)));
        Ok(())
    };
    Check::new(false, find)
}

/// Whether a text directly inside the result has a quote, or is one of the words. That is quick to tell.
fn has_odd_element(result: &dyn Array, words: &[&str]) -> Result<bool, Error> {
    let data = result.to_data();
    let parent =
        if let DataType::Map(..) = data.data_type() { &data.child_data()[0] } else { &data };
    for child in parent.child_data().iter().filter(|child| child.data_type().is_string()) {
        let child = make_array(child.clone());
        let texts = Texts::new(&child)?;
        if !texts.may_hold(b"'\"N") {
            continue;
        }
        let is_word = |row| words.iter().any(|word| word.as_bytes() == texts.bytes(row));
        if texts.may_hold(b"'\"") || (0..child.len()).any(is_word) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// As `'a' 'b'` is, and `O'Brien, O'Neil`.
fn is_joined(token: &str) -> bool {
    match token.bytes().next() {
        None | Some(b'[' | b'{') => false,
        Some(quote @ (b'"' | b'\'')) => {
            let inside = unquote(token).replace("\\\\", "");
            let mut before = inside.split(char::from(quote)).rev().skip(1);
            before.any(|piece| !piece.ends_with('\\'))
        }
        Some(_) => token.contains(['"', '\'']) && token.contains(','),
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
