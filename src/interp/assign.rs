//! `=` and `+=`: driving a wire, or giving a variable or a part of it another value.

use super::{Interpreter, access::position, call::Operand, scope::Env, value::Value};
use crate::{
    diag::{Error, Result, Span},
    syntax::ast::{Expr, ExprKind, Ident, Operator},
};

/// The error for `=` on a name that the function in which it stands has not bound.
pub(super) fn not_a_variable(name: &Ident, is_known: bool) -> Error {
    let text = &name.text;
    let message = match is_known {
        true => format!("`{text}` is defined outside, and cannot be changed from here"),
        false => format!("unknown name `{text}`"),
    };
    let error = Error::invalid(message).label(&name.span, "");
    error.hint(format!("a new name needs `let {text} = …`; a field of a record is `{text}: …`"))
}

pub(super) fn root(target: &Expr) -> Result<Ident> {
    target.root().ok_or_else(|| {
        let error = Error::invalid("only a name, or a part of one, can stand before `=`");
        let error = error.label(&target.span, "");
        match &target.kind {
            ExprKind::Call(callee, _) if callee.span.text() == "next" => {
                error.hint("write `next r = …`")
            }
            ExprKind::Call(..) => error.hint("a function is defined with `fn name(x) = …`"),
            _ => error.hint("to compare, write `==`"),
        }
    })
}

impl Interpreter {
    pub(super) fn assign(
        &mut self,
        target: &Expr,
        expr: &Expr,
        span: &Span,
        env: &Env,
    ) -> Result<()> {
        // `list = list + [item]` is as quick as `+=`.
        if let (ExprKind::Name(name), ExprKind::Binary(left, Operator::Plus, right)) =
            (&target.kind, &expr.kind)
            && matches!(&left.kind, ExprKind::Name(same) if same == name)
        {
            return self.update(left, Operator::Plus, right, span, env);
        }
        let value = self.operand(expr, env)?;
        self.put(target, value, span, env)
    }

    pub(super) fn update(
        &mut self,
        target: &Expr,
        operator: Operator,
        expr: &Expr,
        span: &Span,
        env: &Env,
    ) -> Result<()> {
        let (left, right) = (self.operand(target, env)?, self.operand(expr, env)?);
        if let ExprKind::Name(name) = &target.kind {
            // With the variable's share given up, a list grows in place.
            env.replace(name, Value::Nothing);
        }
        let value = self.operate(left, operator, right, span, env)?;
        self.put(target, Operand { value, span: span.clone() }, span, env)
    }

    fn put(&mut self, target: &Expr, source: Operand, span: &Span, env: &Env) -> Result<()> {
        let is_wire = |part: &&Expr| part.root().is_some_and(|name| env.is_wire(&name.text));
        if target.targets().iter().all(is_wire) {
            let target = self.operand(target, env)?;
            return self.drive(&target, &source, span);
        }
        if let ExprKind::List(targets) = &target.kind {
            let parts = self.parts(source.value, targets.len())?;
            return targets.iter().zip(parts.iter()).try_for_each(|(target, part)| {
                self.put(
                    target,
                    Operand { value: part.clone(), span: source.span.clone() },
                    span,
                    env,
                )
            });
        }
        let name = root(target)?;
        let keys = self.path(target, env)?;
        let old =
            env.replace(&name.text, Value::Nothing).ok_or_else(|| not_a_variable(&name, true))?;
        env.replace(&name.text, self.with_part(old, &keys, source.value)?);
        Ok(())
    }

    /// The indices and fields that lead from a variable to the part that `target` names.
    fn path(&mut self, mut target: &Expr, env: &Env) -> Result<Vec<Value>> {
        let mut keys = Vec::new();
        loop {
            target = match &target.kind {
                ExprKind::Group(whole) => whole,
                ExprKind::Index(whole, index) => {
                    keys.insert(0, self.evaluate(index, env)?);
                    whole
                }
                ExprKind::Field(whole, field) => {
                    keys.insert(0, (*field.text).into());
                    whole
                }
                ExprKind::Slice { .. } => {
                    return Err(Error::invalid("a slice of a list cannot be assigned to"));
                }
                _ => return Ok(keys),
            };
        }
    }

    fn with_part(&mut self, whole: Value, keys: &[Value], part: Value) -> Result<Value> {
        let [key, rest @ ..] = keys else { return Ok(part) };
        let part = match rest {
            [] => part,
            _ => {
                let inner = self.index(&whole, key)?;
                self.with_part(inner, rest, part)?
            }
        };
        match whole {
            Value::List(mut list) => {
                list.set(position(key.to()?, list.len())?, part)?;
                Ok(Value::List(list))
            }
            Value::Record(mut record) => {
                record.set(&key.to::<String>()?, part, &self.budget)?;
                Ok(Value::Record(record))
            }
            other => Err(other.mismatch("a list or a record to change")),
        }
    }
}
