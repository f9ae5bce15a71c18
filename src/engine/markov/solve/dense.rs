//! Removing the states of a system in which most lead to most others.

use rayon::prelude::*;

use super::fractions;
use crate::{budget::Budget, diag::Result, engine::markov::weight::Weight};

/// A thread takes at least so many entries at once.
const LEAST_SHARE: usize = 1 << 14;

pub(super) struct Dense<W> {
    /// What the diagonal holds does not matter.
    pub rows: Vec<Vec<W>>,
    pub exits: Vec<W>,
    /// The gains whose totals are wanted; or `None` for the shares of a system without exits.
    pub gains: Option<Vec<W>>,
}

impl<W: Weight> Dense<W> {
    /// In floats.
    pub fn cost(size: usize) -> u64 {
        (size as u64).saturating_pow(3) / 2
    }

    pub fn solve(self, budget: &Budget) -> Result<Vec<W>> {
        let size = self.rows.len();
        if W::EXACT && size > 1 {
            return fractions::solve(&self, budget);
        }
        budget.afford(Self::cost(size) as f64)?;
        // Each row gets its exit and its gain in front, so that all that is left of it is a prefix.
        const LEAD: usize = 2;
        let Self { mut rows, exits, gains } = self;
        for (state, (row, exit)) in rows.iter_mut().zip(exits).enumerate() {
            let gain = gains.as_ref().map_or_else(W::zero, |gains| gains[state].clone());
            row.splice(..0, [gain, exit]);
        }
        for last in (usize::from(gains.is_none())..size).rev() {
            budget.spend((3 * last * last / 2) as u64)?;
            let (others, pivot) = rows.split_at_mut(last);
            let pivot = &mut pivot[0][..LEAD + last];
            let leaving = W::sum(pivot[1..].iter().cloned());
            pivot.iter_mut().for_each(|weight| *weight = std::mem::take(weight) / &leaving);
            others.par_iter_mut().with_min_len(LEAST_SHARE / pivot.len()).for_each(|row| {
                let weight = row[LEAD + last].clone();
                if !weight.is_zero() {
                    row.iter_mut().zip(&*pivot).for_each(|(sum, own)| *sum += weight.times(own));
                    row[LEAD + last] = weight / &leaving;
                }
            });
        }
        let mut values = Vec::<W>::with_capacity(size);
        for (state, own) in rows.iter().enumerate() {
            let arriving =
                values.iter().zip(&rows).map(|(share, row)| share.times(&row[LEAD + state]));
            values.push(match gains {
                Some(_) => W::dot(&values, &own[LEAD..]) + own[0].clone(),
                None if state == 0 => W::one(),
                None => W::sum(arriving),
            });
        }
        Ok(values)
    }
}
