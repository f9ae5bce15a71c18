//! The heavy loops of exact answers, in whole numbers: reducing a fraction at every step would
//! take far longer than the arithmetic.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Zero};
use rayon::prelude::*;

use super::dense::Dense;
use crate::{
    budget::Budget,
    diag::{Error, Result},
    engine::markov::{matrix::Transitions, weight::Weight},
};

/// The most bits in the denominator of a probability after many cycles.
const MOST_BITS: u64 = 1 << 17;

/// The numerators of exact `weights` over their least common denominator, and that.
fn over_one_denominator<'a, W: Weight + 'a>(
    weights: impl Iterator<Item = &'a W> + Clone,
) -> (Vec<BigInt>, BigInt) {
    let fractions = weights.filter_map(W::fraction);
    let common = fractions.clone().fold(BigInt::one(), |common, fraction| {
        if common.is_multiple_of(fraction.denom()) { common } else { common.lcm(fraction.denom()) }
    });
    (fractions.map(|fraction| &common / fraction.denom() * fraction.numer()).collect(), common)
}

fn reduced<W: Weight>(numerator: BigInt, denominator: &BigInt, budget: &Budget) -> Result<W> {
    let raw = BigRational::new_raw(numerator, denominator.clone());
    budget.spend(if raw.is_zero() { 100 } else { raw.cost() })?;
    Ok(W::of(&raw.reduced().into()))
}

/// What a product of numbers of these sizes takes.
fn product_cost(a: u64, b: u64) -> u64 {
    60 + (a / 64 + 1) * (b / 64 + 1)
}

/// Solves a system of fractions by elimination with exact divisions (Bareiss 1968).
pub(super) fn solve<W: Weight>(system: &Dense<W>, budget: &Budget) -> Result<Vec<W>> {
    let (mut rows, mut scales, zero) = (Vec::<Vec<BigInt>>::new(), Vec::new(), W::zero());
    for (state, row) in system.rows.iter().enumerate() {
        budget.spend(row.iter().map(W::cost).sum())?;
        let gain = system.gains.as_ref().map_or(&zero, |gains| &gains[state]);
        let (mut row, scale) = over_one_denominator(row.iter().chain([gain, &system.exits[state]]));
        let exit = row.pop().unwrap_or_default();
        row[state].set_zero();
        let moves = &mut row[..system.rows.len()];
        let leaving = moves.iter().sum::<BigInt>() + exit;
        moves.iter_mut().for_each(|entry| *entry = -std::mem::take(entry));
        row[state] = leaving;
        rows.push(row);
        scales.push(scale);
    }
    if system.gains.is_some() {
        let (numerators, denominator) = eliminate(rows, budget)?;
        return numerators.into_iter().map(|value| reduced(value, &denominator, budget)).collect();
    }
    // Shares balance each column. Fixing the last of them moves its row to the right-hand side.
    let last = rows.len() - 1;
    let column = |at: usize| {
        rows[..last].iter().map(|row| row[at].clone()).chain([-&rows[last][at]]).collect()
    };
    let (mut shares, denominator) = eliminate((0..last).map(column).collect(), budget)?;
    shares.push(denominator);
    let whole = |(share, scale)| W::of(&BigRational::from_integer(share * scale).into());
    Ok(shares.into_iter().zip(scales).map(whole).collect())
}

/// Solves equations whose right-hand sides end their rows, and whose leading minors are not 0.
/// Gives the numerators of the solution, and their denominator.
fn eliminate(mut rows: Vec<Vec<BigInt>>, budget: &Budget) -> Result<(Vec<BigInt>, BigInt)> {
    let (size, mut divisor) = (rows.len(), BigInt::one());
    for at in 0..size {
        let (pivot, others) = rows[at..].split_first_mut().expect("the row exists");
        let (bits, entries) = (pivot[at].bits(), (others.len() * (size - at)) as u64);
        budget.spend(4 * entries * product_cost(bits, bits))?;
        budget.fit((entries * (64 + bits / 4)) as f64, "solving its chain")?;
        others.par_iter_mut().try_for_each(|row| {
            let factor = std::mem::take(&mut row[at]);
            for (entry, above) in row.iter_mut().zip(&*pivot).skip(at + 1) {
                *entry = (&*entry * &pivot[at] - &factor * above) / &divisor;
            }
            budget.poll()
        })?;
        divisor.clone_from(&pivot[at]);
    }
    let mut values = vec![BigInt::zero(); size];
    for (at, row) in rows.iter().enumerate().rev() {
        budget.spend(size as u64 * product_cost(divisor.bits(), row[at].bits()))?;
        let known: BigInt = row.iter().zip(&values).skip(at + 1).map(|(a, b)| a * b).sum();
        values[at] = (&row[size] * &divisor - known) / &row[at];
    }
    Ok((values, divisor))
}

/// The expected value of each of `marks`, so many `cycles` after `start`.
pub(super) fn after<W: Weight>(
    transitions: &Transitions<W>,
    start: usize,
    cycles: u64,
    marks: &[Vec<W>],
    budget: &Budget,
) -> Result<Vec<W>> {
    budget.spend(transitions.data().iter().map(W::cost).sum())?;
    let (weights, scale) = over_one_denominator(transitions.data().iter());
    let mut shares = vec![BigInt::zero(); transitions.rows()];
    shares[start].set_one();
    let mut now = (shares, BigInt::one());
    // A distribution whose digits do not grow comes round again, which Brent's method notices.
    let (mut saved, mut since, mut patience) = (now.clone(), 0, 1);
    let mut left = cycles;
    while left > 0 {
        let bits = now.1.bits();
        if bits > MOST_BITS {
            return Err(Error::limit(format!(
                "its fractions have over {MOST_BITS} bits after {} cycles",
                cycles - left
            )));
        }
        budget.fit((3 * now.0.len() as u64 * (32 + bits / 8)) as f64, "its fractions")?;
        let (mut later, mut products) = (vec![BigInt::zero(); now.0.len()], 0);
        for (state, share) in now.0.iter().enumerate().filter(|(_, share)| !share.is_zero()) {
            for at in transitions.indptr().outer_inds_sz(state) {
                later[transitions.indices()[at] as usize] += share * &weights[at];
                products += 2;
            }
        }
        budget.spend(products * product_cost(bits, scale.bits()) + 10 * later.len() as u64)?;
        let divide = |common: BigInt, share: &BigInt| match common.is_one() || share.is_zero() {
            true => common,
            false => (share % &common).gcd(&common),
        };
        let common = later.iter().fold(scale.clone(), divide);
        if !common.is_one() {
            later.iter_mut().filter(|share| !share.is_zero()).for_each(|share| *share /= &common);
        }
        (now, left, since) = ((later, now.1 * (&scale / common)), left - 1, since + 1);
        if now == saved {
            left %= since;
        } else if since == patience {
            (saved, since, patience) = (now.clone(), 0, 2 * patience);
        }
    }
    let expect = |mark: &Vec<W>| {
        let (values, scale) = over_one_denominator(mark.iter());
        let sum = values.iter().zip(&now.0).map(|(value, share)| value * share).sum();
        reduced(sum, &(scale * &now.1), budget)
    };
    marks.iter().map(expect).collect()
}
