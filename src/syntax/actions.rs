//! The grammar's helpers, which build nodes and refuse what the grammar alone would let through.

use std::rc::Rc;

use hashbrown::HashMap;

use super::{ast::*, token::Token};
use crate::diag::{Error, Result, Span};

pub(super) fn append<T>(mut items: Vec<T>, last: Option<T>) -> Vec<T> {
    items.extend(last);
    items
}

pub(super) fn prepend<T>(first: T, mut rest: Vec<T>) -> Vec<T> {
    rest.insert(0, first);
    rest
}

pub(super) fn number((text, span): (&str, Span)) -> Result<ExprKind> {
    // `inputs: 01` would otherwise pass for the probability 1.
    if text.len() > 1 && text.starts_with('0') && text.bytes().all(|byte| b"01".contains(&byte)) {
        let error = Error::invalid(format!("`{text}` looks like bits, but would be a number"));
        return Err(error.label(&span, "").hint(format!("bits go in quotes: \"{text}\"")));
    }
    match text.parse::<i64>() {
        Ok(whole) => Ok(ExprKind::Number(whole.into())),
        Err(_) => text.parse().map(ExprKind::Number).map_err(|error: Error| error.or_at(&span)),
    }
}

/// A string with no interpolation.
pub(super) fn plain((pieces, span): (Vec<Piece>, Span)) -> Result<Ident> {
    match &pieces[..] {
        [Piece::Text(text)] => Ok(Ident { text: text.as_str().into(), span }),
        _ => Err(Error::invalid("`use` needs the plain name of a file").label(&span, "")),
    }
}

/// `print(a, b)` prints what `print a, b` does.
pub(super) fn print(values: Option<Vec<Expr>>) -> StatementKind {
    let mut values = values.unwrap_or_default();
    if let [Expr { kind: ExprKind::List(items), span }] = &mut values[..]
        && span.text().starts_with('(')
    {
        values = std::mem::take(items);
    }
    StatementKind::Print(values)
}

pub(super) fn targets((mut parts, span): (Vec<Expr>, Span)) -> Expr {
    if parts.len() == 1 { parts.remove(0) } else { Expr { kind: ExprKind::List(parts), span } }
}

pub(super) fn pattern((mut parts, span): (Vec<Pattern>, Span)) -> Pattern {
    if parts.len() == 1 { parts.remove(0) } else { Pattern::Parts(parts, span) }
}

pub(super) fn matrix(rows: Vec<Expr>, last: Option<Expr>) -> ExprKind {
    ExprKind::Matrix(append(rows, last))
}

pub(super) fn lambda((_, span): (Token, Span), parameters: Vec<Parameter>, body: Expr) -> ExprKind {
    let name = Ident { text: "fn".into(), span };
    let definition = Definition { name, parameters: Some(parameters), body: Body::Value(body) };
    ExprKind::Lambda(Rc::new(definition))
}

pub(super) fn machine(
    ports: Ports,
    encoding: Option<MachineItem>,
    lines: Vec<Vec<MachineItem>>,
) -> Body {
    Body::Machine(ports, encoding.into_iter().chain(lines.into_iter().flatten()).collect())
}

/// `m[i, j]` is `m[i][j]`, and an index that is written as a range makes a slice.
pub(super) fn index(whole: Expr, indices: Vec<Expr>) -> Result<ExprKind> {
    if let Some(extra) = indices.get(2) {
        let error = Error::invalid("an index has at most two parts").label(&extra.span, "");
        return Err(error.hint("to pick several items, index by a list: `x[[0, 2, 5]]`"));
    }
    let step = |whole: Expr, index: Expr| {
        let span = joined(&whole.span, &index.span);
        let kind = match index.kind {
            ExprKind::Binary(start, kind @ (Operator::Range | Operator::RangeThrough), end) => {
                slice(whole, Some(*start), kind, Some(*end))
            }
            _ => ExprKind::Index(Box::new(whole), Box::new(index)),
        };
        Expr { kind, span }
    };
    Ok(indices.into_iter().fold(whole, step).kind)
}

pub(super) fn slice(
    whole: Expr,
    start: Option<Expr>,
    kind: Operator,
    end: Option<Expr>,
) -> ExprKind {
    ExprKind::Slice {
        whole: Box::new(whole),
        start: start.map(Box::new),
        end: end.map(Box::new),
        inclusive: kind == Operator::RangeThrough,
    }
}

pub(super) fn binary(left: Expr, operator: Operator, right: Expr) -> Result<Expr> {
    use Operator::{Tensor, Times};
    let span = joined(&left.span, &right.span);
    if let ExprKind::Binary(first, earlier, middle) = &left.kind
        && matches!((earlier, operator), (Times, Tensor) | (Tensor, Times))
    {
        let [a, b, c] = [first, middle, &right].map(|operand: &Expr| operand.span.text());
        return Err(Error::invalid("mixing `*` and `⊗` needs parentheses")
            .label(&span, "this can be read in two ways")
            .hint(format!(
                "write `({a} {earlier} {b}) {operator} {c}` or `{a} {earlier} ({b} {operator} {c})`"
            )));
    }
    Ok(Expr { kind: ExprKind::Binary(Box::new(left), operator, Box::new(right)), span })
}

type Entries = Vec<(Signal, Option<Expr>)>;

pub(super) fn parameters(entries: Entries) -> Result<Vec<Parameter>> {
    check_distinct(entries.iter().map(|(signal, _)| &signal.name))?;
    let parameter = |(Signal { name, widths }, default)| match widths.first() {
        Some(width) => Err(Error::invalid("a parameter has no width")
            .label(&width.span, "")
            .hint("parameters come before the inputs: `circuit name(n)(a[n]) -> (y)`")),
        None => Ok(Parameter { name, default }),
    };
    entries.into_iter().map(parameter).collect()
}

/// The parameters and ports of a circuit or a state machine.
pub(super) fn head(
    first: Entries,
    second: Option<Entries>,
    outputs: Vec<Signal>,
) -> Result<(Option<Vec<Parameter>>, Ports)> {
    let (parameters, inputs) = match second {
        Some(inputs) => (Some(parameters(first)?), inputs),
        None => (None, first),
    };
    if let Some(default) = inputs.iter().find_map(|(_, default)| default.as_ref()) {
        return Err(Error::invalid("an input has no default")
            .label(&default.span, "")
            .hint("parameters come before the inputs: `circuit name(p: 0.1)(a, b) -> (y)`"));
    }
    let inputs = inputs.into_iter().map(|(signal, _)| signal).collect();
    let ports = Ports { inputs, outputs };
    let port_names = ports.inputs.iter().chain(&ports.outputs).map(|port| &port.name);
    check_distinct(parameters.iter().flatten().map(|parameter| &parameter.name).chain(port_names))?;
    Ok((parameters, ports))
}

fn check_distinct<'a>(names: impl Iterator<Item = &'a Ident>) -> Result<()> {
    let mut seen = HashMap::new();
    for name in names.filter(|name| &*name.text != "_") {
        if let Some(first) = seen.insert(&name.text, &name.span) {
            let error = Error::invalid(format!("`{}` is declared twice", name.text));
            return Err(error.label(&name.span, "again here").label(first, "first here"));
        }
    }
    Ok(())
}

fn joined(first: &Span, last: &Span) -> Span {
    Span::new(first.source(), first.range().start..last.range().end)
}
