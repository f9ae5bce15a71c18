//! Ports, nets and parameters.

use std::{borrow::Cow, ops::Range};

use super::{
    Parser,
    value::{Bit, Value, WIDEST},
};
use crate::{
    circuit::Builder,
    diag::Result,
    formats::design::{Body, Direction, Local, Port},
};

pub(super) const DIRECTIONS: [(&str, Direction); 3] =
    [("input", Direction::In), ("output", Direction::Out), ("inout", Direction::Both)];
pub(super) const NET_TYPES: [&str; 7] =
    ["wire", "reg", "logic", "tri", "uwire", "supply0", "supply1"];

/// A net or a vector of nets.
#[derive(Clone, Copy)]
pub(super) struct Signal {
    /// Its least significant bit; the others follow.
    first: Local,
    /// The left and the right index of a vector.
    pub range: Option<(i64, i64)>,
    pub signed: bool,
    direction: Option<Direction>,
}

impl Signal {
    pub fn nets(self) -> Range<Local> {
        self.first
            ..self.first + self.range.map_or(1, |(left, right)| left.abs_diff(right) as usize + 1)
    }

    pub fn value(self) -> Value {
        Value::bits(self.nets().map(Bit::Net), self.signed)
    }

    pub fn net(self, index: i64) -> Option<Local> {
        let (left, right) = self.range?;
        (left.min(right)..=left.max(right))
            .contains(&index)
            .then(|| self.first + index.abs_diff(right) as usize)
    }
}

/// A port's name, and the signals that it is made of.
pub(super) type Listed<'a> = (&'a str, Vec<&'a str>);

/// What the words before a list of names say.
#[derive(Clone, Copy, Default)]
struct Shape<'a> {
    direction: Option<Direction>,
    kind: &'a str,
    signed: bool,
    range: Option<(i64, i64)>,
}

impl<'a> Parser<'a> {
    /// A name may be declared again, as `output q; reg q;` does, with the same range.
    pub(super) fn declare(
        &mut self,
        name: &'a str,
        range: Option<(i64, i64)>,
        signed: bool,
    ) -> Result<Signal> {
        if let Some(known) = self.signals.get_mut(name) {
            known.signed |= signed;
            let differs = || {
                self.tokens
                    .source
                    .error(name, format!("`{name}` is declared or used earlier with another range"))
            };
            return (range.is_none() || known.range == range).then_some(*known).ok_or_else(differs);
        }
        let signal = Signal { first: self.module.nets.len(), range, signed, direction: None };
        Builder::check_room(signal.nets().end as f64, &self.budget)?;
        for bit in 0..signal.nets().len() as i64 {
            let indexed = |(left, right): (i64, i64)| {
                format!("{name}[{}]", right + bit * (left - right).signum()).into()
            };
            self.module.net(range.map_or(Cow::Borrowed(name), indexed), name);
        }
        self.signals.insert(name, signal);
        Ok(signal)
    }

    /// The ports in a module's header, which may declare them too.
    pub(super) fn header(&mut self) -> Result<Vec<Listed<'a>>> {
        if self.tokens.eat("#")? {
            self.tokens.expect("(")?;
            self.parameters(")")?;
        }
        let (mut names, mut shape) = (Vec::new(), None);
        if self.tokens.eat("(")? {
            while !self.tokens.eat(")")? {
                if DIRECTIONS.iter().any(|(word, _)| self.tokens.at(word)) {
                    shape = Some(self.shape()?);
                }
                names.push(match shape {
                    Some(shape) => self.declarator(shape, None).map(|name| (name, vec![name]))?,
                    None if self.tokens.eat(".")? => self.bundle()?,
                    None => self.tokens.name().map(|name| (name, vec![name]))?,
                });
                if !self.tokens.at(")") {
                    self.tokens.expect(",")?;
                }
            }
        }
        self.tokens.expect(";").map(|()| names)
    }

    /// A port such as `.a({high, low})`, after its dot.
    fn bundle(&mut self) -> Result<Listed<'a>> {
        let name = self.tokens.name()?;
        self.tokens.expect("(")?;
        let (is_list, mut parts) = (self.tokens.eat("{")?, vec![self.tokens.name()?]);
        while is_list && !self.tokens.eat("}")? {
            self.tokens.expect(",")?;
            parts.push(self.tokens.name()?);
        }
        self.tokens.expect(")").map(|()| (name, parts))
    }

    pub(super) fn port(&self, (name, parts): Listed<'a>) -> Result<Port<'a>> {
        let direction_of = |part: &str| self.signals.get(part)?.direction;
        let direction = direction_of(parts[0])
            .filter(|&first| parts.iter().all(|part| direction_of(part) == Some(first)));
        let undeclared = || {
            self.tokens
                .source
                .error(name, format!("the port `{name}` is not declared as an input or an output"))
        };
        let direction = direction.ok_or_else(undeclared)?;
        Ok(Port {
            name,
            direction,
            is_signed: parts.len() == 1 && self.signals[parts[0]].signed,
            bits: parts.iter().rev().flat_map(|part| self.signals[part].nets()).collect(),
        })
    }

    pub(super) fn declaration(&mut self) -> Result<()> {
        // Yosys gives a flip-flop's start as an attribute of its net.
        let pairs = self
            .tokens
            .attributes
            .iter()
            .flat_map(|text| text.split(','))
            .filter_map(|pair| pair.split_once('='));
        let start = pairs
            .filter(|(key, _)| key.trim() == "init")
            .find_map(|(_, text)| Value::literal(text));
        let shape = self.shape()?;
        self.list(|parser| parser.declarator(shape, start.as_ref()).map(drop))
    }

    fn shape(&mut self) -> Result<Shape<'a>> {
        let mut shape = Shape::default();
        for (word, direction) in DIRECTIONS {
            shape.direction = self.tokens.eat(word)?.then_some(direction).or(shape.direction);
        }
        if NET_TYPES.iter().any(|word| self.tokens.at(word)) {
            shape.kind = self.tokens.advance()?;
        }
        shape.signed = self.tokens.eat("signed")?;
        if self.tokens.eat("[")? {
            let left = self.integer()?;
            self.tokens.expect(":")?;
            let right = self.integer()?;
            self.tokens.expect("]")?;
            shape.range = Some(
                Some((left, right))
                    .filter(|_| left.abs_diff(right) < WIDEST as u64)
                    .ok_or_else(|| self.too_large())?,
            );
        }
        self.skip_delay().map(|()| shape)
    }

    fn declarator(&mut self, shape: Shape<'a>, start: Option<&Value>) -> Result<&'a str> {
        let name = self.tokens.name()?;
        let signal = self.declare(name, shape.range, shape.signed)?;
        self.signals
            .insert(name, Signal { direction: shape.direction.or(signal.direction), ..signal });
        if self.tokens.at("[") {
            return Err(self.beyond(name, &format!("the array `{name}`")));
        } else if let Some(level) = shape.kind.strip_prefix("supply") {
            signal
                .nets()
                .for_each(|net| self.module.drive(Body::constant(level == "1"), &[], net, name));
        }
        let starts = start.and_then(Value::as_bits).into_iter().flatten();
        self.module.initial.extend(signal.nets().zip(starts.map(|&bit| bit == Bit::Level(true))));
        if self.tokens.eat("=")? {
            let (nets, value) = (Vec::from_iter(signal.nets()), self.expression()?);
            match shape.kind {
                "reg" | "logic" => self.start(&nets, &value, name)?,
                _ => self.assign(&nets, &value, name)?,
            }
        }
        Ok(name)
    }

    /// Parameters, up to the sign that `ends` their list.
    pub(super) fn parameters(&mut self, ends: &str) -> Result<()> {
        let mut shape = Shape::default();
        while !self.tokens.eat(ends)? {
            if self.tokens.eat("parameter")? || self.tokens.eat("localparam")? {
                self.tokens.eat("integer")?;
                shape = self.shape()?;
            }
            let name = self.tokens.name()?;
            self.tokens.expect("=")?;
            let mut value = self.expression()?;
            // Its value is fixed here, and does not widen with an expression that uses it.
            if shape.range.is_some() || value.as_bits().is_none() {
                let width = shape.range.map(|(left, right)| left.abs_diff(right) as usize + 1);
                let levels = self.constant(&value, width.unwrap_or(value.width), name)?;
                let signed = shape.signed || width.is_none() && value.signed;
                value = Value::bits(levels.into_iter().map(Bit::Level), signed);
            }
            value.signed |= shape.signed;
            self.parameters.insert(name, value);
            self.tokens.eat(",")?;
        }
        Ok(())
    }
}
