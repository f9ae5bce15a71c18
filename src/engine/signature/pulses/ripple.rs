//! Follows the pulse of one strike through one lane, edge by edge.
//!
//! A gate's output is wrong just while its function of the delayed pins is. Where paths meet again,
//! that gives the effective pulses of Li et al. (§3), with every controlling value respected.

use std::ops::Range;

use crate::{
    engine::{Effect, Exposure, Hit, queue::Queue, signature::kernel::Word},
    timing::Ticks,
};

/// Later than any edge that matters.
const FOR_EVER: Ticks = Ticks::MAX / 4;
const WIDEST_TABLE: usize = 6;

/// What all strikes share.
pub(super) struct Fabric<'a> {
    pub exposure: &'a Exposure,
    readers: Vec<Vec<u32>>,
    /// The catchers of each stage.
    pub catchers: Vec<Vec<u32>>,
    /// The rows of each function that is narrow enough.
    tables: Vec<Option<u64>>,
}

/// The wrong stretches of each stage after a strike at time 0.
#[derive(Default)]
pub(super) struct Ripple {
    queue: Queue,
    /// Where each stage's part of `edges` lies. They turn it wrong and right by turns.
    places: Vec<Range<u32>>,
    edges: Vec<Ticks>,
    /// The stages that have edges.
    pub disturbed: Vec<u32>,
    /// The edges on the pins of the gate at hand, and the values of its nodes.
    arrivals: Vec<(Ticks, u32)>,
    nodes: Vec<u64>,
}

impl<'a> Fabric<'a> {
    pub fn new(exposure: &'a Exposure) -> Self {
        let mut readers = vec![Vec::new(); exposure.stages.len()];
        let mut catchers = readers.clone();
        for (stage, index) in exposure.stages.iter().zip(0..) {
            stage.pins.iter().for_each(|pin| readers[pin.0 as usize].push(index));
        }
        for (catcher, index) in exposure.catchers.iter().zip(0..) {
            catchers[catcher.stage as usize].push(index);
        }
        let tables = exposure.functions.iter().map(|function| {
            let rows = (function.arity() <= WIDEST_TABLE).then(|| 0..1 << function.arity())?;
            Some(rows.fold(0, |table, row| table | (function.row(row) as u64) << row))
        });
        Self { exposure, readers, catchers, tables: tables.collect() }
    }
}

impl Ripple {
    pub fn new(stages: usize) -> Self {
        Self { queue: Queue::new(stages), places: vec![0..0; stages], ..Self::default() }
    }

    pub fn edges(&self, stage: u32) -> &[Ticks] {
        let Range { start, end } = self.places[stage as usize];
        &self.edges[start as usize..end as usize]
    }

    /// `values` has a word for each stage.
    pub fn strike(
        &mut self,
        fabric: &Fabric,
        (values, lane): (&[Word], usize),
        hits: &[Hit],
        width: Ticks,
    ) {
        self.disturbed.drain(..).for_each(|stage| self.places[stage as usize] = 0..0);
        self.edges.clear();
        let clean = |stage: usize| values[stage].0[lane / 64] >> (lane % 64) & 1 == 1;
        self.queue.rewind(hits.iter().map(|hit| hit.stage as usize).min().unwrap_or(0));
        hits.iter().for_each(|hit| self.queue.push(hit.stage as usize));
        while let Some(stage) = self.queue.pop() {
            let first = self.edges.len();
            self.respond(fabric, stage, &clean);
            for hit in hits.iter().filter(|hit| hit.stage as usize == stage) {
                let end = if hit.is_held { FOR_EVER } else { width };
                self.overlay(first, end, hit.effect, clean(stage));
            }
            let Some(&start) = self.edges.get(first) else { continue };
            if fabric.exposure.stages[stage].is_asynchronous {
                let period = fabric.exposure.period;
                self.edges.splice(first.., [start - period, start + period]);
            }
            self.places[stage] = first as u32..self.edges.len() as u32;
            self.disturbed.push(stage as u32);
            fabric.readers[stage].iter().for_each(|&reader| self.queue.push(reader as usize));
        }
    }

    /// Adds the edges of a gate's output.
    fn respond(&mut self, fabric: &Fabric, index: usize, clean: &impl Fn(usize) -> bool) {
        let Self { places, edges, arrivals, nodes, .. } = self;
        let stage = &fabric.exposure.stages[index];
        arrivals.clear();
        nodes.clear();
        nodes.push(0);
        for (&(pin, delay), place) in stage.pins.iter().zip(1..) {
            let own = places[pin as usize].clone().map(|edge| edges[edge as usize]);
            arrivals.extend(own.map(|time| (time + delay - stage.inertia, place)));
            nodes.push(clean(pin as usize).into());
        }
        arrivals.sort_unstable();
        let (first, right, mut is_wrong) = (edges.len(), clean(index), false);
        for together in arrivals.chunk_by(|a, b| a.0 == b.0) {
            together.iter().for_each(|&(_, place)| nodes[place as usize] ^= 1);
            let value = match fabric.tables[stage.function as usize] {
                Some(table) => table >> nodes.iter().fold(0, |row, bit| row << 1 | bit),
                None => {
                    let function = &fabric.exposure.functions[stage.function as usize];
                    function.simulate(nodes);
                    let value = function.outputs()[0].word(nodes);
                    nodes.truncate(1 + stage.pins.len());
                    value
                }
            };
            if std::mem::replace(&mut is_wrong, (value & 1 == 1) != right) == is_wrong {
                continue;
            }
            // An edge that comes before the last has come out cancels it, and one that comes
            // soon after is quicker. That narrows a pulse as `least_width` has it.
            let time = together[0].0;
            match edges[first..].last() {
                Some(&last) if last >= time => _ = edges.pop(),
                last => edges
                    .push(time + last.map_or(stage.inertia, |last| stage.inertia.min(time - last))),
            }
        }
    }

    /// Applies an effect from time 0 to `end`, to the edges from `first` on.
    fn overlay(&mut self, first: usize, end: Ticks, effect: Effect, right: bool) {
        self.arrivals.clear();
        self.arrivals
            .extend(self.edges.drain(first..).map(|time| (time, 0)).chain([(0, 1), (end, 1)]));
        self.arrivals.sort_unstable();
        let mut active = [false; 2];
        for together in self.arrivals.chunk_by(|a, b| a.0 == b.0) {
            together.iter().for_each(|&(_, cause)| active[cause as usize] ^= true);
            let is_wrong = match (active, effect) {
                ([driven, false], _) => driven,
                ([driven, true], Effect::Flip) => !driven,
                (_, Effect::Force(value)) => value != right,
            };
            if is_wrong != ((self.edges.len() - first) % 2 == 1) {
                self.edges.push(together[0].0);
            }
        }
    }
}
