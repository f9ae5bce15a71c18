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
    engine::{
        Exposure,
        signature::{
            kernel::{LANES, Program, Word},
            machine::{Lanes, Machine},
            observe::nested::{Acquitter, Errors},
        },
    },
};

/// Without a number of frames, upsets are followed through about so many gates, within these cycles.
const GATES_FOLLOWED: usize = 4_000_000;
const HORIZONS: (usize, usize) = (64, 4096);
/// Before this cycle, most errors are cheaper to follow than to prove harmless.
const FIRST_PROOF: u64 = 3;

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

    /// The lanes that have a set in a pass, each with that set.
    fn pass(&self, pass: usize) -> impl Iterator<Item = (usize, &Latches)> {
        self.0
            .iter()
            .enumerate()
            .filter_map(move |(lane, sets)| Some((lane, sets.get_index(pass)?)))
    }

    /// The sets that are left after each pass ended with these lanes `shown` and these `errors`, and
    /// the fate of each set of each lane.
    fn repack(&self, shown: &[Word], errors: &[Errors]) -> (Self, Vec<Vec<Fate>>) {
        let (mut left, mut fates) = (Self::default(), vec![Vec::new(); LANES]);
        let mut differing = vec![Latches::new(); LANES];
        for (pass, (shown, errors)) in shown.iter().zip(errors).enumerate() {
            for &(latch, lanes) in errors {
                lanes.for_each_lane(|lane| differing[lane].push(latch));
            }
            for (lane, _) in self.pass(pass) {
                fates[lane].push(match &differing[lane] {
                    _ if shown.0[lane / 64] >> (lane % 64) & 1 == 1 => Fate::Shown,
                    set if set.is_empty() => Fate::Gone,
                    set => Fate::Latent(left.add(lane, set)),
                });
                differing[lane].clear();
            }
        }
        (left, fates)
    }
}

/// The cycles after that of the strike.
pub(super) struct Aftermath {
    pub cycles: u64,
    /// Stores the next state, and then the outputs.
    program: Program,
    /// Without a number of frames, an error that is proved never to show is gone.
    acquitter: Option<Acquitter>,
}

impl Aftermath {
    pub fn new(machine: &Machine, Exposure { watch, stages, .. }: &Exposure) -> Self {
        let usual = (GATES_FOLLOWED / stages.len().max(1)).clamp(HORIZONS.0, HORIZONS.1);
        let acquits = watch.frames.is_none() && !machine.ports.latches.is_empty();
        Self {
            cycles: watch.frames.unwrap_or(usual as u64) - 1,
            program: machine.program(&[&machine.ports.next()[..], &watch.outputs].concat(), &[]),
            acquitter: acquits.then(|| Acquitter::new(machine, &watch.outputs)),
        }
    }

    pub fn bytes(&self) -> f64 {
        self.acquitter.as_ref().map_or(0.0, Acquitter::bytes)
    }

    /// The fate of each set of each lane.
    pub fn follow(
        &self,
        mut sets: Sets,
        machine: &Machine,
        clean: &mut Lanes,
        budget: &Budget,
    ) -> Result<Vec<Vec<Fate>>> {
        let all = |sets: &IndexSet<_, _>| (0..sets.len() as u32).map(Fate::Latent).collect();
        let mut fates: Vec<Vec<Fate>> = sets.0.iter().map(all).collect();
        let mut done = 0;
        while done < self.cycles && sets.passes() > 0 {
            let length = (done + 1).min(self.cycles - done);
            let (shown, mut errors) = self.stretch(&sets, machine, clean, length, budget)?;
            done += length;
            if let Some(acquitter) = self.acquitter.as_ref().filter(|_| done >= FIRST_PROOF) {
                acquitter.acquit(&clean.held[..machine.ports.held()], &mut errors, budget)?;
            }
            let later;
            (sets, later) = sets.repack(&shown, &errors);
            for (fates, later) in fates.iter_mut().zip(later) {
                for fate in fates {
                    if let Fate::Latent(set) = *fate {
                        *fate = later[set as usize];
                    }
                }
            }
        }
        Ok(fates)
    }

    /// For each pass, the lanes that show within so many `cycles`, and the errors in the others.
    fn stretch(
        &self,
        sets: &Sets,
        machine: &Machine,
        clean: &mut Lanes,
        cycles: u64,
        budget: &Budget,
    ) -> Result<(Vec<Word>, Vec<Errors>)> {
        let (program, held) = (&self.program, machine.ports.held());
        let (mut start, mut upset, mut right) = (Lanes::default(), Lanes::default(), Vec::new());
        start.resume(clean);
        let rows = cycles as usize * (program.outputs() - held) + 2 * sets.passes() * held;
        budget.fit((rows * size_of::<Word>()) as f64, "following the upsets")?;
        for _ in 0..cycles {
            budget.poll()?;
            machine.run(program, clean);
            right.push(clean.outputs[held..].to_vec());
            clean.latch();
        }
        let pass = |pass: usize| {
            upset.resume(&start);
            for (lane, set) in sets.pass(pass) {
                set.iter()
                    .for_each(|&latch| upset.held[latch as usize].0[lane / 64] ^= 1 << (lane % 64));
            }
            let mut shown = Word::ZERO;
            for right in &right {
                budget.poll()?;
                machine.run(program, &mut upset);
                let outputs = upset.outputs[held..].iter().zip(right);
                shown = outputs.fold(shown, |all, (&a, &b)| all | (a ^ b));
                upset.latch();
            }
            let unseen = shown ^ Word::filled(true);
            let rows = upset.held[..held].iter().zip(&clean.held).map(|(&a, &b)| (a ^ b) & unseen);
            Ok((shown, (0..).zip(rows).filter(|row| row.1 != Word::ZERO).collect::<Errors>()))
        };
        (0..sets.passes()).map(pass).collect()
    }
}
