//! Makes an [`Expr`] of a syntax tree. It finds the names, and converts operands to the types they need.

mod calls;
mod types;

use drawlot_core::source::Step;
use drawlot_core::value::{DecimalStyle, Value};
use drawlot_core::{Error, ErrorKind, Result};
use sqlparser::ast::{
    self, AccessExpr, BinaryOperator as Binary, Subscript, UnaryOperator as Unary,
};

use self::types::{alike, cast, comparable, converted, target_of};
use crate::convert::number_of;
use crate::evaluate::Row;
use crate::functions::Function;
use crate::parse::{DEEPEST, parse, too_deep};
use crate::scalar::Scalar;
use crate::tree::{Comparison, Expr, Kind, Node};

/// The most nodes and listed constants, once every computed column has been put in where it is used.
const LARGEST: usize = 50_000;

/// What the names in an expression stand for.
pub trait Scope {
    /// The [input](Expr::input) or the computed column that a path leads to. Its first step is a name.
    fn find(&mut self, path: &[Step]) -> Result<Expr>;
}

/// Reads an expression. If it `is_condition`, it must be true or false.
pub fn bind(text: &str, is_condition: bool, scope: &mut dyn Scope) -> Result<Expr> {
    let bound = Binder { scope, depth: 0 }.bind(&parse(text)?)?;
    if is_condition { converted(bound, Kind::Boolean) } else { Ok(bound) }
}

/// The one of the `known` names that `name` is most likely a misspelling of, if any is close.
pub fn likely_meant<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let distance =
        |known: &str| strsim::damerau_levenshtein(&name.to_lowercase(), &known.to_lowercase());
    known
        .into_iter()
        .filter(|known| distance(known) <= name.len().div_ceil(4).min(3))
        .min_by_key(|known| distance(known))
}

fn too_large() -> Error {
    Error::usage(format!("it has more than {LARGEST} parts"))
}

fn constant(value: Scalar<'static>) -> Expr {
    let kind = match value {
        Scalar::Null => Kind::Null,
        Scalar::Boolean(_) => Kind::Boolean,
        Scalar::Integer(_) | Scalar::Float(_) => Kind::Number,
        Scalar::Text(_) => Kind::Text,
    };
    Expr::new(Node::Constant(value), kind)
}

/// Makes an expression of a node, and works it out at once if its operands are constants.
fn build(node: Node, kind: Kind) -> Result<Expr> {
    let built = Expr::new(node, kind);
    // Conversions and the parts of `BETWEEN` add levels that the text does not have.
    if built.depth > 2 * DEEPEST {
        return Err(too_deep());
    } else if built.size > LARGEST {
        return Err(too_large());
    } else if !built.node.operands().iter().all(|operand| operand.as_constant().is_some()) {
        return Ok(built);
    }
    let value =
        built.evaluate(Row::NONE).map_err(|error| error.reworded(ErrorKind::Usage, str::to_owned));
    Ok(Expr::new(Node::Constant(value?.into_owned()), kind))
}

fn compare(comparison: Comparison, one: Expr, other: Expr) -> Result<Expr> {
    let mut both = comparable(vec![one, other])?;
    let other = both.remove(1);
    build(Node::Compare(comparison, [both.remove(0), other]), Kind::Boolean)
}

/// Whether the first operand equals any of the others.
fn among(mut all: Vec<Expr>) -> Result<Expr> {
    let (operand, mut constants, mut tests) = (all.remove(0), Vec::new(), Vec::new());
    for item in all {
        match item.as_constant().filter(|own| **own != Scalar::Null) {
            Some(own) => constants.push(own.clone()),
            None => tests.push(compare(Comparison::Equal, operand.clone(), item)?),
        }
    }
    constants.sort_by(|one, other| one.compare(other).expect("none of them is null"));
    tests.insert(0, build(Node::Among(operand, constants), Kind::Boolean)?);
    junction(true, tests)
}

fn junction(decided_by: bool, operands: Vec<Expr>) -> Result<Expr> {
    let operands =
        operands.into_iter().map(|own| converted(own, Kind::Boolean)).collect::<Result<_>>()?;
    build(Node::Junction { decided_by, operands }, Kind::Boolean)
}

fn not_if(is_negated: bool, operand: Expr) -> Result<Expr> {
    if is_negated {
        build(Node::Not(converted(operand, Kind::Boolean)?), Kind::Boolean)
    } else {
        Ok(operand)
    }
}

fn unknown(what: impl std::fmt::Display) -> Error {
    Error::usage(format!(
        "`{what:.80}` is no part of the SQL that drawlot reads",
        what = what.to_string()
    ))
}

struct Binder<'s> {
    scope: &'s mut dyn Scope,
    depth: usize,
}

impl Binder<'_> {
    fn bind(&mut self, tree: &ast::Expr) -> Result<Expr> {
        self.depth += 1;
        let bound = if self.depth > DEEPEST { Err(too_deep()) } else { self.bind_node(tree) };
        self.depth -= 1;
        bound
    }

    fn bind_all<'t>(
        &mut self,
        trees: impl IntoIterator<Item = &'t ast::Expr>,
    ) -> Result<Vec<Expr>> {
        let mut size = 0;
        let bind_one = |tree| {
            let bound = self.bind(tree)?;
            size += bound.size;
            if size > LARGEST { Err(too_large()) } else { Ok(bound) }
        };
        trees.into_iter().map(bind_one).collect()
    }

    fn bind_node(&mut self, tree: &ast::Expr) -> Result<Expr> {
        use ast::Expr::*;
        match tree {
            Identifier(_) | CompoundIdentifier(_) | CompoundFieldAccess { .. } => {
                self.scope.find(&path_of(tree)?)
            }
            Nested(inner) | UnaryOp { op: Unary::Plus, expr: inner } => self.bind(inner),
            Value(value) => literal(&value.value),
            TypedString(typed) => {
                cast(literal(&typed.value.value)?, target_of(&typed.data_type)?, false)
            }
            Cast { kind, expr, data_type, format: None, .. } => {
                cast(self.bind(expr)?, target_of(data_type)?, *kind == ast::CastKind::TryCast)
            }
            UnaryOp { op: Unary::Not, expr } => not_if(true, self.bind(expr)?),
            UnaryOp { op: Unary::Minus, expr } => {
                self.call("-", crate::functions::Function::Negate, [&**expr])
            }
            BinaryOp { op: op @ (Binary::And | Binary::Or), .. } => {
                junction(*op == Binary::Or, self.bind_all(chain_of(op, tree))?)
            }
            BinaryOp { left, op, right } => self.binary(left, op, right),
            IsNull(inner) | IsNotNull(inner) => {
                let is_null = build(Node::IsNull(self.bind(inner)?), Kind::Boolean)?;
                not_if(matches!(tree, IsNotNull(_)), is_null)
            }
            Between { expr, negated, low, high } => {
                let from = compare(Comparison::AtLeast, self.bind(expr)?, self.bind(low)?)?;
                let to = compare(Comparison::AtMost, self.bind(expr)?, self.bind(high)?)?;
                not_if(*negated, junction(false, vec![from, to])?)
            }
            In { expr, target: ast::InTarget::List(list), negated, global: false } => {
                not_if(*negated, self.among(expr, list)?)
            }
            Case { operand, conditions, else_result, .. } => {
                self.case(operand.as_deref(), conditions, else_result.as_deref())
            }
            _ => self.bind_call(tree),
        }
    }

    fn binary(&mut self, left: &ast::Expr, operator: &Binary, right: &ast::Expr) -> Result<Expr> {
        let comparison = match operator {
            Binary::Eq => Comparison::Equal,
            Binary::NotEq => Comparison::Unequal,
            Binary::Lt => Comparison::Less,
            Binary::LtEq => Comparison::AtMost,
            Binary::Gt => Comparison::Greater,
            Binary::GtEq => Comparison::AtLeast,
            _ => return self.call(&operator.to_string(), function_of(operator)?, [left, right]),
        };
        compare(comparison, self.bind(left)?, self.bind_compared(right)?)
    }

    /// Binds what something is compared with. A word there that names no column may lack its quotes.
    fn bind_compared(&mut self, tree: &ast::Expr) -> Result<Expr> {
        self.bind(tree).map_err(|error| match tree {
            ast::Expr::Identifier(word) => error.reworded(ErrorKind::Usage, |cause| {
                format!("{cause}; if it is text, write it in single quotes: '{}'", word.value)
            }),
            _ => error,
        })
    }

    fn among(&mut self, operand: &ast::Expr, list: &[ast::Expr]) -> Result<Expr> {
        let mut all = vec![self.bind(operand)?];
        for item in list {
            all.push(self.bind_compared(item)?);
        }
        among(comparable(all)?)
    }

    fn case(
        &mut self,
        subject: Option<&ast::Expr>,
        cases: &[ast::CaseWhen],
        otherwise: Option<&ast::Expr>,
    ) -> Result<Expr> {
        let mut results = self.bind_all(cases.iter().map(|case| &case.result))?;
        results.push(otherwise.map_or(Ok(constant(Scalar::Null)), |tree| self.bind(tree))?);
        let subject = subject.map(|subject| self.bind(subject)).transpose()?;
        let ((results, kind), mut operands) = (alike(results)?, Vec::new());
        for (at, result) in results.into_iter().enumerate() {
            match (cases.get(at).map(|case| &case.condition), &subject) {
                (Some(other), Some(subject)) => {
                    operands.push(compare(
                        Comparison::Equal,
                        subject.clone(),
                        self.bind_compared(other)?,
                    )?);
                }
                (Some(condition), None) => {
                    operands.push(converted(self.bind(condition)?, Kind::Boolean)?)
                }
                (None, _) => {}
            }
            operands.push(result);
        }
        build(Node::Case(operands), kind)
    }
}

fn function_of(operator: &Binary) -> Result<Function> {
    Ok(match operator {
        Binary::Plus => Function::Add,
        Binary::Minus => Function::Subtract,
        Binary::Multiply => Function::Multiply,
        Binary::Divide => Function::Divide,
        Binary::Modulo => Function::Remainder,
        Binary::BitwiseAnd => Function::BitAnd,
        Binary::BitwiseOr => Function::BitOr,
        Binary::StringConcat => Function::Join,
        _ => return Err(unknown(operator)),
    })
}

/// The operands of `a AND b AND c`, or the like, however many they are.
fn chain_of<'t>(operator: &Binary, mut tree: &'t ast::Expr) -> Vec<&'t ast::Expr> {
    let mut operands = Vec::new();
    while let ast::Expr::BinaryOp { left, op, right } = tree
        && op == operator
    {
        operands.push(&**right);
        tree = left;
    }
    operands.push(tree);
    operands.reverse();
    operands
}

fn literal(value: &ast::Value) -> Result<Expr> {
    Ok(constant(match value {
        ast::Value::Null => Scalar::Null,
        &ast::Value::Boolean(truth) => Scalar::Boolean(truth),
        ast::Value::SingleQuotedString(text) => Scalar::text(text.clone().into_bytes()),
        ast::Value::HexStringLiteral(digits) => {
            Scalar::Integer(u64::from_str_radix(digits, 16).map_err(|_| unknown(value))?.into())
        }
        ast::Value::Number(digits, false) => {
            number_of(&Value::Text(digits.as_bytes().into()), DecimalStyle::Point)
                .ok_or_else(|| unknown(value))?
        }
        _ => return Err(unknown(value)),
    }))
}

fn path_of(tree: &ast::Expr) -> Result<Vec<Step>> {
    let name = |name: &ast::Ident| Step::Name(name.value.clone());
    let (root, accesses) = match tree {
        ast::Expr::Identifier(only) => return Ok(vec![name(only)]),
        ast::Expr::CompoundIdentifier(names) => return Ok(names.iter().map(name).collect()),
        ast::Expr::CompoundFieldAccess { root, access_chain } => (root, access_chain),
        _ => return Err(Error::usage("only the name of a column can be followed by . or [ ]")),
    };
    let mut path = path_of(root)?;
    for access in accesses {
        match access {
            AccessExpr::Dot(inner) => path.extend(path_of(inner)?),
            AccessExpr::Subscript(Subscript::Index { index }) => path.push(step_of(index)?),
            AccessExpr::Subscript(_) => return Err(unknown(access)),
        }
    }
    Ok(path)
}

fn step_of(index: &ast::Expr) -> Result<Step> {
    let given =
        if let ast::Expr::Value(value) = index { Some(literal(&value.value)?) } else { None };
    match given.as_ref().and_then(Expr::as_constant) {
        Some(Scalar::Text(name)) => Ok(Step::Name(String::from_utf8_lossy(name).into())),
        Some(Scalar::Integer(0)) => {
            Err(Error::usage("indexes start at 1, so the first item is [1] and not [0]"))
        }
        Some(&Scalar::Integer(number)) => Ok(Step::Item(number.try_into().unwrap_or(u64::MAX))),
        _ => Err(Error::usage("an index must be a number from 1, or a name in single quotes")),
    }
}
