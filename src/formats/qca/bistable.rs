//! The bistable approximation, with the default parameters of QCADesigner, on many vectors at once.

use std::{array, f32::consts::FRAC_PI_2};

use multiversion::multiversion;
use rand_xoshiro::{
    Xoshiro256PlusPlus,
    rand_core::{Rng, SeedableRng},
};
use rayon::prelude::*;

use super::{
    coupling::Couplings,
    flow,
    layout::{CLOCKS, Layout, Role},
};
use crate::{budget::Budget, diag::Result};

/// The tunnelling energy of a relaxed cell, in joules. It is the unit of energy here.
const CLOCK_HIGH: f64 = 9.8e-22;
const CLOCK_LOW: f32 = (3.8e-23 / CLOCK_HIGH) as f32;
/// The clock is a cosine of this many times its range, cut off at both ends.
const AMPLITUDE: f32 = 2.0;
const TOLERANCE: f32 = 1e-3;
/// The tolerances of further runs. An output that changes in one of them is decided by a race.
const CHECKS: [f32; 3] = [TOLERANCE, TOLERANCE, 1e-5];
const MOST_SWEEPS: usize = 100;
const STEPS_PER_EDGE: usize = 48;
/// A cell that is polarized less than this holds no value.
const WEAKEST: f32 = 0.1;
const LANES: usize = 16;

type Lanes = [f32; LANES];

/// A bit for each input vector.
pub(super) type Bits = u128;

/// All input vectors, or as many random ones as [`Bits`] holds.
pub(super) struct Vectors {
    pub count: usize,
    inputs: Vec<Bits>,
}

/// What a cell holds on each vector, once the layout has settled.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Signature {
    pub ones: Bits,
    pub zeros: Bits,
}

impl Vectors {
    pub fn new(inputs: usize) -> Self {
        let count = 1 << inputs.min(Bits::BITS.ilog2() as usize);
        let mut vectors = Self { count, inputs: vec![0; inputs] };
        let (are_all, mut random) = (vectors.are_all(), Xoshiro256PlusPlus::seed_from_u64(0));
        for (input, bits) in vectors.inputs.iter_mut().rev().enumerate() {
            for vector in 0..count {
                let bit = if are_all { vector as u64 >> input } else { random.next_u64() };
                *bits |= Bits::from(bit & 1) << vector;
            }
        }
        vectors
    }

    pub fn are_all(&self) -> bool {
        self.inputs.len() <= self.count.ilog2() as usize
    }
}

/// A clocked cell.
struct Follower {
    cell: usize,
    clock: usize,
    /// Half of each kink energy.
    links: Vec<(u32, f32)>,
}

/// Holds each vector at the inputs until the layout has settled.
pub(super) fn simulate(
    layout: &Layout,
    couplings: &Couplings,
    vectors: &Vectors,
    budget: &Budget,
) -> Result<Vec<Signature>> {
    let follower = |cell: usize| Follower {
        cell,
        clock: layout.cells[cell].clock,
        links: (couplings.0[cell].iter())
            .map(|link| (link.cell as u32, (link.energy / CLOCK_HIGH / 2.0) as f32))
            .collect(),
    };
    let clocked = (0..layout.cells.len()).filter(|&cell| layout.cells[cell].is_clocked());
    let mut followers: Vec<_> = clocked.map(follower).collect();
    followers.sort_by_key(|follower| layout.cells[follower.cell].rank());
    let most_cycles = flow::count_zones(layout, couplings) / CLOCKS + 8;
    let batch = |first: usize| {
        let mut batch = Batch::new(layout, &followers, vectors, first);
        let mut settle = |tolerance| match batch.settle(tolerance, most_cycles, budget)? {
            Some(cell) => Err(layout.error(cell, "never settles while the inputs are held")),
            None => Ok(batch.held.clone()),
        };
        let usual = settle(TOLERANCE)?;
        for tolerance in CHECKS {
            let again = settle(tolerance)?;
            let races = |&cell: &usize| {
                layout.cells[cell].role == Role::Output && usual[cell] != again[cell]
            };
            if let Some(cell) = (0..usual.len()).find(races) {
                return Err(layout.error(cell, "is an output whose value depends on a race").hint(
                    "it changes from one simulation to the next; shorten the zones of its gates",
                ));
            }
        }
        Ok(usual)
    };
    let batches = (0..vectors.count).into_par_iter().step_by(LANES).map(batch);
    let mut all = vec![Signature::default(); layout.cells.len()];
    for held in batches.collect::<Vec<_>>() {
        for (all, part) in all.iter_mut().zip(held?) {
            (all.ones, all.zeros) = (all.ones | part.ones, all.zeros | part.zeros);
        }
    }
    Ok(all)
}

/// The layout on a few vectors.
struct Batch<'a> {
    /// The vector in each lane.
    vectors: [usize; LANES],
    polarizations: Vec<Lanes>,
    /// What each cell held when it was last latched.
    held: Vec<Signature>,
    order: Vec<&'a Follower>,
    random: Xoshiro256PlusPlus,
}

impl<'a> Batch<'a> {
    fn new(layout: &Layout, followers: &'a [Follower], all: &Vectors, first: usize) -> Self {
        let vectors = array::from_fn(|lane| (first + lane) % all.count);
        let start = layout.cells.iter().map(|cell| match cell.role {
            Role::Input(port) => vectors.map(|at| (all.inputs[port] >> at & 1) as f32 * 2.0 - 1.0),
            Role::Fixed(polarization) => [polarization as f32; LANES],
            Role::Normal | Role::Output => [0.0; LANES],
        });
        let polarizations: Vec<Lanes> = start.collect();
        let held = polarizations.iter().map(|lanes| read(lanes, &vectors)).collect();
        let (order, random) = (followers.iter().collect(), Xoshiro256PlusPlus::seed_from_u64(0));
        Self { vectors, polarizations, held, order, random }
    }

    /// Runs until a clock cycle leaves the cells as the last one did, or else gives one that changed.
    fn settle(
        &mut self,
        tolerance: f32,
        most_cycles: usize,
        budget: &Budget,
    ) -> Result<Option<usize>> {
        let mut restless = None;
        for _ in 0..most_cycles {
            let before = self.held.clone();
            (0..CLOCKS).try_for_each(|clock| self.switch(clock, tolerance, budget))?;
            restless = before.iter().zip(&self.held).position(|(before, now)| before != now);
            if restless.is_none() {
                break;
            }
        }
        Ok(restless)
    }

    /// The edge on which `clock` latches its cells, and the opposite clock releases its own. Between
    /// edges all four clocks are level, and nothing moves.
    fn switch(&mut self, clock: usize, tolerance: f32, budget: &Budget) -> Result<()> {
        let half_edge = (0.5 / AMPLITUDE).asin();
        for step in 1..=STEPS_PER_EDGE {
            budget.poll()?;
            let phase = half_edge * (2.0 * step as f32 / STEPS_PER_EDGE as f32 - 1.0);
            let inverse_levels = array::from_fn(|other| {
                let wave = (phase + FRAC_PI_2 * (1.0 + clock as f32 - other as f32)).cos();
                let level = AMPLITUDE * (1.0 - CLOCK_LOW) * wave + (1.0 + CLOCK_LOW) / 2.0;
                level.clamp(CLOCK_LOW, 1.0).recip()
            });
            // Any fixed order would favour the signals that run with it.
            for last in 1..self.order.len() {
                let other = (u64::from(self.random.next_u32()) * (last as u64 + 1)) >> 32;
                self.order.swap(last, other as usize);
            }
            let mut sweep = || sweep(&self.order, &mut self.polarizations, &inverse_levels);
            (0..MOST_SWEEPS).any(|_| sweep() <= tolerance);
        }
        for &Follower { cell, .. } in self.order.iter().copied().filter(|own| own.clock == clock) {
            self.held[cell] = read(&self.polarizations[cell], &self.vectors);
        }
        Ok(())
    }
}

fn read(lanes: &Lanes, vectors: &[usize; LANES]) -> Signature {
    let above = |sign: f32| {
        let polarized = (0..LANES).filter(|&lane| sign * lanes[lane] > WEAKEST);
        polarized.fold(0, |bits, lane| bits | 1 << vectors[lane])
    };
    Signature { ones: above(1.0), zeros: above(-1.0) }
}

/// Lets each cell follow its neighbours, and returns the largest change.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn sweep(followers: &[&Follower], state: &mut [Lanes], inverse_levels: &[f32; CLOCKS]) -> f32 {
    /// Smaller polarizations would soon be subnormal floats, which are slow.
    const NOTHING: f32 = 1e-15;
    let mut moved = [0f32; LANES];
    for follower in followers {
        let mut field = [0.0; LANES];
        for &(other, energy) in &follower.links {
            let other = &state[other as usize];
            field = array::from_fn(|lane| field[lane] + energy * other[lane]);
        }
        let own = &mut state[follower.cell];
        for lane in 0..LANES {
            let x = field[lane] * inverse_levels[follower.clock];
            let x = if x.abs() < NOTHING { 0.0 } else { x };
            let polarization = x / (1.0 + x * x).sqrt();
            moved[lane] = moved[lane].max((polarization - own[lane]).abs());
            own[lane] = polarization;
        }
    }
    moved.into_iter().fold(0.0, f32::max)
}
