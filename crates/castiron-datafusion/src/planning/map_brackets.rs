//! Lets `MAP<K,V>` be written in a statement, though most dialects cannot parse it.

use datafusion::sql::sqlparser::ast::DataType as Written;
use datafusion::sql::sqlparser::dialect::{Dialect, GenericDialect};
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

/// The statement with each MAP type spelled as the dialect can read it.
pub(crate) fn with_plain_maps(sql: &str, dialect: &dyn Dialect) -> Option<String> {
    let mut tokens =
        with_parentheses(Tokenizer::new(dialect, sql).with_unescape(false).tokenize().ok()?);
    let probe = Parser::new(dialect).try_with_sql("MAP(INT, INT)").ok()?.parse_data_type();
    match probe.ok()? {
        Written::Map(..) => {}
        _ => tokens = with_quoted_parts(&tokens),
    }
    Some(tokens.iter().map(Token::to_string).collect())
}

fn is_map(token: &Token) -> bool {
    matches!(token, Token::Word(word) if word.quote_style.is_none() && word.value.eq_ignore_ascii_case("map"))
}

/// With `MAP('K', 'V')` in the place of each `MAP(K,V)` whose parts are more than a word. A dialect
/// that has no MAP takes only words and strings there.
fn with_quoted_parts(mut tokens: &[Token]) -> Vec<Token> {
    let mut quoted = Vec::new();
    while let [first, rest @ ..] = tokens {
        let parsed = is_map(first).then(|| {
            let mut parser = Parser::new(&GenericDialect).with_tokens(tokens.to_vec());
            (parser.parse_data_type(), parser.index())
        });
        quoted.push(first.clone());
        tokens = match &parsed {
            Some((Ok(map), length))
                if sql_type(map).is_some()
                    && let Written::Map(key, value, ..) = map
                    && format!("{key}{value}").contains(['(', '<', '[', ' ']) =>
            {
                let [key, value] =
                    [key, value].map(|part| Token::SingleQuotedString(part.to_string()));
                quoted.extend([Token::LParen, key, Token::Comma, value, Token::RParen]);
                tokens.get(*length..).unwrap_or_default()
            }
            _ => rest,
        };
    }
    quoted
}

/// With `MAP(K,V)`, which the generic dialect reads, in the place of each `MAP<K,V>`.
fn with_parentheses(read: Vec<Token>) -> Vec<Token> {
    // A `>>` may close two types. Where it does not, its halves are printed side by side again.
    let halves =
        |token| if token == Token::ShiftRight { vec![Token::Gt, Token::Gt] } else { vec![token] };
    let mut tokens: Vec<_> = read.into_iter().flat_map(halves).collect();
    let solid: Vec<_> = (0..tokens.len())
        .filter(|&position| !matches!(tokens[position], Token::Whitespace(_)))
        .collect();
    for &[word, open] in solid.array_windows() {
        if is_map(&tokens[word])
            && tokens[open] == Token::Lt
            && let Some(close) = closing_bracket(&tokens, open)
            && starts_with_key_type(&tokens[open + 1..close])
        {
            tokens[open] = Token::LParen;
            tokens[close] = Token::RParen;
        }
    }
    tokens
}

/// A column may be called `map` too, as in `map < low, high > 0`.
fn starts_with_key_type(between: &[Token]) -> bool {
    let mut parser = Parser::new(&GenericDialect).with_tokens(between.to_vec());
    parser.parse_data_type().is_ok_and(|key| sql_type(&key).is_some())
        && parser.consume_token(&Token::Comma)
}
