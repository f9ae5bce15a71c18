//! Any circuit in the gates that majority logic has.

use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;

use super::{Builder, Circuit, Gate, Kind, Net, Primitive};
use crate::{
    diag::{Error, Result},
    logic::{Function, Lit, Node},
};

impl Circuit {
    /// The same function in `AND` and `OR` gates of two inputs, `MAJ`, `NOT` and `BUF`. Each gate is
    /// taken apart by itself, and its last part keeps its name. Flip-flops stay, and logic that was
    /// wiring becomes gates.
    pub fn decompose(&self) -> Result<Self> {
        if self.is_noisy() {
            return Err(Error::invalid("a circuit with noise or faults cannot be taken apart")
                .hint("take its `ideal` apart, and add the faults afterwards"));
        }
        let netlist = &self.netlist;
        let drivers = netlist.drivers();
        let (mut parts, mut forms) = (Parts::new(), HashMap::new());
        self.rebuild(|builder, part| {
            builder.expose(part, netlist.inputs.iter().copied())?;
            builder.fill_with(part, |builder, wire| {
                let logic = drivers[wire.index()].filter(|cell| !cell.inputs.is_empty());
                let Some(cell) = logic else { return Ok(()) };
                let output = cell.outputs.iter().position(|&own| own == wire).unwrap_or(0);
                let function = forms
                    .entry((Arc::as_ptr(&cell.gate), output))
                    .or_insert_with(|| cheapest(cell.gate.function.only(output)));
                let pins: Vec<Net> = cell.inputs.iter().map(|&pin| part.net(pin)).collect();
                let mut site = Site { builder, parts: &mut parts, name: netlist.name_of(wire) };
                site.drive(part.net(wire), netlist.kind_of(wire), function, &pins)
            })
        })
    }
}

/// A narrow function in the order of its pins that takes the fewest gates.
fn cheapest(function: Function) -> Function {
    const WIDEST_TRIED: usize = 4;
    let arity = function.arity();
    if arity > WIDEST_TRIED {
        return function;
    }
    let expanded = |order: Vec<usize>| {
        let value = |row: usize| {
            let bit = |(place, pin): (usize, &usize)| {
                (row >> (arity - 1 - place) & 1) << (arity - 1 - pin)
            };
            Lit::constant(function.row(order.iter().enumerate().map(bit).sum()) == 1)
        };
        Function::new(arity, |logic, pins| {
            let index: Vec<Lit> = order.iter().map(|&pin| pins[pin]).collect();
            vec![logic.select(&index, (0..1 << arity).map(value).collect())]
        })
    };
    let gates = |form: &Function| -> usize {
        form.steps().iter().map(|step| if let Node::And(..) = step { 1 } else { 3 }).sum()
    };
    let others = (0..arity).permutations(arity).map(expanded);
    others.filter(|other| gates(other) < gates(&function)).min_by_key(gates).unwrap_or(function)
}

struct Parts {
    and: Arc<Gate>,
    or: Arc<Gate>,
    majority: Arc<Gate>,
    not: Arc<Gate>,
    buffer: Arc<Gate>,
    /// The inverters that were added, which all gates share.
    inverses: HashMap<Net, Net>,
}

impl Parts {
    fn new() -> Self {
        Self {
            and: Gate::primitive(Primitive::And, 2),
            or: Gate::primitive(Primitive::Or, 2),
            majority: Gate::ideal("MAJ", Function::from_table(&Function::MAJORITY, 1)),
            not: Gate::primitive(Primitive::Not, 1),
            buffer: Gate::primitive(Primitive::Buf, 1),
            inverses: HashMap::new(),
        }
    }
}

/// A net, and whether its inverse is meant. An inverter is added only where one is needed.
type Signed = (Net, bool);

/// The gate that is being taken apart.
struct Site<'a> {
    builder: &'a mut Builder,
    parts: &'a mut Parts,
    name: &'a str,
}

impl Site<'_> {
    fn drive(&mut self, net: Net, kind: Kind, function: &Function, pins: &[Net]) -> Result<()> {
        let root = function.outputs()[0];
        if root.is_constant() {
            return self.builder.cell(kind, &Gate::constant(root == Lit::TRUE), &[], &[net]);
        }
        let value = match self.of_three(function, pins)? {
            Some(value) => value,
            None => self.step_by_step(function, pins)?,
        };
        match value {
            (from, true) => self.builder.gate(&self.parts.not, &[from], &[net]),
            (from, false) if function.steps().is_empty() => {
                self.builder.cell(kind, &self.parts.buffer, &[from], &[net])
            }
            (from, false) => self.builder.connect(from, net),
        }
    }

    /// A majority, whichever of its inputs are inverted, or a parity of three.
    fn of_three(&mut self, function: &Function, pins: &[Net]) -> Result<Option<Signed>> {
        let &[a, b, c] = pins else { return Ok(None) };
        let is = |row: &dyn Fn(usize) -> usize| (0..8).all(|at| function.row(at) == row(at));
        if let Some(signs) = (0..8).find(|signs| is(&|row| Function::MAJORITY[row ^ signs])) {
            let signed = [(a, signs & 4 != 0), (b, signs & 2 != 0), (c, signs & 1 != 0)];
            return self.majority(signed).map(Some);
        }
        let inverted = function.row(0);
        if !is(&|row| row.count_ones() as usize & 1 ^ inverted) {
            return Ok(None);
        }
        let [a, b, c] = [a, b, c].map(|pin| (pin, false));
        let (carry, other) = (self.majority([a, b, c])?, self.majority([a, b, not(c)])?);
        let (sum, sign) = self.majority([not(carry), c, other])?;
        Ok(Some((sum, sign != (inverted == 1))))
    }

    fn step_by_step(&mut self, function: &Function, pins: &[Net]) -> Result<Signed> {
        let mut values: Vec<Signed> = pins.iter().map(|&pin| (pin, false)).collect();
        let value = |values: &[Signed], lit: Lit| {
            let (net, sign) = values[lit.node() - 1];
            (net, sign != lit.is_inverted())
        };
        for &step in function.steps() {
            let operands: Vec<Signed> = step.operands().map(|lit| value(&values, lit)).collect();
            values.push(match (step, &operands[..]) {
                (Node::Xor(..), &[(a, first), (b, second)]) => {
                    let [a, b] = [(a, false), (b, false)];
                    let (both, neither) = (self.and(a, b)?, self.and(not(a), not(b))?);
                    let (odd, sign) = self.and(not(both), not(neither))?;
                    (odd, sign ^ first ^ second)
                }
                (_, &[select, high, low]) => {
                    let (high, low) = (self.and(select, high)?, self.and(not(select), low)?);
                    not(self.and(not(high), not(low))?)
                }
                _ => self.and(operands[0], operands[operands.len() - 1])?,
            });
        }
        Ok(value(&values, function.outputs()[0]))
    }

    fn and(&mut self, a: Signed, b: Signed) -> Result<Signed> {
        if a.1 && b.1 {
            return Ok((self.add(&self.parts.or.clone(), &[a.0, b.0])?, true));
        }
        let pins = [self.plain(a)?, self.plain(b)?];
        Ok((self.add(&self.parts.and.clone(), &pins)?, false))
    }

    /// It is its own dual, so at most one input needs an inverter.
    fn majority(&mut self, inputs: [Signed; 3]) -> Result<Signed> {
        let dual = inputs.iter().filter(|input| input.1).count() > 1;
        let pins = inputs.map(|(net, sign)| self.plain((net, sign != dual)));
        let pins = pins.into_iter().collect::<Result<Vec<_>>>()?;
        Ok((self.add(&self.parts.majority.clone(), &pins)?, dual))
    }

    fn plain(&mut self, (net, inverted): Signed) -> Result<Net> {
        if inverted && !self.parts.inverses.contains_key(&net) {
            let inverse = self.add(&self.parts.not.clone(), &[net])?;
            self.parts.inverses.insert(net, inverse);
        }
        Ok(if inverted { self.parts.inverses[&net] } else { net })
    }

    fn add(&mut self, gate: &Arc<Gate>, pins: &[Net]) -> Result<Net> {
        let net = self.builder.apply(gate, pins)?[0];
        self.builder.name_inner(format!("{}/{}", self.name, gate.name.to_lowercase()), net);
        Ok(net)
    }
}

fn not((net, inverted): Signed) -> Signed {
    (net, !inverted)
}
