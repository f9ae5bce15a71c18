//! Many cycles by brute force: a dense matrix over the pairs of states, squared until it settles.

use std::collections::BTreeMap;

use super::oracle::{Pair, Spread};

const SQUARINGS: usize = 40;

pub struct Chain {
    pairs: Vec<Pair>,
    /// What a row lacks of 1 has left the chain.
    rows: Vec<Vec<f64>>,
}

impl Chain {
    /// All that `step` reaches from the pairs at the `start`.
    pub fn new(start: Vec<Pair>, step: impl Fn(Pair) -> Spread<Pair>) -> Self {
        let (mut found, mut pending) = (BTreeMap::new(), start);
        while let Some(pair) = pending.pop() {
            found.entry(pair).or_insert_with(|| {
                let row = step(pair);
                pending.extend(row.keys());
                row
            });
        }
        let pairs = Vec::from_iter(found.keys().copied());
        let dense =
            |row: &Spread<Pair>| pairs.iter().map(|to| *row.get(to).unwrap_or(&0.0)).collect();
        Self { rows: found.values().map(dense).collect(), pairs }
    }

    /// The long-run shares from one pair on. Staying put half the time makes them converge.
    pub fn long_run(mut self, start: Pair) -> Spread<Pair> {
        self.rows.iter_mut().enumerate().for_each(|(at, row)| row[at] += 1.0);
        for _ in 0..SQUARINGS {
            self.square();
            for row in &mut self.rows {
                let total: f64 = row.iter().sum();
                row.iter_mut().for_each(|weight| *weight /= total);
            }
        }
        let row = &self.rows[self.pairs.binary_search(&start).unwrap()];
        self.pairs.iter().copied().zip(row.iter().copied()).filter(|own| own.1 > 0.0).collect()
    }

    /// For each pair, the chance of ever taking an `exit`, and that chance times the mean number of
    /// steps to it, the last included.
    pub fn exits(mut self, exit: impl Fn(Pair) -> f64) -> BTreeMap<Pair, [f64; 2]> {
        let mut sums = Vec::from_iter(self.pairs.iter().map(|&pair| [exit(pair); 2]));
        for doubling in 0..SQUARINGS {
            let steps = (doubling as f64).exp2();
            let longer = |(row, &own): (&Vec<f64>, &[f64; 2])| {
                row.iter().zip(&sums).fold(own, |[ever, time], (p, [later, wait])| {
                    [ever + p * later, time + p * (wait + steps * later)]
                })
            };
            sums = self.rows.iter().zip(&sums).map(longer).collect();
            self.square();
        }
        self.pairs.into_iter().zip(sums).collect()
    }

    fn square(&mut self) {
        let onward = |row: &Vec<f64>| {
            let mut sums = vec![0.0; row.len()];
            for (p, next) in row.iter().zip(&self.rows).filter(|own| *own.0 > 1e-100) {
                sums.iter_mut().zip(next).for_each(|(sum, q)| *sum += p * q);
            }
            sums
        };
        self.rows = self.rows.iter().map(onward).collect();
    }
}
