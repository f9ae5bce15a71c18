//! First contraction trees.

use std::{cmp::Reverse, collections::BinaryHeap};

use rand_xoshiro::rand_core::Rng as _;

use super::{Random, forest::Forest, tree::Tree};
use crate::{
    budget::Budget,
    diag::{Error, Result},
    engine::elimination::network::Var,
};

/// Past this many neighbours, the missing edges among them are guessed and not counted.
const MOST_COUNTED: usize = 48;

/// Takes in the tensors one by one, as the circuit was declared. That suits regular structures, in
/// which minimum fill loses its way among equal choices. Gives up past `widest` variables.
pub(super) fn sweep(mut forest: Forest, widest: usize) -> Option<Tree> {
    let mut tensors: Vec<u32> = forest.live().collect();
    tensors.sort_by_key(|&tensor| forest.scope(tensor).last().copied());
    let (&first, rest) = tensors.split_first()?;
    rest.iter().try_fold(first, |all, &tensor| {
        Some(forest.merge(all, tensor)).filter(|&all| forest.scope(all).len() <= widest)
    })?;
    Some(forest.tree)
}

/// Eliminates the variable that adds the fewest edges, again and again, as if the `late` variables
/// were not there. Fails once a tensor would have more than `widest` variables.
pub(super) fn min_fill(
    mut forest: Forest,
    late: &[Var],
    widest: usize,
    random: &mut Random,
    budget: &Budget,
) -> Result<Tree> {
    let mut graph = Graph::of(&forest, late);
    let tiebreaks: Vec<u32> = (0..forest.variables()).map(|_| random.next_u32()).collect();
    let score = |graph: &mut Graph, v: Var| {
        (graph.fill(v), graph.neighbors[v as usize].len(), tiebreaks[v as usize], v)
    };
    let mut scores = vec![None; forest.variables()];
    for variable in (0..forest.variables() as Var).filter(|variable| !late.contains(variable)) {
        if !forest.holders(variable).is_empty() {
            scores[variable as usize] = Some(score(&mut graph, variable));
        }
    }
    let mut queue: BinaryHeap<_> = scores.iter().flatten().copied().map(Reverse).collect();
    while let Some(Reverse(entry @ (.., variable))) = queue.pop() {
        if scores[variable as usize].take_if(|current| *current == entry).is_none() {
            continue;
        }
        let holders = forest.holders(variable);
        if forest.merge_all(holders) > widest {
            return Err(Error::limit(format!("its tables would have over 2^{widest} entries")));
        }
        for neighbor in graph.eliminate(variable) {
            if let Some(current) = &mut scores[neighbor as usize] {
                *current = score(&mut graph, neighbor);
                queue.push(Reverse(*current));
            }
        }
        budget.spend(500 + std::mem::take(&mut graph.work))?;
    }
    forest.merge_all(forest.live().collect::<Vec<_>>());
    Ok(forest.tree)
}

/// Two variables are neighbours if some tensor holds both.
struct Graph {
    /// In rising order.
    neighbors: Vec<Vec<Var>>,
    marked: Vec<bool>,
    work: u64,
}

impl Graph {
    fn of(forest: &Forest, late: &[Var]) -> Self {
        let mut neighbors = vec![Vec::new(); forest.variables()];
        for scope in forest.live().map(|tensor| forest.scope(tensor)) {
            for &variable in scope {
                neighbors[variable as usize]
                    .extend(scope.iter().filter(|&&other| other != variable));
            }
        }
        for list in &mut neighbors {
            list.sort_unstable();
            list.dedup();
            list.retain(|variable| !late.contains(variable));
        }
        Self { marked: vec![false; neighbors.len()], neighbors, work: 0 }
    }

    /// Twice the number of pairs of the variable's neighbours that are not neighbours themselves.
    fn fill(&mut self, variable: Var) -> usize {
        let own = &self.neighbors[variable as usize];
        let pairs = own.len() * own.len().saturating_sub(1);
        if own.len() > MOST_COUNTED {
            return pairs;
        }
        own.iter().for_each(|&neighbor| self.marked[neighbor as usize] = true);
        let mut present = 0;
        for theirs in own.iter().map(|&neighbor| &self.neighbors[neighbor as usize]) {
            self.work += theirs.len().min(8 * own.len()) as u64;
            present += match theirs.len() > 8 * own.len() {
                true => own.iter().filter(|other| theirs.binary_search(other).is_ok()).count(),
                false => theirs.iter().filter(|&&other| self.marked[other as usize]).count(),
            };
        }
        own.iter().for_each(|&neighbor| self.marked[neighbor as usize] = false);
        pairs - present
    }

    /// Removes a variable, joins its neighbours to each other, and returns them.
    fn eliminate(&mut self, variable: Var) -> Vec<Var> {
        let clique = std::mem::take(&mut self.neighbors[variable as usize]);
        self.work += 10 * (clique.len() * clique.len()) as u64;
        for &member in &clique {
            let list = &mut self.neighbors[member as usize];
            if let Ok(at) = list.binary_search(&variable) {
                list.remove(at);
            }
            for &other in clique.iter().filter(|&&other| other != member) {
                if let Err(at) = list.binary_search(&other) {
                    list.insert(at, other);
                }
            }
        }
        clique
    }
}
