//! Slopes, crossings and fits of curves.

use std::cmp::Ordering;

use num_rational::BigRational;

use super::{Builtin, Call, Run};
use crate::{
    diag::{Error, Result},
    interp::value::Value,
    num::{self, Method, Number},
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
    let mut is_heuristic = false;
    let root = if is_function("f") || is_function("g") {
        scan(from.value(), to.value(), |x| side_of(call, x, &mut is_heuristic))?.map(Number::from)
    } else {
        let mut side = |name| -> Result<Number> {
            let side = call.optional(name)?.unwrap_or(Number::ZERO);
            is_heuristic |= side.method() == Method::Heuristic;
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
    let root = root.ok_or_else(none)?;
    Ok(if is_heuristic { root.into_heuristic() } else { root }.into())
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

/// Whether `f` is above `g` at `x`. Floats that differ by no more than rounding count as equal.
fn side_of(call: &mut Call, x: f64, is_heuristic: &mut bool) -> Result<Ordering> {
    const ROUNDING: f64 = 1e-13;
    let (f, g) = (side_at(call, "f", x)?, side_at(call, "g", x)?);
    let gap = f.minus(&g)?;
    *is_heuristic |= gap.method() == Method::Heuristic;
    let noise = ROUNDING * f.value().abs().max(g.value().abs());
    Ok(match gap.method() != Method::Exact && gap.value().abs() <= noise {
        true => Ordering::Equal,
        false => gap.compare(&Number::ZERO).unwrap_or(Ordering::Equal),
    })
}

fn side_at(call: &mut Call, side: &str, x: f64) -> Result<Number> {
    let x = exact(&x.into())?;
    let y: Number = match call.optional(side)? {
        Some(Value::Function(_)) => call.apply(side, [Number::from(x.clone()).into()])?.to()?,
        _ => call.optional(side)?.unwrap_or(Number::ZERO),
    };
    Ok(match y.as_polynomial() {
        Some(f) => y.with_value(f.at(&x, &call.interpreter.budget)?.reduced().into()),
        None => exact(&y).map(|_| y)?,
    })
}

/// The first change of side, on a grid that is finest near `from`, narrowed down by halving.
fn scan(from: f64, to: f64, mut side: impl FnMut(f64) -> Result<Ordering>) -> Result<Option<f64>> {
    /// A crossing must be clear of rounding so far past it, relatively. Close to it, rounding
    /// may hide a blur, which the second distance then shows.
    const SHARPNESS: [f64; 2] = [1e-9, 1e-3];
    let fine = (2..=17).rev().map(|digits| 0.1f64.powi(digits));
    let shares = fine.chain((1..=64).map(|step| f64::from(step) / 64.0));
    let (mut low, mut start) = (from, side(from)?);
    for mut high in shares.map(|share| from + share * (to - from)) {
        let here = side(high)?;
        if start.is_eq() || here == start {
            (low, start) = (high, here);
            continue;
        }
        while high - low > 1e-14 * high.abs().max(f64::MIN_POSITIVE) {
            let middle = low.midpoint(high);
            *(if side(middle)? == start { &mut low } else { &mut high }) = middle;
        }
        for past in SHARPNESS.map(|share| high + share * high.abs().max(share * (to - from))) {
            if past <= to && side(past)?.is_eq() {
                return Err(blurred(high));
            }
        }
        return Ok(Some(high));
    }
    if start.is_eq() { Err(blurred(from)) } else { Ok(None) }
}

fn blurred(from: f64) -> Error {
    Error::invalid(format!(
        "from {} on, the two sides are too close to tell where they cross",
        Number::from(from)
    ))
    .hint("solve for polynomials in a `symbol`, or compute the sides with `exact: true`")
}
