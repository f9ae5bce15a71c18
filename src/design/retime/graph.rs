//! A circuit as gates, and wires that hold so many registers (Leiserson and Saxe 1991).

use super::convex::Constraint;
use crate::circuit::{Circuit, Kind, Wire};

/// The vertex of all that cannot move: ports, and flip-flops with an enable or a reset of their own.
pub(super) const HOST: usize = 0;
/// With at most so many gates that can move, all retimings are searched.
const MOST_SEARCHED: usize = 24;

pub(super) struct Graph<'a> {
    pub circuit: &'a Circuit,
    pub vertices: usize,
    pub vertex_of_cell: Vec<usize>,
    /// One for each wire. That of a flip-flop that can move has no branches.
    pub stems: Vec<Stem>,
    /// For each wire, the stem that it is a delayed copy of, and by how many cycles.
    pub roots: Vec<(Wire, i64)>,
    pub is_fixed: Vec<bool>,
    /// For each wire, the flip-flop that drives it.
    flop_of: Vec<Option<usize>>,
}

#[derive(Clone, Default)]
pub(super) struct Stem {
    pub vertex: usize,
    pub branches: Vec<Branch>,
    /// The registers after it, the nearest first, each with its value at reset.
    pub history: Vec<(Wire, bool)>,
}

#[derive(Clone, Copy)]
pub(super) struct Branch {
    pub vertex: usize,
    pub registers: i64,
    pub sink: Sink,
    /// The wire that the sink reads in the circuit.
    pub read: Wire,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Sink {
    Pin(usize, usize),
    /// A position among the [`Netlist::ends`](crate::circuit::Netlist::ends).
    End(usize),
}

impl Stem {
    pub fn registers(&self, branch: &Branch, lags: &[i64]) -> i64 {
        branch.registers + lags[branch.vertex] - lags[self.vertex]
    }

    pub fn deepest(&self, lags: &[i64]) -> i64 {
        self.branches.iter().map(|branch| self.registers(branch, lags)).max().unwrap_or(0)
    }
}

impl<'a> Graph<'a> {
    pub fn of(circuit: &'a Circuit) -> Self {
        let netlist = &circuit.netlist;
        let mut stems = vec![Stem::default(); netlist.wires().len()];
        let (mut vertices, mut vertex_of_cell) = (1, Vec::new());
        let mut is_fixed = vec![false; netlist.flops.len()];
        let mut is_inside = vec![false; stems.len()];
        for cell in &netlist.cells {
            let is_pinned = cell.inputs.len() > 1
                && cell.outputs.iter().all(|&wire| netlist.kind_of(wire) != Kind::Gate);
            let vertex = if is_pinned { HOST } else { vertices };
            cell.outputs.iter().for_each(|wire| {
                (stems[wire.index()].vertex, is_inside[wire.index()]) = (vertex, is_pinned)
            });
            vertex_of_cell.push(vertex);
            vertices += usize::from(!is_pinned);
        }
        let mut flop_of = vec![None; stems.len()];
        netlist
            .flops
            .iter()
            .enumerate()
            .for_each(|(index, flop)| flop_of[flop.value.index()] = Some(index));
        let mut roots: Vec<(Wire, i64)> = netlist.wires().map(|wire| (wire, 0)).collect();
        let mut is_met = vec![false; netlist.flops.len()];
        for first in 0..netlist.flops.len() {
            let (mut chain, mut next) = (Vec::new(), Some(first));
            while let Some(index) =
                next.filter(|&index| !std::mem::replace(&mut is_met[index], true))
            {
                chain.push(index);
                next = flop_of[netlist.flops[index].next.index()];
            }
            // A ring of flip-flops alone has no gate to count from.
            let ring = next.filter(|index| chain.contains(index));
            for index in chain.into_iter().rev() {
                let flop = netlist.flops[index];
                let (root, before) = roots[flop.next.index()];
                let history = &mut stems[root.index()].history;
                let clashes =
                    history.get(before as usize).is_some_and(|other| other.1 != flop.reset);
                is_fixed[index] = clashes || is_inside[flop.next.index()] || ring == Some(index);
                if !is_fixed[index] {
                    history.extend(
                        (history.len() == before as usize).then_some((flop.value, flop.reset)),
                    );
                    roots[flop.value.index()] = (root, before + 1);
                }
            }
        }
        let pins = netlist.cells.iter().enumerate().flat_map(|(cell, own)| {
            own.inputs.iter().enumerate().map(move |(pin, &wire)| (wire, Sink::Pin(cell, pin)))
        });
        let is_end = |at: usize| {
            at.checked_sub(netlist.outputs.len())
                .and_then(|flop| is_fixed.get(flop))
                .is_none_or(|&own| own)
        };
        let ends = netlist
            .ends()
            .enumerate()
            .filter(|end| is_end(end.0))
            .map(|(at, wire)| (wire, Sink::End(at)));
        for (wire, sink) in pins.chain(ends) {
            let vertex = if let Sink::Pin(cell, _) = sink { vertex_of_cell[cell] } else { HOST };
            let (root, registers) = roots[wire.index()];
            stems[root.index()].branches.push(Branch { vertex, registers, sink, read: wire });
        }
        Self { circuit, vertices, vertex_of_cell, stems, roots, is_fixed, flop_of }
    }

    /// The flip-flops that a branch passes through in the circuit, the nearest to its stem first.
    pub fn flops_on(&self, branch: &Branch) -> Vec<Wire> {
        let flops = &self.circuit.netlist.flops;
        let before = |wire: &Wire| self.flop_of[wire.index()].map(|flop| flops[flop].next);
        let chain = std::iter::successors(Some(branch.read), before);
        let mut chain = Vec::from_iter(chain.take(branch.registers as usize));
        chain.reverse();
        chain
    }

    pub fn is_small(&self) -> bool {
        self.vertices <= MOST_SEARCHED + 1
    }

    /// No wire may hold fewer than no registers.
    pub fn legality(&self) -> impl Iterator<Item = Constraint> {
        self.stems.iter().flat_map(|stem| {
            stem.branches.iter().map(|own| (stem.vertex, own.vertex, own.registers))
        })
    }

    pub fn registers(&self, lags: &[i64], unshared: bool) -> i64 {
        let apart =
            |stem: &Stem| stem.branches.iter().map(|branch| stem.registers(branch, lags)).sum();
        self.stems.iter().map(|stem| if unshared { apart(stem) } else { stem.deepest(lags) }).sum()
    }

    /// For each cell at which a path with no register first takes longer than `most`, a constraint
    /// that puts one on that path.
    pub fn too_slow(&self, lags: &[i64], delays: &[i64], most: i64) -> Vec<Constraint> {
        let cells = &self.circuit.netlist.cells;
        let onward = |cell: usize| {
            let stems = cells[cell].outputs.iter().map(|wire| &self.stems[wire.index()]);
            let direct = stems
                .flat_map(|stem| stem.branches.iter().filter(|own| stem.registers(own, lags) == 0));
            direct.filter_map(|branch| {
                if let Sink::Pin(reader, _) = branch.sink { Some(reader) } else { None }
            })
        };
        let mut waiting = vec![0; cells.len()];
        (0..cells.len()).flat_map(onward).for_each(|reader| waiting[reader] += 1);
        let mut ready: Vec<usize> = (0..cells.len()).filter(|&cell| waiting[cell] == 0).collect();
        // When the inputs of each cell settle, and the cell before it on the way there.
        let (mut starts, mut barred) = (vec![(0, None); cells.len()], Vec::new());
        while let Some(cell) = ready.pop() {
            let end = starts[cell].0 + delays[cell];
            if end > most {
                let (mut first, mut taken) = (cell, delays[cell]);
                while let Some(before) = starts[first].1.filter(|_| taken <= most) {
                    (first, taken) = (before, taken + delays[before]);
                }
                let [from, to] = [first, cell].map(|cell| self.vertex_of_cell[cell]);
                barred.push((from, to, lags[from] - lags[to] - 1));
            }
            for reader in onward(cell) {
                starts[reader] = starts[reader].max((end, Some(cell)));
                waiting[reader] -= 1;
                ready.extend((waiting[reader] == 0).then_some(reader));
            }
        }
        barred
    }
}
