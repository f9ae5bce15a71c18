//! Random small circuits, as plain data and as ptml source.

use std::fmt::Write;

use rand_xoshiro::{
    Xoshiro256PlusPlus,
    rand_core::{Rng, SeedableRng},
};

/// Every probability is a number of sixteenths.
pub const WHOLE: usize = 16;

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0.next_u32() as usize % bound
    }

    fn several(&mut self, count: usize, bound: usize) -> Vec<usize> {
        (0..count).map(|_| self.below(bound)).collect()
    }

    /// A distribution in which zeros are common.
    fn shares(&mut self, count: usize) -> Vec<usize> {
        let mut shares = vec![0; count];
        for part in [9, 4, 2, 1] {
            shares[self.below(count)] += part;
        }
        shares
    }

    fn chance(&mut self) -> usize {
        [0, 1, 1, 3, 8, 13, WHOLE][self.below(7)]
    }
}

/// Wires are numbered: inputs, then flip-flops, then the outputs of each gate.
pub struct Design {
    pub inputs: usize,
    /// The weight of each input vector, and how the `inputs:` option says so.
    pub stimulus: (Vec<f64>, String),
    /// The wire that each follows, and its value at reset.
    pub flops: Vec<(usize, bool)>,
    pub gates: Vec<Gate>,
    pub wires: usize,
    pub outputs: Vec<usize>,
    pub faults: Vec<Fault>,
    pub propagate: usize,
}

pub struct Gate {
    pub pins: Vec<usize>,
    pub outputs: Vec<usize>,
    pub ideal: Vec<usize>,
    pub ptm: Vec<Vec<usize>>,
}

pub struct Fault {
    pub kind: Kind,
    pub sites: Vec<usize>,
    pub p: usize,
    pub stuck: Option<bool>,
}

#[derive(Clone, PartialEq)]
pub enum Kind {
    Tsa,
    Tmcsa,
    Tmsa,
    Glitch(Vec<usize>),
}

impl Design {
    /// Without `noise`, gates are faultless and the faults are `tsa` and `tmcsa` only.
    pub fn random(random: &mut Random, flops: usize, noise: bool) -> Self {
        let inputs = 1 + random.below(3);
        let mut wires = inputs + flops;
        let mut gates = Vec::new();
        for _ in 0..2 + random.below(5) {
            let (arity, width) = ([0, 1, 2, 2, 2, 3][random.below(6)], 1 + random.below(4) / 3);
            let ideal = random.several(1 << arity, 1 << width);
            let noisy = noise && random.below(3) == 0;
            let mut row = |&right: &usize| match noisy {
                true => random.shares(1 << width),
                false => {
                    (0..1 << width).map(|column| usize::from(column == right) * WHOLE).collect()
                }
            };
            let ptm = ideal.iter().map(&mut row).collect();
            gates.push(Gate {
                pins: random.several(arity, wires),
                outputs: (wires..wires + width).collect(),
                ideal,
                ptm,
            });
            wires += width;
        }
        let fault = |random: &mut Random| {
            let mut sites = random.several(2, wires);
            sites.dedup();
            let (kind, p) = match random.below(if noise { 4 } else { 2 }) {
                0 => (Kind::Tsa, random.below(3)),
                1 => (Kind::Tmcsa, random.below(5)),
                2 => (Kind::Tmsa, random.chance()),
                _ => (Kind::Glitch(random.shares(3)), random.chance()),
            };
            Fault { kind, sites, p, stuck: [None, Some(false), Some(true)][random.below(3)] }
        };
        Self {
            inputs,
            stimulus: stimulus(random, inputs),
            flops: (0..flops).map(|_| (random.below(wires), random.below(2) == 1)).collect(),
            gates,
            wires,
            outputs: [wires - 1]
                .into_iter()
                .chain(random.several(2, wires).into_iter().skip(random.below(3)))
                .collect(),
            faults: (0..1 + random.below(4)).map(|_| fault(random)).collect(),
            propagate: random.chance(),
        }
    }

    /// A script that defines the circuit `c`.
    pub fn source(&self) -> String {
        let names = |wires: &[usize]| list(wires.iter().map(|wire| format!("w{wire}")));
        let matrix = |rows: Vec<String>| format!("[{}]", rows.join("; "));
        let (mut text, mut body) = (String::new(), String::new());
        for (flop, &(next, reset)) in self.flops.iter().enumerate() {
            writeln!(
                body,
                "  reg w{0} = {1}\n  next w{0} = w{next}",
                self.inputs + flop,
                u8::from(reset)
            )
            .unwrap();
        }
        for (index, gate) in self.gates.iter().enumerate() {
            let certain = |&right: &usize| {
                list((0..gate.ptm[0].len()).map(|column| u8::from(column == right).to_string()))
            };
            let ideal = matrix(gate.ideal.iter().map(certain).collect());
            let ptm = matrix(gate.ptm.iter().map(|row| fractions(row)).collect());
            writeln!(text, "gate f{index} = {ideal}\ngate g{index} = {ptm} ideal f{index}")
                .unwrap();
            let targets = if gate.outputs.len() > 1 {
                format!("({})", names(&gate.outputs))
            } else {
                names(&gate.outputs)
            };
            writeln!(body, "  {targets} = g{index}({})", names(&gate.pins)).unwrap();
        }
        self.outputs
            .iter()
            .enumerate()
            .for_each(|(at, wire)| writeln!(body, "  y{at} = w{wire}").unwrap());
        let (inputs, outputs) = (
            names(&Vec::from_iter(0..self.inputs)),
            list((0..self.outputs.len()).map(|at| format!("y{at}"))),
        );
        write!(text, "circuit plain({inputs}) -> ({outputs}) {{\n{body}}}\nlet c = plain").unwrap();
        for Fault { kind, sites, p, stuck } in &self.faults {
            let sites = list(sites.iter().map(|wire| format!("\"w{wire}\"")));
            let stuck =
                stuck.map_or(String::new(), |value| format!(", stuck: {}", u8::from(value)));
            text += &match kind {
                Kind::Tsa => format!(" with tsa([{sites}], p: {p}/16{stuck})"),
                Kind::Tmcsa => format!(" with tmcsa([{sites}], p: {p}/16{stuck})"),
                Kind::Tmsa => format!(" with tmsa([{sites}], p: {p}/16{stuck})"),
                Kind::Glitch(types) => {
                    format!(
                        " with glitch([{sites}], occur: {p}/16, propagate: {}/16, types: [{}])",
                        self.propagate,
                        fractions(types)
                    )
                }
            };
        }
        text + "\n"
    }
}

fn stimulus(random: &mut Random, inputs: usize) -> (Vec<f64>, String) {
    let biases: Vec<usize> = match random.below(3) {
        0 => vec![WHOLE / 2; inputs],
        1 => (0..inputs).map(|_| random.chance()).collect(),
        _ => {
            let shares = random.shares(1 << inputs);
            return (
                shares.iter().map(|&share| fraction(share)).collect(),
                format!("[{}]", fractions(&shares)),
            );
        }
    };
    let weight = |vector: usize| {
        let side = |(at, &bias): (usize, &usize)| {
            if vector >> (inputs - 1 - at) & 1 == 1 { bias } else { WHOLE - bias }
        };
        biases.iter().enumerate().map(side).map(fraction).product()
    };
    let record = list(biases.iter().enumerate().map(|(at, bias)| format!("w{at}: {bias}/16")));
    ((0..1 << inputs).map(weight).collect(), format!("{{{record}}}"))
}

pub fn fraction(sixteenths: usize) -> f64 {
    sixteenths as f64 / WHOLE as f64
}

fn fractions(shares: &[usize]) -> String {
    list(shares.iter().map(|share| format!("{share}/16")))
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}
