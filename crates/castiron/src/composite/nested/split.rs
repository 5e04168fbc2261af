//! Splits the text of an ARRAY, MAP or STRUCT into tokens.

use crate::Cause;
use crate::ascii::trimmed;

pub(super) struct Token<'a> {
    /// Trimmed, with its quotes.
    pub text: &'a str,
    pub before_colon: bool,
}

impl<'a> Token<'a> {
    /// Without one pair of quotes, or `None` for `null`.
    pub fn value(&self) -> Option<&'a str> {
        (self.text != "null").then(|| unquote(self.text))
    }
}

pub(super) fn unquote(text: &str) -> &str {
    match text.as_bytes() {
        [first @ (b'"' | b'\''), .., last] if first == last => &text[1..text.len() - 1],
        _ => text,
    }
}

/// Fills `tokens` from the text between two brackets. Only braces make a colon a separator.
pub(super) fn split<'a>(
    text: &'a str,
    [open, close]: [char; 2],
    tokens: &mut Vec<Token<'a>>,
) -> Result<(), Cause> {
    tokens.clear();
    let inside =
        text.strip_prefix(open).and_then(|rest| rest.strip_suffix(close)).ok_or(Cause::Format)?;
    if inside.is_empty() {
        return Ok(());
    }
    let mut push = |piece: &'a str, before_colon| {
        tokens.push(Token { text: &piece[trimmed(piece.as_bytes())], before_colon })
    };
    let mut start = 0;
    let mut quote = None;
    let mut depth = 0i64;
    let mut bytes = inside.bytes().enumerate();
    while let Some((offset, byte)) = bytes.next() {
        match byte {
            b'0'..=b'9' => {}
            b'\\' => _ = bytes.next(),
            _ if quote.is_some() => quote = quote.filter(|&opening| opening != byte),
            b'"' | b'\'' => quote = Some(byte),
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth -= 1,
            b',' | b':' if depth == 0 && (byte == b',' || open == '{') => {
                push(&inside[start..offset], byte == b':');
                start = offset + 1;
            }
            _ => {}
        }
    }
    push(&inside[start..], false);
    Ok(())
}

/// Whether the separators run `:` `,` `:` and so on, ending with a whole pair.
pub(super) fn are_pairs(tokens: &[Token<'_>]) -> bool {
    tokens.len().is_multiple_of(2)
        && tokens
            .iter()
            .enumerate()
            .all(|(index, token)| token.before_colon == index.is_multiple_of(2))
}
