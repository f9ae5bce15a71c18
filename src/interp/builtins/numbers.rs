//! Functions of numbers, polynomials and matrices.

use std::cmp::Ordering;

use num_rational::BigRational;

use super::{Builtin, Call, Run, lists::unordered};
use crate::{
    diag::{Error, Result},
    interp::{compare::order, convert::Several, matrices, value::Value},
    num::{Matrix, Method, Number},
};

pub(super) const ALL: &[Builtin] = &[
    Builtin {
        signature: "abs(x)",
        about: "The size of a number, without its sign.",
        example: "assert abs(-1/3) == 1/3",
        run: Run::Plain(|call| of_x(call, Number::abs)),
    },
    Builtin {
        signature: "sqrt(x)",
        about: "The square root: exact where it is rational.",
        example: "assert sqrt(4/9) == 2/3 and sqrt(2)^2 ≈ 2",
        run: Run::Plain(|call| of_x(call, Number::sqrt)),
    },
    Builtin {
        signature: "exp(x)",
        about: "e to the power `x`.",
        example: "assert exp(1) ≈ 2.718281828459",
        run: Run::Plain(|call| of_x(call, |x| x.map(f64::exp))),
    },
    Builtin {
        signature: "log(x, base?)",
        about: "The logarithm, natural unless a base is given.",
        example: "assert log(exp(2)) ≈ 2 and log(1/8, 2) == -3",
        run: Run::Plain(|call| match call.optional("base")? {
            Some(base) => of_x(call, |x| x.log(&base)),
            None => of_x(call, Number::ln),
        }),
    },
    Builtin {
        signature: "sin(x)",
        about: "The sine of an angle in radians.",
        example: "assert sin(pi / 6) ≈ 0.5",
        run: Run::Plain(|call| of_x(call, |x| x.wave(f64::sin))),
    },
    Builtin {
        signature: "cos(x)",
        about: "The cosine of an angle in radians.",
        example: "assert cos(pi / 3) ≈ 0.5",
        run: Run::Plain(|call| of_x(call, |x| x.wave(f64::cos))),
    },
    Builtin {
        signature: "erfc(x)",
        about: "The complementary error function. Normal noise exceeds `z` standard deviations \
                with probability `erfc(z / sqrt(2)) / 2`.",
        example: "assert erfc(1.959963984540054 / sqrt(2)) ≈ 0.05",
        run: Run::Plain(|call| of_x(call, |x| x.map(libm::erfc))),
    },
    Builtin {
        signature: "floor(x)",
        about: "The greatest whole number that is not above `x`.",
        example: "assert floor(7/2) == 3 and floor(-7/2) == -4",
        run: Run::Plain(|call| of_x(call, Number::floor)),
    },
    Builtin {
        signature: "ceil(x)",
        about: "The least whole number that is not below `x`.",
        example: "assert ceil(7/2) == 4",
        run: Run::Plain(|call| of_x(call, Number::ceil)),
    },
    Builtin {
        signature: "round(x, digits?, significant:)",
        about: "The nearest whole number, or the nearest with so many decimal places, or so \
                many `significant` digits. Halves go away from 0.",
        example: "assert round(5/2) == 3 and round(2/3, 2) == 0.67 and round(2e-9/3, significant: 2) == 6.7e-10",
        run: Run::Plain(|call| {
            match (call.optional("digits")?, call.optional::<usize>("significant")?) {
                (None, None) => of_x(call, Number::round),
                (Some(digits), None) => of_x(call, |x| x.round_to(digits)),
                (None, Some(digits @ 1..)) => of_x(call, |x| x.round_to_significant(digits as i64)),
                _ => Err(Error::invalid("give `digits`, or else a `significant` of at least 1")),
            }
        }),
    },
    Builtin {
        signature: "float(x)",
        about: "The nearest float. Arithmetic on it is rounded, and so stays quick.",
        example: "assert float(1/3).method == \"float\"",
        run: Run::Plain(|call| of_x(call, |x| x.map(|value| value))),
    },
    Builtin {
        signature: "min(values…)",
        about: "The least of several values, or of one list.",
        example: "assert min(3, 1, 2) == 1 and min([0.5, 0.25]) == 0.25",
        run: Run::Plain(|call| extreme(call, Number::min, Ordering::Less)),
    },
    Builtin {
        signature: "max(values…)",
        about: "The greatest of several values, or of one list.",
        example: "assert max(3, 1, 2) == 3",
        run: Run::Plain(|call| extreme(call, Number::max, Ordering::Greater)),
    },
    Builtin {
        signature: "coefficients(f)",
        about: "The coefficients of a polynomial in one symbol, the constant term first.",
        example: "symbol p\nassert coefficients((1 - p)^2) == [1, -2, 1]",
        run: Run::Plain(|call| coefficients(&call.get("f")?)),
    },
    Builtin {
        signature: "substitute(f, symbols:…)",
        about: "Gives values to symbols, in a polynomial or throughout a list, table or matrix.",
        example: "symbol p, q\nassert substitute(p * q + p, p: 0.5) == q / 2 + 0.5",
        run: Run::Plain(substitute),
    },
    Builtin {
        signature: "hadamard(a, b)",
        about: "The entry-by-entry product of two matrices.",
        example: "assert hadamard([1, 2; 3, 4], [1, 0; 0, 1]) == [1, 0; 0, 4]",
        run: Run::Plain(|call| {
            matrices::zip(&call.get("a")?, &call.get("b")?, Number::times).map(Value::from)
        }),
    },
    Builtin {
        signature: "norm(m)",
        about: "The l1 norm: the sum of the sizes of the entries. A polynomial counts as it is.",
        example: "let c = faulty(AND, 0.1)\n\
                  let uniform = [0.25, 0.25, 0.25, 0.25]\n\
                  assert norm(uniform * hadamard(matrix(c), matrix(ideal(c)))) ≈ fidelity(c)",
        run: Run::Plain(|call| {
            let size =
                |x: &Number| if x.as_polynomial().is_some() { Ok(x.clone()) } else { x.abs() };
            Number::sum(matrices::map(&call.get("m")?, size)?.entries()).map(Value::from)
        }),
    },
    Builtin {
        signature: "transpose(m)",
        about: "The matrix with its rows as columns.",
        example: "assert transpose([1, 2; 3, 4]) == [1, 3; 2, 4]",
        run: Run::Plain(|call| {
            matrices::transpose(&call.get::<Matrix>("m")?, &call.interpreter.budget)
                .map(Value::from)
        }),
    },
];

fn of_x(call: &Call, f: impl Fn(&Number) -> Result<Number>) -> Result<Value> {
    f(&call.get("x")?).map(Value::from)
}

fn extreme(
    call: &Call,
    of_numbers: fn(&Number, &Number) -> Result<Number>,
    winning: Ordering,
) -> Result<Value> {
    let values: Vec<Value> = match &call.more.positional[..] {
        [only] => only.to::<Several<Value>>()?.0,
        all => all.iter().map(|operand| operand.value.clone()).collect(),
    };
    let mut values = values.into_iter();
    let empty = || Error::invalid(format!("`{}` needs at least one value", call.entry.name));
    let first = values.next().ok_or_else(empty)?;
    values.try_fold(first, |best, next| match (&best, &next, order(&next, &best)) {
        (Value::Number(a), Value::Number(b), _) => of_numbers(a, b).map(Value::from),
        (.., Some(ordering)) => Ok(if ordering == winning { next } else { best }),
        (.., None) => Err(unordered(&best, &next)),
    })
}

fn coefficients(f: &Number) -> Result<Value> {
    let Some(polynomial) = f.as_polynomial() else { return Value::list([f.clone()]) };
    Value::list(polynomial.coefficients()?.into_iter().map(Number::from))
}

fn substitute(call: &mut Call) -> Result<Value> {
    let mut values = Vec::new();
    for (name, operand) in &call.more.named {
        let is_symbol = |value: Value| matches!(value, Value::Number(number) if number == Number::symbol(&name.text));
        let occurs = mentions(&call.get("f")?, &name.text);
        if !occurs && !call.interpreter.lookup(&name.text, call.env, false).is_ok_and(is_symbol) {
            let message = format!("`{}` is no symbol of this value", name.text);
            return Err(Error::invalid(message).label(&name.span, ""));
        }
        values.push((&*name.text, operand.to::<Number>()?));
    }
    map_numbers(&call.get("f")?, &mut |number| {
        call.interpreter.budget.poll()?;
        evaluate(number, &values)
    })
}

fn mentions(value: &Value, symbol: &str) -> bool {
    let mut found = false;
    value.data().visit_numbers(&mut |number| {
        let mut terms = number.as_polynomial().into_iter().flat_map(|f| f.terms());
        found |= terms.any(|(monomial, _)| monomial.iter().any(|(name, _)| **name == *symbol));
    });
    found
}

/// Floats are taken exactly, since the large coefficients of an error polynomial cancel.
fn evaluate(f: &Number, values: &[(&str, Number)]) -> Result<Number> {
    let Some(polynomial) = f.as_polynomial() else { return Ok(f.clone()) };
    let (mut sum, mut is_float) = (Number::ZERO, false);
    for (monomial, coefficient) in polynomial.terms() {
        let mut term = Number::from(coefficient.clone());
        for (symbol, power) in monomial {
            let given = values.iter().find(|(name, _)| **name == **symbol);
            let mut base = given.map_or_else(|| Number::symbol(symbol), |(_, value)| value.clone());
            if base.method() == Method::Float
                && let Some(exact) = BigRational::from_float(base.value())
            {
                (base, is_float) = (exact.into(), true);
            }
            term = term.times(&base.pow(&i64::from(*power).into())?)?;
        }
        sum = sum.plus(&term)?;
    }
    if is_float { sum.times(&1.0.into()) } else { Ok(sum) }
}

fn map_numbers(value: &Value, f: &mut dyn FnMut(&Number) -> Result<Number>) -> Result<Value> {
    match value {
        Value::Number(number) => f(number).map(Value::from),
        Value::Matrix(matrix) => matrices::map(matrix, f).map(Value::from),
        Value::List(items) => Value::try_list(items.iter().map(|item| map_numbers(item, f))),
        Value::Record(record) => {
            let fields = record.fields().map(|(key, item)| Ok((key, map_numbers(item, f)?)));
            Value::record(fields.collect::<Result<Vec<_>>>()?)
        }
        Value::Text(_) | Value::Bool(_) => Ok(value.clone()),
        _ => Err(value.mismatch("a polynomial, or a list, record or matrix of them")),
    }
}
