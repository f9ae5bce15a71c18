//! A chain after a given number of cycles, which may be far too many to take one by one.
//!
//! It is stepped until it has provably forgotten its start. If that takes as long as squaring its
//! matrix would, the matrix is squared. Results are floats, so what underflows does not matter.

use rayon::prelude::*;

use super::{fractions, long_run};
use crate::{
    budget::Budget,
    diag::{ErrorKind, Result},
    engine::markov::{
        chain::Chain,
        matrix::{Rows, Transitions, row},
        weight::Weight,
    },
};

/// The relative error that a shortcut may add.
const TOLERANCE: f64 = 1e-12;
/// So many cycles are stepped before the long run is solved for comparison.
const PATIENCE: u64 = 500;
/// Long-run shares may be known no better than this.
const SHARE_TOLERANCE: f64 = 1e-10;
const TINY: f64 = 1e-290;

/// The probability of each mark so many `cycles` after state 0, in a chain whose runs never end.
pub fn marks_after<W: Weight>(chain: &Chain<W>, cycles: u64, budget: &Budget) -> Result<Vec<W>> {
    if W::EXACT {
        return fractions::after(&chain.transitions, 0, cycles, &chain.marks, budget);
    }
    let expect = |shares: &[f64]| -> Vec<W> {
        let shares: Vec<W> = shares.iter().map(|&share| W::from_float(share)).collect();
        chain.marks.iter().map(|mark| W::dot(&shares, mark)).collect()
    };
    let matrix = chain.transitions.map(W::float);
    let mut shares = unit(matrix.rows(), 0);
    let mut limit: Option<Vec<f64>> = None;
    let steps = affordable_steps(&matrix, chain.complete, cycles, budget);
    for done in 0..steps {
        pay_for_step(&matrix, done, steps, budget)?;
        let mut later = vec![0.0; shares.len()];
        for (state, share) in shares.iter().enumerate().filter(|(_, share)| **share > 0.0) {
            row(&matrix, state).for_each(|(next, weight)| later[next] += share * weight);
        }
        normalize(&mut later);
        shares = later;
        if done == PATIENCE && chain.complete && cycles > 20 * PATIENCE {
            limit = match long_run(&chain.transitions, budget) {
                Err(error) if error.kind() == ErrorKind::Limit => None,
                limit => Some(limit?.iter().map(W::float).collect()),
            };
        }
        // Shares that lie within some factor of the limit do so for ever.
        let is_near =
            |(share, limit): (&f64, &f64)| (share - limit).abs() <= SHARE_TOLERANCE * limit + TINY;
        if let Some(limit) = limit.as_ref().filter(|limit| shares.iter().zip(*limit).all(is_near)) {
            return Ok(expect(limit));
        }
    }
    Ok(expect(&square(&matrix, shares, cycles - steps, budget)?))
}

/// The probability that a run from `start` lasts for so many `cycles`, and that it does not. In
/// each cycle it goes on by `onward`, or ends by `exits`. Unless the chain `is_complete`, it holds
/// just the states that so many cycles can reach.
pub fn survival<W: Weight>(
    onward: &Transitions<W>,
    is_complete: bool,
    exits: &[W],
    start: usize,
    cycles: u64,
    budget: &Budget,
) -> Result<[W; 2]> {
    // The runs that have ended get a state of their own.
    let (size, mut rows) = (exits.len(), Rows::default());
    for (state, exit) in exits.iter().chain([&W::one()]).enumerate() {
        let onward = (state < size).then(|| row(onward, state)).into_iter().flatten();
        let entries = onward.chain([(size, exit)]).filter(|(_, weight)| !weight.is_zero());
        rows.push(entries.map(|(next, weight)| (next as u32, weight.clone())));
    }
    let transitions = rows.finish(size + 1);
    if W::EXACT {
        let mark =
            |ended| (0..=size).map(|state| W::count(((state == size) == ended).into())).collect();
        let both = fractions::after(&transitions, start, cycles, &[false, true].map(mark), budget)?;
        return Ok([both[0].clone(), both[1].clone()]);
    }
    let matrix = transitions.map(W::float);
    let steps = affordable_steps(&matrix, is_complete, cycles, budget);
    let both = match step_back(&matrix, start, steps, cycles, is_complete, budget)? {
        Some(both) => both,
        None => {
            let shares = square(&matrix, unit(size + 1, start), cycles, budget)?;
            [shares[..size].iter().sum(), shares[size]]
        }
    };
    Ok(both.map(W::from_float))
}

/// [`survival`] in at most so many `steps`, if that is enough. The last state is the end.
///
/// The chance to end in the next cycle, having lasted so far, is an average of the same chances one
/// cycle earlier. Once it is the same from every state, it thus stays the same.
fn step_back(
    matrix: &Transitions<f64>,
    start: usize,
    steps: u64,
    cycles: u64,
    is_complete: bool,
    budget: &Budget,
) -> Result<Option<[f64; 2]>> {
    let end = matrix.rows() - 1;
    // From each state, the probability that a run lasts, has ended, and ends in the next cycle.
    let first = |state| [1.0, 0.0, matrix.get(state, end).copied().unwrap_or(0.0)];
    let mut now: Vec<[f64; 3]> = (0..end).map(first).chain([[0.0, 1.0, 0.0]]).collect();
    let mut next = now.clone();
    for done in 1..=steps {
        pay_for_step(matrix, done, steps, budget)?;
        let (mut least, mut most) = (f64::INFINITY, 0.0_f64);
        for (state, own) in next.iter_mut().enumerate() {
            let add = |sums: [f64; 3], (next, weight): (usize, &f64)| {
                std::array::from_fn(|at| sums[at] + weight * now[next][at])
            };
            let sums = row(matrix, state).fold([0.0; 3], add);
            // A state that has not been stepped lies too far off to matter.
            let total = (sums[0] + sums[1]).max(TINY);
            *own = sums.map(|sum| sum / total);
            if own[0] > TINY {
                (least, most) = (least.min(own[2] / own[0]), most.max(own[2] / own[0]));
            }
        }
        std::mem::swap(&mut now, &mut next);
        let [lasts, ended, _] = now[start];
        let is_even = is_complete && most < 0.9 && most - least <= TOLERANCE / 10.0 * most + TINY;
        if done == cycles || lasts <= TINY {
            return Ok(Some([lasts, ended]));
        } else if is_even {
            let log = (cycles - done) as f64 * (-(least + most) / 2.0).ln_1p();
            return Ok(Some([lasts * log.exp(), ended - lasts * log.exp_m1()]));
        }
    }
    Ok(None)
}

fn unit(size: usize, state: usize) -> Vec<f64> {
    (0..size).map(|own| f64::from(u8::from(own == state))).collect()
}

/// Left alone, the rounding of a sum that should be 1 would be raised to the number of cycles.
fn normalize(shares: &mut [f64]) {
    let total: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share /= total);
}

fn step_cost(matrix: &Transitions<f64>) -> u64 {
    (3 * matrix.nnz() / 2 + 8 * matrix.rows() + 50) as u64
}

/// A chain that has not mixed after very many steps is taken to need them all.
fn pay_for_step(matrix: &Transitions<f64>, done: u64, steps: u64, budget: &Budget) -> Result<()> {
    if done == 100 * PATIENCE {
        budget.afford((steps - done) as f64 * step_cost(matrix) as f64)?;
    }
    budget.spend(step_cost(matrix))
}

fn squaring_cost(size: usize) -> f64 {
    (size as f64).powi(3) / 8.0 + 5.0 * (size * size) as f64
}

/// All the `cycles`, unless squaring is cheaper: then a share of what that costs.
fn affordable_steps(
    matrix: &Transitions<f64>,
    is_complete: bool,
    cycles: u64,
    budget: &Budget,
) -> u64 {
    let size = matrix.rows();
    let squaring = squaring_cost(size) * f64::from(cycles.max(2).ilog2());
    let steps = (squaring / step_cost(matrix) as f64) as u64;
    let fits = (16 * size * size) as u64 <= budget.memory();
    if is_complete && fits && steps < cycles { steps / 4 } else { cycles }
}

/// The distribution so many `cycles` after `shares`.
fn square(
    matrix: &Transitions<f64>,
    mut shares: Vec<f64>,
    mut cycles: u64,
    budget: &Budget,
) -> Result<Vec<f64>> {
    if cycles == 0 {
        return Ok(shares);
    }
    let size = shares.len();
    budget.afford(squaring_cost(size) * f64::from(cycles.ilog2()))?;
    let mut power = vec![0.0; size * size];
    for (&weight, (state, next)) in matrix {
        power[state as usize * size + next as usize] = weight;
    }
    loop {
        if cycles % 2 == 1 {
            shares = product(&shares, &power, size);
        }
        cycles /= 2;
        if cycles == 0 {
            return Ok(shares);
        }
        budget.spend(squaring_cost(size) as u64)?;
        let band = |rows| budget.poll().map(|()| product(rows, &power, size));
        power = power.par_chunks(4 * size).map(band).collect::<Result<Vec<_>>>()?.concat();
    }
}

/// Some distributions, one step of `matrix` later.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn product(rows: &[f64], matrix: &[f64], size: usize) -> Vec<f64> {
    let mut later = vec![0.0; rows.len()];
    for (state, onward) in matrix.chunks(size).enumerate() {
        for (row, sums) in rows.chunks(size).zip(later.chunks_mut(size)) {
            let share = row[state];
            if share > 0.0 {
                sums.iter_mut().zip(onward).for_each(|(sum, weight)| *sum += share * weight);
            }
        }
    }
    later.chunks_mut(size).for_each(normalize);
    later
}
