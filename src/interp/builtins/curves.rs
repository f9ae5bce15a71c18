//! Slopes, crossings and fits of curves.

use num_rational::BigRational;

use super::{Builtin, Call, Run};
use crate::{
    diag::{Error, Result},
    interp::value::Value,
    num::{self, Number},
};

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "derivative(f, symbol?)",
        about: "The derivative of a polynomial. The symbol may be left out if it has only one.",
        example: "symbol p, q\nassert derivative(p^2 * q, p) == 2 * p * q\nassert derivative(p^3) == 3 * p^2",
        run: Run::Plain(derivative),
    },
    Builtin {
        signature: "solve(f, g?, from:, to:)",
        about: "The least value above `from` (0) and up to `to` (1) at which `f` equals `g` (0). \
                Each is a number, a polynomial in one symbol, or a function of one number. No \
                crossing of polynomials is missed; functions are scanned at some 80 points, so \
                two crossings close together may be.",
        example: "symbol p\nassert solve(3 * p^2 - 2 * p^3, p) == 1/2\n\
                  assert solve(error(flip(p)^2), 0.18) ≈ 0.1\n\
                  fn curve(x) = error(flip(x)^2)\nassert solve(curve, 0.18) ≈ 0.1",
        run: Run::Plain(solve),
    },
    Builtin {
        signature: "fit(xs, ys, degree)",
        about: "The coefficients of the polynomial that fits the points by least squares, the \
                constant term first. Sampled `ys` give coefficients with intervals.",
        example: "assert fit([0, 1, 2], [0, 1, 4], 2) == [0, 0, 1]\nassert fit([0, 1, 2], [0, 1, 4], 1) == [-1/3, 2]",
        run: Run::Plain(|call| {
            let (xs, ys): (Vec<Number>, Vec<Number>) = (call.get("xs")?, call.get("ys")?);
            Value::list(num::least_squares(
                &xs,
                &ys,
                call.get("degree")?,
                &call.interpreter.budget,
            )?)
        }),
    },
];

fn derivative(call: &mut Call) -> Result<Value> {
    let f: Number = call.get("f")?;
    let by = call.optional::<Number>("symbol")?.unwrap_or_else(|| f.clone());
    let symbol = by.as_polynomial().map_or(Ok(None), |by| by.only_symbol());
    let symbol =
        symbol.map_err(|error| error.hint("or name the symbol, as in `derivative(f, p)`"))?;
    if call.operand("symbol").is_some() && symbol.is_none_or(|name| by != Number::symbol(name)) {
        return Err(
            Error::invalid(format!("`{by}` is no symbol")).or_at(&call.placed("symbol")?.span)
        );
    }
    let slope = f.as_polynomial().zip(symbol).map(|(f, symbol)| f.derivative(symbol).into());
    Ok(slope.unwrap_or(Number::ZERO).into())
}

fn solve(call: &mut Call) -> Result<Value> {
    let from = call.optional("from")?.unwrap_or(Number::ZERO);
    let to = call.optional("to")?.unwrap_or(Number::ONE);
    let (low, high) = (exact(&from)?, exact(&to)?);
    if low >= high {
        return Err(Error::invalid("`from` must be below `to`"));
    }
    let is_function = |side| matches!(call.operand(side), Some(operand) if matches!(operand.value, Value::Function(_)));
    let root = if is_function("f") || is_function("g") {
        scan(from.value(), to.value(), |x| {
            Ok(side_at(call, "f", x)?.minus(&side_at(call, "g", x)?)?.value())
        })?
        .map(Number::from)
    } else {
        let side = |name| -> Result<Number> {
            let side = call.optional(name)?.unwrap_or(Number::ZERO);
            if side.as_polynomial().is_some() { Ok(side) } else { exact(&side).map(Number::from) }
        };
        match side("f")?.minus(&side("g")?)?.as_polynomial() {
            Some(difference) => difference.first_root(&low, &high, &call.interpreter.budget)?,
            None => {
                return Err(Error::invalid(
                    "the two sides differ by a constant, so they have no one crossing",
                ));
            }
        }
    };
    let none = || Error::invalid(format!("the two sides do not meet above {from} and up to {to}"));
    root.map(Value::from).ok_or_else(none)
}

fn exact(number: &Number) -> Result<BigRational> {
    let float = || BigRational::from_float(number.value()).filter(|_| number.samples() == 0);
    number.to_rational().or_else(float).ok_or_else(|| {
        Error::invalid(format!("`solve` needs a finite number that was not sampled, not {number}"))
            .hint(
                "query with `precision: 0`, or solve for an estimate's `.low` and `.high` in turn",
            )
    })
}

fn side_at(call: &mut Call, side: &str, x: f64) -> Result<Number> {
    let x = exact(&x.into())?;
    let y: Number = match call.optional(side)? {
        Some(Value::Function(_)) => call.apply(side, [Number::from(x.clone()).into()])?.to()?,
        _ => call.optional(side)?.unwrap_or(Number::ZERO),
    };
    Ok(match y.as_polynomial() {
        Some(f) => f
            .coefficients()?
            .into_iter()
            .rev()
            .fold(BigRational::default(), |sum, c| sum * &x + c)
            .into(),
        None => exact(&y)?.into(),
    })
}

/// The first change of sign, on a grid that is finest near `from`, narrowed down by halving.
fn scan(from: f64, to: f64, mut f: impl FnMut(f64) -> Result<f64>) -> Result<Option<f64>> {
    let shares = (2..=17)
        .rev()
        .map(|digits| 0.1f64.powi(digits))
        .chain((1..=64).map(|step| f64::from(step) / 64.0));
    let (mut low, mut sign) = (from, f(from)?);
    for mut high in shares.map(|share| from + share * (to - from)) {
        let value = f(high)?;
        if sign == 0.0 || value * sign.signum() > 0.0 {
            (low, sign) = (high, value);
            continue;
        }
        while high - low > 1e-14 * high.abs().max(f64::MIN_POSITIVE) {
            let middle = low.midpoint(high);
            *(if f(middle)? * sign.signum() > 0.0 { &mut low } else { &mut high }) = middle;
        }
        return Ok(Some(high));
    }
    Ok(None)
}
