//! The ideal function of a gate.

use std::collections::BTreeMap;

use super::{Lit, Logic, Node};

/// A Boolean function with any number of outputs. Its pins are nodes 1 to `arity`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Function {
    arity: usize,
    /// The nodes after the pins.
    steps: Vec<Node>,
    outputs: Vec<Lit>,
}

impl Function {
    /// The rows of the majority of three, for [`Self::from_table`].
    pub const MAJORITY: [usize; 8] = [0, 0, 0, 1, 0, 1, 1, 1];

    /// The function whose outputs `body` builds from the pins.
    pub fn new(arity: usize, body: impl FnOnce(&mut Logic, &[Lit]) -> Vec<Lit>) -> Self {
        let mut logic = Logic::default();
        let pins: Vec<Lit> = (0..arity).map(|_| logic.input()).collect();
        let outputs = body(&mut logic, &pins);
        Self::extract(&logic, &pins, &outputs)
    }

    /// The part of `logic` that computes `outputs` from `pins`, which are all the inputs it reads.
    pub fn extract(logic: &Logic, pins: &[Lit], outputs: &[Lit]) -> Self {
        let mut own = Logic::default();
        let mut images = vec![Lit::FALSE; logic.nodes().len()];
        pins.iter().for_each(|pin| images[pin.node()] = own.input());
        let needed = logic.cone(outputs.iter().copied());
        for (index, &node) in logic.nodes().iter().enumerate() {
            if needed[index] && node != Node::Input {
                images[index] = own.copy(node, |operand| operand.through(&images));
            }
        }
        Self {
            arity: pins.len(),
            steps: own.nodes.split_off(pins.len() + 1),
            outputs: outputs.iter().map(|output| output.through(&images)).collect(),
        }
    }

    /// The function that gives `root`, and the inputs of `logic` that are its pins, in their order.
    /// Its cost is that of the root's own cone.
    pub fn of_cone(logic: &Logic, root: Lit) -> (Self, Vec<Lit>) {
        Self::of_cone_from(logic, root, |node| logic.nodes[node] == Node::Input)
    }

    /// As [`Self::of_cone`], for a cone that ends at the nodes that pass `is_pin`.
    pub fn of_cone_from(
        logic: &Logic,
        root: Lit,
        is_pin: impl Fn(usize) -> bool,
    ) -> (Self, Vec<Lit>) {
        let (mut cone, mut pending) = (BTreeMap::new(), vec![root]);
        while let Some(lit) = pending.pop() {
            if cone.insert(lit.node(), Lit::FALSE).is_none() && !is_pin(lit.node()) {
                pending.extend(logic.nodes[lit.node()].operands());
            }
        }
        let (pins, steps): (Vec<usize>, Vec<usize>) = cone.keys().partition(|&&node| is_pin(node));
        let mut own = Logic::default();
        let image =
            |cone: &BTreeMap<usize, Lit>, lit: Lit| cone[&lit.node()].invert_if(lit.is_inverted());
        cone.extend(pins.iter().map(|&pin| (pin, own.input())));
        for &node in &steps {
            let made = own.copy(logic.nodes[node], |operand| image(&cone, operand));
            cone.insert(node, made);
        }
        let function = Self {
            arity: pins.len(),
            steps: own.nodes.split_off(pins.len() + 1),
            outputs: vec![image(&cone, root)],
        };
        (function, pins.into_iter().map(Lit::of).collect())
    }

    /// The OR of `cubes`, each a `0`, `1` or `-` for each pin; or if not `value`, its inverse.
    pub fn from_cover(arity: usize, cubes: &[impl AsRef<str>], value: bool) -> Self {
        Self::new(arity, |logic, pins| {
            let mut sum = Lit::FALSE;
            for cube in cubes {
                let literals =
                    cube.as_ref().bytes().zip(pins).filter(|&(symbol, _)| symbol != b'-');
                let product =
                    logic.all(literals.map(|(symbol, pin)| pin.invert_if(symbol == b'0')));
                sum = logic.or(sum, product);
            }
            vec![sum.invert_if(!value)]
        })
    }

    /// From the `width`-bit value of each row. First pins and outputs are the most significant.
    pub fn from_table(rows: &[usize], width: usize) -> Self {
        Self::new(rows.len().ilog2() as usize, |logic, pins| {
            let column =
                |bit: usize| rows.iter().map(move |row| Lit::constant(row >> bit & 1 == 1));
            (0..width).rev().map(|bit| logic.select(pins, column(bit).collect())).collect()
        })
    }

    /// Only this output, over all the pins.
    pub fn only(&self, output: usize) -> Self {
        Self::new(self.arity, |logic, pins| vec![self.apply(logic, pins)[output]])
    }

    pub fn arity(&self) -> usize {
        self.arity
    }

    pub fn width(&self) -> usize {
        self.outputs.len()
    }

    /// Builds the function in `logic`. `nodes` comes in holding the pins, and leaves holding the
    /// image of every node, from which [`Self::outputs`] are read.
    pub fn build(&self, logic: &mut Logic, nodes: &mut Vec<Lit>) {
        nodes.insert(0, Lit::FALSE);
        for &step in &self.steps {
            nodes.push(logic.copy(step, |operand| operand.through(nodes)));
        }
    }

    /// The nodes after the pins.
    pub fn steps(&self) -> &[Node] {
        &self.steps
    }

    pub fn outputs(&self) -> &[Lit] {
        &self.outputs
    }

    /// Builds the function in `logic`, and returns its outputs.
    pub fn apply(&self, logic: &mut Logic, pins: &[Lit]) -> Vec<Lit> {
        let mut nodes = pins.to_vec();
        self.build(logic, &mut nodes);
        self.outputs.iter().map(|output| output.through(&nodes)).collect()
    }

    /// Adds the word of each step to `words`, which holds a 0 and then the word of each pin.
    pub fn simulate(&self, words: &mut Vec<u64>) {
        for step in &self.steps {
            words.push(step.evaluate(|operand| operand.word(words)));
        }
    }

    /// The value on one row, numbered as in [`Self::from_table`].
    pub fn row(&self, row: usize) -> usize {
        let pins = (0..self.arity).rev().map(|bit| (row >> bit & 1) as u64);
        let mut words: Vec<u64> = [0].into_iter().chain(pins).collect();
        self.simulate(&mut words);
        self.outputs.iter().fold(0, |value, output| value << 1 | (output.word(&words) & 1) as usize)
    }
}
