//! Running statements.

use std::rc::Rc;

use super::{
    Interpreter,
    call::Function,
    collections::{List, check_printable},
    scope::{Env, Owner},
    value::Value,
};
use crate::{
    diag::{Error, Result, count},
    num::Number,
    render,
    syntax::ast::{Body, Definition, Expr, ExprKind, Operator, Pattern, Statement, StatementKind},
};

impl Interpreter {
    /// Runs a block, and gives the value of its last statement.
    pub(super) fn statements(&mut self, statements: &[Statement], env: &Env) -> Result<Value> {
        let mut last = Value::Nothing;
        for statement in statements {
            last = self.statement(statement, env)?;
        }
        Ok(last)
    }

    pub(super) fn statement(&mut self, statement: &Statement, env: &Env) -> Result<Value> {
        let done = match &statement.kind {
            StatementKind::Expr(expr) => return self.evaluate(expr, env),
            _ => self.nested(|this| this.perform(statement, env)),
        };
        done.map(|()| Value::Nothing).map_err(|error| error.or_at(&statement.span))
    }

    fn perform(&mut self, statement: &Statement, env: &Env) -> Result<()> {
        let span = &statement.span;
        match &statement.kind {
            StatementKind::Let(pattern, expr) => {
                let value = self.evaluate(expr, env)?;
                self.bind(pattern, value, env)?;
            }
            StatementKind::Param(name, default) => {
                env.bind(&name.text, self.parameter(name, default, env)?);
            }
            StatementKind::Define(definition) => {
                env.bind(&definition.name.text, self.define(definition, env)?);
            }
            StatementKind::Symbol(names) => {
                for name in names {
                    env.bind(&name.text, Number::symbol(&name.text).into());
                }
            }
            StatementKind::Print(exprs) => {
                let values = exprs.iter().map(|expr| self.evaluate(expr, env));
                let values = values.collect::<Result<Vec<_>>>()?;
                self.print(&values)?;
            }
            StatementKind::Assert(condition, message) => {
                self.assert(condition, message.as_ref(), env)?;
            }
            StatementKind::For(pattern, items, body) => {
                self.for_each(pattern, items, env, &mut |this, env| {
                    this.statements(body, env).map(drop)
                })?;
            }
            StatementKind::Assign(target, expr) => self.assign(target, expr, span, env)?,
            StatementKind::Update(target, operator, expr) => {
                self.update(target, *operator, expr, span, env)?;
            }
            StatementKind::Wire(signals) => {
                signals.iter().try_for_each(|signal| self.declare_wire(signal, env).map(drop))?;
            }
            StatementKind::Reg(registers) => {
                for (signal, reset) in registers {
                    self.declare_register(signal, reset.as_ref(), env)?;
                }
            }
            StatementKind::Next(target, expr) => self.set_next(target, expr, span, env)?,
            StatementKind::Use(..) | StatementKind::Expr(_) => {}
        }
        Ok(())
    }

    fn define(&mut self, definition: &Rc<Definition>, env: &Env) -> Result<Value> {
        match definition.parameters {
            Some(_) => Ok(Function::closure(definition, env.capture(1))),
            None => env.within(Owner::Function, |env| self.body(definition, env)),
        }
    }

    /// The value of a definition whose parameters are bound in `env`.
    pub(super) fn body(&mut self, definition: &Definition, env: &Env) -> Result<Value> {
        let name = &definition.name;
        let circuit = match &definition.body {
            Body::Value(expr) => return self.evaluate(expr, env),
            Body::Fault(expr) => return self.evaluate_to(expr, env).map(Value::Fault),
            Body::Gate { matrix, ideal } => self.gate(name, matrix, ideal.as_ref(), env),
            Body::Circuit(ports, body) => self.circuit(definition, ports, body, env),
            Body::Machine(ports, items) => self.machine(name, ports, items, env),
        };
        circuit.map(Value::Circuit).map_err(|error| error.or_at(&name.span))
    }

    pub(super) fn bind(&mut self, pattern: &Pattern, value: Value, env: &Env) -> Result<()> {
        match pattern {
            Pattern::Name(name) => {
                if let Value::Wire(wire) = value
                    && env.is_in_circuit()
                {
                    self.draft_of(wire)?.christen(wire, &name.text);
                }
                env.bind(&name.text, value);
                Ok(())
            }
            Pattern::Parts(patterns, span) => {
                let parts = self.parts(value, patterns.len()).map_err(|error| error.or_at(span))?;
                let mut pairs = patterns.iter().zip(parts.iter());
                pairs.try_for_each(|(pattern, part)| self.bind(pattern, part.clone(), env))
            }
        }
    }

    /// Takes a value apart into so many parts.
    pub(super) fn parts(&mut self, value: Value, wanted: usize) -> Result<List> {
        let parts: List = match value {
            Value::Wire(wire) => self.draft_of(wire)?.split(wire, wanted)?,
            Value::Record(record) => record.values().clone(),
            other => other.to()?,
        };
        if parts.len() != wanted {
            let (names, found) = (count(wanted, "name"), count(parts.len(), "part"));
            return Err(Error::invalid(format!("{names} cannot take a value with {found}")));
        }
        Ok(parts)
    }

    pub(super) fn print(&mut self, values: &[Value]) -> Result<()> {
        values.iter().try_for_each(check_printable)?;
        if let Some(printed) = &mut self.printed {
            printed.push(values.to_vec());
        }
        let values: Vec<_> = values.iter().map(Value::data).collect();
        self.write(&render::printed(&values, self.settings.json, self.rationals()))
    }

    pub(super) fn write(&mut self, text: &str) -> Result<()> {
        self.writes += 1;
        (self.output.write_all(text.as_bytes()).and_then(|()| self.output.flush()))
            .map_err(|cause| Error::invalid(format!("cannot write the output: {cause}")))
    }

    fn assert(&mut self, condition: &Expr, message: Option<&Expr>, env: &Env) -> Result<()> {
        // Each part of an `and` is checked alone, so that the one that fails is shown.
        if let ExprKind::Binary(left, Operator::And, right) = &condition.ungrouped().kind {
            self.nested(|this| this.assert(left, message, env))?;
            return self.nested(|this| this.assert(right, message, env));
        }
        let span = &condition.span;
        let (sides, holds) = match &condition.ungrouped().kind {
            ExprKind::Binary(left, operator, right) if operator.is_comparison() => {
                let (left, right) = (self.operand(left, env)?, self.operand(right, env)?);
                let holds = self.operate(left.clone(), *operator, right.clone(), span, env)?;
                (vec![left, right], holds.to()?)
            }
            ExprKind::Approx(left, right, tolerance) => {
                let (left, right, holds) =
                    self.approximate(left, right, tolerance.as_deref(), env)?;
                (vec![left, right], holds)
            }
            _ => (Vec::new(), self.evaluate_to(condition, env)?),
        };
        if holds {
            return Ok(());
        }
        // An estimate that was cut short proves nothing: report why it was.
        self.budget.poll()?;
        let error = Error::invalid(match message {
            Some(message) => {
                let message = render::text(&self.evaluate(message, env)?.data(), self.rationals());
                if env.module.is_standard() {
                    message
                } else {
                    format!("assertion failed: {message}")
                }
            }
            None => "assertion failed".into(),
        });
        Err(match &sides[..] {
            [left, right] => {
                let (shown, other) = (left.value.brief(), right.value.brief());
                let error = error.label(&left.span, format!("this is {shown}"));
                let error = error.label(&right.span, format!("this is {other}"));
                match (&left.value, &right.value) {
                    (Value::Number(a), Value::Number(b)) if shown == other && a != b => {
                        error.hint("floats differ in their last digits: compare with `≈` (or `~=`)")
                    }
                    _ => error,
                }
            }
            _ => error.label(span, "this is false"),
        })
    }
}
