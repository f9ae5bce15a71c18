//! A type of cell as logic and storage between its pins.

use std::sync::Arc;

use super::{Pin, is_supply};
use crate::{
    circuit::{Datasheet, Gate, Instance, Name, Net, Origin},
    diag::{Error, Result},
    formats::design::{Body, Clock, Driver, Flat, Register},
    logic::{Function, Lit, Logic},
};

pub(in crate::formats) struct Template {
    pub name: Name,
    pub area: Option<f64>,
    pub datasheet: Option<Arc<Result<Datasheet>>>,
    /// Its inputs are the input pins, and the values that the cell holds.
    pub logic: Logic,
    pub inputs: Vec<(String, Lit)>,
    /// An output that cannot be modelled is refused only where it is connected.
    pub outputs: Vec<(String, Result<Lit>)>,
    /// Pins that carry no logic.
    pub idle: Vec<String>,
    pub(super) flops: Vec<Flop>,
    /// For each latch, what it holds, its data, and when it is open.
    pub latches: Vec<[Lit; 3]>,
    /// The gate for each value that an instance has needed, and the inputs that it reads.
    gates: std::cell::RefCell<hashbrown::HashMap<Lit, Formula>>,
}

type Formula = (Arc<Gate>, Vec<Lit>);

pub(super) struct Flop {
    pub held: Lit,
    /// It steps when this rises; with none, in every cycle.
    pub clock: Option<Lit>,
    pub next: Lit,
    /// What it holds, with any asynchronous set or reset applied.
    pub idle: Lit,
    /// Whether such a one is asserted.
    pub forced: Lit,
}

pub(super) fn refusal(cell: &str, problem: &str) -> Error {
    Error::invalid(format!("the cell `{cell}` {problem}"))
}

pub(super) fn tri_state(cell: &str) -> Error {
    refusal(cell, "has a tri-state output")
        .hint("tri-state buses cannot be modelled; use multiplexers")
}

/// The error for a pin that the cell lacks.
pub(super) fn no_pin<'a>(
    cell: &str,
    pin: &Pin,
    known: impl Iterator<Item = &'a str>,
    flat: &Flat,
) -> Error {
    flat.source
        .error(pin.place, format!("`{cell}` has no pin `{}`", pin.name))
        .suggest(pin.name, known)
}

/// An instance with those of its `pins` that pass the tests for an input and for an output.
pub(super) fn instance(
    path: &str,
    pins: &[Pin],
    tests: [&dyn Fn(&str) -> bool; 2],
    datasheet: &Option<Arc<Result<Datasheet>>>,
) -> Instance<Net> {
    let [inputs, outputs] = tests.map(|test| {
        pins.iter().filter(|pin| test(pin.name)).map(|pin| (pin.name.into(), pin.net)).collect()
    });
    Instance { path: path.into(), inputs, outputs, datasheet: datasheet.clone() }
}

impl Template {
    pub(super) fn new(name: &str, inputs: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let mut logic = Logic::default();
        let inputs = inputs.into_iter().map(|pin| (pin.into(), logic.input())).collect();
        let (area, datasheet, outputs, idle, flops, latches, gates) = Default::default();
        Self {
            name: name.into(),
            area,
            datasheet,
            logic,
            inputs,
            outputs,
            idle,
            flops,
            latches,
            gates,
        }
    }

    pub(super) fn pins(&self) -> Vec<Lit> {
        self.inputs.iter().map(|&(_, pin)| pin).collect()
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        let inputs = self.inputs.iter().map(|(name, _)| name);
        inputs
            .chain(self.outputs.iter().map(|(name, _)| name))
            .chain(&self.idle)
            .map(|name| &**name)
    }

    pub(super) fn build<'a>(
        &self,
        flat: &mut Flat<'a>,
        path: &str,
        pins: &[Pin<'a>],
        place: &'a str,
    ) -> Result<()> {
        if let Some(pin) = pins
            .iter()
            .find(|pin| self.names().all(|name| name != pin.name) && !is_supply(pin.name))
        {
            return Err(no_pin(&self.name, pin, self.names(), flat));
        }
        let connected = |name: &str| pins.iter().find(|pin| pin.name == name);
        let mut outputs = Vec::new();
        for (name, value) in &self.outputs {
            outputs.extend(
                connected(name).map(|pin| value.clone().map(|value| (pin, value))).transpose()?,
            );
        }
        let is_input = |pin: &str| self.inputs.iter().any(|(name, _)| name == pin);
        let is_output = |pin: &str| self.outputs.iter().any(|(name, _)| name == pin);
        flat.builder.instance(instance(path, pins, [&is_input, &is_output], &self.datasheet));
        let mut copy = Copy { template: self, flat, path, place, nets: Vec::new() };
        for (name, pin) in &self.inputs {
            let net = connected(name).map_or_else(|| copy.inner(name), |pin| pin.net);
            copy.nets.push((*pin, net));
        }
        let sites = if self.flops.is_empty() { outputs.len() } else { self.flops.len() };
        let origin = Origin {
            path: path.into(),
            cell: Some(self.name.clone()),
            area: self.area.map(|area| area / sites as f64),
        };
        let stored = self
            .flops
            .iter()
            .map(|flop| flop.held)
            .chain(self.latches.iter().map(|latch| latch[0]));
        for held in stored.filter(|_| sites > 0) {
            // Storage goes by the name of its net if it drives that directly, else by its instance.
            let direct = outputs.iter().position(|&(_, value)| value == held);
            let net = direct.map_or_else(|| copy.inner(""), |at| outputs.remove(at).0.net);
            copy.nets.push((held, net));
        }
        for (pin, value) in outputs {
            copy.drive(value, pin.net, self.flops.is_empty(), pin.place);
            if self.flops.is_empty() {
                copy.flat.builder.origin(pin.net, origin.clone());
            } else {
                copy.nets.push((value, pin.net));
            }
        }
        copy.storage(&origin);
        Ok(())
    }

    fn formula(&self, value: Lit) -> Formula {
        let make = || {
            let (function, reads) = Function::of_cone(&self.logic, value);
            (Gate::recognized(&self.name, function), reads)
        };
        self.gates.borrow_mut().entry(value).or_insert_with(make).clone()
    }
}

/// An instance in the making.
struct Copy<'a, 'b> {
    template: &'b Template,
    flat: &'b mut Flat<'a>,
    path: &'b str,
    place: &'a str,
    /// The values that have nets.
    nets: Vec<(Lit, Net)>,
}

impl<'a> Copy<'a, '_> {
    fn inner(&mut self, name: &str) -> Net {
        let net = self.flat.net(self.place);
        let name = if name.is_empty() { self.path.into() } else { format!("{}/{name}", self.path) };
        self.flat.builder.name_inner(name, net);
        net
    }

    fn known(&self, value: Lit) -> Option<Net> {
        self.nets.iter().find(|&&(known, _)| known == value).map(|&(_, net)| net)
    }

    fn drive(&mut self, value: Lit, net: Net, is_site: bool, place: &'a str) {
        let (gate, reads) = self.template.formula(value);
        let inputs: Vec<Net> = reads.into_iter().filter_map(|input| self.known(input)).collect();
        self.flat.drivers.push(Driver::new(Body::gate(&gate, is_site), &inputs, net, place));
    }

    /// The net that carries `value`, which is made as wiring if there is none.
    fn net(&mut self, value: Lit, name: &str) -> Net {
        self.known(value).unwrap_or_else(|| {
            let net = self.inner(name);
            self.drive(value, net, false, self.place);
            self.nets.push((value, net));
            net
        })
    }

    fn storage(&mut self, origin: &Origin) {
        let place = self.place;
        for &Flop { held, clock, next, idle, forced } in &self.template.flops {
            let clock = clock.map(|edge| Clock {
                net: self.net(edge.plain(), "clock"),
                rising: !edge.is_inverted(),
                place,
            });
            let (held, next, idle) =
                (self.net(held, ""), self.net(next, "next"), self.net(idle, "state"));
            for control in self.template.formula(forced).1 {
                let net = self.net(control, "");
                self.flat.builder.asynchronous(net);
            }
            self.flat.builder.origin(held, origin.clone());
            self.flat.registers.push(Register { held, next, idle, clock, place });
        }
        for &[held, data, open] in &self.template.latches {
            if let Some(held) = self.known(held) {
                let inputs = [self.net(data, "data"), self.net(open, "open")];
                self.flat.drivers.push(Driver::new(Body::Latch, &inputs, held, place));
            }
        }
    }
}
