//! Turns a question about taps into events, and counts the lanes in which each happens.

use indexmap::IndexSet;
use itertools::Itertools;
use smallvec::SmallVec;

use super::{
    graph::{Graph, Hit},
    masks::{Masks, WIDEST},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{
        Effect, Model, Upset,
        signature::{
            crew::Load,
            interval::Spread,
            kernel::{Kernel, Network, Program, Simd, Vector, Word},
            machine::{Lanes, Machine, Timing},
            ports::Ports,
        },
    },
    logic::{Lit, Node},
};

/// What is disturbed.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    /// Four events for each tap, in the order of `Task::Testability`.
    Taps(&'a [Lit]),
    /// One event for each upset: that it is seen.
    Upsets(&'a [Vec<Upset>]),
}

/// The lanes in which a mask, the value of a cell and a condition are all 1.
#[derive(Clone, Copy)]
struct Event {
    mask: u32,
    value: Lit,
    given: u32,
}

/// The values, the masks and the conditions of a batch.
type Rows<'a> = [&'a [Word]; 3];

pub(crate) struct Observer {
    pub(super) graph: Graph,
    /// Leaves the value of every cell in its slot, and stores the next state.
    pub(super) program: Program,
    /// Stores the conditions of the events.
    conditions: Program,
    events: Vec<Event>,
    /// The upsets of several taps, which have masks of their own.
    pub(super) upsets: Vec<Vec<Hit>>,
    simd: Simd,
}

/// Asks for the spread of a weighted sum of consecutive events.
pub(super) struct Sum {
    pub first: usize,
    pub weights: Vec<u64>,
}

impl Sum {
    pub fn new(first: usize, rates: &[f64]) -> Self {
        let most: f64 = rates.iter().sum();
        let weight = |rate: &f64| (rate / most * Spread::UNIT).ceil() as u64;
        Self { first, weights: rates.iter().map(weight).collect() }
    }
}

impl Subject<'_> {
    pub fn sites(self) -> Vec<Lit> {
        match self {
            Self::Taps(taps) => taps.to_vec(),
            Self::Upsets(rows) => {
                rows.iter().flatten().flat_map(|upset| &upset.hits).map(|hit| hit.0).collect()
            }
        }
    }

    /// The distinct conditions of the upsets, the first being none.
    pub fn conditions(self) -> IndexSet<Lit> {
        let rows = if let Self::Upsets(rows) = self { rows } else { &[] };
        [Lit::TRUE].into_iter().chain(rows.iter().flatten().map(|upset| upset.given)).collect()
    }

    pub fn events(self) -> usize {
        match self {
            Self::Taps(taps) => 4 * taps.len(),
            Self::Upsets(rows) => rows.iter().map(Vec::len).sum(),
        }
    }

    /// The cone of the sites, of the outputs, and of all latches: the last frame compares them.
    pub fn ports(self, model: &Model, outputs: &[Lit], given: &[Lit]) -> Ports {
        let latches = model.latches.iter().map(|latch| latch.now);
        Ports::new(
            model,
            latches.chain(outputs.iter().copied()).chain(self.sites()).chain(self.conditions()),
            given,
        )
    }

    /// The operations for the masks of one word. An exact mask follows a disturbance through about
    /// the square root of the gates, in typical circuits.
    pub fn cost(self, gates: usize, frames: f64, approximate: bool) -> f64 {
        let reach = if approximate { 0.0 } else { (gates as f64).sqrt() };
        let sites = match self {
            Self::Taps(taps) => taps.len(),
            Self::Upsets(rows) => rows.iter().flatten().dedup_by(|a, b| a.hits == b.hits).count(),
        };
        frames * (10.0 * gates as f64 + 1.5 * sites as f64 * reach) + 3.0 * self.events() as f64
    }
}

impl Observer {
    /// `frames` must be at least 1.
    pub fn new(
        machine: &Machine,
        subject: Subject,
        outputs: &[Lit],
        frames: usize,
        approximate: bool,
    ) -> Self {
        let Machine { model, ports, simd, .. } = machine;
        let next = &ports.next()[..ports.latches.len()];
        let mut sites = subject.sites();
        if approximate {
            // The approximation is defined gate by gate, whichever of them are asked about.
            let needed = model.logic.cone([outputs, next, &sites].concat());
            let nodes = model.logic.nodes().iter().enumerate();
            let taps = nodes.filter(|&(index, node)| needed[index] && matches!(node, Node::Tap(_)));
            sites = taps.map(|(index, _)| Lit::of(index)).collect();
        }
        let network = Network::cover(&model.logic, ports, &[outputs, next].concat(), &sites);
        let conditions = subject.conditions();
        let (events, upsets) = events(&network, subject, &conditions);
        let conditions = match conditions.len() {
            1 => Program::default(),
            _ => machine.program(&Vec::from_iter(conditions), &[]),
        };
        let program = Program::keeping_all(&network, ports.held(), next);
        let graph = Graph::new(network, [&sites, outputs, next], &upsets, frames, approximate);
        Self { graph, program, conditions, events, upsets, simd: *simd }
    }

    pub fn load(&self, machine: &Machine, subject: Subject, timing: Timing) -> Load {
        let Graph { ref cells, latches, frames, approximate, .. } = self.graph;
        let simulation = machine.load(timing, &self.program);
        let rows = frames as f64 * (cells.len() + latches) as f64
            + (self.upsets.len() + self.conditions.slots() + self.conditions.outputs()) as f64;
        let bytes = simulation.bytes + rows * size_of::<Word>() as f64;
        let cost = simulation.cost
            + self.conditions.operations() as f64
            + subject.cost(machine.ports.gates, frames as f64, approximate);
        // Wide rows share the bookkeeping of a wave. Approximate masks have little of that, and
        // over several frames the rows would outgrow the cache.
        let width = match (approximate, frames) {
            (true, _) => 1,
            (false, 1) => WIDEST,
            (false, _) => WIDEST / 2,
        };
        Load { cost, bytes, width }
    }

    /// Works out the conditions, for the cycle that the lanes are about to run.
    pub(super) fn condition(&self, machine: &Machine, lanes: &mut Lanes, masks: &mut Masks) {
        match self.conditions.outputs() {
            0 => masks.conditions.clone_from(&lanes.valid),
            _ => machine.preview(&self.conditions, lanes, &mut masks.conditions),
        }
    }

    /// Simulates the frames from where the lanes are, and works out the masks.
    pub fn observe(
        &self,
        machine: &Machine,
        lanes: &mut Lanes,
        masks: &mut Masks,
        budget: &Budget,
    ) -> Result<()> {
        self.condition(machine, lanes, masks);
        let frame = self.graph.cells.len() * lanes.batch.width;
        masks.values.reshape(self.graph.frames * frame)?;
        for values in masks.values.chunks_mut(frame) {
            budget.poll()?;
            machine.run_in(&self.program, lanes, values);
            lanes.latch();
        }
        masks.derive(&self.graph, &self.upsets, &lanes.valid, self.simd, budget)
    }

    /// Adds to each event's count, over the lanes `among`.
    pub fn count(&self, masks: &Masks, among: &[Word], counts: &mut [u64]) {
        struct Count<'a>(&'a [Event], Rows<'a>, &'a [Word], &'a mut [u64]);
        impl Kernel for Count<'_> {
            type Output = ();

            #[inline(always)]
            fn run<V: Vector>(self) {
                let Self(events, rows, among, counts) = self;
                for (event, count) in events.iter().zip(counts) {
                    let mut ones = V::splat(0);
                    for (word, lanes) in among.iter().enumerate() {
                        let happens: V = event.lanes(rows, among.len(), word);
                        ones = ones.plus((happens & V::load(lanes)).ones());
                    }
                    *count += ones.word().0.iter().sum::<u64>();
                }
            }
        }
        self.simd.run(Count(
            &self.events,
            [&masks.values, &masks.masks, &masks.conditions],
            among,
            counts,
        ));
    }

    /// The sum's total over each group of lanes.
    pub(super) fn totals(&self, masks: &Masks, lanes: &Lanes, sum: &Sum) -> [Word; WIDEST] {
        struct Totals<'a>(&'a [Event], &'a [u64], Rows<'a>, usize);
        impl Kernel for Totals<'_> {
            type Output = [Word; WIDEST];

            #[inline(always)]
            fn run<V: Vector>(self) -> Self::Output {
                let Self(events, weights, rows, width) = self;
                let mut totals = [Word::ZERO; WIDEST];
                for (event, &weight) in events.iter().zip(weights) {
                    for (word, total) in totals[..width].iter_mut().enumerate() {
                        let happens: V = event.lanes(rows, width, word);
                        *total = V::load(total).plus(happens.ones().times(weight)).word();
                    }
                }
                totals
            }
        }
        let rows: Rows = [&masks.values, &masks.masks, &masks.conditions];
        self.simd.run(Totals(&self.events[sum.first..], &sum.weights, rows, lanes.batch.width))
    }
}

impl Event {
    #[inline(always)]
    fn lanes<V: Vector>(self, [values, masks, conditions]: Rows, width: usize, word: usize) -> V {
        let inversion = V::splat(self.value.mask());
        let value = V::load(&values[self.value.node() * width + word]) ^ inversion;
        let given = V::load(&conditions[self.given as usize * width + word]);
        value & given & V::load(&masks[self.mask as usize * width + word])
    }
}

fn events(
    network: &Network,
    subject: Subject,
    conditions: &IndexSet<Lit>,
) -> (Vec<Event>, Vec<Vec<Hit>>) {
    let event = |mask: usize, value: Lit| Event { mask: mask as u32, value, given: 0 };
    let (mut events, mut several) = (Vec::with_capacity(subject.events()), Vec::new());
    match subject {
        Subject::Taps(taps) => {
            for tap in taps.iter().map(|&tap| network.image(tap)) {
                events.push(event(0, tap));
                events.extend([!tap, tap, Lit::TRUE].map(|value| event(tap.node(), value)));
            }
        }
        Subject::Upsets(rows) => {
            for alike in rows.iter().flat_map(|row| row.chunk_by(|a, b| a.hits == b.hits)) {
                let seen = match hits(network, &alike[0])[..] {
                    [] => event(0, Lit::FALSE),
                    [Hit { cell, keep: true, toggle }] => event(cell, Lit::constant(toggle)),
                    [Hit { cell, toggle, .. }] => event(cell, Lit::of(cell).invert_if(toggle)),
                    ref hits => {
                        several.push(hits.to_vec());
                        event(network.cells.len() + several.len() - 1, Lit::TRUE)
                    }
                };
                let given =
                    |upset: &Upset| conditions.get_index_of(&upset.given).unwrap_or(0) as u32;
                events.extend(alike.iter().map(|upset| Event { given: given(upset), ..seen }));
            }
        }
    }
    (events, several)
}

/// What an upset does to each cell, in rising order. Taps that share a cell act one after another.
fn hits(network: &Network, upset: &Upset) -> SmallVec<[Hit; 1]> {
    let mut taps: SmallVec<[_; 1]> = upset.hits.iter().copied().collect();
    taps.sort_unstable_by_key(|&(tap, _)| (network.image(tap).node(), tap.node()));
    let cell = |tap: Lit| network.image(tap).node();
    let combine = |same: &[(Lit, Effect)]| {
        let untouched = Hit { cell: cell(same[0].0), keep: true, toggle: false };
        same.iter().fold(untouched, |hit, &(tap, effect)| match effect {
            Effect::Flip => Hit { toggle: !hit.toggle, ..hit },
            Effect::Force(value) => {
                Hit { keep: false, toggle: value != network.image(tap).is_inverted(), ..hit }
            }
        })
    };
    taps.chunk_by(|a, b| cell(a.0) == cell(b.0)).map(combine).collect()
}
