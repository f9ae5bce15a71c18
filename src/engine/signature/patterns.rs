//! Some bits in each run: their values, their joint distribution, and that of the latches.

use bitvec::vec::BitVec;
use hashbrown::HashMap;
use rayon::prelude::*;

use super::{
    check_length,
    crew::{Batch, Load, total},
    damage,
    interval::{coarseness, proportion},
    kernel::{LANES, Program, Simd, Word},
    long_run::Course,
    machine::{Lanes, Machine, Timing},
    ports::Ports,
    rounds::{Experiment, Job},
    signals::Census,
};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    engine::{Answer, Model, Moment, Sampling},
    logic::Lit,
    num::Number,
};

/// The most bits in the index of a table.
const MOST_BITS: usize = 30;
/// Adaptive sampling lists at most 2 to this power of states.
const STATE_BITS: usize = 20;
/// The share of the long run that may be missing from a list of states without a note.
const MISSING_SHARE: f64 = 0.01;

/// Reads some bits in each lane.
struct Reader<'a> {
    machine: Machine<'a>,
    probe: Program,
    timing: Timing,
    /// Whether that time stands for the long run.
    is_settled: bool,
}

/// The lanes take the patterns of the given inputs in turn, so each row has as many samples.
struct Joint<'a>(Reader<'a>);

struct States<'a>(Reader<'a>);

/// Fails unless a table with so many bits in its index fits.
pub(super) fn check_table(bits: usize, budget: &Budget) -> Result<()> {
    let what = format!("a table of 2^{bits} probabilities");
    budget.fit((bits as f64).exp2() * (size_of::<Number>() + 24) as f64, &what)?;
    if bits > MOST_BITS {
        return Err(Error::limit(format!("{what} is past the limit of 2^{MOST_BITS}")));
    }
    Ok(())
}

pub(super) fn joint(
    model: &Model,
    given: &[Lit],
    bits: &[Lit],
    at: Moment,
    job: &Job,
) -> Result<Answer> {
    let joint = Joint(Reader::new(model, given, &[given, bits].concat(), at, job)?);
    let answer = job.measure(&joint)?;
    joint.0.allow_for_damage(answer, bits, job)
}

pub(super) fn states(model: &Model, job: &Job) -> Result<Answer> {
    let latches: Vec<Lit> = model.latches.iter().map(|latch| latch.now).collect();
    let listed = job.sampling.samples.map_or((STATE_BITS as f64).exp2(), |samples| samples as f64);
    let bytes = (2 * size_of::<Number>() + 64 + latches.len() / 2) as f64;
    job.budget.fit(listed.min((latches.len() as f64).exp2()) * bytes, "the list of states")?;
    let states = States(Reader::new(model, &[], &latches, Moment::LongRun, job)?);
    let answer = job.measure(&states)?;
    // Good and Turing: the states never seen weigh about as much as those seen once.
    let seen_once = |share: &&Number| share.value() * (share.samples() as f64) < 1.5;
    let missing: f64 = answer.values.iter().filter(seen_once).map(Number::value).sum();
    if missing > MISSING_SHARE {
        let percent = 100.0 * missing;
        job.budget
            .note(&format!("states never sampled make up about {percent:.0}% of the long run"));
    }
    states.0.allow_for_damage(answer, &latches, job)
}

/// For each of `bits`, its value in so many `words` of 64 runs, each at a moment of its long run.
pub(crate) fn runs(
    model: &Model,
    bits: &[Lit],
    words: usize,
    sampling: &Sampling,
    budget: &Budget,
) -> Result<Vec<Vec<u64>>> {
    const WIDTH: usize = 4;
    budget.fit(16.0 * words as f64 * bits.len() as f64, "the signatures")?;
    let job = Job { sampling, budget, simd: Simd::chosen()? };
    let reader = Reader::new(model, &[], bits, Moment::LongRun, &job)?;
    check_length(reader.load(0.0).cost)?;
    let read = |index: usize| {
        let (first_word, mut lanes) = ((index * WIDTH) as u64, Lanes::default());
        let batch = Batch { stream: job.stream(), first_word, width: WIDTH, lanes: WIDTH * LANES };
        budget.poll()?;
        reader.read(&mut lanes, batch, budget).map(|()| lanes.outputs)
    };
    let batches = (0..words.div_ceil(WIDTH * LANES / 64)).into_par_iter().map(read);
    let batches: Vec<Vec<Word>> = batches.collect::<Result<_>>()?;
    let row = |bit: usize| {
        let own = batches.iter().flat_map(|outputs| &outputs[bit * WIDTH..][..WIDTH]);
        own.flat_map(|word| word.0).take(words).collect()
    };
    Ok((0..bits.len()).map(row).collect())
}

/// For each lane, the number that `rows` spell, the first row being the most significant bit.
pub(super) fn spell(rows: &[Word], width: usize) -> Vec<u32> {
    let mut numbers = vec![0; width * LANES];
    for row in rows.chunks(width) {
        let parts = row.iter().flat_map(|word| word.0);
        let halves = parts.flat_map(|part| [part as u32, (part >> 32) as u32]);
        for (numbers, half) in numbers.as_chunks_mut::<32>().0.iter_mut().zip(halves) {
            for (lane, number) in numbers.iter_mut().enumerate() {
                *number = *number << 1 | u32::from(half & 1 << lane != 0);
            }
        }
    }
    numbers
}

impl<'a> Reader<'a> {
    fn new(model: &'a Model, given: &[Lit], bits: &[Lit], at: Moment, job: &Job) -> Result<Self> {
        let ports = Ports::new(model, bits.iter().copied(), given);
        let machine = Machine::new(model, ports, false, job.simd);
        let Course { timing, drifts, .. } = Course::to(at, &machine, bits, job)?.noted(job);
        let is_settled = at == Moment::LongRun && !drifts;
        Ok(Self { probe: machine.program(bits, &[]), machine, timing, is_settled })
    }

    fn allow_for_damage(self, mut answer: Answer, bits: &[Lit], job: &Job) -> Result<Answer> {
        if self.is_settled && !self.machine.ports.latches.is_empty() {
            let census = Census::new(self.machine, bits, self.timing);
            damage::allow_for_any(&mut answer.values, &census, job)?;
        }
        Ok(answer)
    }

    /// With so many operations for each lane's tally.
    fn load(&self, tally: f64) -> Load {
        let load = self.machine.load(self.timing, &self.probe);
        let per_lane = tally + self.probe.outputs() as f64 / 4.0;
        Load { cost: load.cost + LANES as f64 * per_lane, ..load }
    }

    fn read(&self, lanes: &mut Lanes, batch: Batch, budget: &Budget) -> Result<()> {
        self.machine.start(lanes, batch);
        let given = lanes.held.rchunks_mut(batch.width).take(self.machine.ports.given.len());
        for (bit, row) in given.enumerate() {
            let within = (0..64).fold(0, |part, lane| part | (lane >> bit & 1) << lane);
            let parts = row.iter_mut().flat_map(|word| &mut word.0);
            for (part, lane) in parts.zip((batch.first_lane()..).step_by(64)) {
                *part = within | (lane >> bit & 1).wrapping_neg();
            }
        }
        self.machine.advance(lanes, self.timing, budget)?;
        self.machine.run(&self.probe, lanes);
        Ok(())
    }
}

impl Joint<'_> {
    fn cells(&self) -> usize {
        1 << self.0.probe.outputs()
    }

    fn columns(&self) -> usize {
        self.cells() >> self.0.machine.ports.given.len()
    }
}

impl Experiment for Joint<'_> {
    type Worker = (Lanes, Vec<u64>);

    fn load(&self) -> Load {
        self.0.load(2.0)
    }

    fn sample(&self, worker: &mut Self::Worker, batch: Batch, budget: &Budget) -> Result<()> {
        let (lanes, counts) = worker;
        self.0.read(lanes, batch, budget)?;
        counts.resize(self.cells(), 0);
        let cells = spell(&lanes.outputs, batch.width);
        cells[..batch.lanes].iter().for_each(|&cell| counts[cell as usize] += 1);
        Ok(())
    }

    fn answer(&self, workers: &[Self::Worker], _: u64) -> Answer {
        let counts = total(self.cells(), workers.iter().map(|worker| worker.1.iter().copied()));
        let rows = counts.chunks(self.columns()).flat_map(|row| {
            let samples = row.iter().sum();
            row.iter().map(move |&count| proportion(count, samples).into())
        });
        rows.collect::<Vec<Number>>().into()
    }

    fn coarseness(&self, values: &[Number]) -> f64 {
        coarseness(values)
    }

    fn lanes_per_sample(&self) -> u64 {
        1 << self.0.machine.ports.given.len()
    }
}

impl Experiment for States<'_> {
    /// States are packed 32 latches to a number.
    type Worker = (Lanes, HashMap<Vec<u32>, u64>);

    fn load(&self) -> Load {
        self.0.load(30.0)
    }

    fn sample(&self, worker: &mut Self::Worker, batch: Batch, budget: &Budget) -> Result<()> {
        let (lanes, counts) = worker;
        self.0.read(lanes, batch, budget)?;
        let pieces: Vec<Vec<u32>> =
            lanes.outputs.chunks(32 * batch.width).map(|rows| spell(rows, batch.width)).collect();
        let mut state = Vec::new();
        for lane in 0..batch.lanes {
            state.clear();
            state.extend(pieces.iter().map(|piece| piece[lane]));
            *counts.entry_ref(&state[..]).or_default() += 1;
        }
        Ok(())
    }

    fn answer(&self, workers: &[Self::Worker], lanes: u64) -> Answer {
        let mut seen: Vec<_> = workers.iter().flat_map(|worker| &worker.1).collect();
        seen.sort_unstable();
        let latches = self.0.probe.outputs();
        let entry = |same: &[(&Vec<u32>, &u64)]| {
            let bit = |latch: usize| {
                let last_of_piece = (latch | 31).min(latches - 1);
                same[0].0[latch / 32] >> (last_of_piece - latch) & 1 == 1
            };
            let share = proportion(same.iter().map(|(_, count)| **count).sum(), lanes);
            (Number::from(share), (0..latches).map(bit).collect::<BitVec>())
        };
        let (values, states) = seen.chunk_by(|a, b| a.0 == b.0).map(entry).unzip();
        Answer { values, states }
    }

    fn coarseness(&self, values: &[Number]) -> f64 {
        coarseness(values)
    }

    fn most_samples(&self) -> u64 {
        if self.0.probe.outputs() > STATE_BITS { 1 << STATE_BITS } else { 1 << 30 }
    }
}
