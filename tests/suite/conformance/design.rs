//! Random small circuits, as plain data.

use rand_xoshiro::{
    Xoshiro256PlusPlus,
    rand_core::{Rng, SeedableRng},
};

use super::stimulus::Stimulus;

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

    pub fn several(&mut self, count: usize, bound: usize) -> Vec<usize> {
        (0..count).map(|_| self.below(bound)).collect()
    }

    /// A distribution in which zeros are common.
    pub fn shares(&mut self, count: usize) -> Vec<usize> {
        let mut shares = vec![0; count];
        for part in [9, 4, 2, 1] {
            shares[self.below(count)] += part;
        }
        shares
    }

    pub fn chance(&mut self) -> usize {
        [0, 1, 1, 3, 8, 13, WHOLE][self.below(7)]
    }
}

/// Wires are numbered: inputs, then flip-flops, then the outputs of each gate.
#[derive(Clone)]
pub struct Design {
    pub inputs: usize,
    pub stimulus: Stimulus,
    /// The wire that each follows, and its value at reset.
    pub flops: Vec<(usize, bool)>,
    pub gates: Vec<Gate>,
    pub wires: usize,
    pub outputs: Vec<usize>,
    pub faults: Vec<Fault>,
    pub propagate: usize,
}

#[derive(Clone)]
pub struct Gate {
    pub pins: Vec<usize>,
    pub outputs: Vec<usize>,
    pub ideal: Vec<usize>,
    pub ptm: Vec<Vec<usize>>,
}

#[derive(Clone)]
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

/// What goes wrong in a design.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trouble {
    Nothing,
    Gates,
    Tsa,
    Tmcsa,
    Tmsa,
    Glitch,
    Everything,
}

/// A shape that a random circuit would seldom have.
#[derive(Clone, Copy, PartialEq)]
pub enum Edge {
    NoInputs,
    NoOutputs,
    NoGates,
    Constants,
    InputTwiceAsOutput,
    NeverStruck,
    AlwaysStruck,
}

impl Design {
    /// Without `noise`, gates are faultless and the faults are `tsa` and `tmcsa` only.
    pub fn random(random: &mut Random, flops: usize, noise: bool) -> Self {
        let mut design = Self::mesh(random, flops, None);
        let troubles =
            if noise { &[Trouble::Everything][..] } else { &[Trouble::Tsa, Trouble::Tmcsa] };
        troubles.iter().for_each(|&trouble| design.afflict(random, trouble, None));
        design
    }

    /// A faultless circuit in which any wire may feed any later gate and any flip-flop.
    pub fn mesh(random: &mut Random, flops: usize, edge: Option<Edge>) -> Self {
        let inputs = if edge == Some(Edge::NoInputs) { 0 } else { 1 + random.below(3) };
        let mut design = Self::bare(random, inputs, flops);
        for _ in 0..if edge == Some(Edge::NoGates) { 0 } else { 2 + random.below(5) } {
            let is_constant = design.wires == 0 || edge == Some(Edge::Constants);
            let arity = if is_constant { 0 } else { [0, 1, 2, 2, 2, 3][random.below(6)] };
            let (pins, width) = (random.several(arity, design.wires), 1 + random.below(4) / 3);
            design.add_gate(random, pins, width);
        }
        let wires = design.wires;
        design.flops = (0..flops).map(|_| (random.below(wires), random.below(2) == 1)).collect();
        let more = random.below(3);
        design.outputs = match edge {
            Some(Edge::NoOutputs) => Vec::new(),
            Some(Edge::InputTwiceAsOutput) => vec![0, wires - 1, 0],
            _ => [vec![wires - 1], random.several(more, wires)].concat(),
        };
        design
    }

    /// Faultless logic in which each wire is read once.
    pub fn forest(random: &mut Random) -> Self {
        let mut design = Self::bare(random, 4, 0);
        let mut unread = Vec::from_iter(0..4);
        for _ in 0..2 + random.below(4) {
            let arity = unread.len().min(1 + random.below(2));
            let pins = (0..arity).map(|_| unread.remove(random.below(unread.len()))).collect();
            unread.push(design.wires);
            design.add_gate(random, pins, 1);
        }
        Self { outputs: unread, ..design }
    }

    fn bare(random: &mut Random, inputs: usize, flops: usize) -> Self {
        Self {
            inputs,
            stimulus: Stimulus::drawn(random, inputs),
            flops: vec![(0, false); flops],
            gates: Vec::new(),
            wires: inputs + flops,
            outputs: Vec::new(),
            faults: Vec::new(),
            propagate: random.chance(),
        }
    }

    fn add_gate(&mut self, random: &mut Random, pins: Vec<usize>, width: usize) {
        let ideal = random.several(1 << pins.len(), 1 << width);
        let ptm = ideal.iter().map(|&right| certain(right, 1 << width)).collect();
        let outputs = (self.wires..self.wires + width).collect();
        self.gates.push(Gate { pins, outputs, ideal, ptm });
        self.wires += width;
    }

    /// Adds noise to some gates, or faults, or both.
    pub fn afflict(&mut self, random: &mut Random, trouble: Trouble, edge: Option<Edge>) {
        for gate in &mut self.gates {
            if matches!(trouble, Trouble::Gates | Trouble::Everything) && random.below(5) < 2 {
                gate.ptm.iter_mut().for_each(|row| *row = random.shares(row.len()));
            }
        }
        let count = match trouble {
            Trouble::Nothing | Trouble::Gates => 0,
            _ if edge == Some(Edge::AlwaysStruck) => 1,
            Trouble::Everything => 2 + random.below(3),
            _ => 1 + random.below(2),
        };
        for _ in 0..count {
            let all = [Trouble::Tsa, Trouble::Tmcsa, Trouble::Tmsa, Trouble::Glitch];
            let (kind, p) =
                match if all.contains(&trouble) { trouble } else { all[random.below(4)] } {
                    Trouble::Tsa => (Kind::Tsa, 1 + random.below(2)),
                    Trouble::Tmcsa => (Kind::Tmcsa, 1 + random.below(4)),
                    Trouble::Tmsa => (Kind::Tmsa, random.chance()),
                    _ => (Kind::Glitch(random.shares(3)), random.chance()),
                };
            let mut sites = random.several(2, self.wires);
            sites.dedup();
            let p = match edge {
                Some(Edge::NeverStruck) => 0,
                Some(Edge::AlwaysStruck) if kind == Kind::Tsa => WHOLE / sites.len(),
                Some(Edge::AlwaysStruck) => WHOLE,
                _ => p,
            };
            let stuck = [None, Some(false), Some(true)][random.below(3)];
            self.faults.push(Fault { kind, sites, p, stuck });
        }
    }

    /// Whether something goes wrong besides `tsa` and `tmcsa` events.
    pub fn has_noise(&self) -> bool {
        self.gates.iter().any(Gate::is_noisy)
            || self.faults.iter().any(|fault| !matches!(fault.kind, Kind::Tsa | Kind::Tmcsa))
    }
}

impl Gate {
    pub fn is_noisy(&self) -> bool {
        self.ptm.iter().zip(&self.ideal).any(|(row, &right)| row[right] < WHOLE)
    }
}

/// The distribution over so many outcomes that always gives one.
pub fn certain(outcome: usize, count: usize) -> Vec<usize> {
    (0..count).map(|own| usize::from(own == outcome) * WHOLE).collect()
}

pub fn fraction(sixteenths: usize) -> f64 {
    sixteenths as f64 / WHOLE as f64
}
