//! The right answer to each query, from its description and the oracle.

use std::{cell::RefCell, collections::BTreeMap, rc::Rc};

use super::{
    chain::Chain,
    design::{Design, Fault, Kind, WHOLE, certain, fraction},
    oracle::{Hits, Pair, Spread, World, chance, expand, pick},
};

type Worlds = Rc<Vec<(World, f64)>>;

/// A design, with the wires of the outputs that count and of those that are alarms.
pub struct Truth<'a> {
    design: &'a Design,
    outputs: Vec<usize>,
    alarms: Vec<usize>,
    /// The cycles that are known, with all faults or with only some hits.
    known: RefCell<BTreeMap<(Pair, Option<Hits>), Worlds>>,
    /// The long run of the ideal circuit.
    steady: Spread<Pair>,
}

fn only(pair: Pair) -> Spread<Pair> {
    Spread::from([(pair, 1.0)])
}

impl<'a> Truth<'a> {
    pub fn new(design: &'a Design, outputs: Vec<usize>, alarms: Vec<usize>) -> Self {
        let truth =
            Self { design, outputs, alarms, known: RefCell::default(), steady: Spread::new() };
        Self { steady: truth.long_run(Some(&Vec::new())), ..truth }
    }

    /// A cycle from `pairs`, with all faults, or else with only these `hits`.
    fn cycle(&self, pairs: &Spread<Pair>, hits: Option<&Hits>) -> Spread<World> {
        expand(pairs, |pair| {
            let run = || match hits {
                Some(hits) => self.design.clean_cycle(pair, hits).into(),
                None => self.design.cycle(pair).into(),
            };
            self.known.borrow_mut().entry((pair, hits.cloned())).or_insert_with(run).to_vec()
        })
    }

    /// The pairs that follow those of the `worlds` that are `kept`.
    fn after(&self, worlds: &Spread<World>, kept: impl Fn(World) -> bool) -> Spread<Pair> {
        expand(worlds, |world| vec![(self.design.next(world), f64::from(kept(world)))])
    }

    fn long_run(&self, hits: Option<&Hits>) -> Spread<Pair> {
        let step = |pair| self.after(&self.cycle(&only(pair), hits), |_| true);
        Chain::new(vec![self.design.reset()], step).long_run(self.design.reset())
    }

    fn is_wrong(&self, world: World, outputs: &[usize]) -> bool {
        pick(world.ideal ^ world.actual, outputs) != 0 && pick(world.actual, &self.alarms) == 0
    }

    /// One `cycle`, or else any cycle of the long run.
    fn worlds(&self, cycle: Option<usize>) -> Spread<World> {
        let step = |pairs, _| self.after(&self.cycle(&pairs, None), |_| true);
        let from_reset = |cycle| (0..cycle).fold(only(self.design.reset()), step);
        self.cycle(&cycle.map_or_else(|| self.long_run(None), from_reset), None)
    }

    pub fn distribution(&self, cycle: Option<usize>) -> Vec<f64> {
        let worlds = self.worlds(cycle);
        let share = |bits| chance(&worlds, |world| pick(world.actual, &self.outputs) == bits);
        (0..1 << self.outputs.len()).map(share).collect()
    }

    pub fn signals(&self, cycle: Option<usize>) -> Vec<f64> {
        let worlds = self.worlds(cycle);
        (0..self.design.wires).map(|wire| chance(&worlds, |w| w.actual >> wire & 1 == 1)).collect()
    }

    pub fn matrix(&self) -> Vec<f64> {
        let vectors = 1 << self.design.inputs;
        let row = |vector| {
            let mut design = self.design.clone();
            design.stimulus.phases =
                vec![certain(vector, vectors).into_iter().map(fraction).collect()];
            Truth::new(&design, self.outputs.clone(), Vec::new()).distribution(Some(0))
        };
        (0..vectors).flat_map(row).collect()
    }

    /// The chance that `outputs` are right in so many `cycles` from reset, or else in any one cycle.
    /// In one of the cycles, another design may stand in.
    fn right(
        &self,
        outputs: &[usize],
        cycles: Option<usize>,
        swap: Option<(usize, &Design)>,
    ) -> f64 {
        let start = if cycles.is_some() { only(self.design.reset()) } else { self.steady.clone() };
        let step = |pairs, cycle| {
            let worlds = match swap {
                Some((when, other)) if when == cycle => expand(&pairs, |pair| other.cycle(pair)),
                _ => self.cycle(&pairs, None),
            };
            self.after(&worlds, |world| !self.is_wrong(world, outputs))
        };
        (0..cycles.unwrap_or(1)).fold(start, step).values().sum()
    }

    pub fn fidelity(&self, cycles: Option<usize>) -> f64 {
        self.right(&self.outputs, cycles, None)
    }

    pub fn bit_fidelity(&self, cycles: Option<usize>) -> Vec<f64> {
        self.outputs.chunks(1).map(|output| self.right(output, cycles, None)).collect()
    }

    /// The error is linear in the chance of a strike in each one cycle, so its slope is a sum of
    /// differences. A wire with no `tmsa` must have a faultless driver, whose error is then a flip.
    pub fn importance(&self, wire: usize, cycles: Option<usize>) -> f64 {
        let [spared, struck] = [0, WHOLE].map(|p| {
            let mut design = self.design.clone();
            let last = design.last_tmsa(wire);
            let stuck = last.and_then(|at| design.faults[at].stuck);
            last.inspect(|&at| design.faults[at].sites.retain(|&site| site != wire));
            let fault = Fault { kind: Kind::Tmsa, sites: vec![wire], p, stuck };
            design.faults.insert(last.unwrap_or(0), fault);
            design
        });
        let right = |cycle, design| self.right(&self.outputs, cycles, Some((cycle, design)));
        (0..cycles.unwrap_or(1)).map(|cycle| right(cycle, &spared) - right(cycle, &struck)).sum()
    }

    pub fn error_rate(&self) -> f64 {
        chance(&self.worlds(None), |world| self.is_wrong(world, &self.outputs))
    }

    /// The chance that an output is wrong in one cycle, and the pairs that go on if none is.
    fn step(&self, pairs: &Spread<Pair>, hits: Option<&Hits>) -> (f64, Spread<Pair>) {
        let (worlds, is_wrong) =
            (self.cycle(pairs, hits), |world| self.is_wrong(world, &self.outputs));
        (chance(&worlds, is_wrong), self.after(&worlds, |world| !is_wrong(world)))
    }

    /// The chance that an output is ever wrong, and that chance times the mean number of cycles.
    fn failure(&self, start: &Spread<Pair>, hits: Option<&Hits>) -> [f64; 2] {
        let chain =
            Chain::new(start.keys().copied().collect(), |pair| self.step(&only(pair), hits).1);
        let exits = chain.exits(|pair| self.step(&only(pair), hits).0);
        [0, 1].map(|at| start.iter().map(|(pair, weight)| weight * exits[pair][at]).sum())
    }

    pub fn mttf(&self) -> f64 {
        let [ever, time] = self.failure(&only(self.design.reset()), None);
        if ever > 1.0 - 1e-9 { time } else { f64::INFINITY }
    }

    pub fn steady(&self) -> Vec<f64> {
        let Design { inputs, flops, .. } = self.design;
        let flops = Vec::from_iter(*inputs..inputs + flops.len());
        let share = |bits| chance(&self.steady, |(state, _)| pick(state, &flops) == bits);
        (0..1 << flops.len()).map(share).collect()
    }

    pub fn ideal_signal(&self, wire: usize) -> f64 {
        chance(&self.cycle(&self.steady, Some(&Vec::new())), |world| world.ideal >> wire & 1 == 1)
    }

    /// After each of so many frames, the chance that an upset has shown, is latent, and is gone.
    pub fn persistence(&self, hits: &Hits, frames: usize) -> Vec<[f64; 3]> {
        let (mut pairs, mut shown, none) = (self.steady.clone(), 0.0, Vec::new());
        let frame = |frame| {
            let (now, later) = self.step(&pairs, Some(if frame == 0 { hits } else { &none }));
            (shown, pairs) = (shown + now, later);
            [shown, chance(&pairs, |(a, b)| a != b), chance(&pairs, |(a, b)| a == b)]
        };
        (0..frames).map(frame).collect()
    }

    /// The chance that an upset ever shows, and the mean cycle in which it then does.
    pub fn latency(&self, hits: &Hits) -> [f64; 2] {
        let (at_once, unseen) = self.step(&self.steady, Some(hits));
        let [later, time] = self.failure(&unseen, Some(&Vec::new()));
        let ever = at_once + later;
        [ever, if ever > 0.0 { (ever + time) / ever } else { f64::INFINITY }]
    }

    /// The chance that an upset has shown or is latent after so many `frames`, or else ever shows.
    pub fn seen(&self, hits: &Hits, frames: Option<usize>) -> f64 {
        match frames {
            Some(frames) => self.persistence(hits, frames)[frames - 1][..2].iter().sum(),
            None => self.latency(hits)[0],
        }
    }
}

impl Design {
    pub fn last_tmsa(&self, wire: usize) -> Option<usize> {
        self.faults
            .iter()
            .rposition(|fault| fault.kind == Kind::Tmsa && fault.sites.contains(&wire))
    }
}
