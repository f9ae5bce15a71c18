//! Reading expressions. Names are resolved to nets, and constants worked out, as they are read.

use super::{
    Parser,
    tokens::Kind,
    value::{Bit, Form, Operator, Value, WIDEST},
};
use crate::diag::{Error, Result};

/// The deepest that expressions or statements nest.
pub(super) const DEEPEST: usize = 256;

/// From the loosest to the tightest.
const BINARY: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^", "~^", "^~"],
    &["&"],
    &["==", "!=", "===", "!=="],
    &["<", "<=", ">", ">="],
    &["<<", ">>", "<<<", ">>>"],
    &["+", "-"],
    &["*", "/", "%"],
];

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Result<Value> {
        self.nested(|parser| {
            let first = parser.binary(0)?;
            if !parser.tokens.eat("?")? {
                return Ok(first);
            }
            let high = parser.expression()?;
            parser.tokens.expect(":")?;
            let choice = Value::new(Form::Choice(Box::new([first, high, parser.expression()?])));
            parser.check_room(choice.bytes as f64).map(|()| choice)
        })
    }

    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        let result = if self.depth > DEEPEST {
            Err(self.too_large())
        } else {
            stacker::maybe_grow(1 << 17, 1 << 20, || read(self))
        };
        self.depth -= 1;
        result
    }

    fn check_room(&self, bytes: f64) -> Result<()> {
        let place = |error: Error| error.or_at(&self.tokens.source.span(self.tokens.next.text));
        self.budget.fit(bytes, "this expression").map_err(place)
    }

    pub(super) fn too_large(&self) -> Error {
        Error::limit(format!(
            "Verilog may nest {DEEPEST} deep, and a vector may have {WIDEST} bits"
        ))
        .or_at(&self.tokens.source.span(self.tokens.next.text))
    }

    pub(super) fn integer(&mut self) -> Result<i64> {
        let place = self.tokens.next.text;
        self.expression()?
            .as_integer()
            .ok_or_else(|| self.beyond(place, "an index or a count that is no constant"))
    }

    fn binary(&mut self, loosest: usize) -> Result<Value> {
        let mut left = self.unary()?;
        while let Some(level) = (loosest..BINARY.len())
            .find(|&level| BINARY[level].iter().any(|sign| self.tokens.at(sign)))
        {
            let sign = self.tokens.advance()?;
            let right = self.binary(level + 1)?;
            left = self.combine(sign, left, right)?;
            if left.depth > DEEPEST {
                return Err(self.too_large());
            }
            self.check_room(left.bytes as f64)?;
        }
        Ok(left)
    }

    fn combine(&self, sign: &str, left: Value, right: Value) -> Result<Value> {
        let truth = |value: Value| {
            if value.width == 1 && !value.signed { value } else { value.reduce(Operator::Or) }
        };
        // Logical operators give one bit, whatever the width around them.
        let alone = |value: Value| value.reduce(Operator::Or);
        Ok(match sign {
            "&" => left.bitwise(Operator::And, right),
            "|" => left.bitwise(Operator::Or, right),
            "^" => left.bitwise(Operator::Xor, right),
            "~^" | "^~" => left.bitwise(Operator::Xor, right).not(),
            "&&" | "||" => {
                let operator = if sign == "&&" { Operator::And } else { Operator::Or };
                let bare = |value: Value| match value.form {
                    Form::Reduce(Operator::Or, inner) if inner.width == 1 => *inner,
                    _ => value,
                };
                alone(bare(truth(left)).bitwise(operator, bare(truth(right))))
            }
            "==" | "===" => left.bitwise(Operator::Xor, right).not().reduce(Operator::And),
            "!=" | "!==" => alone(left.bitwise(Operator::Xor, right)),
            _ => match arithmetic(sign, &left, &right) {
                Some(constant) => constant,
                None if sign.starts_with("<<") || sign == ">>" || sign == ">>>" && !left.signed => {
                    Value::new(Form::Shift(sign.starts_with('<'), Box::new([left, right])))
                }
                None => return Err(self.beyond(sign, &format!("the operator `{sign}`"))),
            },
        })
    }

    fn unary(&mut self) -> Result<Value> {
        const SIGNS: [&str; 11] = ["~", "!", "&", "|", "^", "~&", "~|", "~^", "^~", "-", "+"];
        if self.tokens.next.kind != Kind::Sign || !SIGNS.contains(&self.tokens.next.text) {
            return self.primary();
        }
        let sign = self.tokens.advance()?;
        let value = self.nested(Self::unary)?;
        Ok(match sign {
            "+" => value,
            "-" => arithmetic("-", &Value::integer(0, 1, true), &value)
                .ok_or_else(|| self.beyond(sign, "the operator `-`"))?,
            "~" => value.not(),
            "&" => value.reduce(Operator::And),
            "|" => value.reduce(Operator::Or),
            "^" => value.reduce(Operator::Xor),
            "!" | "~|" => value.not().reduce(Operator::And),
            "~&" => value.not().reduce(Operator::Or),
            _ => value.reduce(Operator::Xor).not().reduce(Operator::Or),
        })
    }

    pub(super) fn primary(&mut self) -> Result<Value> {
        let kind = self.tokens.next.kind;
        match kind {
            Kind::Word | Kind::Escaped => self.selection(),
            Kind::Number => {
                let text = self.tokens.advance()?;
                Value::literal(text).ok_or_else(|| {
                    self.tokens
                        .source
                        .error(text, format!("`{text}` is no number that can be read"))
                })
            }
            _ if self.tokens.eat("(")? => {
                let inner = self.expression()?;
                self.tokens.expect(")").map(|()| inner)
            }
            _ if self.tokens.eat("{")? => self.concatenation(),
            _ => Err(self.tokens.expected("a net or a value")),
        }
    }

    fn concatenation(&mut self) -> Result<Value> {
        let mut parts = vec![self.expression()?];
        if self.tokens.at("{") {
            let copies = parts[0].as_integer().and_then(|copies| usize::try_from(copies).ok());
            let copies = copies.ok_or_else(|| self.tokens.expected("`,` or `}`"))?;
            let part = self.nested(Self::primary)?;
            if copies.saturating_mul(part.width.max(1)) > WIDEST {
                return Err(self.too_large());
            }
            self.check_room(copies as f64 * part.bytes as f64)?;
            parts = vec![part; copies];
        }
        let mut bytes = 0;
        while self.tokens.eat(",")? {
            let part = self.expression()?;
            bytes += part.bytes;
            self.check_room(bytes as f64)?;
            parts.push(part);
        }
        self.tokens.expect("}")?;
        parts.reverse();
        Some(Value::join(parts))
            .filter(|value| value.width <= WIDEST)
            .ok_or_else(|| self.too_large())
    }

    /// A name, or some of its bits.
    fn selection(&mut self) -> Result<Value> {
        let name = self.tokens.advance()?;
        if self.tokens.at("(") {
            return Err(self.beyond(name, &format!("the call of `{name}`")));
        } else if let Some(value) = self.parameters.get(name).filter(|_| !self.tokens.at("[")) {
            return Ok(value.clone());
        }
        let undeclared = || {
            self.tokens
                .source
                .error(name, format!("`{name}` is not declared as a vector before this"))
        };
        let signal = match self.signals.get(name) {
            Some(&signal) => signal,
            None if self.tokens.at("[") => return Err(undeclared()),
            None => self.declare(name, None, false)?,
        };
        if !self.tokens.eat("[")? {
            return Ok(signal.value());
        }
        let mut left = self.integer()?;
        let mut right = if self.tokens.eat(":")? { self.integer()? } else { left };
        if self.tokens.at("+:") || self.tokens.at("-:") {
            let step = if self.tokens.advance()? == "+:" { 1 } else { -1 };
            right = left.saturating_add(self.integer()?.saturating_sub(1).max(0) * step);
            if signal.net(left) < signal.net(right) {
                (left, right) = (right, left);
            }
        }
        self.tokens.expect("]")?;
        match signal.net(right).zip(signal.net(left)).filter(|(low, high)| low <= high) {
            Some((low, high)) => Ok(Value::bits((low..=high).map(Bit::Net), false)),
            None => {
                let declared = signal
                    .range
                    .map_or("a single bit".into(), |(left, right)| format!("[{left}:{right}]"));
                Err(self.tokens.source.error(
                    name,
                    format!("these bits of `{name}` do not fit its declaration, {declared}"),
                ))
            }
        }
    }
}

/// Arithmetic on constants, where the result is the same whatever the width and sign around it.
fn arithmetic(sign: &str, left: &Value, right: &Value) -> Option<Value> {
    // A negative literal is extended with ones or zeros, as its context says.
    let operand = |value: &Value| {
        value
            .as_integer()
            .filter(|&number| number >= 0 || value.as_bits().is_none() && "+-*".contains(sign))
    };
    let (a, b) = (operand(left)?, operand(right)?);
    let value = match sign {
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        "/" => a.checked_div(b),
        "%" => a.checked_rem(b),
        "<<" if left.width == 32 => a.checked_mul(1 << u32::try_from(b).ok().filter(|&b| b < 32)?),
        _ => None,
    }?;
    let magnitude = value.max(!value);
    let result =
        Value::integer(magnitude, left.width.max(right.width), left.signed && right.signed);
    (result.as_integer() == Some(magnitude)).then(|| if value < 0 { result.not() } else { result })
}
