//! Covers logic with three-input cells, folding inversions and taps into their readers.

use super::cell::{Cell, PINS, compose, depends, union};
use crate::{
    engine::signature::ports::Ports,
    logic::{Lit, Logic, Node},
};

/// What reading one more operand costs, where a cell costs 1.
const LOAD: f32 = 0.2;

/// Cell 0 is the constant 0, the ports follow it, and then the gates in topological order.
/// Every gate gives 0 on all zeros, so a lane whose ports are 0 is 0 throughout.
pub(crate) struct Network {
    pub cells: Vec<Cell>,
    pub first_gate: usize,
    images: Vec<Lit>,
}

impl Network {
    /// The cells that compute `roots`. Each of the taps `sites` gets a cell that all its readers
    /// read; taps share one only where an upset of either has the same effect.
    pub fn cover(logic: &Logic, ports: &Ports, roots: &[Lit], sites: &[Lit]) -> Self {
        let cuts = Cuts::choose(logic, roots, sites);
        let mut used = vec![false; logic.nodes().len()];
        roots.iter().chain(sites).for_each(|lit| used[lit.through(&cuts.aliases).node()] = true);
        for index in (0..used.len()).rev() {
            if used[index] {
                cuts.best[index].operands().for_each(|leaf| used[leaf] = true);
            }
        }

        let first_gate = ports.count + 1;
        let mut cells = vec![Cell::default(); first_gate];
        let mut images = vec![Lit::FALSE; used.len()];
        for (index, &node) in logic.nodes().iter().enumerate().skip(1) {
            if cuts.aliases[index].node() != index {
                images[index] = cuts.aliases[index].through(&images);
            } else if node == Node::Input {
                images[index] = ports.of(index).map_or(Lit::FALSE, |port| Lit::of(port + 1));
            } else if used[index] {
                let Cell { pins, table } = cuts.best[index];
                let leaves = pins.map(|leaf| images[leaf as usize]);
                let phases = [0, 1, 2].map(|pin| phased(PINS[pin], leaves[pin]));
                let pins = leaves.map(|leaf| leaf.node() as u32);
                let (cell, inverted) = Cell { pins, table: compose(table, phases) }.normalised();
                images[index] = Lit::of(cells.len()).invert_if(inverted);
                cells.push(cell);
            }
        }
        Self { cells, first_gate, images }
    }

    /// The cell that holds a root or a site, and whether it holds the inverse.
    pub fn image(&self, lit: Lit) -> Lit {
        lit.through(&self.images)
    }
}

/// One cut for each node, chosen greedily by area flow.
struct Cuts {
    /// The node that stands for each node: itself, unless it is a folded tap or a constant.
    aliases: Vec<Lit>,
    /// Each node as a function of at most three others.
    best: Vec<Cell>,
    /// Each reader's share of the cells that a node needs.
    flows: Vec<f32>,
    /// The inputs and sites, which no cut may look through.
    sealed: Vec<bool>,
}

impl Cuts {
    fn choose(logic: &Logic, roots: &[Lit], sites: &[Lit]) -> Self {
        let nodes = logic.nodes();
        let needed = logic.cone(roots.iter().chain(sites).copied());
        let needed = || nodes.iter().copied().enumerate().filter(|&(index, _)| needed[index]);
        let mut cuts = Self {
            aliases: (0..nodes.len()).map(Lit::of).collect(),
            best: vec![Cell::default(); nodes.len()],
            flows: vec![0.0; nodes.len()],
            sealed: nodes.iter().map(|node| matches!(node, Node::False | Node::Input)).collect(),
        };
        sites.iter().for_each(|site| cuts.sealed[site.node()] = true);

        let mut readers = vec![0u32; nodes.len()];
        for (index, node) in needed() {
            match node {
                Node::Tap(of) if !cuts.sealed[index] => cuts.aliases[index] = cuts.resolve(of),
                _ => node.operands().for_each(|operand| readers[cuts.resolve(operand).node()] += 1),
            }
        }
        let mut is_root = vec![false; nodes.len()];
        for root in roots.iter().map(|&root| cuts.resolve(root).node()) {
            is_root[root] = true;
            readers[root] += 1;
        }

        for (index, node) in needed() {
            let base = node.operands().next().map_or(0, |operand| cuts.resolve(operand).node());
            match node {
                Node::False | Node::Input => {}
                Node::Tap(of) if !cuts.sealed[index] => cuts.aliases[index] = cuts.resolve(of),
                Node::Tap(of) if base != 0 && readers[base] == 1 => {
                    cuts.aliases[index] = cuts.resolve(of);
                    (readers[base], cuts.sealed[base], cuts.flows[base]) =
                        (readers[index], true, 0.0);
                }
                _ => {
                    let (cut, flow) = cuts.cheapest(node);
                    cuts.best[index] = cut;
                    if cut.pins == [0; 3] && !cuts.sealed[index] {
                        cuts.aliases[index] = Lit::constant(cut.table != 0);
                    } else if !is_root[index] && !cuts.sealed[index] {
                        cuts.flows[index] = (1.0 + flow) / readers[index].max(1) as f32;
                    }
                }
            }
        }
        cuts
    }

    fn resolve(&self, lit: Lit) -> Lit {
        lit.through(&self.aliases)
    }

    /// Tries each operand as a leaf and as its own best cut.
    fn cheapest(&self, node: Node) -> (Cell, f32) {
        let operands = || node.operands().map(|operand| self.resolve(operand).node());
        let closed = (operands().enumerate()).fold(0, |closed, (place, operand)| {
            closed | usize::from(self.sealed[operand]) << place
        });
        let cut_of = |opened: usize, place: usize, operand: usize| match opened >> place & 1 {
            1 => self.best[operand],
            _ => Cell::buffer(operand as u32),
        };
        let (mut opened, mut pins, mut flow) = (0, [0; 3], f32::INFINITY);
        for choice in (0..1 << operands().count()).filter(|choice| choice & closed == 0) {
            let cuts =
                operands().enumerate().map(|(place, operand)| cut_of(choice, place, operand));
            let Some(leaves) = union(cuts) else { continue };
            let cost = (leaves.iter().filter(|&&leaf| leaf != 0))
                .map(|&leaf| LOAD + self.flows[leaf as usize])
                .sum();
            if cost < flow {
                (opened, pins, flow) = (choice, leaves, cost);
            }
        }

        let table = node.evaluate(|operand| {
            let place = node.operands().position(|other| other == operand).unwrap_or(0);
            let operand = self.resolve(operand);
            let cut = cut_of(opened, place, operand.node());
            u64::from(phased(cut.table_on(pins), operand))
        }) as u8;
        let pins = [0, 1, 2].map(|pin| if depends(table, pin) { pins[pin] } else { 0 });
        (Cell { pins, table }, flow)
    }
}

fn phased(table: u8, lit: Lit) -> u8 {
    if lit.is_inverted() { !table } else { table }
}
