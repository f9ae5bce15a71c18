//! Clocks a batch of lanes from reset.

use super::{
    crew::{Batch, Load},
    draws::{Draws, Strikes},
    kernel::{Counter, Frame, LANES, Network, Program, Simd, Word},
    player::Player,
    ports::Ports,
    random::{Counts, Purpose, below},
};
use crate::{budget::Budget, diag::Result, engine::Model, logic::Lit};

/// The bytes of live rows that a core's second-level cache is trusted to hold.
const CACHE: f64 = 1024.0 * 1024.0;
/// Rows share the decoding of an operation over at least and at most so many words.
const NARROWEST: usize = 4;
const WIDEST: usize = 16;
/// The operations that a cycle costs besides its program.
const CYCLE_COST: f64 = 8.0;

/// A cone of a model, ready to run.
pub(super) struct Machine<'a> {
    pub model: &'a Model,
    pub ports: Ports,
    pub simd: Simd,
    draws: Draws,
    /// The operations to draw or look up the inputs of one word.
    input_cost: f64,
    player: Option<Player<'a>>,
    /// Computes the next value of each held port.
    step: Program,
}

/// When a lane is looked at: after `wait` cycles, and then some random delays below `span`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Timing {
    pub wait: u64,
    /// A power of two.
    pub span: u64,
    /// How many uniform delays add up. Averaging over a period up to the span leaves an error of at
    /// most twice 0.22 to this power.
    pub delays: u64,
    /// If above 1, a lane first runs through so many cycles, and on to any one of them again.
    pub period: u64,
}

/// A batch under way.
#[derive(Default)]
pub(super) struct Lanes {
    pub batch: Batch,
    pub valid: Vec<Word>,
    /// A row for each held port.
    pub held: Vec<Word>,
    /// A row for each output of the last program.
    pub outputs: Vec<Word>,
    /// The sums of all runs so far.
    pub counters: Vec<Counter>,
    slots: Vec<Word>,
    played: Vec<Word>,
    strikes: Strikes,
    cycle: u64,
}

impl Timing {
    pub fn after(wait: u64) -> Self {
        Self::spread(wait, 1)
    }

    pub fn spread(wait: u64, span: u64) -> Self {
        Self { wait, span, delays: 3, period: 0 }
    }

    /// The cycles that are simulated to get there.
    pub fn cycles(self) -> f64 {
        self.wait as f64 + self.delays as f64 * (self.span - 1) as f64 + 2.5 * self.period as f64
    }
}

impl<'a> Machine<'a> {
    pub fn new(model: &'a Model, ports: Ports, plan_noise: bool, simd: Simd) -> Self {
        let (draws, player) = (Draws::new(model, &ports, plan_noise), Player::new(model, &ports));
        let input_cost = draws.cost() + player.as_ref().map_or(0.0, Player::cost);
        let mut machine =
            Self { model, ports, simd, draws, input_cost, player, step: Program::default() };
        if !machine.ports.latches.is_empty() {
            machine.step = machine.program(&machine.ports.next(), &[]);
        }
        machine
    }

    /// A program that stores `outputs` and counts `counted`.
    pub fn program(&self, outputs: &[Lit], counted: &[Lit]) -> Program {
        let (logic, ports) = match &self.player {
            Some(player) => (&player.logic, &player.ports),
            None => (&self.model.logic, &self.ports),
        };
        let network = Network::cover(logic, ports, &[outputs, counted].concat(), &[]);
        Program::compact(&network, self.ports.held()..self.ports.count, outputs, counted)
    }

    /// What it takes to reach `timing`, and to run `program` there.
    pub fn load(&self, timing: Timing, program: &Program) -> Load {
        let slots = program.slots().max(self.step.slots());
        let rows = slots + program.outputs() + 3 * self.ports.held() + self.ports.played.len();
        let bytes = (rows * size_of::<Word>()) as f64 + self.draws.bytes_per_word();
        let fitting = (CACHE / (slots * size_of::<Word>()) as f64) as usize;
        let width = 1 << fitting.clamp(NARROWEST, WIDEST).ilog2();
        Load { cost: timing.cycles() * self.cycle_cost() + self.cost(program), bytes, width }
    }

    /// The operations to clock one word.
    pub fn cycle_cost(&self) -> f64 {
        self.cost(&self.step)
    }

    /// The operations to run a program on one word.
    pub fn cost(&self, program: &Program) -> f64 {
        program.operations() as f64 + self.input_cost + CYCLE_COST
    }

    /// Puts the latches at reset, and the given inputs at 0.
    pub fn start(&self, lanes: &mut Lanes, batch: Batch) {
        (lanes.batch, lanes.cycle) = (batch, 0);
        lanes.valid.clear();
        let word = |index: usize| Word::first(batch.lanes.saturating_sub(index * LANES));
        lanes.valid.extend((0..batch.width).map(word));
        lanes.held.clear();
        for latch in &self.ports.latches {
            lanes.held.extend(std::iter::repeat_n(Word::filled(latch.reset), batch.width));
        }
        lanes.held.resize(self.ports.held() * batch.width, Word::ZERO);
    }

    /// Gives each lane a number of noise strikes from `counts`, in the first `cycles` cycles.
    pub fn plan(&self, lanes: &mut Lanes, counts: &Counts, cycles: u64) {
        self.draws.plan(counts, cycles, lanes.batch, &mut lanes.strikes);
    }

    /// Clocks each lane on to its own time. A delay is made bit by bit: all lanes run 2^k cycles,
    /// and a random half of them go back to where they were.
    pub fn advance(&self, lanes: &mut Lanes, timing: Timing, budget: &Budget) -> Result<()> {
        let Batch { stream, first_word, width, .. } = lanes.batch;
        if timing.period > 1 {
            self.clock(lanes, timing.period, budget)?;
            let phases = stream.part(Purpose::Phases);
            let phase = |lane: usize| {
                below(timing.period, phases.at(first_word * LANES as u64 + lane as u64)).0
            };
            for bit in 0..=(timing.period - 1).ilog2() {
                let mut paused = vec![Word::ZERO; width];
                (0..width * LANES)
                    .filter(|&lane| phase(lane) >> bit & 1 == 0)
                    .for_each(|lane| Word::set(&mut paused, lane));
                self.clock_some(lanes, 1 << bit, &paused, budget)?;
            }
        }
        self.clock(lanes, timing.wait, budget)?;
        for bit in (0..timing.delays).flat_map(|_| 0..timing.span.ilog2()) {
            let pauses = stream.part(Purpose::Pauses).fork(lanes.cycle);
            let paused: Vec<Word> = (first_word..).take(width).map(|i| pauses.vector(i)).collect();
            self.clock_some(lanes, 1 << bit, &paused, budget)?;
        }
        Ok(())
    }

    fn clock_some(
        &self,
        lanes: &mut Lanes,
        cycles: u64,
        paused: &[Word],
        budget: &Budget,
    ) -> Result<()> {
        let before = lanes.held.clone();
        self.clock(lanes, cycles, budget)?;
        for ((now, before), &paused) in lanes.held.iter_mut().zip(before).zip(paused.iter().cycle())
        {
            *now = *now ^ ((*now ^ before) & paused);
        }
        Ok(())
    }

    fn clock(&self, lanes: &mut Lanes, cycles: u64, budget: &Budget) -> Result<()> {
        for cycle in 0..cycles {
            if cycle % 16 == 0 {
                budget.poll()?;
            }
            self.run(&self.step, lanes);
            lanes.latch();
        }
        Ok(())
    }

    /// Runs one cycle of a program, with new draws. The held ports keep their values.
    pub fn run(&self, program: &Program, lanes: &mut Lanes) {
        let mut slots = std::mem::take(&mut lanes.slots);
        slots.resize(slots.len().max(program.slots() * lanes.batch.width), Word::ZERO);
        self.run_in(program, lanes, &mut slots);
        lanes.slots = slots;
    }

    /// Puts into `rows` what a program would store in the next cycle, which is still to come.
    pub fn preview(&self, program: &Program, lanes: &mut Lanes, rows: &mut Vec<Word>) {
        std::mem::swap(&mut lanes.outputs, rows);
        self.run(program, lanes);
        std::mem::swap(&mut lanes.outputs, rows);
        lanes.cycle -= 1;
    }

    /// As [`Self::run`], in slots that the caller wants to read.
    pub fn run_in(&self, program: &Program, lanes: &mut Lanes, slots: &mut [Word]) {
        let Lanes { batch, valid, held, outputs, counters, played, strikes, cycle, .. } = lanes;
        outputs.resize(program.outputs() * batch.width, Word::ZERO);
        counters.resize(counters.len().max(program.counters()), Counter::default());
        let drawn = self.draws.draw(*batch, *cycle, strikes);
        if let Some(player) = self.player.as_ref().filter(|_| program.plays()) {
            player.play(held, valid, played);
        }
        program.run(self.simd, Frame { valid, held, drawn, played, slots, outputs, counters });
        *cycle += 1;
    }
}

impl Lanes {
    /// Goes on from where `other` is, with the same draws to come.
    pub fn resume(&mut self, other: &Self) {
        (self.batch, self.cycle) = (other.batch, other.cycle);
        self.valid.clone_from(&other.valid);
        self.held.clone_from(&other.held);
    }

    /// Makes the outputs of the last program the values of the held ports.
    pub fn latch(&mut self) {
        std::mem::swap(&mut self.held, &mut self.outputs);
    }
}
