//! Gates: an ideal function, and the way in which the real device departs from it.

use std::sync::Arc;

use super::{Builder, Cell, Circuit, Name};
use crate::{
    diag::{Error, Result, count},
    logic::{Function, Lit},
    num::{Matrix, Number},
};

#[derive(Clone, Debug)]
pub(crate) struct Gate {
    /// The type of cell, such as `NAND`.
    pub name: Name,
    pub function: Function,
    pub behavior: Behavior,
    /// How many of its pins are its inputs as the user sees them: all, unless it is a mix.
    pub ports: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Behavior {
    /// It computes its function.
    Ideal,
    /// Its output is drawn from the row of this PTM that its input picks.
    Noisy(Matrix),
    /// After its own ports, which it does not read, its pins are several candidates for its
    /// output. It passes one, with these weights; its function passes the first.
    Mix(Vec<Number>),
    /// It has no pins, and is 1 with this probability, in the ideal circuit too.
    Random(Number),
}

/// The gates that every netlist format knows. Each takes any number of inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Primitive {
    Buf,
    Not,
    And,
    Nand,
    Or,
    Nor,
    Xor,
    Xnor,
}

impl Primitive {
    /// Each beside its inverse.
    const ALL: [Self; 8] =
        [Self::Buf, Self::Not, Self::And, Self::Nand, Self::Or, Self::Nor, Self::Xor, Self::Xnor];

    /// The one that computes `function`. A wide function must be built as the primitive is.
    pub fn of(function: &Function) -> Option<Self> {
        const WIDEST_COMPARED: usize = 8;
        let arity = function.arity();
        let same = |primitive: &Self| {
            let own = &Gate::primitive(*primitive, arity).function;
            own == function
                || arity <= WIDEST_COMPARED
                    && (0..1 << arity).all(|row| own.row(row) == function.row(row))
        };
        Self::ALL[if arity == 1 { 0..2 } else { 2..8 }]
            .iter()
            .copied()
            .filter(|_| arity > 0)
            .find(same)
    }

    pub fn name(self) -> String {
        format!("{self:?}").to_uppercase()
    }

    pub fn inverse(self) -> Self {
        Self::ALL[self as usize ^ 1]
    }
}

impl Gate {
    pub fn ideal(name: &str, function: Function) -> Arc<Self> {
        Arc::new(Self {
            name: name.into(),
            ports: function.arity(),
            function,
            behavior: Behavior::Ideal,
        })
    }

    pub fn primitive(primitive: Primitive, arity: usize) -> Arc<Self> {
        use Primitive::*;
        let function = Function::new(arity, |logic, pins| {
            let pins = pins.iter().copied();
            let value = match primitive {
                Buf | Not | And | Nand => logic.all(pins),
                Or | Nor => logic.any(pins),
                Xor | Xnor => logic.parity(pins),
            };
            vec![value.invert_if(matches!(primitive, Not | Nand | Nor | Xnor))]
        });
        Self::ideal(&primitive.name(), function)
    }

    /// The node of an AND-inverter graph: an AND with these pins, and maybe its output, inverted.
    pub fn and(pins: [bool; 2], output: bool) -> Arc<Self> {
        let function = Function::new(2, |logic, x| {
            vec![logic.and(x[0].invert_if(pins[0]), x[1].invert_if(pins[1])).invert_if(output)]
        });
        Self::ideal("AND", function)
    }

    /// An ideal gate that is named after the primitive that it computes, if any, and else `name`.
    pub fn recognized(name: &str, function: Function) -> Arc<Self> {
        match Primitive::of(&function) {
            Some(primitive) => Self::primitive(primitive, function.arity()),
            None => Self::ideal(name, function),
        }
    }

    pub fn constant(value: bool) -> Arc<Self> {
        let function = Function::new(0, |_, _| vec![Lit::constant(value)]);
        Self::ideal(if value { "ONE" } else { "ZERO" }, function)
    }

    /// Whether it picks the output of a mix, and is so no device of its own.
    pub fn is_choice(&self) -> bool {
        self.ports < self.function.arity()
    }

    pub fn is_noisy(&self) -> bool {
        matches!(self.behavior, Behavior::Noisy(_) | Behavior::Mix(_))
    }
}

impl Circuit {
    /// One gate with this PTM. It is meant to compute what the ideal twin of `ideal` computes;
    /// a matrix of 0s and 1s may go without, and is then its own ideal.
    ///
    /// Its inputs are `a`, `b`, `c`…, and its output is `y`, or `y0`, `y1`… if it has several.
    pub fn gate(name: &str, matrix: &Matrix, ideal: Option<&Self>) -> Result<Self> {
        let (rows, columns) = matrix.shape();
        if !rows.is_power_of_two() || !columns.is_power_of_two() {
            return Err(Error::invalid(format!("a gate's matrix cannot be {rows} by {columns}"))
                .hint("a gate with n inputs and m outputs has 2^n rows and 2^m columns"));
        }
        matrix.rows().try_for_each(check_row)?;
        let shape = (rows.ilog2() as usize, columns.ilog2() as usize);
        let certain = |row: &[Number]| {
            let mut possible = (0..columns).filter(|&column| !row[column].is_zero());
            possible.next().filter(|_| possible.next().is_none())
        };
        let table: Option<Vec<usize>> = matrix.rows().map(certain).collect();
        let function = match (ideal, &table) {
            (Some(ideal), _) => ideal_function(ideal, shape)?,
            (None, Some(table)) => Function::from_table(table, shape.1),
            (None, None) => {
                return Err(Error::invalid(format!("`{name}` is noisy, so it needs an ideal"))
                    .hint("say what it is meant to compute, as in `ideal NAND` or `ideal I`"));
            }
        };
        let faultless = table.is_some_and(|t| (0..rows).all(|row| t[row] == function.row(row)));
        let behavior = if faultless { Behavior::Ideal } else { Behavior::Noisy(matrix.clone()) };
        Self::of_gate(&Arc::new(Gate { name: name.into(), function, behavior, ports: shape.0 }))
    }

    /// An ideal combinational circuit as one gate of this name, with the ports of [`Self::gate`].
    /// A circuit that is one gate already keeps its noise.
    pub fn collapse(&self, name: &str) -> Result<Self> {
        if let Some(cell) = self.only_cell().filter(|cell| cell.inputs[..] == self.netlist.inputs) {
            return Self::of_gate(&Arc::new(Gate { name: name.into(), ..Gate::clone(&cell.gate) }));
        }
        let function = self.netlist.function().filter(|_| !self.is_noisy());
        let refusal = || {
            Error::invalid(
                "only a circuit with no flip-flops, noise or faults collapses into one gate",
            )
        };
        Self::of_gate(&Gate::ideal(name, function.ok_or_else(refusal)?))
    }

    /// Its cell, if it has one alone, which gives its outputs, and no faults.
    pub(crate) fn only_cell(&self) -> Option<&Cell> {
        let [cell] = &self.netlist.cells[..] else { return None };
        let gives_all = self.netlist.outputs.iter().map(|output| &output.wire).eq(&cell.outputs);
        (gives_all && !self.is_sequential() && self.faults.strikes.is_empty()).then_some(cell)
    }

    /// A circuit of one gate, with the ports of [`Self::gate`].
    pub(crate) fn of_gate(gate: &Arc<Gate>) -> Result<Self> {
        let mut builder = Builder::new(&gate.name);
        let pins = builder.nets(gate.function.arity());
        for (index, &pin) in pins.iter().enumerate() {
            let letter = ('a'..'y').nth(index);
            builder.input(letter.map_or_else(|| format!("a{index}"), String::from), pin)?;
        }
        match builder.apply(gate, &pins)?[..] {
            [only] => builder.output("y", only),
            ref all => {
                all.iter().zip(0..).for_each(|(&net, i)| builder.output(format!("y{i}"), net))
            }
        }
        builder.finish()
    }
}

fn ideal_function(ideal: &Circuit, shape: (usize, usize)) -> Result<Function> {
    if ideal.shape() != shape {
        let ports = |(n, m)| format!("{} and {}", count(n, "input"), count(m, "output"));
        let (own, other) = (ports(shape), ports(ideal.shape()));
        return Err(Error::invalid(format!("the matrix has {own}, but its ideal has {other}")));
    }
    let message = "the ideal of a gate can have neither flip-flops nor random inputs";
    ideal.netlist.function().ok_or_else(|| Error::invalid(message))
}

/// Fails unless `row` is a probability distribution.
pub(crate) fn check_row(row: &[Number]) -> Result<()> {
    let whole = |error: Error| match row {
        [first, second] => error.hint(format!("the two probabilities are {first} and {second}")),
        _ => error,
    };
    row.iter().try_for_each(|entry| entry.check_probability("a probability")).map_err(whole)?;
    let sum = Number::sum(row)?;
    if sum.is_whole_probability() {
        return Ok(());
    }
    Err(Error::invalid(format!("the probabilities sum to {sum}, not 1"))
        .hint("nothing is rescaled; write the last entry as 1 minus the others"))
}
