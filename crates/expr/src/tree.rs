//! An expression whose names and types have been settled.

use std::cmp::Ordering;

use drawlot_core::source::{ComputedType, ValueType};

use crate::convert::Target;
use crate::functions::Function;
use crate::scalar::Scalar;

#[derive(Clone)]
pub struct Expr {
    pub(crate) node: Box<Node>,
    pub(crate) kind: Kind,
    /// How many nodes it has, and how deep they lie. A computed column counts wherever it is used.
    pub(crate) size: usize,
    pub(crate) depth: usize,
}

/// The type of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// That of the word `NULL`, which goes with every other.
    Null,
    Boolean,
    Number,
    Text,
    /// Text from a file that has no types. Beside a value of another type, it takes that type.
    Cell,
    Date,
    Timestamp,
    Time,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone)]
pub(crate) enum Node {
    Constant(Scalar<'static>),
    /// The input with this number. Messages call it by its `name`.
    Input {
        number: usize,
        stored: ValueType,
        name: String,
    },
    /// Under `is_try`, what cannot be converted becomes null.
    Convert {
        operand: Expr,
        to: Target,
        is_try: bool,
    },
    Compare(Comparison, [Expr; 2]),
    /// Whether the operand is among some constants, which are sorted and not null.
    Among(Expr, Vec<Scalar<'static>>),
    IsNull(Expr),
    Not(Expr),
    /// `AND` if the truth that decides it is false, and `OR` if that is true.
    Junction {
        decided_by: bool,
        operands: Vec<Expr>,
    },
    /// Conditions, each followed by its result, and last the result if none holds.
    Case(Vec<Expr>),
    Coalesce(Vec<Expr>),
    /// The operand that is so ordered against all the others.
    Extreme(Ordering, Vec<Expr>),
    Call(Function, Vec<Expr>),
}

impl Node {
    pub(crate) fn operands(&self) -> &[Expr] {
        match self {
            Self::Constant(_) | Self::Input { .. } => &[],
            Self::Convert { operand, .. }
            | Self::Among(operand, _)
            | Self::IsNull(operand)
            | Self::Not(operand) => std::slice::from_ref(operand),
            Self::Compare(_, operands) => operands,
            Self::Junction { operands, .. }
            | Self::Case(operands)
            | Self::Coalesce(operands)
            | Self::Extreme(_, operands)
            | Self::Call(_, operands) => operands,
        }
    }
}

impl Comparison {
    #[inline]
    pub(crate) fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::AtLeast => order.is_ge(),
        }
    }
}

impl Kind {
    fn of(stored: ValueType) -> Self {
        match stored {
            ValueType::Untyped => Self::Cell,
            ValueType::Text | ValueType::Bytes => Self::Text,
            ValueType::Boolean => Self::Boolean,
            ValueType::Number { .. } => Self::Number,
            ValueType::Date => Self::Date,
            ValueType::Timestamp { .. } => Self::Timestamp,
            ValueType::Time { .. } => Self::Time,
        }
    }

    pub(crate) fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::Cell)
    }

    pub(crate) fn is_temporal(self) -> bool {
        matches!(self, Self::Date | Self::Timestamp | Self::Time)
    }

    /// What messages call a value of it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Boolean => "true or false",
            Self::Number => "a number",
            Self::Text | Self::Cell => "text",
            Self::Date => "a date",
            Self::Timestamp => "a date and time such as 2025-06-01 12:00",
            Self::Time => "a time of day",
        }
    }
}

impl Expr {
    pub(crate) fn new(node: Node, kind: Kind) -> Self {
        let operands = node.operands().iter();
        let listed = if let Node::Among(_, constants) = &node { constants.len() } else { 0 };
        let size = 1 + listed + operands.clone().map(|own| own.size).sum::<usize>();
        let depth = 1 + operands.map(|own| own.depth).max().unwrap_or(0);
        Self { node: Box::new(node), kind, size, depth }
    }

    /// The input with this `number`, whose values are `stored` so.
    pub fn input(number: usize, stored: ValueType, name: String) -> Self {
        Self::new(Node::Input { number, stored, name }, Kind::of(stored))
    }

    /// The number of the input, if it is nothing but that.
    pub fn as_input(&self) -> Option<usize> {
        let Node::Input { number, stored, .. } = *self.node else { return None };
        // A cast of a cell to text changes only the kind.
        (self.kind == Kind::of(stored)).then_some(number)
    }

    pub(crate) fn as_constant(&self) -> Option<&Scalar<'static>> {
        if let Node::Constant(constant) = &*self.node { Some(constant) } else { None }
    }

    /// The type of its values in an output.
    pub fn computed_type(&self) -> ComputedType {
        match self.kind {
            Kind::Boolean => ComputedType::Boolean,
            Kind::Number if self.is_whole() => ComputedType::Integer,
            Kind::Number => ComputedType::Float,
            Kind::Null | Kind::Text | Kind::Cell => ComputedType::Text,
            Kind::Date => ComputedType::Date,
            Kind::Timestamp => ComputedType::Timestamp,
            Kind::Time => ComputedType::Time,
        }
    }

    fn is_whole(&self) -> bool {
        match &*self.node {
            Node::Constant(constant) => !matches!(constant, Scalar::Float(_)),
            Node::Input { stored, .. } => *stored == ValueType::Number { is_whole: true },
            Node::Convert { to, operand, .. } => {
                matches!(to, Target::Integer(_))
                    || matches!(to, Target::Any(_)) && operand.kind == Kind::Boolean
            }
            Node::Call(Function::Divide, _) => false,
            Node::Call(Function::BitAnd | Function::BitOr, _) => true,
            node => node.operands().iter().all(|own| own.kind != Kind::Number || own.is_whole()),
        }
    }

    /// Whether every input that it uses passes the test.
    pub fn uses_only(&self, passes: &impl Fn(usize) -> bool) -> bool {
        match &*self.node {
            Node::Input { number, .. } => passes(*number),
            node => node.operands().iter().all(|operand| operand.uses_only(passes)),
        }
    }

    /// The name of the first input that it uses.
    pub(crate) fn first_input(&self) -> Option<&str> {
        match &*self.node {
            Node::Input { name, .. } => Some(name),
            node => node.operands().iter().find_map(Self::first_input),
        }
    }
}
