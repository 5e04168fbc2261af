//! Doris's hint `/*+ SET_VAR(name = value, ...) */`, which changes a setting for one statement.

use datafusion::sql::sqlparser::dialect::Dialect;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, Tokenizer, Whitespace};

/// The key of a setting that Doris has under this name.
pub(super) fn key_of(name: &str) -> Option<&'static str> {
    match name {
        "enable_strict_cast" => Some("doris.enable_strict_cast"),
        "time_zone" => Some("datafusion.execution.time_zone"),
        _ => None,
    }
}

/// The keys and values that a statement's hints set. Doris's other variables mean nothing here.
pub(super) fn settings(sql: &str, dialect: &dyn Dialect) -> Vec<(&'static str, String)> {
    let mut settings = Vec::new();
    if !sql.contains("/*+") {
        return settings;
    }
    let mut may_be_hint = false;
    for token in tokens(sql, dialect) {
        match token {
            Token::Whitespace(Whitespace::MultiLineComment(comment)) if may_be_hint => {
                if let Some(hint) = comment.strip_prefix('+') {
                    add_settings(tokens(hint, dialect), &mut settings);
                }
            }
            Token::Whitespace(_) => {}
            Token::Word(word) => may_be_hint = word.keyword == Keyword::SELECT,
            _ => may_be_hint = false,
        }
    }
    settings
}

fn tokens(text: &str, dialect: &dyn Dialect) -> Vec<Token> {
    Tokenizer::new(dialect, text).tokenize().unwrap_or_default()
}

fn add_settings(mut hint: Vec<Token>, settings: &mut Vec<(&'static str, String)>) {
    hint.retain(|token| !matches!(token, Token::Whitespace(_)));
    for call in hint.split(|token| *token == Token::RParen) {
        let Some(open) = call.iter().position(|token| *token == Token::LParen) else { continue };
        if !call[..open].last().is_some_and(|name| text_of(name).eq_ignore_ascii_case("SET_VAR")) {
            continue;
        }
        for assignment in call[open + 1..].split(|token| *token == Token::Comma) {
            if let [name, Token::Eq, value] = assignment
                && let Some(key) = key_of(&text_of(name).to_lowercase())
            {
                settings.push((key, text_of(value)));
            }
        }
    }
}

fn text_of(token: &Token) -> String {
    match token {
        Token::Word(word) => word.value.clone(),
        Token::SingleQuotedString(text) | Token::DoubleQuotedString(text) => text.clone(),
        other => other.to_string(),
    }
}
