//! The proofs of [`Acquittal`], for errors that were followed by other means.

use std::collections::BTreeMap;

use super::{
    Block, NO_LANES,
    closure::{Acquittal, Closure},
    trail::Trail,
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::signature::{
        kernel::{Network, Simd, Word},
        machine::Machine,
        observe::{graph::Graph, masks::WIDEST},
    },
    logic::Lit,
};

/// An error in each lane of a word: some latches, each with the lanes in which it is wrong.
pub(crate) type Errors = Vec<(u32, Word)>;

pub(crate) struct Acquitter {
    graph: Graph,
    simd: Simd,
}

impl Acquitter {
    pub fn new(machine: &Machine, outputs: &[Lit]) -> Self {
        let Machine { model, ports, simd, .. } = machine;
        let next = ports.next();
        let network = Network::cover(&model.logic, ports, &[outputs, &next].concat(), &[]);
        Self { graph: Graph::new(network, [&[], outputs, &next], &[], 2, false), simd: *simd }
    }

    pub fn bytes(&self) -> f64 {
        (Closure::ROWS * self.graph.cells.len() * size_of::<Block>()) as f64
    }

    /// Clears the lanes whose error can never reach an output, if the clean run is in `state`.
    pub fn acquit(&self, state: &[Word], all: &mut [Errors], budget: &Budget) -> Result<()> {
        let state: Vec<Block> = state.iter().map(|&word| [word; WIDEST]).collect();
        let mut trails: Vec<Trail> = all.chunks(WIDEST).enumerate().map(side_by_side).collect();
        let (graph, closure) = (&self.graph, &mut Closure::default());
        self.simd.run(Acquittal { graph, state: &state, trails: &mut trails, closure, budget })?;
        let mut live = vec![NO_LANES; all.len().div_ceil(WIDEST)];
        trails.iter().for_each(|trail| live[trail.root] = trail.live);
        for (errors, &live) in all.iter_mut().zip(live.as_flattened()) {
            errors.iter_mut().for_each(|(_, lanes)| *lanes = *lanes & live);
        }
        Ok(())
    }
}

/// One trail that has each of a few words of errors in a word of its own.
fn side_by_side((root, words): (usize, &[Errors])) -> Trail {
    let mut rows = BTreeMap::new();
    let mut trail = Trail { root, live: NO_LANES, held: Default::default() };
    for (word, errors) in words.iter().enumerate() {
        for &(latch, lanes) in errors {
            rows.entry(latch).or_insert(NO_LANES)[word] = lanes;
            trail.live[word] = trail.live[word] | lanes;
        }
    }
    (trail.held.latches, trail.held.rows) = rows.into_iter().unzip();
    trail
}
