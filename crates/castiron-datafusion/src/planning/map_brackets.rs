//! Lets `MAP<K,V>` be written in a statement, though the generic dialect cannot parse it.

use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::Parser;
use datafusion::sql::sqlparser::tokenizer::{Token, Tokenizer};

use super::type_names::sql_type;

/// The position of the `>` that closes the `<` at `open`, if only a type's tokens lie between.
fn closing_bracket(tokens: &[Token], open: usize) -> Option<usize> {
    let mut depth = 0;
    for (position, token) in tokens.iter().enumerate().skip(open) {
        match token {
            Token::Lt => depth += 1,
            Token::Gt if depth == 1 => return Some(position),
            Token::Gt => depth -= 1,
            Token::Word(_)
            | Token::Number(..)
            | Token::Whitespace(_)
            | Token::Comma
            | Token::Colon
            | Token::LParen
            | Token::RParen
            | Token::LBracket
            | Token::RBracket => {}
            _ => return None,
        }
    }
    None
}

/// The statement with `MAP(K,V)`, which the generic dialect reads, in the place of each `MAP<K,V>`.
pub(crate) fn with_map_parentheses(sql: &str) -> Option<String> {
    let read = Tokenizer::new(&GenericDialect, sql).with_unescape(false).tokenize().ok()?;
    // A `>>` may close two types. Where it does not, its halves are printed side by side again.
    let halves =
        |token| if token == Token::ShiftRight { vec![Token::Gt, Token::Gt] } else { vec![token] };
    let mut tokens: Vec<_> = read.into_iter().flat_map(halves).collect();
    let solid: Vec<_> = (0..tokens.len())
        .filter(|&position| !matches!(tokens[position], Token::Whitespace(_)))
        .collect();
    let mut has_map = false;
    for &[word, open] in solid.array_windows() {
        let is_map = matches!(&tokens[word], Token::Word(word) if word.quote_style.is_none() && word.value.eq_ignore_ascii_case("map"));
        if is_map
            && tokens[open] == Token::Lt
            && let Some(close) = closing_bracket(&tokens, open)
            && starts_with_key_type(&tokens[open + 1..close])
        {
            tokens[open] = Token::LParen;
            tokens[close] = Token::RParen;
            has_map = true;
        }
    }
    has_map.then(|| tokens.iter().map(Token::to_string).collect())
}

/// A column may be called `map` too, as in `map < low, high > 0`.
fn starts_with_key_type(between: &[Token]) -> bool {
    let mut parser = Parser::new(&GenericDialect).with_tokens(between.to_vec());
    parser.parse_data_type().is_ok_and(|key| sql_type(&key).is_some())
        && parser.consume_token(&Token::Comma)
}
