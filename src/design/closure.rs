//! The most profitable set of items, where taking one may oblige taking others: a minimum cut.
//!
//! The flow is by Dinic's method. That of `petgraph` clears all its nodes for each path, which takes
//! minutes on a large netlist.

use crate::{budget::Budget, diag::Result};

const UNREACHED: u32 = u32::MAX;

/// Edges come in pairs, each beside its reverse.
struct Flow {
    heads: Vec<usize>,
    room: Vec<u64>,
    leaving: Vec<Vec<usize>>,
}

/// The smallest of the best sets. Each pair of `needs` says that its first needs its second.
pub(super) fn best_closure(
    profits: &[i64],
    needs: &[[usize; 2]],
    budget: &Budget,
) -> Result<Vec<bool>> {
    let (source, sink) = (profits.len(), profits.len() + 1);
    let mut flow =
        Flow { heads: Vec::new(), room: Vec::new(), leaving: vec![Vec::new(); sink + 1] };
    let priced = profits.iter().enumerate().filter(|item| *item.1 != 0).map(|(item, &profit)| {
        (if profit > 0 { [source, item] } else { [item, sink] }, profit.unsigned_abs())
    });
    for ([from, to], room) in priced.chain(needs.iter().map(|&need| (need, u64::MAX / 2))) {
        flow.leaving[from].push(flow.heads.len());
        flow.leaving[to].push(flow.heads.len() + 1);
        flow.heads.extend([to, from]);
        flow.room.extend([room, 0]);
    }
    loop {
        budget.poll()?;
        let levels = flow.levels(source);
        if levels[sink] == UNREACHED {
            return Ok(levels[..source].iter().map(|&level| level != UNREACHED).collect());
        }
        flow.block(source, sink, &levels);
    }
}

impl Flow {
    fn levels(&self, source: usize) -> Vec<u32> {
        let (mut levels, mut queue) =
            (vec![UNREACHED; self.leaving.len()], std::collections::VecDeque::from([source]));
        levels[source] = 0;
        while let Some(node) = queue.pop_front() {
            for &edge in self.leaving[node].iter().filter(|&&edge| self.room[edge] > 0) {
                if levels[self.heads[edge]] == UNREACHED {
                    levels[self.heads[edge]] = levels[node] + 1;
                    queue.push_back(self.heads[edge]);
                }
            }
        }
        levels
    }

    /// Fills every shortest path.
    fn block(&mut self, source: usize, sink: usize, levels: &[u32]) {
        let (mut tried, mut path) = (vec![0; levels.len()], Vec::<usize>::new());
        loop {
            let node = path.last().map_or(source, |&edge| self.heads[edge]);
            if node == sink {
                let sent = path.iter().map(|&edge| self.room[edge]).min().unwrap_or(0);
                for &edge in &path {
                    self.room[edge] -= sent;
                    self.room[edge ^ 1] += sent;
                }
                path.truncate(path.iter().position(|&edge| self.room[edge] == 0).unwrap_or(0));
                continue;
            }
            match self.leaving[node].get(tried[node]) {
                Some(&edge)
                    if self.room[edge] > 0 && levels[self.heads[edge]] == levels[node] + 1 =>
                {
                    path.push(edge)
                }
                Some(_) => tried[node] += 1,
                None => match path.pop() {
                    Some(edge) => tried[self.heads[edge ^ 1]] += 1,
                    None => return,
                },
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Random;

    #[test]
    fn the_closure_is_the_best_of_all_sets() {
        let mut random = Random::new(0);
        for _ in 0..200 {
            let profits: Vec<i64> = (0..8).map(|_| random.below(21) as i64 - 10).collect();
            let needs: Vec<[usize; 2]> =
                (0..9).map(|_| [random.below(8), random.below(8)]).collect();
            let profit = |has: &dyn Fn(usize) -> bool| {
                let is_closed = needs.iter().all(|need| !has(need[0]) || has(need[1]));
                is_closed.then(|| (0..8).filter(|&at| has(at)).map(|at| profits[at]).sum::<i64>())
            };
            let found = best_closure(&profits, &needs, &Budget::default()).unwrap();
            assert_eq!(
                profit(&|at| found[at]),
                (0..256).filter_map(|set| profit(&|at| set >> at & 1 == 1)).max()
            );
        }
    }
}
