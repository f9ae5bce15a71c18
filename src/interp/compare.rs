//! Equality, order and closeness.

use std::cmp::Ordering;

use super::{Interpreter, call::Operand, collections::List, scope::Env, value::Value};
use crate::{
    analysis::same_matrix,
    diag::{Error, Result},
    num::Number,
    syntax::ast::Expr,
};

/// The tolerance of `≈` without `±`, relative to the larger side.
const RELATIVE_TOLERANCE: &str = "1e-9";

/// The order of numbers, strings and booleans, and of lists by their first difference.
pub(super) fn order(a: &Value, b: &Value) -> Option<Ordering> {
    match (a, b) {
        (Value::Number(a), Value::Number(b)) => a.compare(b),
        (Value::Text(a), Value::Text(b)) => Some(a.content.cmp(&b.content)),
        (Value::Bool(a), Value::Bool(b)) => Some(a.cmp(b)),
        (Value::List(a), Value::List(b)) => {
            let mut pairs = a.iter().zip(b.iter()).map(|(a, b)| order(a, b));
            pairs
                .find(|order| *order != Some(Ordering::Equal))
                .unwrap_or(Some(a.len().cmp(&b.len())))
        }
        _ => None,
    }
}

type NumberTest<'a> = &'a dyn Fn(&Number, &Number) -> Result<bool>;

impl Interpreter {
    /// Whether two values are equal; `None` if they are of kinds that never are.
    pub(super) fn equal(&self, a: &Value, b: &Value) -> Result<Option<bool>> {
        self.alike(a, b, &|a, b| Ok(a.compare(b) == Some(Ordering::Equal)))
    }

    /// Both sides of `left ≈ right ± tolerance`, and whether it holds.
    pub(super) fn approximate(
        &mut self,
        left: &Expr,
        right: &Expr,
        tolerance: Option<&Expr>,
        env: &Env,
    ) -> Result<(Operand, Operand, bool)> {
        let (left, right) = (self.operand(left, env)?, self.operand(right, env)?);
        let tolerance = tolerance.map(|expr| self.operand(expr, env)).transpose()?;
        if let Some(tolerance) = &tolerance
            && tolerance.to::<f64>()? < 0.0
        {
            return Err(Error::invalid("a tolerance cannot be negative").label(&tolerance.span, ""));
        }
        let tolerance: Option<Number> = tolerance.map(|operand| operand.to()).transpose()?;
        let (a, b) = (&left.value, &right.value);
        let close = match (a, b) {
            (Value::Circuit(_), _) | (_, Value::Circuit(_)) => None,
            _ => self.alike(a, b, &|a, b| close(a, b, tolerance.as_ref()))?,
        };
        let close = close.ok_or_else(|| {
            Error::invalid(format!("`≈` does not work on {} and {}", a.kind(), b.kind()))
                .label(&left.span, a.describe())
                .label(&right.span, b.describe())
                .hint("it compares numbers, and lists, records and matrices of them")
        })?;
        Ok((left, right, close))
    }

    fn alike(&self, a: &Value, b: &Value, test: NumberTest) -> Result<Option<bool>> {
        Ok(Some(match (a, b) {
            (Value::Nothing, Value::Nothing) => true,
            (Value::Bool(a), Value::Bool(b)) => a == b,
            (Value::Number(a), Value::Number(b)) => test(a, b)?,
            (Value::Text(a), Value::Text(b)) => a.content == b.content,
            (Value::Circuit(a), Value::Circuit(b)) => same_matrix(a, b, &self.budget)?,
            (Value::Record(a), Value::Record(b)) => {
                let pairs = a.fields().map(|(key, value)| Some((value, b.get(key)?)));
                a.keys().len() == b.keys().len() && self.all_alike(pairs, test)?
            }
            (Value::List(_) | Value::Matrix(_), Value::List(_) | Value::Matrix(_)) => {
                let (a, b) = (rows(a, b)?, rows(b, a)?);
                a.len() == b.len() && self.all_alike(a.iter().zip(b.iter()).map(Some), test)?
            }
            _ => return Ok(None),
        }))
    }

    fn all_alike<'a>(
        &self,
        pairs: impl Iterator<Item = Option<(&'a Value, &'a Value)>>,
        test: NumberTest,
    ) -> Result<bool> {
        for pair in pairs {
            let Some((a, b)) = pair else { return Ok(false) };
            if self.alike(a, b, test)? != Some(true) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The items of `value`. Beside a list of numbers, a matrix of one row is that row.
fn rows(value: &Value, other: &Value) -> Result<List> {
    let items: List = value.to()?;
    match (value, other) {
        (Value::Matrix(_), Value::List(other))
            if items.len() == 1 && matches!(other.first(), Some(Value::Number(_))) =>
        {
            items[0].to()
        }
        _ => Ok(items),
    }
}

fn close(a: &Number, b: &Number, tolerance: Option<&Number>) -> Result<bool> {
    if a.compare(b) == Some(Ordering::Equal) {
        return Ok(true);
    }
    let is_unbounded = |x: &Number| x.to_rational().is_none() && !x.value().is_finite();
    if is_unbounded(a) || is_unbounded(b) {
        return Ok(false);
    }
    let point = |x: &Number| x.as_estimate().map_or_else(|| x.clone(), |x| x.value.into());
    let mut allowed = match tolerance {
        Some(tolerance) => point(tolerance),
        None => point(a).abs()?.max(&point(b).abs()?)?.times(&RELATIVE_TOLERANCE.parse()?)?,
    };
    // An interval may be lopsided, so each estimate adds the half that faces the other side.
    let (lower, upper) = if a.value() < b.value() { (a, b) } else { (b, a) };
    let reach = (lower.high() - lower.value()) + (upper.value() - upper.low());
    let half_widths = (a.high() - a.low() + b.high() - b.low()) / 2.0;
    if half_widths > 0.0 {
        allowed = allowed.plus(&reach.max(half_widths).into())?;
    }
    Ok(point(a).minus(&point(b))?.abs()?.compare(&allowed) != Some(Ordering::Greater))
}
