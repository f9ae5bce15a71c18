//! A flat design, whose parts are held back until its clock network is known.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::{Body, Clock, Direction, Driver, Register, clocks::Network};
use crate::{
    circuit::{Builder, Circuit, Gate, Net},
    diag::{Error, Result, Source},
    formats::{LoadOptions, text},
    logic::Function,
};

pub(in crate::formats) struct Flat<'a> {
    pub source: &'a Arc<Source>,
    pub builder: Builder,
    pub drivers: Vec<Driver<'a, Net>>,
    pub registers: Vec<Register<'a, Net>>,
    /// The clock pins of the user's own cells, whose flip-flops step in every cycle.
    pub steady_clocks: Vec<Clock<'a, Net>>,
    /// The values that nets have at the start, where the file says.
    pub initial: Vec<(Net, bool)>,
}

/// One bit of a port of the top module.
pub(super) type Terminal<'a> = (&'a str, Direction, Net);

impl<'a> Flat<'a> {
    pub(super) fn new(name: &str, source: &'a Arc<Source>) -> Self {
        let (drivers, registers, steady_clocks, initial) = Default::default();
        Self { source, builder: Builder::new(name), drivers, registers, steady_clocks, initial }
    }

    /// A new net, which is named at `place`.
    pub fn net(&mut self, place: &str) -> Net {
        self.at(place);
        self.builder.net()
    }

    fn at(&mut self, place: &str) {
        self.builder.at(self.source, self.source.range_of(place));
    }

    /// For each net, the position of its driver.
    pub(super) fn driver_of(&self) -> Vec<Option<u32>> {
        let mut driver_of = vec![None; self.builder.net_count()];
        for (driver, index) in self.drivers.iter().zip(0..) {
            driver.outputs.iter().for_each(|net| driver_of[net.index()] = Some(index));
        }
        driver_of
    }

    pub(super) fn finish(mut self, ports: &[Terminal], options: &LoadOptions) -> Result<Circuit> {
        let ports = self.settle_directions(ports);
        let ones = self.starting_ones();
        let Network { dropped, enables, gating } = Network::find(&mut self, &ports, options)?;
        let is_kept = |net: &Net| !dropped.get(net.index()).is_some_and(|&dropped| dropped);
        for &(name, direction, net) in &ports {
            match direction {
                Direction::In if is_kept(&net) => self.builder.input(name, net)?,
                Direction::Out => self.builder.output(name, net),
                _ => {}
            }
        }
        let hold =
            Gate::ideal("enable", Function::new(3, |logic, x| vec![logic.mux(x[0], x[1], x[2])]));
        for (register, enable) in std::mem::take(&mut self.registers).into_iter().zip(enables) {
            let Register { held, mut next, idle, place, .. } = register;
            self.at(place);
            if let Some(enable) = enable {
                let (loaded, gated) = (next, self.builder.net());
                self.builder.wiring(&hold, &[enable, loaded, idle], &[gated])?;
                next = gated;
            }
            self.builder.flop(held, next, ones.contains(&held) || ones.contains(&idle))?;
        }
        let drivers = std::mem::take(&mut self.drivers).into_iter().chain(gating);
        for Driver { body, inputs, outputs, place } in
            drivers.filter(|driver| driver.outputs.iter().any(is_kept))
        {
            self.at(place);
            match body {
                // Any latch that is left is open while the cycle's values are read.
                Body::Wire | Body::Latch => self.builder.connect(inputs[0], outputs[0])?,
                Body::Cell(kind, gate) => self.builder.cell(kind, &gate, &inputs, &outputs)?,
                Body::Part(part) => {
                    let inner = self.builder.instantiate_as(&part.0, &part.1, &inputs)?;
                    inner
                        .into_iter()
                        .zip(outputs)
                        .try_for_each(|(from, to)| self.builder.connect(from, to))?;
                }
            }
        }
        // What has a value at the start, and no driver, keeps it.
        for &(net, value) in self.initial.iter().rev().filter(|(net, _)| is_kept(net)) {
            if !self.builder.is_driven(net) {
                self.builder.wiring(&Gate::constant(value), &[], &[net])?;
            }
        }
        if ports.is_empty() {
            let error =
                Error::invalid(format!("the top module of `{}` has no ports", self.source.name()));
            return Err(error.hint("if it is a test bench, name the design with `top:`"));
        }
        text::finish(self.builder, self.source.name(), &options.budget)
    }

    /// An `inout` is an output if the design drives it, and an input if it only reads it.
    fn settle_directions<'b>(&self, ports: &[Terminal<'b>]) -> Vec<Terminal<'b>> {
        if ports.iter().all(|port| port.1 != Direction::Both) {
            return ports.to_vec();
        }
        let held = self.registers.iter().map(|register| register.held);
        let driven: HashSet<Net> =
            self.drivers.iter().flat_map(|driver| driver.outputs.clone()).chain(held).collect();
        let stored = self.registers.iter().flat_map(|register| {
            register.clock.map(|clock| clock.net).into_iter().chain([register.next])
        });
        let read: HashSet<Net> =
            self.drivers.iter().flat_map(|driver| driver.inputs.clone()).chain(stored).collect();
        let settle = |&(name, direction, net): &Terminal<'b>| match direction {
            Direction::Both if driven.contains(&net) => Some((name, Direction::Out, net)),
            Direction::Both => read.contains(&net).then_some((name, Direction::In, net)),
            _ => Some((name, direction, net)),
        };
        ports.iter().filter_map(settle).collect()
    }

    /// The nets that start at 1, each with those that it is another name for.
    fn starting_ones(&self) -> HashSet<Net> {
        let mut pending: Vec<Net> =
            self.initial.iter().filter(|start| start.1).map(|start| start.0).collect();
        let wires = self
            .drivers
            .iter()
            .filter(|driver| !pending.is_empty() && matches!(driver.body, Body::Wire));
        let sources: HashMap<Net, Net> =
            wires.map(|wire| (wire.outputs[0], wire.inputs[0])).collect();
        let mut ones = HashSet::new();
        while let Some(net) = pending.pop() {
            if ones.insert(net) {
                pending.extend(sources.get(&net));
            }
        }
        ones
    }
}
