//! The syntax tree.

use std::{fmt, rc::Rc};

use crate::{diag::Span, num::Number};

pub(crate) type Name = Rc<str>;

#[derive(Clone)]
pub(crate) struct Ident {
    pub text: Name,
    pub span: Span,
}

pub(crate) struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

pub(crate) enum StatementKind {
    Let(Pattern, Expr),
    Param(Ident, Expr),
    Define(Rc<Definition>),
    Symbol(Vec<Ident>),
    /// With the name after `as`.
    Use(Import, Option<Ident>),
    Print(Vec<Expr>),
    /// With the message to fail with.
    Assert(Expr, Option<Expr>),
    For(Pattern, Expr, Vec<Statement>),
    /// Drives a wire, or changes a variable.
    Assign(Expr, Expr),
    /// `+=` and its like.
    Update(Expr, Operator, Expr),
    Wire(Vec<Signal>),
    /// With the value of each at reset.
    Reg(Vec<(Signal, Option<Expr>)>),
    Next(Expr, Expr),
    Expr(Expr),
}

pub(crate) enum Import {
    Standard(Ident),
    File(Ident),
}

/// The names that `let` or `for` gives to a value or to its parts.
pub(crate) enum Pattern {
    Name(Ident),
    Parts(Vec<Pattern>, Span),
}

/// With parameters it defines a function; without, the value of its body.
pub(crate) struct Definition {
    pub name: Ident,
    pub parameters: Option<Vec<Parameter>>,
    pub body: Body,
}

pub(crate) struct Parameter {
    pub name: Ident,
    pub default: Option<Expr>,
}

pub(crate) enum Body {
    Value(Expr),
    Fault(Expr),
    Gate { matrix: Expr, ideal: Option<Expr> },
    Circuit(Ports, Vec<Statement>),
    Machine(Ports, Vec<MachineItem>),
}

pub(crate) struct Ports {
    pub inputs: Vec<Signal>,
    pub outputs: Vec<Signal>,
}

/// The declaration of a wire, or of a bus with a width for each dimension.
pub(crate) struct Signal {
    pub name: Ident,
    pub widths: Vec<Expr>,
}

pub(crate) enum MachineItem {
    /// With its code.
    State(Ident, Option<Expr>),
    Encoding(Ident),
    Transition {
        from: Ident,
        to: Ident,
        guard: Option<Expr>,
        emit: Vec<Expr>,
    },
}

pub(crate) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

pub(crate) enum ExprKind {
    Number(Number),
    Bool(bool),
    String(Vec<Piece>),
    Name(Name),
    /// In parentheses.
    Group(Box<Expr>),
    List(Vec<Expr>),
    /// Each row is a list.
    Matrix(Vec<Expr>),
    Record(Vec<(Expr, Expr)>),
    Comprehension(Box<Expr>, Vec<Clause>),
    Lambda(Rc<Definition>),
    Block(Vec<Statement>),
    If(Box<Expr>, Box<Expr>, Option<Box<Expr>>),
    Negative(Box<Expr>),
    Not(Box<Expr>),
    Binary(Box<Expr>, Operator, Box<Expr>),
    /// With the tolerance after `±`.
    Approx(Box<Expr>, Box<Expr>, Option<Box<Expr>>),
    Call(Box<Expr>, Vec<Argument>),
    Index(Box<Expr>, Box<Expr>),
    Slice {
        whole: Box<Expr>,
        start: Option<Box<Expr>>,
        end: Option<Box<Expr>>,
        inclusive: bool,
    },
    Field(Box<Expr>, Ident),
}

pub(crate) enum Piece {
    Text(String),
    Value(Expr),
}

pub(crate) enum Clause {
    For(Pattern, Expr),
    If(Expr),
}

pub(crate) struct Argument {
    pub name: Option<Ident>,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Power,
    Times,
    Over,
    Modulo,
    Tensor,
    Plus,
    Minus,
    Range,
    RangeThrough,
    With,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    And,
    Xor,
    Or,
}

impl Operator {
    pub fn is_comparison(self) -> bool {
        use Operator::*;
        matches!(self, Equal | Unequal | Less | AtMost | Greater | AtLeast)
    }
}

impl fmt::Display for Operator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Power => "^",
            Self::Times => "*",
            Self::Over => "/",
            Self::Modulo => "%",
            Self::Tensor => "⊗",
            Self::Plus => "+",
            Self::Minus => "-",
            Self::Range => "..",
            Self::RangeThrough => "..=",
            Self::With => "with",
            Self::Equal => "==",
            Self::Unequal => "!=",
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
            Self::And => "and",
            Self::Xor => "xor",
            Self::Or => "or",
        })
    }
}

impl Statement {
    /// The names that it adds to its block.
    pub fn names(&self) -> Vec<&Ident> {
        match &self.kind {
            StatementKind::Let(pattern, _) => pattern.names(),
            StatementKind::Param(name, _) => vec![name],
            StatementKind::Define(definition) => vec![&definition.name],
            StatementKind::Symbol(names) => names.iter().collect(),
            StatementKind::Wire(signals) => signals.iter().map(|signal| &signal.name).collect(),
            StatementKind::Reg(regs) => regs.iter().map(|(signal, _)| &signal.name).collect(),
            _ => Vec::new(),
        }
    }
}

impl Pattern {
    pub fn names(&self) -> Vec<&Ident> {
        match self {
            Self::Name(name) => vec![name],
            Self::Parts(parts, _) => parts.iter().flat_map(Self::names).collect(),
        }
    }
}

impl Expr {
    /// Without the parentheses around it.
    pub fn ungrouped(&self) -> &Self {
        let mut expr = self;
        while let ExprKind::Group(inner) = &expr.kind {
            expr = inner;
        }
        expr
    }

    /// On the left of `=`, the name of which it is a part: `x` for `x[1].y`.
    pub fn root(&self) -> Option<Ident> {
        let mut expr = self;
        loop {
            expr = match &expr.kind {
                ExprKind::Name(name) => {
                    return Some(Ident { text: name.clone(), span: expr.span.clone() });
                }
                ExprKind::Group(whole)
                | ExprKind::Index(whole, _)
                | ExprKind::Slice { whole, .. }
                | ExprKind::Field(whole, _) => whole,
                _ => return None,
            }
        }
    }

    /// On the left of `=`, the places that it lists.
    pub fn targets(&self) -> Vec<&Self> {
        match &self.kind {
            ExprKind::List(parts) => parts.iter().flat_map(Self::targets).collect(),
            _ => vec![self],
        }
    }
}
