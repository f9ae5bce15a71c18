//! Expressions as gates. Each bit that operators make is one gate, and one site.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::{
    Parser,
    value::{Bit, Value},
};
use crate::{
    circuit::Gate,
    diag::Result,
    formats::design::{Body, Local},
    logic::{Function, Lit, Logic},
};

/// Logic over the nets of a module.
#[derive(Default)]
pub(super) struct Sketch {
    pub logic: Logic,
    inputs: HashMap<Local, Lit>,
    nets: HashMap<Lit, Local>,
}

impl Sketch {
    pub fn input(&mut self, net: Local) -> Lit {
        Self::input_of(&mut self.logic, &mut self.inputs, &mut self.nets, net)
    }

    fn input_of(
        logic: &mut Logic,
        inputs: &mut HashMap<Local, Lit>,
        nets: &mut HashMap<Lit, Local>,
        net: Local,
    ) -> Lit {
        let input = *inputs.entry(net).or_insert_with(|| logic.input());
        nets.insert(input, net);
        input
    }

    /// The net that `value` is, if it is one.
    pub fn net(&self, value: Lit) -> Option<Local> {
        self.nets.get(&value).copied()
    }

    pub fn reads(&self, net: Local) -> bool {
        self.inputs.contains_key(&net)
    }
}

impl<'a> Parser<'a> {
    /// The bits of `value`, as it is assigned to so many.
    pub(super) fn evaluate(
        &mut self,
        sketch: &mut Sketch,
        value: &Value,
        width: usize,
        place: &'a str,
    ) -> Result<Vec<Lit>> {
        let Sketch { logic, inputs, nets } = sketch;
        let mut floats = false;
        let mut leaf = |logic: &mut Logic, bit| match bit {
            Bit::Net(net) => Sketch::input_of(logic, inputs, nets, net),
            Bit::Level(level) => Lit::constant(level),
            Bit::Unknown | Bit::Floating => {
                self.unknown = self.unknown.or(Some(place));
                floats |= bit == Bit::Floating;
                Lit::FALSE
            }
        };
        let mut bits = value.evaluate((width.max(value.width), value.signed), logic, &mut leaf);
        bits.truncate(width);
        match floats {
            true => Err(self
                .tokens
                .source
                .error(place, format!("`{place}` is a tri-state net"))
                .hint("tri-state buses cannot be modelled; use multiplexers")),
            false => Ok(bits),
        }
    }

    /// As [`Self::evaluate`], for a value that must read no nets.
    pub(super) fn constant(
        &mut self,
        value: &Value,
        width: usize,
        place: &'a str,
    ) -> Result<Vec<bool>> {
        let bits = self.evaluate(&mut Sketch::default(), value, width, place)?;
        let levels = bits
            .into_iter()
            .map(|bit| bit.is_constant().then_some(bit == Lit::TRUE))
            .collect::<Option<_>>();
        levels.ok_or_else(|| {
            self.beyond(place, "a parameter or an initial value that is no constant")
        })
    }

    /// Drives `net` with one gate that computes `value`.
    pub(super) fn compute(
        &mut self,
        sketch: &Sketch,
        value: Lit,
        (net, place): (Local, &'a str),
        is_site: bool,
    ) {
        let (function, pins) = Function::of_cone(&sketch.logic, value);
        let gate = self
            .gates
            .entry(function)
            .or_insert_with_key(|function| Gate::recognized("assign", function.clone()));
        let inputs: Vec<Local> = pins.into_iter().filter_map(|pin| sketch.net(pin)).collect();
        let body = Body::gate(gate, is_site && !self.marks.cover(self.tokens.source, place));
        self.module.drive(body, &inputs, net, place);
    }

    /// A new net, named after `net`.
    pub(super) fn beside(&mut self, net: Local, suffix: &str, place: &'a str) -> Local {
        self.module.net(format!("{}/{suffix}", self.module.nets[net].0), place)
    }

    pub(super) fn assign(
        &mut self,
        targets: &[Local],
        value: &Value,
        place: &'a str,
    ) -> Result<()> {
        let (mut sketch, plain) = (Sketch::default(), value.plain_bits(targets.len()));
        let computed = match plain.contains(&None) {
            true => self.evaluate(&mut sketch, value, targets.len(), place)?,
            false => Vec::new(),
        };
        for (at, &target) in targets.iter().enumerate().rev() {
            match plain[at] {
                None => self.compute(&sketch, computed[at], (target, place), true),
                Some(Bit::Floating) => {}
                Some(bit) => {
                    let net = self.net_of(bit, place);
                    self.module.drive(Body::Wire, &[net], target, place);
                }
            }
        }
        Ok(())
    }

    /// Nets that carry `value`; if it has operators, new ones called `name`.
    pub(super) fn nets_of(
        &mut self,
        value: &Value,
        name: impl Fn() -> String,
        place: &'a str,
    ) -> Result<smallvec::SmallVec<[Local; 1]>> {
        if let Some(bits) = value.as_bits() {
            return Ok(bits.iter().map(|&bit| self.net_of(bit, place)).collect());
        }
        let name = |bit| if value.width == 1 { name() } else { format!("{}[{bit}]", name()) };
        let nets: smallvec::SmallVec<_> =
            (0..value.width).map(|bit| self.module.net(name(bit), place)).collect();
        self.assign(&nets, value, place).map(|()| nets)
    }

    fn net_of(&mut self, bit: Bit, place: &'a str) -> Local {
        match bit {
            Bit::Net(net) => net,
            Bit::Floating => self.module.net("1'bz", place),
            Bit::Unknown => {
                self.unknown = self.unknown.or(Some(place));
                self.net_of(Bit::Level(false), place)
            }
            Bit::Level(level) => *self.constants[usize::from(level)].get_or_insert_with(|| {
                let net =
                    self.module.net(Cow::Borrowed(if level { "1'b1" } else { "1'b0" }), place);
                self.module.drive(Body::constant(level), &[], net, place);
                net
            }),
        }
    }

    /// The nets on the left of an assignment.
    pub(super) fn targets(&mut self) -> Result<Vec<Local>> {
        let (place, value) = (self.tokens.next.text, self.primary()?);
        let net = |bit: &Bit| if let Bit::Net(net) = bit { Some(*net) } else { None };
        let nets = value.as_bits().and_then(|bits| bits.iter().map(net).collect());
        nets.ok_or_else(|| self.tokens.source.error(place, "only nets can be assigned to"))
    }
}
