//! Instances of modules, cells and gate primitives.

use std::sync::Arc;

use super::{
    Parser,
    tokens::Kind,
    value::{Bit, Value},
};
use crate::{
    circuit::{Gate, Primitive},
    diag::Result,
    formats::design::{Body, Connection, Driver, Instance, Item},
};

pub(super) const PRIMITIVES: [(&str, Primitive); 8] = [
    ("and", Primitive::And),
    ("nand", Primitive::Nand),
    ("or", Primitive::Or),
    ("nor", Primitive::Nor),
    ("xor", Primitive::Xor),
    ("xnor", Primitive::Xnor),
    ("buf", Primitive::Buf),
    ("not", Primitive::Not),
];

impl<'a> Parser<'a> {
    pub(super) fn primitives(&mut self, primitive: Primitive) -> Result<()> {
        let word = self.tokens.advance()?;
        self.skip_delay()?;
        self.list(|parser| {
            let name = parser.instance_name()?;
            let connections = parser.connections(name.unwrap_or(word))?;
            let bit = |terminal: &Connection| {
                terminal.bits.first().copied().filter(|_| {
                    terminal.pin.is_none() && (terminal.bits.len() == 1 || terminal.is_constant)
                })
            };
            let nets = connections
                .iter()
                .map(bit)
                .collect::<Option<Vec<_>>>()
                .filter(|nets| nets.len() > 1);
            let nets = nets.ok_or_else(|| {
                parser.tokens.source.error(
                    word,
                    format!("`{word}` takes an output and then its inputs, one bit each"),
                )
            })?;
            let fans_out = matches!(primitive, Primitive::Buf | Primitive::Not);
            let (outputs, inputs) = nets.split_at(if fans_out { nets.len() - 1 } else { 1 });
            let gate: &Arc<Gate> = parser
                .primitives
                .entry((primitive, inputs.len()))
                .or_insert_with(|| Gate::primitive(primitive, inputs.len()));
            let body = Body::gate(gate, !parser.marks.cover(parser.tokens.source, word));
            let drive = |&output| {
                Item::Driver(Driver::new(body.clone(), inputs, output, name.unwrap_or(word)), name)
            };
            parser.module.items.extend(outputs.iter().map(drive));
            Ok(())
        })
    }

    pub(super) fn instances(&mut self) -> Result<()> {
        let of = self.tokens.name()?;
        let overrides = self
            .tokens
            .at("#")
            .then(|| self.beyond(of, &format!("setting the parameters of `{of}`")));
        self.skip_delay()?;
        self.list(|parser| {
            let name = parser.instance_name()?.unwrap_or(of);
            let connections = parser.connections(name)?;
            parser.module.items.push(Item::Instance(Instance {
                of,
                name: name.into(),
                connections,
                overrides: overrides.clone(),
            }));
            Ok(())
        })
    }

    fn instance_name(&mut self) -> Result<Option<&'a str>> {
        let name = matches!(self.tokens.next.kind, Kind::Word | Kind::Escaped)
            .then(|| self.tokens.advance())
            .transpose()?;
        match self.tokens.at("[") {
            true => Err(self.beyond(self.tokens.next.text, "an array of instances")),
            false => Ok(name),
        }
    }

    fn connections(&mut self, instance: &'a str) -> Result<Vec<Connection<'a>>> {
        self.tokens.expect("(")?;
        let mut connections = Vec::new();
        while !self.tokens.eat(")")? {
            let pin = self.tokens.eat(".")?.then(|| self.tokens.name()).transpose()?;
            let is_enclosed = pin.is_some() && self.tokens.eat("(")?;
            let place = self.tokens.next.text;
            let value = if let Some(name) = pin.filter(|_| !is_enclosed) {
                self.declare(name, None, false)?.value()
            } else if self.tokens.at(",") || self.tokens.at(")") {
                Value::bits([], false)
            } else {
                self.expression()?
            };
            let name = || {
                format!(
                    "{instance}/{}",
                    pin.map_or_else(|| connections.len().to_string(), String::from)
                )
            };
            let bits = self.nets_of(&value, name, place)?;
            let is_constant = value
                .as_bits()
                .is_some_and(|bits| !bits.iter().any(|bit| matches!(bit, Bit::Net(_))));
            connections.push(Connection { pin, bits, is_constant, is_signed: value.signed });
            if is_enclosed {
                self.tokens.expect(")")?;
            }
            if !self.tokens.at(")") {
                self.tokens.expect(",")?;
            }
        }
        Ok(connections)
    }
}
