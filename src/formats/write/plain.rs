//! A circuit in the few kinds of gate that a format has, under names that it allows.
//!
//! Each site stays one gate. What else it takes to compute it is marked as no site.

use std::{rc::Rc, sync::Arc};

use hashbrown::{HashMap, HashSet};

use super::cover::{self, Cover};
use crate::{
    budget::Budget,
    circuit::{Circuit, Gate, Kind, Primitive},
    diag::Result,
    formats::text::NO_SITE,
    logic::{Function, Lit, Node},
};

pub(super) struct Dialect {
    /// The characters that a name cannot hold, besides white space and what is not ASCII.
    pub forbidden: &'static str,
    pub has_covers: bool,
    pub has_wide_parity: bool,
    /// Whether a name can be that of only one port.
    pub has_distinct_ports: bool,
}

#[derive(Clone)]
pub(super) enum Operation {
    Constant(bool),
    Primitive(Primitive),
    Cover(Rc<Cover>),
}

pub(super) struct Item {
    pub operation: Operation,
    pub inputs: Vec<usize>,
    pub output: usize,
    pub is_site: bool,
}

/// Nets go by their positions in `names`.
pub(super) struct Plain<'a> {
    dialect: &'a Dialect,
    pub title: String,
    pub names: Vec<String>,
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
    /// The value, the next value and the start of each.
    pub flops: Vec<(usize, usize, bool)>,
    pub items: Vec<Item>,
    /// The names in use, each with the last suffix tried on it.
    taken: HashMap<String, usize>,
    inverses: HashMap<usize, usize>,
}

impl Item {
    /// The comment that ends its line.
    pub fn remark(&self, opening: &str) -> String {
        if self.is_site { String::new() } else { format!("  {opening} {NO_SITE}") }
    }
}

impl<'a> Plain<'a> {
    pub fn new(circuit: &Circuit, dialect: &'a Dialect, budget: &Budget) -> Result<Self> {
        let netlist = &circuit.netlist;
        let (names, outputs, items, taken, inverses) = Default::default();
        let inputs = netlist.inputs.iter().map(|wire| wire.index()).collect();
        let flops = netlist
            .flops
            .iter()
            .map(|flop| (flop.value.index(), flop.next.index(), flop.reset))
            .collect();
        let title = dialect.legal(if circuit.name().is_empty() { "top" } else { circuit.name() });
        let mut plain =
            Self { dialect, title, names, inputs, outputs, flops, items, taken, inverses };
        let own = netlist.wires().map(|wire| netlist.name_of(wire));
        let kept = own
            .clone()
            .chain(netlist.outputs.iter().map(|output| &output.name))
            .filter(|name| dialect.legal(name) == name[..]);
        plain.taken.extend(kept.map(|name| (name.to_string(), 0)));
        own.for_each(|name| _ = plain.named(name));
        plain.ports(circuit);
        let mut forms = HashMap::new();
        for (wire, cell) in netlist.wires().zip(netlist.drivers()) {
            let Some(cell) = cell else { continue };
            budget.poll()?;
            let output = cell.outputs.iter().position(|&own| own == wire).unwrap_or(0);
            let (function, operation) = forms
                .entry((Arc::as_ptr(&cell.gate), output))
                .or_insert_with(|| dialect.form(&cell.gate, output));
            let inputs: Vec<usize> = cell.inputs.iter().map(|wire| wire.index()).collect();
            let (output, is_site) = (wire.index(), netlist.kind_of(wire) == Kind::Gate);
            match operation
                .clone()
                .filter(|operation| !is_site || !matches!(operation, Operation::Constant(_)))
            {
                Some(operation) => plain.items.push(Item { operation, inputs, output, is_site }),
                None => plain.decompose(function, inputs, output, is_site),
            }
        }
        Ok(plain)
    }

    pub fn list(&self, nets: &[usize], separator: &str) -> String {
        nets.iter().map(|&net| &*self.names[net]).collect::<Vec<_>>().join(separator)
    }

    /// A net for a name of the circuit, which it keeps if that is legal.
    fn named(&mut self, name: &str) -> usize {
        if self.dialect.legal(name) != name {
            return self.fresh(name);
        }
        self.names.push(name.into());
        self.names.len() - 1
    }

    /// A new net, with a name like this one.
    pub fn fresh(&mut self, like: &str) -> usize {
        let stem = self.dialect.legal(like);
        let mut name = stem.clone();
        while self.taken.contains_key(&name) {
            let suffix = self.taken.entry_ref(&stem).and_modify(|suffix| *suffix += 1).or_default();
            name = format!("{stem}_{suffix}");
        }
        self.taken.insert(name.clone(), 0);
        self.names.push(name);
        self.names.len() - 1
    }

    /// An output whose name is not that of its wire gets a buffer.
    fn ports(&mut self, circuit: &Circuit) {
        let mut nets = HashMap::new();
        let mut is_port: HashSet<usize> = self.inputs.iter().copied().collect();
        for output in &circuit.netlist.outputs {
            let (wire, is_own) =
                (output.wire.index(), *circuit.netlist.name_of(output.wire) == output.name);
            let mut net = *nets.entry(&output.name).or_insert_with(|| {
                let net = if is_own { wire } else { self.named(&output.name) };
                self.items.extend((!is_own).then(|| wiring(Primitive::Buf, &[wire], net)));
                net
            });
            if self.dialect.has_distinct_ports && !is_port.insert(net) {
                net = self.fresh(&output.name);
                self.items.push(wiring(Primitive::Buf, &[wire], net));
            }
            self.outputs.push(net);
        }
    }

    /// Wiring that computes `primitive`, named after `owner`.
    pub fn helper(&mut self, primitive: Primitive, inputs: &[usize], owner: usize) -> usize {
        let net = self.fresh(&format!("{}_{primitive:?}", self.names[owner]).to_lowercase());
        self.items.push(wiring(primitive, inputs, net));
        net
    }

    /// A gate for each operation of a function.
    fn decompose(&mut self, function: &Function, pins: Vec<usize>, output: usize, is_site: bool) {
        let (mut nets, root) = ([vec![usize::MAX], pins].concat(), function.outputs()[0]);
        let mut last = None;
        for &step in function.steps() {
            nets.extend(
                last.take().map(|(primitive, inputs): (_, Vec<_>)| {
                    self.helper(primitive, &inputs, output)
                }),
            );
            let mut all = |lits: &[Lit]| {
                lits.iter().map(|&lit| self.signed(lit, &nets, output)).collect::<Vec<_>>()
            };
            last = Some(match step {
                Node::And(a, b) if a.is_inverted() && b.is_inverted() => {
                    (Primitive::Nor, all(&[!a, !b]))
                }
                Node::Xor(a, b) => (Primitive::Xor, all(&[a, b])),
                Node::Mux(select, high, low) => {
                    let sides = [all(&[select, high]), all(&[!select, low])];
                    (
                        Primitive::Or,
                        sides.map(|side| self.helper(Primitive::And, &side, output)).into(),
                    )
                }
                _ => (Primitive::And, all(&step.operands().collect::<Vec<_>>())),
            });
        }
        let (primitive, inputs) = last
            .filter(|_| root.node() == nets.len())
            .unwrap_or_else(|| (Primitive::Buf, vec![self.signed(root.plain(), &nets, output)]));
        let operation =
            Operation::Primitive(if root.is_inverted() { primitive.inverse() } else { primitive });
        self.items.push(Item { operation, inputs, output, is_site });
    }

    fn signed(&mut self, lit: Lit, nets: &[usize], owner: usize) -> usize {
        if lit.is_constant() {
            let output = self.fresh(&format!("{}_constant", self.names[owner]));
            self.items.push(Item {
                operation: Operation::Constant(lit == Lit::TRUE),
                inputs: Vec::new(),
                output,
                is_site: false,
            });
            return output;
        }
        let net = nets[lit.node()];
        if lit.is_inverted() && !self.inverses.contains_key(&net) {
            let inverse = self.helper(Primitive::Not, &[net], net);
            self.inverses.insert(net, inverse);
        }
        if lit.is_inverted() { self.inverses[&net] } else { net }
    }
}

pub(super) fn wiring(primitive: Primitive, inputs: &[usize], output: usize) -> Item {
    Item {
        operation: Operation::Primitive(primitive),
        inputs: inputs.into(),
        output,
        is_site: false,
    }
}

impl Dialect {
    fn legal(&self, name: &str) -> String {
        let allowed = |letter: char| letter.is_ascii_graphic() && !self.forbidden.contains(letter);
        let name: String =
            name.chars().map(|letter| if allowed(letter) { letter } else { '_' }).collect();
        if name.is_empty() { "_".into() } else { name }
    }

    /// One output of a gate, and the one operation of the format that computes it, if there is one.
    fn form(&self, gate: &Gate, output: usize) -> (Function, Option<Operation>) {
        let function = gate.function.only(output);
        let is_wide_parity = |primitive: &Primitive| {
            function.arity() > 2 && matches!(primitive, Primitive::Xor | Primitive::Xnor)
        };
        let primitive = Primitive::of(&function)
            .filter(|primitive| self.has_wide_parity || !is_wide_parity(primitive));
        // With a single literal, a cover would be read back as another name for a net.
        let has_logic = |cover: &Cover| {
            cover.cubes.iter().flatten().filter(|&&symbol| symbol != b'-').count() > 1
        };
        let operation = match (primitive, function.arity()) {
            (Some(primitive), _) => Some(Operation::Primitive(primitive)),
            (None, 0) => Some(Operation::Constant(function.outputs()[0] == Lit::TRUE)),
            _ => self
                .has_covers
                .then(|| cover::of(&function))
                .flatten()
                .filter(has_logic)
                .map(|cover| Operation::Cover(cover.into())),
        };
        (function, operation)
    }
}
