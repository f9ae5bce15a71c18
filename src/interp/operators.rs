//! What each operator does to each pair of values.

use std::cmp::Ordering;

use super::{
    Interpreter,
    call::Operand,
    collections::{check_copies, check_size, check_string},
    compare::order,
    matrices,
    scope::Env,
    value::{Text, Value},
};
use crate::{
    circuit::Circuit,
    diag::{Error, Result, Span, count},
    num::{Matrix, Number},
    syntax::ast::{Expr, Operator},
};

impl Interpreter {
    /// Both sides, or the left alone where it settles an `and` or an `or`.
    pub(super) fn operands(
        &mut self,
        left: &Expr,
        operator: Operator,
        right: &Expr,
        env: &Env,
    ) -> Result<(Operand, Option<Operand>)> {
        let left = self.operand(left, env)?;
        match (&left.value, operator) {
            (Value::Bool(false), Operator::And) | (Value::Bool(true), Operator::Or) => {
                Ok((left, None))
            }
            _ => Ok((left, Some(self.operand(right, env)?))),
        }
    }

    /// The chance to survive a mission is often written as `(1 - rate)^cycles`.
    fn note_lost_digits(&self, base: &Number, power: &Number) {
        if base.to_rational().is_none()
            && (base.value() - 1.0).abs() < 1e-12
            && power.value() >= 1e3
        {
            self.budget.note("a float this close to 1 has lost the digits that its power needs; for `(1 - x)^n`, write `exp(-n * x)`");
        }
    }

    pub(super) fn negative(&mut self, operand: &Expr, env: &Env) -> Result<Value> {
        let minus_one = Number::from(-1);
        match self.evaluate(operand, env)? {
            Value::Matrix(matrix) => {
                matrices::map(&matrix, |x| x.times(&minus_one)).map(Value::Matrix)
            }
            other => other.to::<Number>()?.times(&minus_one).map(Value::Number),
        }
    }

    pub(super) fn operate(
        &mut self,
        left: Operand,
        operator: Operator,
        right: Operand,
        span: &Span,
        env: &Env,
    ) -> Result<Value> {
        use {Operator::*, Value as V};
        match (&left.value, operator, &right.value) {
            (V::Circuit(a), Times | Tensor, V::Circuit(b)) => {
                check_copies([a, b], 1, &self.budget)?
            }
            (V::Circuit(c), Power, V::Number(_)) => check_copies([c], right.to()?, &self.budget)?,
            _ => {}
        }
        let unfit = |left: &Operand, right: &Operand| unfit(left, operator, right);
        Ok(match (&left.value, operator, &right.value) {
            (V::Number(a), Plus, V::Number(b)) => a.plus(b)?.into(),
            (V::Number(a), Minus, V::Number(b)) => a.minus(b)?.into(),
            (V::Number(a), Times, V::Number(b)) => a.times(b)?.into(),
            (V::Number(a), Over, V::Number(b)) => a.over(b)?.into(),
            (V::Number(a), Modulo, V::Number(b)) => a.modulo(b)?.into(),
            (V::Number(a), Power, V::Number(b)) => {
                self.note_lost_digits(a, b);
                a.pow(b)?.into()
            }
            (_, Range | RangeThrough, _) => {
                let (start, end): (i64, i64) = (left.to()?, right.to()?);
                check_size(end as f64 - start as f64, &self.budget)?;
                let last = (operator == RangeThrough && start <= end).then_some(end);
                V::list((start..end).chain(last).map(Number::from))?
            }

            (V::Bool(a), And, V::Bool(b)) => (a & b).into(),
            (V::Bool(a), Xor, V::Bool(b)) => (a ^ b).into(),
            (V::Bool(a), Or, V::Bool(b)) => (a | b).into(),
            (_, And | Xor | Or, _) => return self.combine(&left, operator, &right, span),
            (V::Wire(_), Equal | Unequal, _) | (_, Equal | Unequal, V::Wire(_)) => {
                return self.match_wires(&left, operator, &right, span);
            }
            (a, Equal | Unequal, b) => match self.equal(a, b)? {
                Some(equal) => (equal == (operator == Equal)).into(),
                None => return Err(unfit(&left, &right)),
            },
            (a, Less | AtMost | Greater | AtLeast, b) => {
                let ordering = order(a, b).ok_or_else(|| unfit(&left, &right))?;
                V::Bool(match ordering {
                    Ordering::Less => matches!(operator, Less | AtMost),
                    Ordering::Equal => matches!(operator, AtMost | AtLeast),
                    Ordering::Greater => matches!(operator, Greater | AtLeast),
                })
            }

            (V::Circuit(a), Times, V::Circuit(b)) => series(a, b, &left.span, &right.span)?.into(),
            (V::Circuit(a), Tensor, V::Circuit(b)) => a.beside(b)?.into(),
            (V::Circuit(circuit), Power, V::Number(_)) => circuit.repeat(right.to()?)?.into(),
            (V::Circuit(circuit), With, _) => self.suffer(circuit, &right.to()?, env)?.into(),
            (V::Fault(a), Plus, V::Fault(b)) => V::Fault(a.join(b, &self.budget)?),

            (V::Text(a), Plus, V::Text(b)) => {
                check_string((a.len() + b.len()) as f64)?;
                V::Text(Text { content: [&**a, b].concat().into(), folder: a.folder.clone() })
            }
            (V::List(_), Plus, V::List(_) | V::Wire(_)) | (V::Wire(_), Plus, V::List(_)) => {
                let tail = self.as_items(right.value)?;
                let mut list = self.as_items(left.value)?;
                tail.iter().try_for_each(|item| list.push(item.clone(), &self.budget))?;
                V::List(list)
            }
            (V::Record(a), Plus, V::Record(b)) => {
                V::record(a.fields().chain(b.fields()).map(|(key, value)| (key, value.clone())))?
            }

            (V::Matrix(matrix), Times, V::Number(x)) | (V::Number(x), Times, V::Matrix(matrix)) => {
                matrices::map(matrix, |entry| entry.times(x))?.into()
            }
            (V::Matrix(matrix), Over, V::Number(x)) => matrices::map(matrix, |e| e.over(x))?.into(),
            (V::Matrix(matrix), Power, V::Number(_)) => {
                matrices::power(matrix, right.to()?, &self.budget)?.into()
            }
            (V::List(_), Times, V::Matrix(matrix)) => {
                let row = matrices::product(&left.to::<Matrix>()?, matrix, &self.budget)?;
                V::list(row.entries().to_vec())?
            }
            (V::Matrix(a), Times, V::Matrix(b)) => matrices::product(a, b, &self.budget)?.into(),
            (V::Matrix(a), Tensor, V::Matrix(b)) => matrices::kronecker(a, b, &self.budget)?.into(),
            (V::Matrix(a), Plus, V::Matrix(b)) => matrices::zip(a, b, Number::plus)?.into(),
            (V::Matrix(a), Minus, V::Matrix(b)) => matrices::zip(a, b, Number::minus)?.into(),
            _ => return Err(unfit(&left, &right)),
        })
    }
}

fn series(first: &Circuit, second: &Circuit, left: &Span, right: &Span) -> Result<Circuit> {
    let (outputs, inputs) = (first.shape().1, second.shape().0);
    if outputs == inputs {
        return first.then(second);
    }
    let (given, wanted) = (count(outputs, "output"), count(inputs, "input"));
    Err(Error::invalid(format!("cannot connect {given} to {wanted}"))
        .label(left, format!("this has {given}"))
        .label(right, format!("this has {wanted}"))
        .hint("`a * b` runs `a` first; `⊗ I` carries a wire past a gate, and `F2` fans one out"))
}

/// The error for an operator that has no meaning between these values.
pub(super) fn unfit(left: &Operand, operator: Operator, right: &Operand) -> Error {
    use {Operator::*, Value as V};
    let (a, b) = (&left.value, &right.value);
    let error =
        Error::invalid(format!("`{operator}` does not work on {} and {}", a.kind(), b.kind()))
            .label(&left.span, a.describe())
            .label(&right.span, b.describe());
    error.hint(match (a, operator, b) {
        (V::Function(_), ..) | (.., V::Function(_)) => "call the function with its arguments",
        (V::Circuit(_), _, V::Matrix(_)) | (V::Matrix(_), _, V::Circuit(_)) => {
            "`matrix(c)` is the PTM of a circuit, and `gate g = m ideal …` makes a circuit of one"
        }
        (V::Circuit(_), Plus, V::Fault(_)) => "a circuit suffers a fault by `c with f`",
        (V::Circuit(_), Plus, _)
        | (V::Circuit(_), Times, V::Number(_))
        | (V::Number(_), Times, V::Circuit(_)) => {
            "`c^n` is copies in series, `tensor(c, n)` side by side, and `mix` weighs circuits"
        }
        (V::Wire(_), AtMost, _) => {
            "a register takes its value by `next r = …`, and a wire by `y = …`"
        }
        (V::Wire(_), Power, _) => "`^` is a power: write `a xor b`",
        (V::Wire(_), Tensor, _) => "`||` is `⊗`: write `a or b`",
        (V::Text(_), Modulo, _) => "put a value in a string with braces: \"n = {n}\"",
        (V::Wire(_), ..) | (.., V::Wire(_)) => {
            "wires take `not`, `and`, `xor` and `or`, and `[a, b]` makes a bus of them"
        }
        (_, And | Xor | Or, _) => "it takes booleans, or wires inside a `circuit`",
        (V::Text(_), Plus, _) | (_, Plus, V::Text(_)) => {
            "put a value in a string with braces: \"n = {n}\""
        }
        (V::List(_), Plus, _) => "to add one item, write `list + [item]`",
        (V::List(_), ..) | (.., V::List(_)) => "to work on each item, write `[f(x) for x in list]`",
        (V::Number(_), Tensor, V::Number(_)) | (V::Bool(_), Tensor, _) => {
            "`||` is `⊗`; for booleans write `or`"
        }
        (V::Number(_), _, V::Number(_)) => "a polynomial has no order; `substitute` a value first",
        _ => "docs/language.md lists what each operator takes",
    })
}
