//! From a model to a factor graph.
//!
//! A noisy node's variable is not its value but its error: the value XOR that of its ideal twin.
//! Errors then pass through XORs and inverters without regard to values, and the ideal values that
//! nothing needs any more drop out.

use std::sync::Arc;

use hashbrown::HashSet;

use super::{
    Entry, Factor, Network, Table, Var,
    definitions::{Definitions, Rule},
    draws::Weigher,
};
use crate::{
    budget::Budget,
    diag::Result,
    engine::{Model, Role},
    logic::{Lit, Node},
};

/// What to sum, in terms of the nodes of a model without latches.
#[derive(Clone, Debug, Default)]
pub(in crate::engine::elimination) struct Question {
    /// Only terms in which all of these are 0 count.
    pub zeros: Vec<Lit>,
    /// Terms in which one of these is 1 are summed apart.
    pub flags: Vec<Lit>,
    /// The sum is split by the pattern of these, the first being the least significant.
    pub open: Vec<Lit>,
    /// For each, the sum is also given split by the pattern of two bits: `[switch, observed]`.
    /// A switch is an input of no draw, which is 0 except in the two entries for its own probe;
    /// or it is the constant 0.
    pub probes: Vec<[Lit; 2]>,
}

impl Question {
    fn roots(&self) -> impl Iterator<Item = Lit> {
        let lists = [&self.zeros[..], &self.flags, &self.open, self.probes.as_flattened()];
        lists.into_iter().flatten().copied()
    }

    fn map(&self, mut image: impl FnMut(Lit) -> Lit) -> Self {
        let [zeros, flags, open] = [&self.zeros, &self.flags, &self.open]
            .map(|list| list.iter().map(|&lit| image(lit)).collect());
        Self {
            zeros,
            flags,
            open,
            probes: self.probes.iter().map(|probe| probe.map(&mut image)).collect(),
        }
    }
}

/// How the two twins share variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::engine::elimination) enum Coupling {
    /// A noisy node is held as its error.
    Errors,
    /// They meet only at the inputs and the outputs. With few inputs, each can then be summed alone.
    Apart,
}

pub(in crate::engine::elimination) fn encode(
    model: &Model,
    question: &Question,
    coupling: Coupling,
    budget: &Budget,
) -> Result<Network> {
    let mut encoder = Encoder::new(model, question);
    let mut question = match coupling {
        Coupling::Errors => {
            encoder.define_all(model, &model.twins, budget)?;
            question.map(|lit| encoder.value(lit))
        }
        Coupling::Apart => encoder.define_apart(model, question, budget)?,
    };
    let Encoder { mut definitions, own: mut variables, needed, .. } = encoder;
    if !question.zeros.is_empty() {
        let facts: Vec<Lit> = question.zeros.iter().map(|&zero| !zero).collect();
        let (remaining, images) = definitions.given(&facts);
        definitions = remaining;
        question = question.map(|lit| lit.through(&images));
        variables.iter_mut().for_each(|variable| *variable = variable.through(&images));
    }

    let mut network = Network { variables: definitions.rules().len(), ..Network::default() };
    let used = add_rules(&mut network, &definitions, &question);
    let mut weigher = Weigher::default();
    for draw in &model.draws {
        let bit =
            |node: usize| Some(variables[node]).filter(|bit| needed[node] && used[bit.node()]);
        weigher.add(&mut network, &draw.law, draw.nodes().map(bit))?;
        let inputs = draw
            .nodes()
            .filter_map(bit)
            .filter(|bit| draw.role == Role::Stimulus && !bit.is_constant());
        network.inputs.extend(inputs.map(|bit| bit.node() as Var));
    }
    add_question(&mut network, &question);
    Ok(network)
}

/// Adds the rules that the question depends on, and returns which variables occur. A rule whose
/// variable nothing reads sums to 1, and is left out.
fn add_rules(network: &mut Network, definitions: &Definitions, question: &Question) -> Vec<bool> {
    let mut used = vec![false; network.variables];
    used[0] = true;
    question.roots().for_each(|root| used[root.node()] = true);
    let constraints = definitions.constraints.iter().map(|rule| (Lit::TRUE, rule));
    let rules = definitions.rules().iter().enumerate().rev();
    for (value, rule) in
        constraints.chain(rules.filter_map(|(at, rule)| Some((Lit::of(at), rule.as_ref()?))))
    {
        if used[value.node()] {
            rule.parents.iter().for_each(|parent| used[parent.node()] = true);
            let bits = rule.parents.iter().copied().chain([value]).collect();
            network.factors.push(Factor { bits, table: Table::Rule(rule.table) });
        }
    }
    network.factors.reverse();
    used
}

fn add_question(network: &mut Network, question: &Question) {
    const COPY: u128 = 0b10;
    let flag = Table::Entries(Arc::new([Entry::One, Entry::Flag]));
    let probe = Table::Entries(Arc::new([Entry::One, Entry::Zero, Entry::One, Entry::Zero]));
    network.flagged = !question.flags.is_empty();
    for &bit in &question.flags {
        network.factors.push(Factor { bits: [bit][..].into(), table: flag.clone() });
    }
    for bits in &question.probes {
        network.probes.push(network.factors.len());
        network.factors.push(Factor { bits: bits[..].into(), table: probe.clone() });
    }
    let mut unweighted: Vec<Lit> = question.probes.iter().map(|&[switch, _]| switch).collect();
    let mut opened = HashSet::new();
    for &bit in &question.open {
        let mut port = bit;
        if bit.is_constant() || bit.is_inverted() || !opened.insert(bit) {
            port = network.variable();
            network.factors.push(Factor { bits: [bit, port][..].into(), table: Table::Rule(COPY) });
        }
        network.open.push(port.node() as Var);
        unweighted.push(port);
    }
    // An input of no draw that nothing reads would otherwise be in too few factors.
    let ones = Table::Entries(Arc::new([Entry::One; 2]));
    for bit in unweighted.into_iter().filter(|bit| !bit.is_constant()) {
        network.factors.push(Factor { bits: [bit][..].into(), table: ones.clone() });
    }
}

impl Network {
    pub(super) fn variable(&mut self) -> Lit {
        self.variables += 1;
        Lit::of(self.variables - 1)
    }
}

/// The value of each node is `own` XOR `base`, where the base is that of its ideal twin, or 0.
struct Encoder {
    definitions: Definitions,
    needed: Vec<bool>,
    own: Vec<Lit>,
    base: Vec<Lit>,
    /// The variables of the random inputs, if functions of them alone are to be inlined.
    inputs: HashSet<Lit>,
}

impl Encoder {
    fn new(model: &Model, question: &Question) -> Self {
        let blank = vec![Lit::FALSE; model.logic.nodes().len()];
        let needed = model.logic.cone(question.roots());
        Self {
            definitions: Definitions::new(),
            needed,
            own: blank.clone(),
            base: blank,
            inputs: HashSet::new(),
        }
    }

    /// Defines every node that is needed. Inputs keep any variables that they have.
    fn define_all(&mut self, model: &Model, twins: &[(Lit, Lit)], budget: &Budget) -> Result<()> {
        let mut twin = vec![Lit::FALSE; self.needed.len()];
        for &(noisy, ideal) in twins.iter().rev() {
            if ideal.node() < noisy.node() && self.needed[ideal.node()] {
                twin[noisy.node()] = ideal;
            }
        }
        for (index, &node) in model.logic.nodes().iter().enumerate() {
            match node {
                _ if !self.needed[index] => continue,
                Node::Input if self.own[index] == Lit::FALSE => {
                    self.own[index] = self.definitions.free()
                }
                Node::Input | Node::False => {}
                _ => self.define(index, node, twin[index]),
            }
            budget.spend(300)?;
        }
        Ok(())
    }

    /// Defines the nodes twice, and takes the earlier side of each comparison from the first copy.
    fn define_apart(
        &mut self,
        model: &Model,
        question: &Question,
        budget: &Budget,
    ) -> Result<Question> {
        let stimuli = model.draws.iter().filter(|draw| draw.role == Role::Stimulus);
        for node in stimuli.flat_map(|draw| draw.nodes()) {
            self.own[node] = self.definitions.free();
            self.inputs.insert(self.own[node]);
        }
        self.define_all(model, &[], budget)?;
        let first = self.own.clone();
        self.definitions.forget();
        self.define_all(model, &[], budget)?;
        Ok(question.map(|lit| match model.logic.nodes()[lit.node()] {
            Node::Xor(a, b) => {
                self.xor([a.through(&first), b.through(&self.own)]).invert_if(lit.is_inverted())
            }
            _ => lit.through(&self.own),
        }))
    }

    fn parts(&self, lit: Lit) -> [Lit; 2] {
        [lit.through(&self.own), self.base[lit.node()]]
    }

    fn define(&mut self, index: usize, node: Node, twin: Lit) {
        let base = match self.parts(twin) {
            [own, Lit::FALSE] => own.plain(),
            _ => Lit::FALSE,
        };
        let reads = || node.operands().flat_map(|operand| self.parts(operand));
        let value = |column: &dyn Fn(Lit) -> u128| {
            node.evaluate(|operand| {
                self.parts(operand).into_iter().fold(0, |sum, part| sum ^ column(part))
            })
        };
        let direct = Rule::new(reads().chain([base]), |column| value(column) ^ column(base));
        // The twin's own rule mostly reads the same ideal values, which may then cancel.
        let expanded = self.definitions.rules()[base.node()].as_ref().and_then(|ideal| {
            Rule::new(reads().chain(ideal.parents.iter().copied()), |column| {
                value(column) ^ ideal.evaluate(column)
            })
        });
        let rule = expanded.into_iter().chain(direct).min_by_key(|rule| rule.parents.len());
        let mut rule = rule.expect("three operands and a base make 7 parts");
        if !self.inputs.is_empty() {
            rule = self.definitions.inline(rule, |variable| self.inputs.contains(&variable));
        }
        self.own[index] = self.definitions.define(rule);
        self.base[index] = base;
    }

    /// A variable that has the value of `lit`.
    fn value(&mut self, lit: Lit) -> Lit {
        self.xor(self.parts(lit))
    }

    fn xor(&mut self, [a, b]: [Lit; 2]) -> Lit {
        let rule = Rule::new([a, b], |column| column(a) ^ column(b));
        self.definitions.define(rule.expect("two parts are few enough"))
    }
}
