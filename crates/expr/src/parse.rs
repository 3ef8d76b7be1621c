//! Text as a syntax tree. `sqlparser` does the work.

use std::any::TypeId;

use drawlot_core::{Error, Result};
use sqlparser::ast;
use sqlparser::dialect::{Dialect, DuckDbDialect, Precedence};
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

const LONGEST: usize = 1 << 20;
/// The most tokens that are neither constants nor commas. A chain of operators makes a tree that deep.
const MOST_WORDS: usize = 2000;
pub(crate) const DEEPEST: usize = 64;

/// DuckDB's dialect, but with `&`, `|` and `||` on one level between sums and comparisons, as DuckDB
/// itself has them.
#[derive(Debug)]
struct Sql;

impl Dialect for Sql {
    fn dialect(&self) -> TypeId {
        TypeId::of::<DuckDbDialect>()
    }

    fn is_identifier_start(&self, character: char) -> bool {
        DuckDbDialect.is_identifier_start(character)
    }

    fn is_identifier_part(&self, character: char) -> bool {
        DuckDbDialect.is_identifier_part(character)
    }

    fn supports_comma_separated_trim(&self) -> bool {
        true
    }

    fn supports_numeric_literal_underscores(&self) -> bool {
        true
    }

    fn get_next_precedence(&self, parser: &Parser<'_>) -> Option<Result<u8, ParserError>> {
        let next = &parser.peek_token_ref().token;
        let is_between = matches!(next, Token::Ampersand | Token::Pipe | Token::StringConcat);
        is_between.then(|| Ok(self.prec_value(Precedence::Ampersand)))
    }
}

pub(crate) fn too_deep() -> Error {
    Error::usage(format!("it is nested more than {DEEPEST} deep"))
}

/// What to say if the tokens start with a slip that SQL would take for something else.
fn common_slip(tokens: &[TokenWithSpan]) -> Option<String> {
    use Token::{Minus, Number, Overlap};
    match tokens.iter().take(5).map(|own| &own.token).collect::<Vec<_>>()[..] {
        [Overlap, ..] => Some("write AND in place of &&".into()),
        [Number(year, _), Minus, Number(month, _), Minus, Number(day, _)]
            if [year, month, day].map(String::len) == [4, 2, 2] =>
        {
            Some(format!("write a date in single quotes: '{year}-{month}-{day}'"))
        }
        _ => None,
    }
}

pub(crate) fn parse(text: &str) -> Result<ast::Expr> {
    if text.len() > LONGEST {
        return Err(Error::usage("it is longer than 1MiB"));
    }
    let refusal = |error| match error {
        ParserError::RecursionLimitExceeded => too_deep(),
        ParserError::TokenizerError(cause) | ParserError::ParserError(cause) => {
            Error::usage(format!("it is not SQL: {cause}"))
        }
    };
    let tokens = Tokenizer::new(&Sql, text).tokenize_with_location();
    let tokens = tokens.map_err(|error| refusal(error.into()))?;
    let is_word = |token: &Token| {
        use Token::{Comma, Number, SingleQuotedString, Whitespace};
        !matches!(token, Whitespace(_) | Comma | Number(..) | SingleQuotedString(_))
    };
    if tokens.iter().filter(|token| is_word(&token.token)).count() > MOST_WORDS {
        return Err(Error::usage(format!(
            "it has more than {MOST_WORDS} names and operators; IN takes a long list of constants"
        )));
    }
    if let Some(advice) = (0..tokens.len()).find_map(|at| common_slip(&tokens[at..])) {
        return Err(Error::usage(advice));
    }
    let parser = Parser::new(&Sql).with_recursion_limit(DEEPEST);
    let mut parser = parser.with_tokens_with_locations(tokens);
    let tree = parser.parse_expr().map_err(refusal)?;
    parser.expect_token(&Token::EOF).map_err(refusal)?;
    Ok(tree)
}
