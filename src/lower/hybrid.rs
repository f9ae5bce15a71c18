//! Sampled inputs, each with its exact outputs (Krishnaswamy et al. §3.2.3).

use rand_xoshiro::{
    SplitMix64,
    rand_core::{Rng, SeedableRng},
};
use rayon::prelude::*;

use super::{Options, Plan};
use crate::{
    budget::Budget,
    diag::{Error, ErrorKind, Result},
    engine::{Answer, Model, Offer, Problem, Role, Sampling, Task, signature::bounded_mean},
    logic::{Lit, Logic, Node},
    num::{Estimate, Number},
};

/// The most operations for one vector, unless `operations` says; for planning one; and for all.
const MOST_PER_VECTOR: f64 = 1e9;
const PLANNING: f64 = 2e6;
const MOST_WORK: f64 = 1e10;
const FIRST_ROUND: u64 = 64;
const TASK: &str = "sampling";

pub(super) fn offer<'a>(problem: &'a Problem, options: &Options) -> Result<Offer<'a>> {
    if !matches!(problem.task, Task::Any { cycles: 1, .. } | Task::Each { .. })
        || !problem.model.latches.is_empty()
    {
        return Err(Error::unsupported(
            "it answers `fidelity`, `error`, `bit_fidelity` and `signals`, for one cycle without flip-flops",
        ));
    } else if !options.may_sample(problem) {
        return Err(Error::unsupported("it samples, which is ruled out"));
    }
    let operations = options.operations.or(Some(MOST_PER_VECTOR));
    let budget = options.budget.without_progress();
    let (sampling, steering) = (
        options.sampling(),
        Options { precision: Some(0.0), operations, budget, ..Options::default() },
    );
    let first = given_inputs(problem, sampling.seed, 0);
    let plan = Plan::choose(&first, &steering).map_err(|cause| match cause.kind() {
        ErrorKind::Limit => {
            let reason = cause.hints().first().map_or(cause.message(), String::as_str);
            Error::limit(format!("even one vector is too large to solve exactly ({reason})"))
        }
        _ => cause,
    })?;
    let each = plan.explain().cost + PLANNING;
    let most = sampling.samples.unwrap_or(((MOST_WORK / each) as u64).max(FIRST_ROUND));
    Ok(Offer {
        method: "draw input vectors, and solve each exactly".into(),
        cost: Some(each * most as f64),
        sizes: vec![("operations for a vector", each.round()), ("most samples", most as f64)],
        run: Box::new(move |budget| {
            let outcome = sample(problem, &sampling, most, &steering, budget);
            budget.progress(TASK, 1.0);
            outcome
        }),
    })
}

fn sample(
    problem: &Problem,
    sampling: &Sampling,
    most: u64,
    steering: &Options,
    budget: &Budget,
) -> Result<Answer> {
    let solve = |index: u64| -> Result<Vec<f64>> {
        let problem = given_inputs(problem, sampling.seed, index);
        Ok(Plan::choose(&problem, steering)?
            .run(&steering.budget)?
            .values
            .iter()
            .map(Number::value)
            .collect())
    };
    let reaches = reaches(problem);
    let mut rows: Vec<Vec<f64>> = Vec::new();
    loop {
        let done = rows.len() as u64;
        let goal = most.min(done + FIRST_ROUND.max(done / 4));
        budget
            .fit(goal as f64 * (64 + 8 * rows.first().map_or(0, Vec::len)) as f64, "the samples")?;
        rows.extend((done..goal).into_par_iter().map(solve).collect::<Result<Vec<_>>>()?);
        budget.progress(TASK, (goal as f64 / most as f64).min(0.99));
        let means: Vec<Estimate> = (0..rows[0].len())
            .map(|at| mean(rows.iter().map(|row| row[at]), reaches[at]))
            .collect();
        let scale = means.iter().map(|mean| mean.value.min(1.0 - mean.value)).fold(0.0, f64::max);
        let width = means.iter().map(|mean| (mean.high - mean.low) / 2.0).fold(0.0, f64::max);
        let is_precise = sampling.samples.is_none() && width <= sampling.precision * scale;
        if is_precise || goal == most {
            let cut_short = !is_precise && sampling.samples.is_none();
            if cut_short {
                budget.note(&format!("sampling gave up after {goal} vectors, short of the precision; `samples:` takes more"));
            }
            return Ok(Vec::from_iter(
                means.into_iter().map(|mean| Estimate { cut_short, ..mean }.into()),
            )
            .into());
        }
    }
}

/// For each value of the answer, how far from 0 or 1 a vector that was not drawn may take it. That
/// of a bit which only faults can change is the chance of any fault.
fn reaches(Problem { model, task, .. }: &Problem) -> Vec<f64> {
    let (mut quiet, mut images) = (Logic::default(), vec![Lit::FALSE; model.logic.nodes().len()]);
    let mut hazard = 0.0;
    for draw in &model.draws {
        match draw.role {
            Role::Noise => {
                hazard += draw.law.outcomes.iter().map(|it| it.weight.value()).sum::<f64>()
            }
            Role::Stimulus => images[draw.nodes()].fill_with(|| quiet.input()),
        }
    }
    copy_gates(model, &mut quiet, &mut images);
    let is_quiet = |bit: &Lit| hazard < 0.5 && bit.through(&images).is_constant();
    let reach = |is_quiet: bool| if is_quiet { hazard } else { 1.0 };
    match task {
        Task::Each { bits, .. } => bits.iter().map(is_quiet).map(reach).collect(),
        Task::Any { bits, .. } => vec![reach(bits.iter().all(is_quiet)); 2],
        _ => unreachable!("the offer takes no other task"),
    }
}

fn copy_gates(model: &Model, logic: &mut Logic, images: &mut [Lit]) {
    let nodes = model.logic.nodes().iter().enumerate();
    for (index, &node) in nodes.filter(|(_, node)| **node != Node::Input) {
        images[index] = logic.copy(node, |operand| operand.through(images));
    }
}

/// The mean of some probabilities, which lie within `reach` of the end of the range that they are near.
fn mean(samples: impl Iterator<Item = f64> + Clone, reach: f64) -> Estimate {
    let count = samples.clone().count();
    let is_high = samples.clone().sum::<f64>() > count as f64 / 2.0;
    let near = |x: f64| if is_high { 1.0 - x } else { x };
    let samples = samples.map(near);
    let mean = samples.clone().sum::<f64>() / count as f64;
    let variance =
        samples.clone().map(|x| (x - mean).powi(2)).sum::<f64>() / (count.max(2) - 1) as f64;
    bounded_mean(mean, samples.fold(reach, f64::max), variance, count as u64).map(near)
}

/// The problem with the sample of this `index` in the place of all its draws but the noise.
fn given_inputs(Problem { model, task, .. }: &Problem, seed: u64, index: u64) -> Problem {
    let mut random = SplitMix64::seed_from_u64(SplitMix64::seed_from_u64(seed).next_u64() ^ index);
    let (mut fixed, mut images) = (Model::default(), vec![Lit::FALSE; model.logic.nodes().len()]);
    for draw in &model.draws {
        if draw.role == Role::Noise {
            images[draw.nodes()].copy_from_slice(&fixed.draw(&draw.law, Role::Noise));
            continue;
        }
        let mut left = (random.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
        let drawn = draw.law.outcomes.iter().find(|outcome| {
            left -= outcome.weight.value();
            left < 0.0
        });
        drawn
            .iter()
            .flat_map(|outcome| &outcome.ones)
            .for_each(|bit| images[draw.first + bit] = Lit::TRUE);
    }
    copy_gates(model, &mut fixed.logic, &mut images);
    let mut task = task.clone();
    if let Task::Any { bits, .. } | Task::Each { bits, .. } = &mut task {
        bits.iter_mut().for_each(|bit| *bit = bit.through(&images));
    }
    Problem { model: fixed, task, exact: false }
}
