//! A linear program whose constraints bound differences, solved by steepest descent. Each step raises
//! by 1 the set of variables that lowers the cost most, which is a minimum cut (Murota 2003, §10.3).

use std::collections::VecDeque;

use super::graph::HOST;
use crate::{budget::Budget, design::closure::best_closure, diag::Result};

/// The first variable less the second is at most the third.
pub(super) type Constraint = (usize, usize, i64);

pub(super) struct Program {
    /// They sum to 0, so that only differences matter.
    pub costs: Vec<i64>,
    pub constraints: Vec<Constraint>,
    pub values: Vec<i64>,
}

impl Program {
    /// The optimum with the host at 0, unless the constraints contradict each other.
    pub fn solve(&mut self, budget: &Budget) -> Result<Option<&[i64]>> {
        if !self.satisfy(budget)? {
            return Ok(None);
        }
        let profits: Vec<i64> = self.costs.iter().map(|cost| -cost).collect();
        loop {
            budget.poll()?;
            let tight = self
                .constraints
                .iter()
                .filter(|&&(a, b, most)| a != b && self.values[a] - self.values[b] == most);
            let raised =
                best_closure(&profits, &Vec::from_iter(tight.map(|&(a, b, _)| [a, b])), budget)?;
            if !raised.contains(&true) {
                break;
            }
            self.values
                .iter_mut()
                .zip(raised)
                .for_each(|(value, is_raised)| *value += i64::from(is_raised));
        }
        let host = self.values[HOST];
        self.values.iter_mut().for_each(|value| *value -= host);
        Ok(Some(&self.values))
    }

    /// Lowers values until all constraints hold, by Bellman and Ford's method.
    fn satisfy(&mut self, budget: &Budget) -> Result<bool> {
        let size = self.values.len();
        let mut bounded = vec![Vec::new(); size];
        self.constraints.iter().for_each(|&(a, b, most)| bounded[b].push((a, most)));
        let (mut queue, mut is_queued, mut steps) =
            (VecDeque::from_iter(0..size), vec![true; size], vec![0; size]);
        while let Some(b) = queue.pop_front() {
            budget.poll()?;
            is_queued[b] = false;
            for &(a, most) in &bounded[b] {
                if self.values[a] > self.values[b] + most {
                    (self.values[a], steps[a]) = (self.values[b] + most, steps[b] + 1);
                    if steps[a] > size {
                        return Ok(false);
                    }
                    queue.extend((!std::mem::replace(&mut is_queued[a], true)).then_some(a));
                }
            }
        }
        Ok(true)
    }
}
