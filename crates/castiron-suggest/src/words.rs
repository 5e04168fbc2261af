//! Words for NULL and for BOOLEAN.

use castiron::internal::{Key, Keys};

use crate::trial::with_value;

/// In lower case. Words such as `unknown` are left out, since they may be answers.
const FOR_NULL: [&str; 19] = [
    "", "n/a", "na", "n.a.", "#n/a", "<na>", "null", "(null)", "nil", "none", "nan", "nat", "\\n",
    "-", "--", "\u{2013}", "\u{2014}", "?", ".",
];
/// More spellings of NULL than this make a column of text.
const MOST_FOR_NULL: usize = 16;
/// Beside those that Doris knows.
const TRUE_AND_FALSE: [(&str, &str); 3] = [("Y", "N"), ("ja", "nein"), ("oui", "non")];

/// Without the whitespace that casts trim.
pub(crate) fn trimmed(value: &str) -> &str {
    value.trim_matches(|letter| matches!(letter, ' ' | '\t'..='\r'))
}

pub(crate) fn is_for_null(value: &str) -> bool {
    let word = trimmed(value);
    // MySQL's date that is none.
    let is_zero_date =
        word.starts_with("0000-00-00") && word.bytes().all(|byte| b"0-:. T".contains(&byte));
    is_zero_date || FOR_NULL.iter().any(|known| word.eq_ignore_ascii_case(known))
}

/// The keys with this value as NULL, if it is a usual word for that.
pub(crate) fn with_null(keys: &Keys, value: &str) -> Option<Keys> {
    let known = keys.get(Key::NullIf);
    let is_new = known.iter().all(|word| word != trimmed(value));
    (is_for_null(value) && is_new && known.len() < MOST_FOR_NULL)
        .then(|| with_value(keys, Key::NullIf, trimmed(value)))
}

/// The keys with the pair of words that this value is one of.
pub(crate) fn with_boolean(keys: &Keys, value: &str) -> Option<Keys> {
    let is = |word: &str| word.eq_ignore_ascii_case(trimmed(value));
    let (yes, no) = TRUE_AND_FALSE.into_iter().find(|(yes, no)| is(yes) || is(no))?;
    let mut keys = keys.clone();
    for (key, word) in [(Key::TrueIf, yes), (Key::FalseIf, no)] {
        let mut known = keys.get(Key::TrueIf).iter().chain(keys.get(Key::FalseIf));
        if !known.any(|known| known.eq_ignore_ascii_case(word)) {
            keys = with_value(&keys, key, word);
        }
    }
    Some(keys)
}

/// Whether a column of only this word may as well hold a code, such as `F`, or `NO` for Norway.
pub(crate) fn may_be_a_code(value: &str) -> bool {
    let word = trimmed(value);
    word.len() == 1
        || word == "NO"
        || ["on", "off"].iter().any(|code| word.eq_ignore_ascii_case(code))
}
