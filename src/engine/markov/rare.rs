//! Rare faults: the part of a chain that a few of them can reach.
//!
//! With enough faults a machine can get anywhere, which makes its full chain huge. Here a run that
//! piles up more than some number of them is *lost*. An answer stands only if the lost runs provably
//! cannot change it, which takes a machine that recovers from any state.

use std::sync::Arc;

use super::{
    chain::Chain,
    machine::Machine,
    matrix::{Rows, Transitions, row},
    reset_word::{self, Recovery},
    solve::{self, transient},
    step::{Step, Stepper},
    weight::Weight,
};
use crate::{
    diag::Result,
    engine::{Draw, Law, Model, Moment, Outcome, Role},
};

/// The relative error that the lost runs may account for.
const TOLERANCE: f64 = 1e-9;
/// A machine with no more latches than this has a small chain anyway.
const FEW_LATCHES: usize = 8;
/// The most faults that may be expected in a cycle.
const MOST_FAULTS: f64 = 0.01;
const HIGHEST_ORDER: usize = 5;
/// The most combinations of faults in one cycle, times the input patterns up to a limit, past which
/// diagrams take those in their stride.
const MOST_CASES: f64 = 2.5e6;
const MOST_PATTERNS: f64 = 128.0;
/// No combination may be rarer, so that floats can hold the weights.
const TINY: f64 = 1e-290;
/// After so many times the cycles of a recovery, nothing that a float can hold is left of the start.
const RECOVERIES_TO_FORGET: f64 = 750.0;

/// A way to answer questions about one step of a machine, if its faults are rare enough.
pub(super) struct Rare<'a> {
    machine: &'a Machine<'a>,
    step: Step,
    recovery: Recovery,
    /// The odds of each outcome of each noise draw against its quiet one, and where its bits are
    /// among those of all noise.
    faults: Vec<Vec<(f64, Vec<usize>)>>,
    /// The probability of a cycle without faults.
    calm: f64,
    highest_order: usize,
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
        let (mut faults, mut calm, mut first) = (Vec::new(), 1.0, 0);
        let draws = step.draws.iter().map(|&(draw, _)| &machine.model.draws[draw]);
        let inputs = draws.clone().filter(|draw| draw.role == Role::Stimulus);
        let patterns: f64 =
            inputs.map(|draw| draw.law.outcomes.len() as f64 + 1.0).product::<f64>().max(4.0);
        for Draw { law, .. } in draws.filter(|draw| draw.role == Role::Noise) {
            let quiet = law.quiet.value();
            let fault = |Outcome { weight, ones }: &Outcome| {
                (weight.value() / quiet, ones.iter().map(|one| first + one).collect())
            };
            faults.push(Vec::from_iter(law.outcomes.iter().map(fault)));
            (calm, first) = (calm * quiet, first + law.width);
        }
        let rarest = faults.iter().flatten().map(|&(odds, _)| odds).fold(1.0, f64::min);
        let counts = by_order(faults.iter().map(|draw| draw.len() as f64), HIGHEST_ORDER);
        let is_feasible = |&order: &usize| {
            counts[order] * patterns.min(MOST_PATTERNS) <= MOST_CASES
                && rarest.powi(order as i32 + 1) > TINY
        };
        let highest_order = (1..=HIGHEST_ORDER).take_while(is_feasible).count();
        if faults.is_empty() || calm < 1.0 - MOST_FAULTS || highest_order == 0 {
            return Ok(None);
        }
        let recovery = reset_word::find(machine.model, &step, machine.budget)?;
        Ok(recovery.map(|recovery| Self { machine, step, recovery, faults, calm, highest_order }))
    }

    /// The expected cycles up to the first mark.
    pub fn lifetime<W: Weight>(&self) -> Result<Option<W>> {
        self.deepen(|part: &Part<W>| {
            let cycles = self.totals(part, &vec![W::one(); part.lost.len()])?;
            let Some((cycles, losses)) = cycles.zip(self.totals(part, &part.lost)?) else {
                return Ok((W::zero(), f64::INFINITY));
            };
            // A lost run lasts no longer than it takes to get home, and to fail from there.
            let (loss, away) = (|state: usize| losses[state].float(), self.recovery.cycles);
            let afterwards = (away + cycles[part.home].float()) / (1.0 - loss(part.home)).max(0.0);
            let own = cycles[part.start].clone();
            Ok((own.clone(), loss(part.start) * afterwards / own.float()))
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
            // A run that is back home has lost no more than the time away, so each loss counts once.
            let losses = if lasts > TINY {
                let undying = redirected(&chain.transitions, &chain.marks[0], *start);
                transient::survival(&undying, true, lost, *start, cycles, budget)?[1].float()
            } else {
                self.totals(part, lost)?.map_or(1.0, |losses| losses[*start].float())
            };
            let is_brief = self.recovery.cycles * (1.0 - self.calm) < 1.0 || lasts > 0.5;
            Ok((both, if is_brief { losses / fails } else { f64::INFINITY }))
        })
    }

    /// The probability of each mark of a step that always goes on.
    pub fn averages<W: Weight>(&self, at: Moment) -> Result<Option<Vec<W>>> {
        let away = self.recovery.cycles;
        if matches!(at, Moment::Cycle(cycle) if (cycle as f64) < RECOVERIES_TO_FORGET * away) {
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

    fn totals<W: Weight>(&self, part: &Part<W>, gains: &[W]) -> Result<Option<Vec<W>>> {
        let exits = Vec::from_iter(part.exits());
        solve::totals(&part.chain.transitions, &exits, gains, self.machine.budget)
    }

    /// Allows one fault more each time, until `solve` gives its answer with a small enough doubt.
    fn deepen<W: Weight, T>(
        &self,
        solve: impl Fn(&Part<W>) -> Result<(T, f64)>,
    ) -> Result<Option<T>> {
        let rate: f64 = self.faults.iter().flatten().map(|(odds, _)| odds).sum();
        // The number of states that each number of faults can reach.
        let (mut layers, mut steps) = (Vec::new(), Vec::new());
        let mut states = Vec::new();
        for order in 0..=self.highest_order {
            steps.push(self.limited(order));
            let (mut explorer, start) = self.machine.explorer::<W>(&steps[0].1)?;
            explorer.number(&[&states])?;
            let home = explorer.number(&[&[self.recovery.home]])?[0][0] as usize;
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
                let best_hope = (rate / 4.0).powi((self.highest_order - order) as i32);
                if doubt <= TOLERANCE {
                    return Ok(Some(answer));
                } else if doubt.min(1.0) * best_hope > TOLERANCE {
                    break;
                }
            }
        }
        Ok(None)
    }

    /// The step with all its noise as one draw of at most `order` faults, and a last mark for more.
    fn limited(&self, order: usize) -> (Model, Step) {
        let (mut model, mut step) = (Model::default(), self.step.clone());
        let mut noise = Vec::new();
        for (draw, bits) in std::mem::take(&mut step.draws) {
            let draw = &self.machine.model.draws[draw];
            if draw.role == Role::Noise {
                noise.extend(bits);
            } else {
                step.draws.push((model.draws.len(), bits));
                model.draw(&draw.law, draw.role);
            }
        }
        // Each combination with its odds, its bits, and the first draw that may join it.
        let mut latest = vec![(1.0, Vec::new(), 0)];
        let mut outcomes = Vec::new();
        for _ in 0..order {
            let mut longer = Vec::new();
            for (odds, ones, first) in &latest {
                for (draw, faults) in self.faults.iter().enumerate().skip(*first) {
                    let join = |(own, more): &(f64, Vec<usize>)| {
                        (odds * own, [&ones[..], more].concat(), draw + 1)
                    };
                    longer.extend(faults.iter().map(join));
                }
            }
            let outcome = |(odds, ones, _): &(f64, Vec<usize>, _)| Outcome {
                weight: (odds * self.calm).into(),
                ones: ones.clone(),
            };
            outcomes.extend(longer.iter().map(outcome));
            latest = longer;
        }
        let odds = self.faults.iter().map(|faults| faults.iter().map(|(odds, _)| odds).sum());
        let beyond = by_order(odds, order)[order + 1] * self.calm;
        outcomes.extend(
            (beyond > 0.0).then(|| Outcome { weight: beyond.into(), ones: vec![noise.len()] }),
        );
        let lost = step.logic.input();
        noise.push(lost);
        let law = Law { width: noise.len(), quiet: self.calm.into(), outcomes };
        step.draws.push((model.draws.len(), noise));
        model.draw(&Arc::new(law), Role::Noise);
        for bit in step.marks.iter_mut().chain([&mut step.alive, &mut step.doomed]) {
            *bit = step.logic.and(*bit, !lost);
        }
        step.marks.push(lost);
        (model, step)
    }
}

impl<W: Weight> Part<W> {
    /// For each state, the probability that the run ends in it: by the first mark, or lost.
    fn exits(&self) -> impl Iterator<Item = W> {
        self.chain.marks[0].iter().zip(&self.lost).map(|(mark, lost)| mark.clone() + lost.clone())
    }
}

/// For each number up to `most`, the sum of all products of so many `terms`; then that of all longer.
fn by_order(terms: impl Iterator<Item = f64>, most: usize) -> Vec<f64> {
    let mut sums = vec![0.0; most + 2];
    sums[0] = 1.0;
    for term in terms {
        sums[most + 1] *= 1.0 + term;
        (0..=most).rev().for_each(|order| sums[order + 1] += sums[order] * term);
    }
    sums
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
