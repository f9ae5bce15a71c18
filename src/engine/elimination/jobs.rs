//! Each task as one or more sums over a network, and the way from those sums to its answer.

use std::{borrow::Cow, sync::Arc};

use super::{
    execute::Sums,
    network::{Coupling, Network, Question, encode},
    unroll::{perturb, unroll},
};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    engine::{Draw, Effect, Model, Moment, Problem, Role, Task, Upset, Watch},
    logic::Lit,
    num::Number,
};

/// A fidelity this close to 1 leaves too few digits for its complement.
const SMALLEST_COMPLEMENT: f64 = 0.02;

/// A task on a model without latches. One with rows can be done in one sum, or in several.
pub(super) struct Jobs<'a> {
    problem: &'a Problem,
    model: Cow<'a, Model>,
    shape: Shape<'a>,
}

enum Shape<'a> {
    /// No bit is 1, and its complement.
    Complement(Vec<Lit>),
    /// No bit is 1, and some bit is: summed apart, at up to three times the cost.
    Apart(Vec<Lit>),
    Joint(Vec<Lit>),
    Marginals(Vec<Lit>),
    /// Whether some bit is 1, with a probe on each tap in each cycle.
    Influence {
        bits: Vec<Lit>,
        probes: Vec<(Lit, [Lit; 2])>,
    },
    /// For each row, the hits that it makes and the bit that it observes.
    Upsets {
        rows: Vec<(Hits<'a>, Lit)>,
        outputs: &'a [Lit],
    },
}

type Hits<'a> = Cow<'a, [(Lit, Effect)]>;

impl<'a> Jobs<'a> {
    /// With `keep_digits`, a small probability is never taken as the complement of a large one.
    pub fn new(problem: &'a Problem, keep_digits: bool, budget: &Budget) -> Result<Self> {
        problem.task.check_untimed()?;
        let mut model = Cow::Borrowed(&problem.model);
        let sequential = !model.latches.is_empty();
        let mut over = |bits: &[Lit], cycles: u64| -> Result<Vec<Vec<Lit>>> {
            if !sequential {
                return Ok(vec![bits.to_vec()]);
            }
            let (unrolled, frames) =
                unroll(&problem.model, bits, cycles, |_, _, value| value, budget)?;
            model = Cow::Owned(unrolled);
            Ok(frames)
        };
        let long_run = || {
            Error::unsupported(
                "it follows a machine for a given number of cycles, not into the long run",
            )
        };
        let mut last = |bits: &[Lit], at: &Moment| match at {
            Moment::LongRun if sequential => Err(long_run()),
            Moment::LongRun => Ok(bits.to_vec()),
            Moment::Cycle(cycle) => {
                Ok(over(bits, cycle.saturating_add(1))?.pop().unwrap_or_default())
            }
        };
        let shape = match &problem.task {
            Task::Each { bits, at } => Shape::Marginals(last(bits, at)?),
            Task::Joint { given, bits, at } => {
                Shape::Joint(given.iter().copied().chain(last(bits, at)?).rev().collect())
            }
            Task::Any { bits, cycles } => {
                let bits = over(bits, *cycles)?.concat();
                let apart = !problem.exact
                    && (keep_digits || expected_faults(&model) < 5.0 * SMALLEST_COMPLEMENT);
                if apart { Shape::Apart(bits) } else { Shape::Complement(bits) }
            }
            Task::Influence { bits, cycles, .. } => {
                let mut probes = Vec::new();
                let probe = |model: &mut Model, tap: Lit, value: Lit| {
                    let switch = model.logic.input();
                    probes.push((tap, [switch, value]));
                    model.logic.xor(value, switch)
                };
                let (unrolled, frames) = unroll(&problem.model, bits, *cycles, probe, budget)?;
                model = Cow::Owned(unrolled);
                Shape::Influence { bits: frames.concat(), probes }
            }
            _ if sequential => return Err(long_run()),
            Task::States
            | Task::Lifetime { .. }
            | Task::Pulses(_)
            | Task::Latency { .. }
            | Task::Persistence { .. } => return Err(long_run()),
            Task::Testability { taps, watch: Watch { outputs, .. } } => {
                let flip = |&tap: &Lit| (Cow::Owned(vec![(tap, Effect::Flip)]), tap);
                Shape::Upsets { rows: taps.iter().map(flip).collect(), outputs }
            }
            Task::Upsets { rows, watch: Watch { outputs, .. } } => {
                let rows =
                    rows.iter().flatten().map(|upset| (Cow::Borrowed(&upset.hits[..]), Lit::FALSE));
                Shape::Upsets { rows: rows.collect(), outputs }
            }
        };
        Ok(Self { problem, model, shape })
    }

    /// All the rows, which one sum with a backward pass can serve.
    pub fn all_rows(&self) -> Vec<usize> {
        match &self.shape {
            Shape::Marginals(bits) => (0..bits.len()).collect(),
            Shape::Upsets { rows, .. } => (0..rows.len()).collect(),
            Shape::Influence { probes, .. } => (0..probes.len()).collect(),
            _ => Vec::new(),
        }
    }

    /// Groups of rows whose networks are narrower than that of all rows; none if there are no such.
    pub fn split(&self, budget: &Budget) -> Result<Vec<Vec<usize>>> {
        let mut groups = Vec::new();
        match &self.shape {
            Shape::Upsets { rows, .. } => groups.extend((0..rows.len()).map(|row| vec![row])),
            // The network of one bit serves every bit that it depends on.
            Shape::Marginals(bits) => {
                let mut rest = self.all_rows();
                while let Some(&latest) = rest.iter().max_by_key(|&&row| bits[row]) {
                    budget.spend(5 * self.model.logic.nodes().len() as u64)?;
                    let cone = self.model.logic.cone([bits[latest]]);
                    groups.push(rest.extract_if(.., |row| cone[bits[*row].node()]).collect());
                }
            }
            _ => {}
        }
        Ok(if groups.len() > 1 { groups } else { Vec::new() })
    }

    pub fn network(&self, rows: &[usize], coupling: Coupling, budget: &Budget) -> Result<Network> {
        let mut question = Question::default();
        let mut model = Cow::Borrowed(&*self.model);
        budget.spend(20 * model.logic.nodes().len() as u64)?;
        match &self.shape {
            Shape::Complement(bits) => question.zeros.clone_from(bits),
            Shape::Apart(bits) => question.flags.clone_from(bits),
            Shape::Influence { bits, probes } => {
                question.flags.clone_from(bits);
                question.probes.extend(probes.iter().map(|&(_, probe)| probe));
            }
            Shape::Joint(bits) => question.open.clone_from(bits),
            Shape::Marginals(bits) => {
                question.probes.extend(rows.iter().map(|&row| [Lit::FALSE, bits[row]]))
            }
            Shape::Upsets { rows: all, outputs } => {
                let (switches, wrong) =
                    perturb(model.to_mut(), rows.iter().map(|&row| &all[row].0[..]), outputs);
                question.probes.extend(
                    switches.into_iter().zip(rows).map(|(switch, &row)| [switch, all[row].1]),
                );
                question.flags = wrong;
            }
        }
        question.flags.retain(|&flag| flag != Lit::FALSE);
        encode(&model, &question, coupling, budget)
    }

    /// The values of the answer, from the sums of each group of rows. `None` if they have lost
    /// digits, and must be found again with `keep_digits`.
    pub fn finish(&self, mut groups: Vec<(&[usize], Sums<Number>)>) -> Result<Option<Vec<Number>>> {
        let mut probes: Vec<&[[Number; 2]]> = vec![&[]; self.all_rows().len()];
        let values = match &self.shape {
            Shape::Complement(_) | Shape::Apart(_) => {
                let [none, mut some] = groups.swap_remove(0).1.swap_remove(0);
                if let Shape::Complement(_) = self.shape {
                    some = none.complement()?;
                    if !self.problem.exact && some.value() < SMALLEST_COMPLEMENT {
                        return Ok(None);
                    }
                }
                return self.over_cycles(none, some).map(Some);
            }
            Shape::Joint(_) => groups.swap_remove(0).1.into_iter().map(|[sum, _]| sum).collect(),
            _ => {
                for (rows, sums) in &groups {
                    rows.iter()
                        .zip(sums[1..].chunks(4))
                        .for_each(|(&row, four)| probes[row] = four);
                }
                self.rows_from(&probes)?
            }
        };
        Ok(Some(values))
    }

    /// A probe's four sums go by its switch, then by the bit that it observes.
    fn rows_from(&self, probes: &[&[[Number; 2]]]) -> Result<Vec<Number>> {
        const OFF_0: usize = 0;
        const ON_0: usize = 1;
        const OFF_1: usize = 2;
        const ON_1: usize = 3;
        let mut values = Vec::new();
        match &self.problem.task {
            Task::Upsets { rows, .. } => {
                return Upset::weigh(rows, probes.iter().map(|sums| sums[ON_0][1].clone()));
            }
            Task::Influence { taps, .. } => {
                let Shape::Influence { probes: places, .. } = &self.shape else {
                    return Ok(values);
                };
                let mut slopes = hashbrown::HashMap::<Lit, Vec<Number>>::new();
                for ((tap, _), sums) in places.iter().zip(probes) {
                    let at_1 = |half: usize| sums[OFF_1][half].plus(&sums[ON_0][half]);
                    let at_0 = |half: usize| sums[OFF_0][half].plus(&sums[ON_1][half]);
                    // The smaller of the error and the fidelity has the more digits to lose.
                    let slope = match at_0(1)?.value() > 0.5 {
                        true => at_0(0)?.minus(&at_1(0)?)?,
                        false => at_1(1)?.minus(&at_0(1)?)?,
                    };
                    slopes.entry(*tap).or_default().push(slope);
                }
                return taps.iter().map(|tap| Number::sum(&slopes[tap])).collect();
            }
            Task::Testability { .. } => {
                for sums in probes {
                    let (test0, test1) = (&sums[ON_0][1], &sums[ON_1][1]);
                    values.extend([
                        sums[OFF_1][0].clone(),
                        test0.clone(),
                        test1.clone(),
                        test0.plus(test1)?,
                    ]);
                }
            }
            _ => values.extend(probes.iter().map(|sums| sums[OFF_1][0].clone())),
        }
        Ok(values)
    }

    /// Without latches, the cycles are independent copies of one.
    fn over_cycles(&self, none: Number, some: Number) -> Result<Vec<Number>> {
        let cycles = match self.problem.task {
            Task::Any { cycles, .. } if self.problem.model.latches.is_empty() && cycles > 1 => {
                cycles
            }
            _ => return Ok(vec![none, some]),
        };
        if self.problem.exact {
            let none = none.pow(&num_rational::BigRational::from_integer(cycles.into()).into())?;
            return Ok(vec![none.clone(), none.complement()?]);
        }
        let log = if some.value() < 0.5 { (-some.value()).ln_1p() } else { none.value().ln() }
            * cycles as f64;
        Ok(vec![log.exp().into(), (0.0 - log.exp_m1()).into()])
    }
}

/// How many faults strike on average. It bounds the chance of an error that faults alone cause.
fn expected_faults(model: &Model) -> f64 {
    let noise = model.draws.iter().filter(|draw| draw.role == Role::Noise);
    let mut chances = hashbrown::HashMap::new();
    let chance = |draw: &Draw| {
        *chances.entry(Arc::as_ptr(&draw.law)).or_insert_with(|| 1.0 - draw.law.quiet.value())
    };
    noise.map(chance).sum()
}
