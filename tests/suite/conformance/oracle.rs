//! One cycle by brute force: follow every combination of inputs, faults and gate outcomes.

use std::collections::BTreeMap;

use super::design::{Design, Gate, Kind, fraction};

/// The value of each wire, as a bit: in the ideal twin, and in the actual one without and with
/// its weak pulses.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct World {
    pub ideal: u32,
    strong: u32,
    pub actual: u32,
}

/// From this bit up, each twin holds the position in the period of its inputs.
const PHASE: usize = 24;

/// The flip-flops of the ideal and of the actual twin, at the places of their wires.
pub type Pair = (u32, u32);
pub type Spread<K> = BTreeMap<K, f64>;
/// Wires that are hit for certain, each with the value that it is stuck at, if any.
pub type Hits = Vec<(usize, Option<bool>)>;

pub fn pick(values: u32, wires: &[usize]) -> usize {
    wires.iter().fold(0, |bits, wire| bits << 1 | (values >> wire & 1) as usize)
}

fn place(bits: usize, wires: &[usize]) -> u32 {
    wires.iter().rev().enumerate().map(|(at, wire)| (bits as u32 >> at & 1) << wire).sum()
}

fn strike(values: u32, wire: usize, stuck: Option<bool>) -> u32 {
    stuck.map_or(values ^ 1 << wire, |value| values & !(1 << wire) | u32::from(value) << wire)
}

pub fn expand<K: Copy, L: Ord>(
    spread: &Spread<K>,
    branches: impl Fn(K) -> Vec<(L, f64)>,
) -> Spread<L> {
    let mut result = Spread::new();
    for (&key, weight) in spread {
        for (next, share) in branches(key).into_iter().filter(|&(_, share)| share > 0.0) {
            *result.entry(next).or_default() += weight * share;
        }
    }
    result
}

pub fn chance<K: Copy>(spread: &Spread<K>, test: impl Fn(K) -> bool) -> f64 {
    spread.iter().filter(|&(&key, _)| test(key)).map(|(_, weight)| weight).sum()
}

impl Design {
    pub fn reset(&self) -> Pair {
        let state = self
            .flops
            .iter()
            .enumerate()
            .map(|(at, &(_, reset))| u32::from(reset) << (self.inputs + at))
            .sum();
        (state, state)
    }

    pub fn next(&self, world: World) -> Pair {
        let state = |values: u32| {
            self.flops
                .iter()
                .enumerate()
                .map(|(at, (next, _))| (values >> next & 1) << (self.inputs + at))
                .sum::<u32>()
        };
        let phase = (((world.ideal >> PHASE) + 1) % self.stimulus.phases.len() as u32) << PHASE;
        (state(world.ideal) | phase, state(world.actual) | phase)
    }

    /// The events that exclude each other: the number of the fault, its hits, and its probability.
    pub fn events(&self) -> Vec<(usize, Hits, f64)> {
        let mut events = Vec::new();
        for (index, fault) in self.faults.iter().enumerate() {
            let together = match fault.kind {
                Kind::Tsa => 1,
                Kind::Tmcsa => fault.sites.len(),
                _ => continue,
            };
            for sites in fault.sites.chunks(together) {
                events.push((
                    index,
                    sites.iter().map(|&site| (site, fault.stuck)).collect(),
                    fraction(fault.p),
                ));
            }
        }
        events
    }

    /// One cycle with all the noise and all the faults.
    pub fn cycle(&self, state: Pair) -> Vec<(World, f64)> {
        let mut events = self.events();
        events.push((
            usize::MAX,
            Vec::new(),
            1.0 - events.iter().map(|event| event.2).sum::<f64>(),
        ));
        let scaled = |(fault, hits, p): (usize, Hits, f64)| {
            let worlds =
                self.run(state, true, |worlds, wire| self.suffer(worlds, wire, fault, &hits));
            worlds.into_iter().map(move |(world, weight)| (world, weight * p))
        };
        events.into_iter().flat_map(scaled).collect()
    }

    /// One cycle of the ideal circuit, and of a twin that suffers only `hits`.
    pub fn clean_cycle(&self, state: Pair, hits: &Hits) -> Vec<(World, f64)> {
        let suffer = |worlds: Spread<World>, wire| match hits.iter().find(|hit| hit.0 == wire) {
            Some(&(_, stuck)) => expand(&worlds, |world| vec![(hit(world, wire, stuck), 1.0)]),
            None => worlds,
        };
        self.run(state, false, suffer).into_iter().collect()
    }

    fn run(
        &self,
        (ideal, actual): Pair,
        noisy: bool,
        suffer: impl Fn(Spread<World>, usize) -> Spread<World>,
    ) -> Spread<World> {
        let start = |(vector, &weight): (usize, &f64)| {
            let inputs = place(vector, &Vec::from_iter(0..self.inputs));
            (
                World { ideal: ideal | inputs, strong: actual | inputs, actual: actual | inputs },
                weight,
            )
        };
        let weights = &self.stimulus.phases[ideal as usize >> PHASE];
        let mut worlds =
            weights.iter().enumerate().map(start).filter(|start| start.1 > 0.0).collect();
        worlds = (0..self.inputs + self.flops.len()).fold(worlds, &suffer);
        for gate in &self.gates {
            worlds = expand(&worlds, |world| self.evaluate(gate, world, noisy));
            worlds = gate.outputs.iter().copied().fold(worlds, &suffer);
        }
        worlds
    }

    fn evaluate(&self, gate: &Gate, world: World, noisy: bool) -> Vec<(World, f64)> {
        let [ideal, strong, weak] =
            [world.ideal, world.strong, world.actual].map(|values| pick(values, &gate.pins));
        let errors = |row: usize| -> Vec<f64> {
            let weight = |error: usize| {
                if noisy {
                    fraction(gate.ptm[row][error ^ gate.ideal[row]])
                } else {
                    f64::from(error == 0)
                }
            };
            (0..gate.ptm[row].len()).map(weight).collect()
        };
        let survives = if noisy { fraction(self.propagate) } else { 1.0 };
        let mut branches = Vec::new();
        for (without, p) in errors(strong).into_iter().enumerate() {
            for (with, q) in errors(weak).into_iter().enumerate() {
                // Rows that err alike share one draw.
                let q = if errors(strong) == errors(weak) { f64::from(with == without) } else { q };
                let output =
                    |row: usize, error: usize| place(gate.ideal[row] ^ error, &gate.outputs);
                let base = World {
                    ideal: world.ideal | output(ideal, 0),
                    strong: world.strong | output(strong, without),
                    ..world
                };
                branches.push((
                    World { actual: world.actual | output(weak, with), ..base },
                    p * q * survives,
                ));
                branches.push((
                    World { actual: world.actual | output(strong, without), ..base },
                    p * q * (1.0 - survives),
                ));
            }
        }
        branches
    }

    /// Applies the faults of `wire` in order, where the fault numbered `event` makes `hits`.
    fn suffer(
        &self,
        mut worlds: Spread<World>,
        wire: usize,
        event: usize,
        hits: &Hits,
    ) -> Spread<World> {
        for (index, fault) in
            self.faults.iter().enumerate().filter(|(_, fault)| fault.sites.contains(&wire))
        {
            let p = fraction(fault.p);
            worlds = expand(&worlds, |world| match &fault.kind {
                Kind::Tmsa => vec![(hit(world, wire, fault.stuck), p), (world, 1.0 - p)],
                Kind::Glitch(types) => vec![
                    (hit(world, wire, Some(true)), p * fraction(types[0])),
                    (World { actual: world.actual | 1 << wire, ..world }, p * fraction(types[1])),
                    (world, 1.0 - p + p * fraction(types[2])),
                ],
                _ if index == event && hits.iter().any(|hit| hit.0 == wire) => {
                    vec![(hit(world, wire, fault.stuck), 1.0)]
                }
                _ => vec![(world, 1.0)],
            });
        }
        worlds
    }
}

fn hit(world: World, wire: usize, stuck: Option<bool>) -> World {
    World {
        strong: strike(world.strong, wire, stuck),
        actual: strike(world.actual, wire, stuck),
        ..world
    }
}
