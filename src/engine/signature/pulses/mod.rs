//! Nested Monte Carlo with pulses (Li et al. §2 and §3).
//!
//! A lane is one cycle of the long run, in which many sites are struck, one at a time. Only the
//! width of each pulse is drawn: all times of the strike are taken together.

mod aftermath;
mod catch;
mod ripple;

use self::{
    aftermath::{Aftermath, Fate, Sets},
    catch::{Caught, Net},
    ripple::{Fabric, Ripple},
};
use super::{
    crew::{Batch, Load},
    interval::{Amounts, coarseness},
    kernel::{LANES, Program, Word},
    long_run,
    machine::{Lanes, Machine, Timing},
    ports::Ports,
    random::Purpose,
    rounds::{Experiment, Job, MOST_WORK, Rounds},
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{Answer, Exposure, Model, Moment},
    num::{Estimate, Number},
};

/// In a larger circuit, a lane strikes only some of the sites, but no fewer than one in so many.
const STRIKES_PER_LANE: usize = 256;
const LONGEST_STRIDE: usize = 256;
/// The operations for a strike, its share of the later cycles included.
const STRIKE_COST: f64 = 1500.0;
const STRIKE_BYTES: f64 = 200.0;

/// What is counted of a strike: how likely it is to be seen; to be seen or still latent; and the
/// same two if every pulse that arrives were captured.
type Outcome = [f64; 4];

struct Volley<'a> {
    machine: Machine<'a>,
    fabric: Fabric<'a>,
    targets: Vec<Option<u32>>,
    /// Stores the next state, and then the value of every stage.
    first: Program,
    timing: Timing,
    aftermath: Aftermath,
    /// A lane strikes one row in so many.
    stride: usize,
    /// The rate of each row, and of all.
    rates: Vec<f64>,
    total: f64,
}

#[derive(Default)]
struct Worker {
    lanes: Lanes,
    ripple: Option<Ripple>,
    net: Net,
    /// For each row, the first two parts of an outcome. For the lanes, all four: of the rows that
    /// hit some gate or input, of those that hit only latches, and of all.
    rows: Vec<[Amounts; 2]>,
    totals: [[Amounts; 4]; 3],
}

/// The strikes of one word.
#[derive(Default)]
struct Strikes {
    /// Each with its row and its lane.
    outcomes: Vec<(u32, u32, Outcome)>,
    /// What is added to a part of an outcome if a set of its lane is seen.
    pending: Vec<(u32, usize, u32, f64)>,
    sets: Sets,
}

pub(super) fn ports(model: &Model, exposure: &Exposure) -> Ports {
    let stages = exposure.stages.iter().map(|stage| stage.value);
    Ports::new(model, stages.chain(exposure.watch.outputs.iter().copied()), &[])
}

/// The operations for the strikes of one word.
pub(super) fn cost(exposure: &Exposure) -> f64 {
    (exposure.rows.len() / stride(exposure) * LANES) as f64 * STRIKE_COST
}

fn stride(exposure: &Exposure) -> usize {
    exposure.rows.len().div_ceil(STRIKES_PER_LANE).next_power_of_two().min(LONGEST_STRIDE)
}

/// Answers `Task::Pulses`.
pub(super) fn sample(model: &Model, exposure: &Exposure, job: &Job) -> Result<Answer> {
    let machine = Machine::new(model, ports(model, exposure), false, job.simd);
    let (outputs, next) = (&exposure.watch.outputs, machine.ports.next());
    let values: Vec<_> = exposure.stages.iter().map(|stage| stage.value).collect();
    let fabric = Fabric::new(exposure);
    let rates: Vec<f64> =
        exposure.rows.iter().map(|row| row.iter().map(|s| s.rate).sum()).collect();
    let volley = Volley {
        targets: catch::targets(&fabric, &machine.ports),
        first: machine.program(&[&next[..], &values].concat(), &[]),
        timing: long_run::timing(&machine, Moment::LongRun, outputs, job)?,
        aftermath: Aftermath::new(&machine, exposure),
        // Every row has to be struck, however few the samples.
        stride: stride(exposure).min(1 << job.sampling.samples.unwrap_or(u64::MAX).ilog2().min(16)),
        total: rates.iter().sum(),
        rates,
        fabric,
        machine,
    };
    let values = job.measure(&volley)?.values;
    let (shown, unsettled) = values.split_at(values.len() / 2);
    if exposure.watch.frames.is_some() {
        return Ok(unsettled.to_vec().into());
    }
    let (total, cycles) = (volley.rates.len(), volley.aftermath.cycles + 1);
    if unsettled[total].value() > (1.0 + job.sampling.precision) * shown[total].value() {
        job.budget.note(&format!(
            "some latched pulses are still latent after {cycles} cycles: the values leave them out, \
             and the upper limits count them as seen"
        ));
    }
    let bound = |(shown, all): (&Number, &Number)| shown.interval().covering(all.high()).into();
    Ok(shown.iter().zip(unsettled).map(bound).collect::<Vec<Number>>().into())
}

impl Volley<'_> {
    fn strike(&self, worker: &mut Worker, batch: Batch, budget: &Budget) -> Result<Strikes> {
        let Worker { lanes, ripple, net, .. } = worker;
        let exposure = self.fabric.exposure;
        let values = &lanes.outputs[self.machine.ports.held()..];
        let ripple = ripple.get_or_insert_with(|| Ripple::new(values.len()));
        let stream = batch.stream.part(Purpose::Pulses).fork(batch.first_word);
        let mut all = Strikes::default();
        for (row, strikes) in exposure.rows.iter().enumerate() {
            budget.poll()?;
            let own = stream.fork(row as u64);
            for lane in (own.at(0) as usize % self.stride..batch.lanes).step_by(self.stride) {
                let (index, mut outcome) = (all.outcomes.len() as u32, Outcome::default());
                for (strike, number) in strikes.iter().zip(0u64..).filter(|s| s.0.rate > 0.0) {
                    let random = |at: u64| own.fork(lane as u64).share(2 * number + at);
                    let (weight, width) =
                        (strike.rate / self.rates[row], strike.widths.reached_by(random(0)));
                    ripple.strike(&self.fabric, (values, lane), &strike.hits, width);
                    let mut count = |part: usize, chance: f64, caught: Caught| match caught {
                        Caught::Output => outcome[part..part + 2]
                            .iter_mut()
                            .for_each(|sum| *sum += weight * chance),
                        Caught::Latches(set) => all.pending.push((
                            index,
                            part,
                            all.sets.add(lane, set),
                            weight * chance,
                        )),
                    };
                    let held = strike.hits.iter().any(|hit| hit.is_held);
                    let Some(reached) = net.cast(&self.fabric, &self.targets, ripple, held) else {
                        continue;
                    };
                    count(2, 1.0, reached);
                    let mut owed = (1.0 - random(1)) * exposure.threshold;
                    net.haul(exposure.period, |chance, caught| match caught {
                        _ if self.aftermath.cycles == 0 => count(0, chance, Caught::Output),
                        Caught::Latches(_) if chance < exposure.threshold => {
                            owed += chance;
                            if owed >= exposure.threshold {
                                owed -= exposure.threshold;
                                count(0, exposure.threshold, caught);
                            }
                        }
                        _ => count(0, chance, caught),
                    });
                }
                all.outcomes.push((row as u32, lane as u32, outcome));
            }
        }
        Ok(all)
    }
}

impl Experiment for Volley<'_> {
    type Worker = Worker;

    const ROUNDS: Rounds = Rounds { step: 4 * LANES as u64, assured: 8 * LANES as u64 };
    /// Few strikes are latched and then seen, so a precision takes more of them than of flips.
    const MOST_WORK: f64 = 2.0 * MOST_WORK;

    fn load(&self) -> Load {
        let Load { cost: clocking, bytes, .. } = self.machine.load(self.timing, &self.first);
        let striking = cost(self.fabric.exposure);
        let rows =
            self.rates.len() * size_of::<[Amounts; 2]>() + self.first.outputs() * size_of::<Word>();
        Load {
            cost: clocking + striking,
            bytes: bytes
                + self.aftermath.bytes()
                + rows as f64
                + striking / STRIKE_COST * STRIKE_BYTES,
            width: 1,
        }
    }

    fn sample(&self, worker: &mut Worker, batch: Batch, budget: &Budget) -> Result<()> {
        self.machine.start(&mut worker.lanes, batch);
        self.machine.advance(&mut worker.lanes, self.timing, budget)?;
        self.machine.run(&self.first, &mut worker.lanes);
        let Strikes { mut outcomes, pending, sets } = self.strike(worker, batch, budget)?;
        worker.lanes.latch();
        worker.lanes.held.truncate(self.machine.ports.held());
        let fates = self.aftermath.follow(sets, &self.machine, &mut worker.lanes, budget)?;
        for (index, part, set, chance) in pending {
            let (_, lane, outcome) = &mut outcomes[index as usize];
            let fate = fates[*lane as usize][set as usize];
            outcome[part] += if fate == Fate::Shown { chance } else { 0.0 };
            outcome[part + 1] += if fate == Fate::Gone { 0.0 } else { chance };
        }
        worker.rows.resize(self.rates.len(), Default::default());
        let mut lanes = vec![[Outcome::default(); 3]; batch.lanes];
        for (row, lane, outcome) in outcomes {
            let weight =
                self.stride as f64 * self.rates[row as usize] / self.total.max(f64::MIN_POSITIVE);
            worker.rows[row as usize].iter_mut().zip(outcome).for_each(|(own, x)| own.add(x));
            let hits = &self.fabric.exposure.rows[row as usize][0].hits;
            for group in [usize::from(hits.iter().all(|hit| hit.is_held)), 2] {
                let sums = lanes[lane as usize][group].iter_mut();
                sums.zip(outcome).for_each(|(sum, x)| *sum += weight * x);
            }
        }
        for outcomes in lanes {
            let totals = worker.totals.as_flattened_mut().iter_mut();
            totals.zip(outcomes.as_flattened()).for_each(|(all, &x)| all.add(x));
        }
        Ok(())
    }

    /// The task's values from what has shown, and then from what has shown or is latent.
    fn answer(&self, workers: &[Worker], _: u64) -> Answer {
        let workers = || workers.iter().filter(|worker| !worker.rows.is_empty());
        let mean = |amounts: &dyn Fn(&Worker) -> Amounts, rate: f64| {
            workers().map(amounts).fold(Amounts::default(), Amounts::merge).mean().map(|x| x * rate)
        };
        let half = |half: usize| {
            let row = |(row, &rate): (usize, &f64)| mean(&|worker| worker.rows[row][half], rate);
            let mut values: Vec<Estimate> = self.rates.iter().enumerate().map(row).collect();
            let [total, logic, held, arriving] = [(2, half), (0, half), (1, half), (2, 2 + half)]
                .map(|(group, part)| mean(&|worker| worker.totals[group][part], self.total));
            // The two differ only where the last lanes are too few to strike all rows alike.
            let value = values.iter().map(|row| row.value).sum();
            values.extend([Estimate { value, ..total.covering(value) }, logic, held, arriving]);
            values
        };
        (0..2).flat_map(half).map(Number::from).collect::<Vec<_>>().into()
    }

    /// That of the total. One site's rate would take far more strikes than it is worth.
    fn coarseness(&self, values: &[Number]) -> f64 {
        let half = usize::from(self.fabric.exposure.watch.frames.is_some());
        coarseness([&values[half * values.len() / 2 + self.rates.len()]])
    }
}
