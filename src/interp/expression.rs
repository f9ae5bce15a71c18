//! Evaluating expressions.

use std::rc::Rc;

use indexmap::IndexMap;

use super::{
    Interpreter,
    call::Function,
    collections::{List, check_string},
    convert::FromValue,
    scope::{Env, Owner},
    value::{Text, Value},
};
use crate::{
    diag::{Error, Result, count},
    num::{Matrix, Number},
    render,
    syntax::ast::{Clause, Expr, ExprKind, Operator, Pattern, Piece},
};

impl Interpreter {
    pub(super) fn evaluate(&mut self, expr: &Expr, env: &Env) -> Result<Value> {
        self.nested(|this| this.compute(expr, env)).map_err(|error| error.or_at(&expr.span))
    }

    pub(super) fn evaluate_to<T: FromValue>(&mut self, expr: &Expr, env: &Env) -> Result<T> {
        let value = self.evaluate(expr, env)?;
        self.unbundle(value).and_then(|value| value.to()).map_err(|error| error.or_at(&expr.span))
    }

    fn compute(&mut self, expr: &Expr, env: &Env) -> Result<Value> {
        match &expr.kind {
            ExprKind::Number(number) => Ok(number.clone().into()),
            ExprKind::Bool(value) => Ok((*value).into()),
            ExprKind::String(pieces) => self.string(pieces, env),
            ExprKind::Name(name) => self.lookup(name, env, false),
            ExprKind::Group(inner) => self.evaluate(inner, env),
            ExprKind::List(items) => Value::try_list(items.iter().map(|x| self.evaluate(x, env))),
            ExprKind::Matrix(rows) => self.matrix(rows, env),
            ExprKind::Record(fields) => self.record(fields, env),
            ExprKind::Comprehension(item, clauses) => {
                let mut list = List::default();
                self.gather(item, clauses, env, &mut list)?;
                Ok(Value::List(list))
            }
            ExprKind::Lambda(definition) => Ok(Function::closure(definition, env.capture(0))),
            ExprKind::Block(body) => env.within(Owner::Block, |env| self.statements(body, env)),
            ExprKind::If(condition, then, otherwise) => {
                match (self.evaluate_to(condition, env)?, otherwise) {
                    (true, _) => self.evaluate(then, env),
                    (false, Some(otherwise)) => self.evaluate(otherwise, env),
                    (false, None) => Ok(Value::Nothing),
                }
            }
            ExprKind::Negative(operand) => self.negative(operand, env),
            ExprKind::Not(operand) => match self.evaluate(operand, env)? {
                Value::Bool(value) => Ok((!value).into()),
                other => self.invert(&other, &expr.span),
            },
            ExprKind::Binary(left, operator, right) => {
                let (left, right) = self.operands(left, *operator, right, env)?;
                match right {
                    Some(right) => self.operate(left, *operator, right, &expr.span, env),
                    None => Ok(left.value),
                }
            }
            ExprKind::Approx(left, right, tolerance) => {
                Ok(self.approximate(left, right, tolerance.as_deref(), env)?.2.into())
            }
            ExprKind::Call(callee, arguments) => self.call_expr(callee, arguments, &expr.span, env),
            ExprKind::Index(whole, index) => {
                let (whole, at) = (self.evaluate(whole, env)?, self.evaluate(index, env)?);
                self.index(&whole, &at)
            }
            ExprKind::Slice { whole, start, end, inclusive } => {
                let whole = self.evaluate(whole, env)?;
                let mut bound = |bound: &Option<Box<Expr>>| {
                    bound.as_ref().map(|bound| self.evaluate_to(bound, env)).transpose()
                };
                let (start, end) = (bound(start)?, bound(end)?);
                self.slice(whole, start, end, *inclusive)
            }
            ExprKind::Field(whole, field) => {
                if let ExprKind::Name(library) = &whole.kind
                    && let Some(member) = self.qualified(library, field, env)?
                {
                    return Ok(member);
                }
                let whole = self.evaluate(whole, env)?;
                self.field(&whole, &field.text).map_err(|error| error.or_at(&field.span))
            }
        }
    }

    /// A path that starts with an interpolated path is relative to where that one was written.
    fn string(&mut self, pieces: &[Piece], env: &Env) -> Result<Value> {
        let (mut content, mut folder) = (String::new(), None);
        for piece in pieces {
            match piece {
                Piece::Text(text) => content += text,
                Piece::Value(expr) => {
                    let value = self.evaluate(expr, env)?;
                    if let (Value::Text(text), true) = (&value, content.is_empty()) {
                        folder.clone_from(&text.folder);
                    }
                    content += &render::text(&value.data(), self.rationals());
                    check_string(content.len() as f64)?;
                }
            }
        }
        let folder = folder.or_else(|| env.module.folder.as_ref().map(Rc::clone));
        Ok(Value::Text(Text { content: content.into(), folder }))
    }

    fn matrix(&mut self, rows: &[Expr], env: &Env) -> Result<Value> {
        let mut entries: Vec<Vec<Number>> = Vec::new();
        for row in rows {
            entries.push(self.evaluate_to(row, env)?);
            let (first, last) = (entries[0].len(), entries[entries.len() - 1].len());
            if first != last {
                return Err(Error::invalid("the rows of a matrix must be of one length")
                    .label(&rows[0].span, count(first, "column"))
                    .label(&row.span, count(last, "column")));
            }
        }
        Matrix::from_rows(entries).map(Value::Matrix)
    }

    fn record(&mut self, fields: &[(Expr, Expr)], env: &Env) -> Result<Value> {
        let mut record = IndexMap::new();
        for (key, value) in fields {
            let name = self.evaluate_to::<Text>(key, env)?.content;
            if record.insert(name.clone(), self.evaluate(value, env)?).is_some() {
                let message = format!("the record has the key `{name}` twice");
                return Err(Error::invalid(message).label(&key.span, ""));
            }
        }
        Value::record(record)
    }

    fn gather(
        &mut self,
        item: &Expr,
        clauses: &[Clause],
        env: &Env,
        list: &mut List,
    ) -> Result<()> {
        self.nested(|this| match clauses {
            [] => list.push(this.evaluate(item, env)?, &this.budget),
            [Clause::If(condition), rest @ ..] => match this.evaluate_to(condition, env)? {
                true => this.gather(item, rest, env, list),
                false => Ok(()),
            },
            [Clause::For(pattern, items), rest @ ..] => {
                this.for_each(pattern, items, env, &mut |this, env| {
                    this.gather(item, rest, env, list)
                })
            }
        })
    }

    /// Runs `body` in a new scope for each of `items`. A range is never made into a list.
    pub(super) fn for_each(
        &mut self,
        pattern: &Pattern,
        items: &Expr,
        env: &Env,
        body: &mut dyn FnMut(&mut Self, &Env) -> Result<()>,
    ) -> Result<()> {
        let mut turn = |this: &mut Self, item: Value| {
            this.budget.poll()?;
            env.within(Owner::Block, |env| {
                this.bind(pattern, item, env)?;
                body(this, env)
            })
        };
        if let ExprKind::Binary(start, kind @ (Operator::Range | Operator::RangeThrough), end) =
            &items.ungrouped().kind
        {
            let (start, end): (i64, i64) =
                (self.evaluate_to(start, env)?, self.evaluate_to(end, env)?);
            let last = (*kind == Operator::RangeThrough && start <= end).then_some(end);
            return (start..end).chain(last).try_for_each(|n| turn(self, Number::from(n).into()));
        }
        let items: List = self.evaluate_to(items, env)?;
        items.iter().try_for_each(|item| turn(self, item.clone()))
    }
}
