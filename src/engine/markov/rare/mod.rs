//! Rare faults: the part of a chain that a few of them can reach.
//!
//! With enough faults a machine can get anywhere, which makes its full chain huge. Here a run that
//! piles up more than some number of them is *lost*. An answer stands only if the lost runs provably
//! cannot change it. For the long run, that takes a machine that recovers from any state, or that
//! can fail in any.

mod faults;
mod frailty;
mod reset_word;

use faults::Faults;
use reset_word::Recovery;

use super::{
    chain::Chain,
    machine::Machine,
    matrix::{Rows, Transitions, row},
    solve::{self, transient},
    step::{Step, Stepper},
    weight::Weight,
};
use crate::{diag::Result, engine::Moment, logic::Lit};

/// The relative error that the lost runs may account for.
const TOLERANCE: f64 = 1e-9;
/// A machine with no more latches than this has a small chain anyway.
const FEW_LATCHES: usize = 8;
/// The most faults that may be expected in a cycle.
const MOST_FAULTS: f64 = 0.01;
/// A float below this may have lost terms to underflow.
const TINY: f64 = 1e-290;
/// After so many times the cycles of a recovery, nothing that a float can hold is left of the start.
const RECOVERIES_TO_FORGET: f64 = 750.0;

/// A way to answer questions about one step of a machine, if its faults are rare enough.
pub(super) struct Rare<'a> {
    machine: &'a Machine<'a>,
    step: Step,
    faults: Faults,
    recovery: Option<Recovery>,
}

/// The chain that some number of faults can reach.
struct Part<W> {
    chain: Chain<W>,
    /// For each state, the probability that the run is lost in it.
    lost: Vec<W>,
    start: usize,
    home: usize,
}

impl<'a> Rare<'a> {
    /// `None` if the full chain is the only way, or the better one.
    pub fn new<W: Weight>(machine: &'a Machine<'a>, step: &Step) -> Result<Option<Self>> {
        if W::EXACT || machine.latches.len() <= FEW_LATCHES {
            return Ok(None);
        }
        let step = step.trimmed();
        let faults = Faults::of(machine.model, &step);
        if faults.rate() == 0.0 || faults.calm < 1.0 - MOST_FAULTS || faults.highest_order == 0 {
            return Ok(None);
        }
        let recovery = reset_word::find(machine.model, &step, machine.budget)?;
        Ok(Some(Self { machine, step, faults, recovery }))
    }

    /// The expected cycles up to the first mark, which is that one of `bits` is 1.
    pub fn lifetime<W: Weight>(&self, bits: &[Lit]) -> Result<Option<W>> {
        let frailty = frailty::odds(self.machine.model, bits);
        if frailty.is_none() && self.recovery.is_none() {
            return Ok(None);
        }
        let longest =
            frailty.map_or(f64::INFINITY, |odds| 1.0 / (self.faults.calm * odds.min(1.0)));
        self.deepen(|part: &Part<W>| {
            let cycles = self.totals(part, &vec![W::one(); part.lost.len()])?;
            let Some((cycles, losses)) = cycles.zip(self.totals(part, &part.lost)?) else {
                return Ok((W::zero(), f64::INFINITY));
            };
            // A lost run lasts no longer than it takes to get home, and to fail from there.
            let (loss, away) = (|state: usize| losses[state].float(), self.away());
            let afterwards = (away + cycles[part.home].float()) / (1.0 - loss(part.home)).max(0.0);
            let own = cycles[part.start].clone();
            Ok((own.clone(), loss(part.start) * afterwards.min(longest) / own.float()))
        })
    }

    /// The probability that no mark is raised in so many `cycles`, and that one is.
    pub fn survival<W: Weight>(&self, cycles: u64) -> Result<Option<[W; 2]>> {
        let budget = self.machine.budget;
        self.deepen(|part @ Part::<W> { chain, lost, start, .. }| {
            let ends = Vec::from_iter(part.exits());
            let both =
                transient::survival(&chain.transitions, true, &ends, *start, cycles, budget)?;
            let [lasts, fails] = both.each_ref().map(W::float);
            let losses = if lasts > TINY {
                let undying = redirected(&chain.transitions, &chain.marks[0], *start);
                transient::survival(&undying, true, lost, *start, cycles, budget)?[1].float()
            } else {
                self.totals(part, lost)?.map_or(1.0, |losses| losses[*start].float())
            };
            // A lost run that is soon home again lasts hardly longer than any other.
            let is_brief = self.away() * self.faults.rate() < 1.0;
            Ok((both, losses / if is_brief { fails } else { fails.min(lasts) }))
        })
    }

    /// The probability of each mark of a step that always goes on.
    pub fn averages<W: Weight>(&self, at: Moment) -> Result<Option<Vec<W>>> {
        let away = self.away();
        if self.recovery.is_none()
            || matches!(at, Moment::Cycle(cycle) if (cycle as f64) < RECOVERIES_TO_FORGET * away)
        {
            return Ok(None);
        }
        self.deepen(|Part::<W> { chain, lost, home, .. }| {
            let transitions = redirected(&chain.transitions, lost, *home);
            let shares = solve::long_run(&transitions, self.machine.budget)?;
            let averages = Vec::from_iter(chain.marks.iter().map(|mark| W::dot(&shares, mark)));
            let astray = W::dot(&shares, lost).float() * (1.0 + away);
            let open = averages.iter().zip(&self.step.marks).filter(|(_, bit)| !bit.is_constant());
            let least = open.map(|(average, _)| average.float()).fold(1.0, f64::min);
            Ok((averages, 2.0 * astray / least))
        })
    }

    /// A bound on the expected cycles that a lost run takes to get home.
    fn away(&self) -> f64 {
        self.recovery.map_or(f64::INFINITY, |recovery| recovery.cycles)
    }

    fn totals<W: Weight>(&self, part: &Part<W>, gains: &[W]) -> Result<Option<Vec<W>>> {
        let exits = Vec::from_iter(part.exits());
        solve::totals(&part.chain.transitions, &exits, gains, self.machine.budget)
    }

    /// Allows one fault more each time, until `solve` gives its answer with a small enough doubt.
    fn deepen<W: Weight, T>(
        &self,
        solve: impl Fn(&Part<W>) -> Result<(T, f64)>,
    ) -> Result<Option<T>> {
        let home = self.recovery.map_or(self.machine.reset(), |recovery| recovery.home);
        // The number of states that each number of faults can reach.
        let (mut layers, mut steps) = (Vec::new(), Vec::new());
        let mut states = Vec::new();
        for order in 0..=self.faults.highest_order {
            steps.push(self.faults.limit(self.machine.model, &self.step, order));
            let (mut explorer, start) = self.machine.explorer::<W>(&steps[0].1)?;
            explorer.number(&[&states])?;
            let home = explorer.number(&[&[home]])?[0][0] as usize;
            for (layer, (model, step)) in steps.iter().rev().enumerate() {
                let mut stepper = Stepper::new(model, step.clone(), self.machine.budget)?;
                match layers.get(layer) {
                    Some(&end) => explorer.step_until(&mut stepper, end)?,
                    None => explorer.explore(&mut stepper, u64::MAX)?,
                }
            }
            let mut chain = explorer.finish();
            layers.push(chain.states.len());
            states.clone_from(&chain.states);
            if order > 0 {
                let lost = chain.marks.pop().unwrap_or_default();
                let (answer, doubt) = solve(&Part { chain, lost, start, home })?;
                let best_hope =
                    (self.faults.rate() / 4.0).powi((self.faults.highest_order - order) as i32);
                if doubt <= TOLERANCE {
                    return Ok(Some(answer));
                } else if doubt.min(1.0) * best_hope > TOLERANCE {
                    break;
                }
            }
        }
        Ok(None)
    }
}

impl<W: Weight> Part<W> {
    /// For each state, the probability that the run ends in it: by the first mark, or lost.
    fn exits(&self) -> impl Iterator<Item = W> {
        self.chain.marks[0].iter().zip(&self.lost).map(|(mark, lost)| mark.clone() + lost.clone())
    }
}

/// The chain in which the runs that would end by `exits` go to the state `target`.
fn redirected<W: Weight>(
    transitions: &Transitions<W>,
    exits: &[W],
    target: usize,
) -> Transitions<W> {
    let mut rows = Rows::default();
    for (state, exit) in exits.iter().enumerate() {
        let entries = row(transitions, state).chain((!exit.is_zero()).then_some((target, exit)));
        rows.push(entries.map(|(next, weight)| (next as u32, weight.clone())));
    }
    rows.finish(exits.len())
}
