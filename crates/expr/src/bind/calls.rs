//! Binds the calls of functions, and compiles their patterns.

use std::cmp::Ordering;

use drawlot_core::{Error, Result};
use regex::bytes::{Regex, RegexBuilder};
use sqlparser::ast::{
    self, CeilFloorKind, DateTimeField, FunctionArg, FunctionArgExpr, FunctionArguments,
    TrimWhereField,
};

use super::types::{alike, converted};
use super::{Binder, build, likely_meant, not_if, unknown};
use crate::functions::Function;
use crate::scalar::Scalar;
use crate::tree::{Expr, Node};

const NAMES: [&str; 16] = [
    "abs",
    "coalesce",
    "contains",
    "floor",
    "greatest",
    "least",
    "length",
    "lower",
    "regexp_extract",
    "regexp_matches",
    "round",
    "split_part",
    "starts_with",
    "substr",
    "trim",
    "upper",
];

/// The most memory that one compiled pattern takes, and that which each thread has for matching it.
const PATTERN_BYTES: usize = 2 << 20;
const MATCHING_BYTES: usize = 256 << 10;

impl Binder<'_> {
    pub(super) fn call<'t>(
        &mut self,
        name: &str,
        function: Function,
        operands: impl IntoIterator<Item = &'t ast::Expr>,
    ) -> Result<Expr> {
        let ((kinds, fewest, result), operands) = (function.signature(), self.bind_all(operands)?);
        check_count(name, operands.len(), fewest, kinds.len())?;
        let operands =
            operands.into_iter().zip(kinds).map(|(operand, &kind)| converted(operand, kind));
        build(Node::Call(function, operands.collect::<Result<_>>()?), result)
    }

    /// Binds a function, whether it is called by its name or has a syntax of its own.
    pub(super) fn bind_call(&mut self, tree: &ast::Expr) -> Result<Expr> {
        use ast::Expr::{Floor, ILike, Like, Substring, Trim};
        match tree {
            Like { negated, any: false, expr, pattern, escape_char }
            | ILike { negated, any: false, expr, pattern, escape_char } => {
                let escape = escape_char.as_ref().map(|escape| escape.to_string());
                let escape =
                    escape.and_then(|quoted| quoted.chars().nth(1).filter(|_| quoted != "''"));
                let flags = if matches!(tree, ILike { .. }) { "is" } else { "s" };
                let pattern =
                    compile(&like_as_regex(&self.constant_text(pattern)?, escape)?, flags)?;
                not_if(*negated, self.call("LIKE", Function::Matches(pattern), [&**expr])?)
            }
            Substring { expr, substring_from: Some(start), substring_for: len, .. } => self.call(
                "substr",
                Function::Substring,
                [&**expr, start].into_iter().chain(len.as_deref()),
            ),
            Trim { expr, trim_where: side, trim_what, trim_characters } => {
                let (start, end) = (
                    *side != Some(TrimWhereField::Trailing),
                    *side != Some(TrimWhereField::Leading),
                );
                let unwanted =
                    trim_what.as_deref().into_iter().chain(trim_characters.iter().flatten());
                self.call(
                    "trim",
                    Function::Trim { start, end },
                    [&**expr].into_iter().chain(unwanted),
                )
            }
            Floor { expr, field: CeilFloorKind::DateTimeField(DateTimeField::NoDateTime) } => {
                self.call("floor", Function::Floor, [&**expr])
            }
            ast::Expr::Function(call) => {
                let operands = operands_of(call).ok_or_else(|| unknown(tree))?;
                self.call_by_name(&call.name.to_string().to_lowercase(), &operands)
            }
            _ => Err(unknown(tree)),
        }
    }

    fn call_by_name(&mut self, name: &str, operands: &[&ast::Expr]) -> Result<Expr> {
        let function = match name {
            "abs" => Function::Abs,
            "contains" => Function::Contains,
            "length" => Function::Length,
            "lower" => Function::Lower,
            "round" => Function::Round,
            "split_part" => Function::SplitPart,
            "starts_with" => Function::StartsWith,
            "upper" => Function::Upper,
            "regexp_matches" | "regexp_extract" => return self.call_with_pattern(name, operands),
            "coalesce" | "least" | "greatest" => {
                check_count(name, operands.len(), 1, usize::MAX)?;
                let (operands, kind) = alike(self.bind_all(operands.iter().copied())?)?;
                let node = match name {
                    "least" => Node::Extreme(Ordering::Less, operands),
                    "greatest" => Node::Extreme(Ordering::Greater, operands),
                    _ => Node::Coalesce(operands),
                };
                return build(node, kind);
            }
            _ => {
                let way_out = likely_meant(name, NAMES).map_or_else(
                    || format!("the functions are {}", NAMES.join(", ")),
                    |meant| format!("did you mean {meant}?"),
                );
                return Err(Error::usage(format!("there is no function {name}; {way_out}")));
            }
        };
        self.call(name, function, operands.iter().copied())
    }

    /// The operands are the text and the pattern, for `regexp_extract` a group, and then some options.
    fn call_with_pattern(&mut self, name: &str, operands: &[&ast::Expr]) -> Result<Expr> {
        let extracts = name == "regexp_extract";
        let options_at = 2 + usize::from(extracts);
        check_count(name, operands.len(), 2, options_at + 1)?;
        let options = operands.get(options_at).map(|own| self.constant_text(own)).transpose()?;
        let pattern = compile(&self.constant_text(operands[1])?, &options.unwrap_or_default())?;
        if !extracts {
            return self.call(name, Function::Matches(pattern), [operands[0]]);
        }
        let group = operands.get(2).map(|group| self.bind(group)).transpose()?;
        let groups = pattern.captures_len();
        let group = match group.as_ref().map(Expr::as_constant) {
            None => 0,
            Some(Some(&Scalar::Integer(group))) if (0..groups as i128).contains(&group) => {
                group as usize
            }
            _ => {
                return Err(Error::usage(format!(
                    "the group of {name} must be a number from 0 to {}",
                    groups - 1
                )));
            }
        };
        self.call(name, Function::Extract(pattern, group), [operands[0]])
    }

    fn constant_text(&mut self, tree: &ast::Expr) -> Result<String> {
        match self.bind_compared(tree)?.as_constant() {
            Some(Scalar::Text(text)) => Ok(String::from_utf8_lossy(text).into()),
            _ => Err(Error::usage(
                "a pattern must be text in single quotes, and the same for every record",
            )),
        }
    }
}

/// `None` unless it is a plain call, with nothing but expressions between its parentheses.
fn operands_of(call: &ast::Function) -> Option<Vec<&ast::Expr>> {
    let FunctionArguments::List(list) = &call.args else { return None };
    let is_plain = list.duplicate_treatment.is_none()
        && list.clauses.is_empty()
        && call.over.is_none()
        && call.filter.is_none();
    let operands = list.args.iter().map(|operand| match operand {
        FunctionArg::Unnamed(FunctionArgExpr::Expr(operand)) => Some(operand),
        _ => None,
    });
    operands.collect::<Option<_>>().filter(|_| is_plain)
}

fn check_count(name: &str, given: usize, fewest: usize, most: usize) -> Result<()> {
    let allowed = match most {
        _ if (fewest..=most).contains(&given) => return Ok(()),
        _ if most == fewest => format!("{fewest}"),
        usize::MAX => format!("at least {fewest}"),
        _ => format!("{fewest} to {most}"),
    };
    Err(Error::usage(format!("{name} takes {allowed} argument(s), not {given}")))
}

fn like_as_regex(pattern: &str, escape: Option<char>) -> Result<String> {
    // Without Unicode, a wildcard passes over bytes that are not UTF-8 too.
    const ANY_TEXT: &str = "(?-u:.*)";
    const ANY_CHARACTER: &str = r"(?-u:[^\x80-\xbf][\x80-\xbf]*)";
    let (mut regex, mut characters) = (String::from(r"\A"), pattern.chars());
    while let Some(character) = characters.next() {
        let literal = |character: char| regex::escape(character.encode_utf8(&mut [0; 4]));
        regex += &match character {
            _ if Some(character) == escape => literal(
                characters
                    .next()
                    .ok_or_else(|| Error::usage("the pattern ends with its escape character"))?,
            ),
            '%' => ANY_TEXT.into(),
            '_' => ANY_CHARACTER.into(),
            _ => literal(character),
        };
    }
    // A search that need not start or end with the text can skip to its literal parts.
    let start = regex.strip_prefix(&format!(r"\A{ANY_TEXT}")).unwrap_or(&regex);
    Ok(start.strip_suffix(ANY_TEXT).map_or_else(|| format!(r"{start}\z"), str::to_owned))
}

fn compile(pattern: &str, options: &str) -> Result<Regex> {
    if let Some(option) = options.chars().find(|option| !"cis".contains(*option)) {
        return Err(Error::usage(format!(
            "a pattern has no option {option:?}; the options are c, i and s"
        )));
    }
    let built = RegexBuilder::new(pattern)
        .case_insensitive(options.contains('i'))
        .dot_matches_new_line(options.contains('s'))
        .size_limit(PATTERN_BYTES)
        .dfa_size_limit(MATCHING_BYTES)
        .build();
    built.map_err(|error| Error::usage(format!("its pattern is not valid: {error}")))
}
