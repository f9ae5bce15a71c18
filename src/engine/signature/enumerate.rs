//! Exact answers, by simulating every pattern of a few random bits.

use std::collections::BTreeMap;

use num_rational::BigRational;

use super::{
    cone,
    crew::{Batch, Crew, Load},
    kernel::{LANES, Simd, Word},
    machine::{Lanes, Machine},
    observe::{Masks, Observer, Subject},
    patterns::{check_table, spell},
    ports::Ports,
    space::{Class, Layout, Space},
};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    engine::{Answer, Offer, Problem, Task, Upset},
    logic::Lit,
    num::Number,
};

const MOST_LANES: usize = 4 * LANES;
/// The operations for a product and a sum of floats as `Number`s, and of rationals.
const FLOAT_COST: f64 = 60.0;
const RATIONAL_COST: f64 = 3000.0;
/// The operations to compile one node, and to lay out or start one pattern.
const COMPILE_COST: f64 = 150.0;
const PATTERN_COST: f64 = 150.0;
const TASK: &str = "enumerating";

struct Enumeration<'a> {
    problem: &'a Problem,
    space: Space,
    /// How many things are counted in each class.
    events: usize,
    load: Load,
    simd: Simd,
}

#[derive(Default)]
struct Worker {
    lanes: Lanes,
    masks: Masks,
    /// For each outer class, the count of each event in each inner class.
    counts: BTreeMap<Class, Vec<u64>>,
}

pub(super) fn offer<'a>(problem: &'a Problem, budget: &Budget, simd: Simd) -> Result<Offer<'a>> {
    let ports = cone(problem);
    if !ports.latches.is_empty() || matches!(problem.task, Task::States) {
        return Err(Error::unsupported("enumeration does not follow flip-flops"));
    }
    let nodes = (ports.gates + ports.count) as f64;
    let observing = |subject: Subject| (subject.events(), subject.cost(ports.gates, 1.0, false));
    let (events, work) = match &problem.task {
        Task::Each { bits, .. } => (bits.len(), bits.len() as f64),
        Task::Joint { given, bits, .. } => {
            check_table(given.len() + bits.len(), budget)?;
            (1 << (given.len() + bits.len()), (LANES * (8 + given.len() + bits.len()) / 4) as f64)
        }
        Task::Any { bits, .. } => (2, 4.0 * bits.len() as f64),
        Task::Testability { taps, .. } => observing(Subject::Taps(taps)),
        Task::Upsets { rows, .. } => observing(Subject::Upsets(rows)),
        Task::Influence { .. } => return Err(Task::no_derivatives()),
        Task::Lifetime { .. }
        | Task::Latency { .. }
        | Task::Persistence { .. }
        | Task::States
        | Task::Pulses(_) => {
            return Err(Error::unsupported("it does not answer this query"));
        }
    };
    let space = Space::new(&problem.model, &ports, problem.exact, MOST_LANES)?;
    let (inner, outer) = space.classes();
    let (width, batches, counts) =
        (space.width(), space.batches() as f64, inner * outer * events as f64);
    budget.fit(16.0 * counts + 200.0 * outer, "enumeration")?;

    let counted = if matches!(problem.task, Task::Joint { .. }) { 16.0 } else { events as f64 };
    let per_word = nodes + work + 2.0 * inner * counted + PATTERN_COST / width as f64;
    let arithmetic = if problem.exact { RATIONAL_COST * space.terms() } else { FLOAT_COST };
    let patterns = batches * space.lanes() as f64;
    let cost = batches * width as f64 * per_word
        + (counts.min(patterns * counted) + (inner + outer) * ports.count as f64) * arithmetic
        + counts
        + nodes * COMPILE_COST
        + space.lanes() as f64 * PATTERN_COST;
    let load = Load { cost: per_word, bytes: 3.0 * nodes * size_of::<Word>() as f64, width };
    let enumeration = Enumeration { problem, space, events, load, simd };
    Ok(Offer {
        method: format!("simulate every pattern, with {}", simd.name()),
        cost: Some(cost),
        sizes: vec![("gates", ports.gates as f64), ("patterns", patterns)],
        run: Box::new(move |budget| enumeration.run(budget).map(Answer::from)),
    })
}

impl Enumeration<'_> {
    fn run(&self, budget: &Budget) -> Result<Vec<Number>> {
        let (model, inputs, layout) =
            (&self.problem.model, &self.space.inputs, self.space.layout());
        let classes = || layout.classes.iter().map(|(_, lanes)| &lanes[..]);
        let width = self.space.width();
        let reading = |bits: &[Lit], tally: &(dyn Fn(&Lanes, &mut [u64]) + Sync)| {
            let ports = Ports::new(model, bits.iter().copied(), inputs);
            let machine = Machine::new(model, ports, false, self.simd);
            let program = machine.program(bits, &[]);
            self.weigh(&machine, &layout, budget, |lanes, _, counts| {
                machine.run(&program, lanes);
                tally(lanes, counts);
                Ok(())
            })
        };
        let tally_rows = |rows: &[Word], counts: &mut [u64]| {
            let pairs = classes().flat_map(|among| rows.chunks(width).map(move |row| (row, among)));
            for (count, (row, among)) in counts.iter_mut().zip(pairs) {
                *count += self.simd.count_both(row, among);
            }
        };
        let observing = |subject: Subject, outputs| {
            let machine =
                Machine::new(model, subject.ports(model, outputs, inputs), false, self.simd);
            let observer = Observer::new(&machine, subject, outputs, 1, false);
            self.weigh(&machine, &layout, budget, |lanes, masks, counts| {
                observer.observe(&machine, lanes, masks, budget)?;
                for (among, counts) in classes().zip(counts.chunks_mut(self.events.max(1))) {
                    observer.count(masks, among, counts);
                }
                Ok(())
            })
        };
        match &self.problem.task {
            Task::Each { bits, .. } => {
                reading(bits, &|lanes, counts| tally_rows(&lanes.outputs, counts))
            }
            Task::Any { bits, cycles } => {
                let once = reading(bits, &|lanes, counts| {
                    let mut rows = [vec![Word::filled(true); width], vec![Word::ZERO; width]];
                    for (index, &word) in lanes.outputs.iter().enumerate() {
                        rows[1][index % width] = rows[1][index % width] | word;
                        rows[0][index % width] = rows[1][index % width] ^ Word::filled(true);
                    }
                    tally_rows(&rows.concat(), counts);
                })?;
                self.repeated(once, *cycles)
            }
            Task::Joint { given, bits, .. } => {
                reading(&[&given[..], bits].concat(), &|lanes, counts| {
                    let cells = spell(&lanes.outputs, width);
                    for (among, counts) in classes().zip(counts.chunks_mut(self.events)) {
                        for (word, cells) in among.iter().zip(cells.chunks(LANES)) {
                            word.for_each_lane(|lane| counts[cells[lane] as usize] += 1);
                        }
                    }
                })
            }
            Task::Testability { taps, watch } => observing(Subject::Taps(taps), &watch.outputs),
            Task::Upsets { rows, watch } => {
                self.rates(rows, observing(Subject::Upsets(rows), &watch.outputs)?)
            }
            _ => Ok(Vec::new()),
        }
    }

    /// The probability of each event, which `tally` counts for a batch, class by class.
    fn weigh(
        &self,
        machine: &Machine,
        layout: &Layout,
        budget: &Budget,
        tally: impl Fn(&mut Lanes, &mut Masks, &mut [u64]) -> Result<()> + Sync,
    ) -> Result<Vec<Number>> {
        let Self { space, events, .. } = self;
        let batch = Batch { width: space.width(), lanes: space.lanes(), ..Batch::default() };
        let mut crew: Crew<Worker> = Crew::new(self.load, budget)?;
        let report = |done| budget.progress(TASK, (done as f64 / space.batches() as f64).min(0.99));
        let outcome = crew.share(space.batches(), budget, report, |worker, index| {
            machine.start(&mut worker.lanes, batch);
            worker.lanes.held.copy_from_slice(&layout.rows);
            let class = space.fill(index, &mut worker.lanes.held);
            let fresh = || vec![0; layout.classes.len() * events];
            let counts = worker.counts.entry(class).or_insert_with(fresh);
            tally(&mut worker.lanes, &mut worker.masks, counts).map(|()| 1)
        });
        budget.progress(TASK, 1.0);
        outcome?;

        let mut merged: BTreeMap<Class, Vec<u64>> = BTreeMap::new();
        for (class, counts) in crew.workers.into_iter().flat_map(|worker| worker.counts) {
            let sums = merged.entry(class).or_insert_with(|| vec![0; counts.len()]);
            sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
        let weight = |(class, _): &(Class, _)| budget.poll().and_then(|()| space.weight(class));
        let inner: Vec<Number> = layout.classes.iter().map(weight).collect::<Result<_>>()?;
        let mut values = vec![self.zero(); *events];
        for (class, counts) in merged {
            let outer = space.weight(&class)?;
            for (inner, counts) in inner.iter().zip(counts.chunks((*events).max(1))) {
                budget.poll()?;
                let weight = outer.times(inner)?;
                for (value, &count) in
                    values.iter_mut().zip(counts).filter(|(_, count)| **count > 0)
                {
                    *value = value.plus(&weight.times(&(count as i64).into())?)?;
                }
            }
        }
        Ok(values)
    }

    fn zero(&self) -> Number {
        if self.problem.exact { Number::ZERO } else { 0.0.into() }
    }

    /// From the probabilities of no event and of some in one cycle, those in so many cycles.
    fn repeated(&self, once: Vec<Number>, cycles: u64) -> Result<Vec<Number>> {
        let (never, ever) = (once[0].value(), once[1].value());
        Ok(match cycles {
            0 => vec![self.zero().complement()?, self.zero()],
            1 => once,
            _ if self.problem.exact => {
                let never = once[0].pow(&BigRational::from_integer(cycles.into()).into())?;
                vec![never.clone(), never.complement()?]
            }
            _ => {
                let log = cycles as f64 * if ever < 0.5 { (-ever).ln_1p() } else { never.ln() };
                vec![log.exp().into(), (0.0 - log.exp_m1()).into()]
            }
        })
    }

    /// From the probability that each upset is seen, the rate of each row and of all.
    fn rates(&self, rows: &[Vec<Upset>], seen: Vec<Number>) -> Result<Vec<Number>> {
        let mut seen = seen.iter();
        let row = |row: &Vec<Upset>| {
            let mut terms = row.iter().zip(&mut seen);
            terms.try_fold(self.zero(), |sum, (upset, seen)| sum.plus(&upset.rate.times(seen)?))
        };
        let mut values: Vec<Number> = rows.iter().map(row).collect::<Result<_>>()?;
        values.push(Number::sum(&values)?.plus(&self.zero())?);
        Ok(values)
    }
}
