//! Calling functions.

use std::rc::Rc;

use super::{
    Interpreter,
    builtins::{self, Entry},
    convert::FromValue,
    scope::{Env, Owner},
    value::Value,
};
use crate::{
    diag::{Error, Result, Span, count},
    syntax::ast::{self, Definition, Expr, ExprKind, Ident},
};

#[derive(Clone)]
pub(crate) enum Function {
    Builtin(&'static Entry),
    Closure(Rc<Closure>),
}

pub(crate) struct Closure {
    pub definition: Rc<Definition>,
    pub env: Env,
}

/// A value, and the place that gave it.
#[derive(Clone)]
pub(super) struct Operand {
    pub value: Value,
    pub span: Span,
}

impl Operand {
    pub fn to<T: FromValue>(&self) -> Result<T> {
        self.value.to().map_err(|error| error.or_at(&self.span))
    }
}

#[derive(Default)]
pub(super) struct Arguments {
    pub positional: Vec<Operand>,
    pub named: Vec<(Ident, Operand)>,
}

/// What a function says of one of its parameters.
#[derive(Clone, Copy)]
pub(super) struct Slot<'a> {
    pub name: &'a str,
    pub required: bool,
    /// Whether it can be given without its name.
    pub positional: bool,
}

impl Function {
    pub(super) fn closure(definition: &Rc<Definition>, env: Env) -> Value {
        Value::Function(Self::Closure(Rc::new(Closure { definition: Rc::clone(definition), env })))
    }

    pub fn signature(&self) -> String {
        match self {
            Self::Builtin(builtin) => builtin.signature.clone(),
            Self::Closure(closure) => signature(&closure.definition),
        }
    }
}

pub(super) fn signature(definition: &Definition) -> String {
    let parameters = definition.parameters.iter().flatten().map(|each| match &each.default {
        Some(default) => format!("{}: {}", each.name.text, default.span.text()),
        None => each.name.text.to_string(),
    });
    format!("{}({})", definition.name.text, parameters.collect::<Vec<_>>().join(", "))
}

/// The position of the parameter that a named argument is for.
pub(super) fn find_slot(function: &str, slots: &[Slot], name: &Ident) -> Result<usize> {
    slots.iter().position(|slot| slot.name == &*name.text).ok_or_else(|| {
        Error::invalid(format!("`{function}` has no argument `{}`", name.text))
            .label(&name.span, "")
            .suggest(&name.text, slots.iter().map(|slot| slot.name))
    })
}

pub(super) fn missing(function: &str, parameter: &str) -> Error {
    Error::invalid(format!("`{function}` needs its argument `{parameter}`"))
}

pub(super) fn given_twice(name: &Ident, first: &Span) -> Error {
    let error = Error::invalid(format!("`{}` is given twice", name.text));
    error.label(&name.span, "again here").label(first, "first here")
}

impl Arguments {
    /// The argument for each of `slots`, if it is given.
    pub fn arrange(self, function: &str, slots: &[Slot]) -> Result<Vec<Option<Operand>>> {
        let most = slots.iter().take_while(|slot| slot.positional).count();
        if let Some(extra) = self.positional.get(most) {
            let limit =
                if slots[..most].iter().all(|slot| slot.required) { "" } else { "at most " };
            let unnamed = if most < slots.len() { " without a name" } else { "" };
            let (most, given) = (count(most, "argument"), self.positional.len());
            let message =
                format!("`{function}` takes {limit}{most}{unnamed}, but is given {given}");
            return Err(Error::invalid(message).label(&extra.span, "this is one too many"));
        }
        let mut given: Vec<_> = self.positional.into_iter().map(Some).collect();
        given.resize(slots.len(), None);
        for (name, operand) in self.named {
            if let Some(first) = given[find_slot(function, slots, &name)?].replace(operand) {
                return Err(given_twice(&name, &first.span));
            }
        }
        match slots.iter().zip(&given).find(|(slot, given)| slot.required && given.is_none()) {
            Some((slot, _)) => Err(missing(function, slot.name)),
            None => Ok(given),
        }
    }
}

impl Interpreter {
    pub(super) fn operand(&mut self, expr: &Expr, env: &Env) -> Result<Operand> {
        Ok(Operand { value: self.evaluate(expr, env)?, span: expr.span.clone() })
    }

    pub(super) fn callee(&mut self, callee: &Expr, env: &Env) -> Result<Value> {
        match &callee.kind {
            ExprKind::Name(name) => self.lookup(name, env, true).map_err(|e| e.or_at(&callee.span)),
            _ => self.evaluate(callee, env),
        }
    }

    pub(super) fn arguments(&mut self, written: &[ast::Argument], env: &Env) -> Result<Arguments> {
        let mut arguments = Arguments::default();
        for argument in written {
            let operand = self.operand(&argument.value, env)?;
            match &argument.name {
                Some(name) => arguments.named.push((name.clone(), operand)),
                None => arguments.positional.push(operand),
            }
        }
        Ok(arguments)
    }

    pub(super) fn call_expr(
        &mut self,
        callee: &Expr,
        written: &[ast::Argument],
        span: &Span,
        env: &Env,
    ) -> Result<Value> {
        match self.callee(callee, env)? {
            Value::Function(Function::Builtin(builtin)) if builtin.name == "explain" => {
                self.explain(written, env)
            }
            Value::Function(function) => {
                let arguments = self.arguments(written, env)?;
                self.call(&function, arguments, span, env)
            }
            Value::Circuit(circuit) => {
                let arguments = self.arguments(written, env)?;
                self.instance(&circuit, called_name(callee), arguments, span)
            }
            other => {
                let error = Error::invalid(format!("{} cannot be called", other.kind()));
                let error = error.label(&callee.span, format!("this is {}", other.describe()));
                Err(match builtins::find(callee.span.text()) {
                    Some(hidden) => error.hint(format!(
                        "your `{}` hides the builtin of that name; give yours another",
                        hidden.name
                    )),
                    None if matches!(other, Value::List(_) | Value::Matrix(_) | Value::Wire(_)) => {
                        error.hint("an index goes in square brackets, and counts from 0: `x[0]`")
                    }
                    None if matches!(other, Value::Number(_)) => {
                        error.hint("a product needs its `*`")
                    }
                    None => error,
                })
            }
        }
    }

    /// Calls a function or wires in a circuit, as `map` and its like do with theirs.
    pub(super) fn apply(
        &mut self,
        callee: &Value,
        values: impl IntoIterator<Item = Value>,
        span: &Span,
        env: &Env,
    ) -> Result<Value> {
        let operands = values.into_iter().map(|value| Operand { value, span: span.clone() });
        let arguments = Arguments { positional: operands.collect(), named: Vec::new() };
        self.budget.poll()?;
        self.nested(|this| match callee {
            Value::Circuit(circuit) => this.instance(circuit, None, arguments, span),
            _ => this.call(&callee.to()?, arguments, span, env),
        })
    }

    fn call(
        &mut self,
        function: &Function,
        arguments: Arguments,
        span: &Span,
        caller: &Env,
    ) -> Result<Value> {
        let closure = match function {
            Function::Builtin(builtin) => return builtin.call(self, arguments, span, caller),
            Function::Closure(closure) => closure,
        };
        let Closure { definition, env } = &**closure;
        let name = &definition.name;
        let parameters = definition.parameters.as_deref().unwrap_or_default();
        let slots = parameters.iter().map(|ast::Parameter { name, default }| Slot {
            name: &name.text,
            required: default.is_none(),
            positional: true,
        });
        let given = (arguments.arrange(&name.text, &slots.collect::<Vec<_>>()))
            .map_err(|error| error.hint(usage(definition)))?;
        let wire = given.iter().flatten().find(|operand| matches!(operand.value, Value::Wire(_)));
        if let (Some(wire), ast::Body::Gate { .. }) = (wire, &definition.body) {
            let error = Error::invalid(format!("`{}` is given a wire for a parameter", name.text));
            return Err(error.or_at(&wire.span).hint(usage(definition)));
        }
        // Only recursion can go on for long, and a result that was cut short must still be shown.
        if self.calls > 1 {
            self.budget.poll()?;
        }
        let (key, writes) = (self.key(closure, &given), self.writes);
        if let Some(circuit) = key.as_ref().and_then(|key| self.recent.find(key)) {
            return Ok(circuit.into());
        }
        self.calls += 1;
        let result = env.within(Owner::Function, |env| {
            for (parameter, given) in parameters.iter().zip(given) {
                let value = match (given, &parameter.default) {
                    (Some(operand), _) => operand.value,
                    (None, Some(default)) => self.evaluate(default, env)?,
                    (None, None) => Value::Nothing,
                };
                env.bind(&parameter.name.text, value);
            }
            self.body(definition, env)
        });
        self.calls -= 1;
        if let (Some(key), Ok(Value::Circuit(circuit)), true) =
            (key, &result, writes == self.writes)
        {
            self.recent.add(key, circuit);
        }
        // A failure marks the outermost call, and the one that entered the standard library.
        let enters_library = env.module.is_standard() && !caller.module.is_standard();
        result.map_err(|error| match &*name.text {
            "fn" => error,
            name if self.calls == 0 || enters_library => {
                error.label(span, format!("in this call of `{name}`"))
            }
            _ => error,
        })
    }
}

fn usage(definition: &Definition) -> String {
    let signature = signature(definition);
    match definition.body {
        ast::Body::Value(_) | ast::Body::Fault(_) => format!("it is called as `{signature}`"),
        _ => format!("`{signature}` makes the circuit, and `{signature}(wires…)` wires it in"),
    }
}

/// `adder` for `adder`, `arith.adder`, `adder[0]` and `adder(8)`.
fn called_name(callee: &Expr) -> Option<&str> {
    match &callee.ungrouped().kind {
        ExprKind::Name(name) | ExprKind::Field(_, Ident { text: name, .. }) => Some(name),
        ExprKind::Call(maker, _) | ExprKind::Index(maker, _) => match &maker.kind {
            ExprKind::Name(name) | ExprKind::Field(_, Ident { text: name, .. }) => Some(name),
            _ => None,
        },
        _ => None,
    }
}
