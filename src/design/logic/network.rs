//! A network that can be changed in place. A node keeps its number for as long as it lives.

use std::sync::Arc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::form::Form;
use crate::{
    circuit::Wire,
    engine::Effect,
    logic::{Function, Lit, Logic},
};

#[derive(Clone)]
pub(super) enum Op {
    /// An input, or as node 0 the constant 0.
    Source,
    And,
    /// A gate of the original circuit, with one output.
    Cell(Arc<Function>),
}

#[derive(Clone)]
pub(super) struct Node {
    pub op: Op,
    pub pins: SmallVec<[Lit; 4]>,
    pub site: Site,
}

#[derive(Clone, Copy)]
pub(super) struct Site {
    /// What it is in the original circuit, unless it was added.
    pub wire: Option<Wire>,
    pub effect: Effect,
    pub rate: f64,
    pub area: f64,
    /// Whether it may be replaced, and whether an added gate may read it.
    pub is_gate: bool,
    pub is_open: bool,
}

#[derive(Clone)]
pub(super) struct Network {
    /// The constant and the sources come first.
    pub nodes: Vec<Node>,
    pub sources: usize,
    pub outputs: Vec<Lit>,
    /// The site of an added node.
    pub added: Site,
    /// Whether it is an AND-inverter graph. If so, inverters are free, and equal nodes are merged.
    pub is_hashed: bool,
    /// The other nodes that live, in topological order; and the place after each node there.
    pub order: Vec<usize>,
    pub after: Vec<usize>,
    pub area: f64,
    readers: Vec<u32>,
    /// Whether each node is read plain, and inverted, by something that cannot invert it.
    rigid: Vec<[bool; 2]>,
    ands: HashMap<[Lit; 2], usize>,
    free: Vec<usize>,
}

impl Node {
    pub fn build(&self, logic: &mut Logic, pin: impl Fn(Lit) -> Lit) -> Lit {
        match &self.op {
            Op::Source => logic.input(),
            Op::And => logic.and(pin(self.pins[0]), pin(self.pins[1])),
            Op::Cell(function) => {
                function.apply(logic, &Vec::from_iter(self.pins.iter().map(|&own| pin(own))))[0]
            }
        }
    }

    pub fn word(&self, pin: impl Fn(Lit) -> u64) -> u64 {
        let Op::Cell(function) = &self.op else {
            return self.pins.iter().fold(!0, |all, &own| all & pin(own));
        };
        let mut words =
            Vec::from_iter([0].into_iter().chain(self.pins.iter().map(|&own| pin(own))));
        function.simulate(&mut words);
        function.outputs()[0].word(&words)
    }
}

impl Network {
    pub fn new(sources: impl Iterator<Item = Site>, added: Site, is_hashed: bool) -> Self {
        let constant = Site { rate: 0.0, area: 0.0, is_gate: false, is_open: false, ..added };
        let source = |site| Node {
            op: Op::Source,
            pins: SmallVec::new(),
            site: Site { is_gate: false, ..site },
        };
        let nodes: Vec<Node> = [constant].into_iter().chain(sources).map(source).collect();
        let (outputs, order, after, area, readers, rigid, ands, free) = Default::default();
        Self {
            sources: nodes.len(),
            nodes,
            outputs,
            added,
            is_hashed,
            order,
            after,
            area,
            readers,
            rigid,
            ands,
            free,
        }
    }

    /// Adds a copy of a node of another network, given the `images` of that one's nodes.
    pub fn adopt(&mut self, node: &Node, images: &[Lit]) -> Lit {
        let pins = node.pins.iter().map(|pin| pin.through(images)).collect();
        self.nodes.push(Node { pins, ..node.clone() });
        Lit::of(self.nodes.len() - 1)
    }

    /// The living nodes alone, and then so many free places.
    pub fn compact(&self, spare: usize) -> Self {
        let sources = self.nodes[1..self.sources].iter().map(|node| node.site);
        let mut compact = Self::new(sources, self.added, self.is_hashed);
        let mut images: Vec<Lit> = (0..self.nodes.len()).map(Lit::of).collect();
        self.order
            .iter()
            .for_each(|&node| images[node] = compact.adopt(&self.nodes[node], &images));
        compact.outputs = self.outputs.iter().map(|output| output.through(&images)).collect();
        compact.nodes.resize(compact.nodes.len() + spare, compact.nodes[0].clone());
        compact.tidy();
        compact
    }

    pub fn is_live(&self, node: usize) -> bool {
        self.readers[node] > 0
    }

    pub fn find_and(&self, a: Lit, b: Lit) -> Option<Lit> {
        self.ands.get(&[a.min(b), a.max(b)]).map(|&node| Lit::of(node))
    }

    /// For each node, whether it depends on `target` without being it.
    pub fn fanout_cone(&self, target: usize) -> Vec<bool> {
        let mut within = vec![false; self.nodes.len()];
        within[target] = true;
        for &node in &self.order[self.after[target]..] {
            within[node] = self.nodes[node].pins.iter().any(|pin| within[pin.node()]);
        }
        within[target] = false;
        within
    }

    /// Whether `form` can stand for `target` with no inverter that would be a gate.
    pub fn admits(&self, target: usize, form: &Form) -> bool {
        let [plain, inverted] = self.rigid[target];
        match form.existing() {
            None => form.steps.len() <= self.free.len(),
            Some(lit) if self.is_hashed || lit.is_constant() || !(plain || inverted) => true,
            Some(lit) => {
                !matches!(self.nodes[lit.node()].op, Op::And) && lit.is_inverted() == inverted
            }
        }
    }

    /// By how much the area grows if `form` takes the place of `target`.
    pub fn growth(&mut self, target: usize, form: &Form) -> f64 {
        let mut growth = form.steps.len() as f64 * self.added.area;
        let is_kept =
            |node: usize| node < self.sources || form.leaves.iter().any(|leaf| leaf.node() == node);
        let mut dead: SmallVec<[usize; 16]> =
            [target].into_iter().filter(|&node| !is_kept(node)).collect();
        let mut next = 0;
        while let Some(node) = dead.get(next).map(|&node| &self.nodes[node]) {
            (growth, next) = (growth - node.site.area, next + 1);
            for pin in node.pins.iter().map(|pin| pin.node()) {
                self.readers[pin] -= 1;
                dead.extend((self.readers[pin] == 0 && !is_kept(pin)).then_some(pin));
            }
        }
        dead.iter()
            .flat_map(|&node| &self.nodes[node].pins)
            .for_each(|pin| self.readers[pin.node()] += 1);
        growth
    }

    /// Puts `form` in the place of `target`, and says which nodes now have other pins.
    pub fn replace(&mut self, target: usize, form: &Form) -> Vec<bool> {
        let (mut lits, mut added) = (form.leaves.to_vec(), Vec::new());
        for (step, node) in form.steps.iter().zip(self.free.drain(..form.steps.len())) {
            let pins = step.iter().map(|pin| pin.through(&lits)).collect();
            self.nodes[node] = Node { op: Op::And, pins, site: self.added };
            lits.push(Lit::of(node));
            added.push(node);
        }
        let root = form.root.through(&lits);
        let redirect = |pins: &mut [Lit]| {
            let reading = pins.iter_mut().filter(|pin| pin.node() == target);
            reading.map(|pin| *pin = root.invert_if(pin.is_inverted())).count() > 0
        };
        redirect(&mut self.outputs);
        let later = &self.order[self.after[target]..];
        added.extend(later.iter().filter(|&&node| redirect(&mut self.nodes[node].pins)));
        let mut changed = self.tidy();
        added.into_iter().for_each(|node| changed[node] = true);
        changed
    }

    /// Sorts the nodes, merges those that it may, and drops the dead. It says whose pins it changed.
    pub fn tidy(&mut self) -> Vec<bool> {
        let size = self.nodes.len();
        let (mut images, mut changed): (Vec<Lit>, _) =
            ((0..size).map(Lit::of).collect(), vec![false; size]);
        self.sort();
        self.ands.clear();
        for &index in &self.order {
            let node = &mut self.nodes[index];
            for pin in &mut node.pins {
                changed[index] |= *pin != pin.through(&images);
                *pin = pin.through(&images);
            }
            if let (Op::And, &[a, b]) = (&node.op, &node.pins[..]) {
                let first = || Lit::of(*self.ands.entry([a.min(b), a.max(b)]).or_insert(index));
                let equal = a.trivial_and(b).unwrap_or_else(first);
                images[index] = if self.is_hashed { equal } else { images[index] };
            }
        }
        self.outputs.iter_mut().for_each(|output| *output = output.through(&images));
        self.count_readers();
        changed
    }

    fn sort(&mut self) {
        let mut seen = vec![false; self.nodes.len()];
        seen[..self.sources].fill(true);
        self.order.clear();
        let mut pending: Vec<(usize, bool)> =
            self.outputs.iter().rev().map(|lit| (lit.node(), false)).collect();
        while let Some((node, is_ready)) = pending.pop() {
            if is_ready {
                self.order.push(node);
            } else if !std::mem::replace(&mut seen[node], true) {
                pending.push((node, true));
                pending.extend(self.nodes[node].pins.iter().map(|pin| (pin.node(), false)));
            }
        }
    }

    fn count_readers(&mut self) {
        let size = self.nodes.len();
        let (mut readers, mut rigid) = (vec![0; size], vec![[false; 2]; size]);
        let mut read = |readers: &mut [u32], pin: &Lit, is_rigid: bool| {
            readers[pin.node()] += 1;
            rigid[pin.node()][usize::from(pin.is_inverted())] |= is_rigid;
        };
        self.outputs.iter().for_each(|output| read(&mut readers, output, true));
        for &index in self.order.iter().rev() {
            let node = &self.nodes[index];
            if readers[index] > 0 {
                node.pins
                    .iter()
                    .for_each(|pin| read(&mut readers, pin, !matches!(node.op, Op::And)));
            }
        }
        let sorted = self.order.len();
        self.order.retain(|&node| readers[node] > 0);
        if self.order.len() < sorted {
            self.ands.retain(|_, node| readers[*node] > 0);
        }
        self.after = vec![0; size];
        self.order.iter().zip(1..).for_each(|(&node, after)| self.after[node] = after);
        self.free = (self.sources..size).filter(|&node| readers[node] == 0).collect();
        self.area = self.order.iter().map(|&node| self.nodes[node].site.area).sum();
        (self.readers, self.rigid) = (readers, rigid);
    }

    /// Whether an AND is needed only inverted by what cannot invert it.
    pub fn is_read_inverted(&self, node: usize) -> bool {
        self.rigid[node] == [false, true]
    }
}
