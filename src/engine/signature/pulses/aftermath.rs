//! Follows sets of upset latches through the later cycles: one set of each lane in each pass.
//!
//! The cycles go in stretches that double. Between them the sets that are left are packed anew, and
//! those of a lane that have become alike go on as one.

use hashbrown::DefaultHashBuilder;
use indexmap::IndexSet;
use smallvec::SmallVec;

use crate::{
    budget::Budget,
    diag::Result,
    engine::signature::{
        kernel::{LANES, Program, Word},
        machine::{Lanes, Machine},
    },
};

/// In rising order.
pub(super) type Latches = SmallVec<[u32; 4]>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Shown,
    Gone,
    /// It goes on as this set of its lane.
    Latent(u32),
}

/// The distinct sets of each lane.
pub(super) struct Sets(Vec<IndexSet<Latches, DefaultHashBuilder>>);

impl Default for Sets {
    fn default() -> Self {
        Self(vec![IndexSet::default(); LANES])
    }
}

impl Sets {
    /// The number of a set among those of its lane.
    pub fn add(&mut self, lane: usize, latches: &Latches) -> u32 {
        let own = &mut self.0[lane];
        own.get_index_of(latches).unwrap_or_else(|| own.insert_full(latches.clone()).0) as u32
    }

    fn passes(&self) -> usize {
        self.0.iter().map(IndexSet::len).max().unwrap_or(0)
    }

    /// The fate of each set of each lane, so many `cycles` on. `program` stores the next state, and
    /// then the outputs.
    pub fn follow(
        mut self,
        machine: &Machine,
        program: &Program,
        clean: &mut Lanes,
        cycles: u64,
        budget: &Budget,
    ) -> Result<Vec<Vec<Fate>>> {
        let all = |sets: &IndexSet<_, _>| (0..sets.len() as u32).map(Fate::Latent).collect();
        let mut fates: Vec<Vec<Fate>> = self.0.iter().map(all).collect();
        let mut done = 0;
        while done < cycles && self.passes() > 0 {
            let length = (done + 1).min(cycles - done);
            let later;
            (self, later) = self.stretch(machine, program, clean, length, budget)?;
            for (fates, later) in fates.iter_mut().zip(later) {
                for fate in fates {
                    if let Fate::Latent(set) = *fate {
                        *fate = later[set as usize];
                    }
                }
            }
            done += length;
        }
        Ok(fates)
    }

    fn stretch(
        &self,
        machine: &Machine,
        program: &Program,
        clean: &mut Lanes,
        cycles: u64,
        budget: &Budget,
    ) -> Result<(Self, Vec<Vec<Fate>>)> {
        let (latches, held) = (machine.ports.latches.len(), machine.ports.held());
        let (mut start, mut upset, mut right) = (Lanes::default(), Lanes::default(), Vec::new());
        start.resume(clean);
        budget.fit(
            cycles as f64 * (program.outputs() * size_of::<Word>()) as f64,
            "following the upsets",
        )?;
        for _ in 0..cycles {
            machine.run(program, clean);
            right.push(clean.outputs[held..].to_vec());
            clean.latch();
        }
        let (mut left, mut fates) = (Self::default(), vec![Vec::new(); LANES]);
        let mut differing = vec![Latches::new(); LANES];
        for pass in 0..self.passes() {
            upset.resume(&start);
            let sets = self
                .0
                .iter()
                .enumerate()
                .filter_map(|(lane, sets)| Some((lane, sets.get_index(pass)?)));
            for (lane, set) in sets.clone() {
                set.iter()
                    .for_each(|&latch| upset.held[latch as usize].0[lane / 64] ^= 1 << (lane % 64));
            }
            let mut shown = Word::ZERO;
            for right in &right {
                budget.poll()?;
                machine.run(program, &mut upset);
                shown = upset.outputs[held..]
                    .iter()
                    .zip(right)
                    .fold(shown, |all, (&a, &b)| all | (a ^ b));
                upset.latch();
            }
            for (latch, (&a, &b)) in upset.held.iter().zip(&clean.held).take(latches).enumerate() {
                ((a ^ b) & (shown ^ Word::filled(true)))
                    .for_each_lane(|lane| differing[lane].push(latch as u32));
            }
            for (lane, _) in sets {
                fates[lane].push(match &differing[lane] {
                    _ if shown.0[lane / 64] >> (lane % 64) & 1 == 1 => Fate::Shown,
                    set if set.is_empty() => Fate::Gone,
                    set => Fate::Latent(left.add(lane, set)),
                });
                differing[lane].clear();
            }
        }
        Ok((left, fates))
    }
}
