//! Fault simulation: which of 128 vectors show an event at the outputs.

use hashbrown::HashMap;
use itertools::Itertools;
use smallvec::SmallVec;

use crate::{
    analysis::{Column, Table},
    circuit::{Circuit, Name},
    diag::Result,
    engine::{Effect, Queue},
    logic::{Lit, Logic},
    lower::{self, Options},
};

pub(super) type Lanes = u128;
pub(super) const LANES: usize = Lanes::BITS as usize;

pub(in crate::design) struct Detector {
    pub(super) logic: Logic,
    pub(super) inputs: Vec<Lit>,
    pub(super) outputs: Vec<Lit>,
    pub events: Vec<Event>,
    readers: Vec<SmallVec<[u32; 4]>>,
    is_output: Vec<bool>,
}

pub(in crate::design) struct Event {
    pub p: f64,
    pub hits: Vec<(Lit, Effect)>,
    pub(super) site: Name,
}

/// The values of all nodes on some vectors, and under one event.
pub(in crate::design) struct Bench<'a> {
    pub(super) detector: &'a Detector,
    pub(super) good: Vec<Lanes>,
    pub(super) bad: Vec<Lanes>,
    /// Where the two differ.
    pub(super) touched: Vec<usize>,
    queue: Queue,
    /// The work so far, in the unit of [`Budget::spend`](crate::budget::Budget::spend).
    pub(super) operations: u64,
}

impl Event {
    pub(super) fn kind(&self) -> String {
        let kind = |effect: Effect| match effect {
            Effect::Flip => "flip",
            Effect::Force(false) => "stuck 0",
            Effect::Force(true) => "stuck 1",
        };
        let all_alike = self.hits.iter().map(|hit| hit.1).all_equal();
        self.hits
            .iter()
            .take(if all_alike { 1 } else { usize::MAX })
            .map(|hit| kind(hit.1))
            .join("+")
    }

    pub(super) fn name(&self) -> String {
        format!("{} {}", self.site, self.kind())
    }

    pub(super) fn effect_on(&self, node: usize) -> Option<Effect> {
        self.hits.iter().find(|hit| hit.0.node() == node).map(|hit| hit.1)
    }
}

impl Detector {
    pub(super) fn new(
        logic: Logic,
        inputs: Vec<Lit>,
        outputs: Vec<Lit>,
        events: Vec<Event>,
    ) -> Self {
        let mut readers = vec![SmallVec::new(); logic.nodes().len()];
        for (node, index) in logic.nodes().iter().zip(0..) {
            node.operands().for_each(|operand| readers[operand.node()].push(index));
        }
        let mut is_output = vec![false; readers.len()];
        outputs.iter().for_each(|output| is_output[output.node()] = true);
        Self { logic, inputs, outputs, events, readers, is_output }
    }

    /// For the events of one cycle, with flip-flops as inputs and outputs. It gives each wire's node too.
    pub fn of_upsets(circuit: &Circuit, options: &Options) -> Result<(Self, Vec<Lit>)> {
        let (netlist, mut logic) = (&circuit.netlist, Logic::default());
        let inputs: Vec<Lit> = netlist.sources().map(|_| logic.input()).collect();
        let taps = netlist.build(&mut logic, &inputs, |logic, _, value| logic.tap(value));
        let shown =
            options.counted_outputs(circuit)?.into_iter().map(|at| netlist.outputs[at].wire);
        let outputs = shown
            .chain(netlist.flops.iter().map(|flop| flop.next))
            .map(|wire| taps[wire.index()])
            .collect();
        let mut events = Vec::new();
        for (wires, row) in lower::event_rows(circuit) {
            let site: Name = wires.iter().map(|&wire| netlist.name_of(wire)).join("+").into();
            events.extend(row.into_iter().map(|(event, effects)| Event {
                p: circuit.faults.events[event].p.value(),
                hits: wires.iter().map(|wire| taps[wire.index()]).zip(effects).collect(),
                site: site.clone(),
            }));
        }
        Ok((Self::new(logic, inputs, outputs, events), taps))
    }

    pub fn size(&self) -> usize {
        self.readers.len()
    }

    pub fn bench(&self) -> Bench<'_> {
        let (good, bad, queue) =
            (vec![0; self.size()], vec![0; self.size()], Queue::new(self.size()));
        Bench { detector: self, good, bad, touched: Vec::new(), queue, operations: 0 }
    }

    /// Adds to `logic`, a copy of its own, the node that says whether an event is seen.
    pub(super) fn miter(&self, event: &Event, logic: &mut Logic) -> Lit {
        let (mut images, mut queue) = (HashMap::<usize, Lit>::new(), Queue::new(self.size()));
        let mut differences = Vec::new();
        event.hits.iter().for_each(|hit| queue.push(hit.0.node()));
        while let Some(node) = queue.pop() {
            let image = |lit: Lit| {
                images.get(&lit.node()).map_or(lit, |own| own.invert_if(lit.is_inverted()))
            };
            let value = logic.copy(self.logic.nodes()[node], image);
            let value = match event.effect_on(node) {
                Some(Effect::Force(level)) => Lit::constant(level),
                effect => value.invert_if(effect.is_some()),
            };
            images.insert(node, value);
            self.readers[node].iter().for_each(|&reader| queue.push(reader as usize));
            differences.extend(self.is_output[node].then(|| logic.xor(value, Lit::of(node))));
        }
        logic.any(differences)
    }

    /// A table of some events: `site`, `fault`, and further columns.
    pub(super) fn table(
        &self,
        events: &[usize],
        more: impl IntoIterator<Item = (&'static str, Column)>,
    ) -> Table {
        let events = || events.iter().map(|&at| &self.events[at]);
        let sites = ("site", Column::Text(events().map(|event| event.site.clone()).collect()));
        let kinds = ("fault", Column::Text(events().map(|event| event.kind().into()).collect()));
        Table::new([sites, kinds].into_iter().chain(more).collect())
    }
}

impl Bench<'_> {
    /// Sets the vectors, by the lanes of each input.
    pub fn apply(&mut self, inputs: impl Iterator<Item = Lanes>) {
        self.detector
            .inputs
            .iter()
            .zip(inputs)
            .for_each(|(input, lanes)| self.good[input.node()] = lanes);
        for (index, node) in self.detector.logic.nodes().iter().enumerate() {
            if node.operands().next().is_some() {
                self.good[index] = node.evaluate(|operand| value(&self.good, operand));
            }
        }
        self.bad.copy_from_slice(&self.good);
        self.touched.clear();
        self.operations += 6 * self.good.len() as u64;
    }

    /// Sets up to [`LANES`] vectors, and gives the lanes that they are in.
    pub(super) fn apply_each(&mut self, vectors: &[Vec<bool>]) -> Lanes {
        let lanes = |at: usize| {
            vectors.iter().rev().fold(0, |lanes, own| lanes << 1 | Lanes::from(own[at]))
        };
        self.apply((0..self.detector.inputs.len()).map(lanes));
        Lanes::MAX.checked_shr((LANES - vectors.len()) as u32).unwrap_or(0)
    }

    /// The lanes in which an event shows.
    pub fn detects(&mut self, event: usize) -> Lanes {
        let (detector, event) = (self.detector, &self.detector.events[event]);
        self.touched.drain(..).for_each(|node| self.bad[node] = self.good[node]);
        let nodes = event.hits.iter().map(|hit| hit.0.node());
        let (mut seen, last) = (0, nodes.clone().max().unwrap_or(0));
        self.queue.rewind(nodes.clone().min().unwrap_or(0));
        nodes.for_each(|node| self.queue.push(node));
        while let Some(node) = self.queue.pop() {
            let lanes = detector.logic.nodes()[node].evaluate(|operand| value(&self.bad, operand));
            let lanes = match (node <= last).then(|| event.effect_on(node)).flatten() {
                Some(Effect::Flip) => !lanes,
                Some(Effect::Force(level)) => all(level),
                None => lanes,
            };
            self.operations += 10;
            if lanes != self.good[node] {
                self.bad[node] = lanes;
                self.touched.push(node);
                seen |= if detector.is_output[node] { lanes ^ self.good[node] } else { 0 };
                detector.readers[node].iter().for_each(|&reader| self.queue.push(reader as usize));
            }
        }
        seen
    }

    /// The nodes that the last event changed, each with the lanes in which it did.
    pub fn changes(&self) -> impl Iterator<Item = (usize, Lanes)> {
        self.touched.iter().map(|&node| (node, self.good[node] ^ self.bad[node]))
    }

    pub(super) fn vector(&self, lane: usize) -> Vec<bool> {
        self.detector.inputs.iter().map(|input| self.good[input.node()] >> lane & 1 == 1).collect()
    }
}

pub(super) fn all(level: bool) -> Lanes {
    Lanes::from(level).wrapping_neg()
}

pub(super) fn value(values: &[Lanes], lit: Lit) -> Lanes {
    values[lit.node()] ^ all(lit.is_inverted())
}

pub(super) fn random_lanes(random: &mut crate::logic::Random) -> Lanes {
    Lanes::from(random.word()) << 64 | Lanes::from(random.word())
}

/// The positions of the lanes that are set.
pub(super) fn each(lanes: Lanes) -> impl Iterator<Item = usize> {
    let rest = std::iter::successors(Some(lanes), |rest| Some(rest & rest.wrapping_sub(1)));
    rest.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}
