//! Circuits from circuits: in series, side by side, and mixed at random.

use std::{
    ops::{BitOr, Mul},
    ptr,
    sync::Arc,
};

use super::{Behavior, Builder, Circuit, Gate, check_row};
use crate::{
    diag::{Error, Result, count},
    logic::Function,
    num::Number,
};

impl Circuit {
    /// `self * next`: the outputs of this circuit drive the inputs of `next`.
    pub fn then(&self, next: &Self) -> Result<Self> {
        Self::series(&[self, next])
    }

    /// `self ⊗ other`: the two side by side, this one's ports first.
    pub fn beside(&self, other: &Self) -> Result<Self> {
        Self::parallel(&[self, other])
    }

    /// `self ^ copies`: so many copies in series. No copies are plain wires.
    pub fn repeat(&self, copies: usize) -> Result<Self> {
        let (inputs, outputs) = self.shape();
        if inputs != outputs && copies != 1 {
            let (inputs, outputs) = (count(inputs, "input"), count(outputs, "output"));
            return Err(Error::invalid(format!(
                "a circuit with {inputs} and {outputs} cannot be put in series with itself"
            )));
        }
        if copies == 0 {
            let mut builder = Builder::new("");
            for name in self.inputs() {
                let net = builder.net();
                builder.input(name, net)?;
                builder.output(name, net);
            }
            return builder.finish();
        }
        Self::series(&self.copies(copies)?)
    }

    /// So many copies side by side.
    pub fn tensor(&self, copies: usize) -> Result<Self> {
        Self::parallel(&self.copies(copies)?)
    }

    /// One gate that acts as one of several combinational circuits, drawn each cycle with these
    /// weights. Its ports and its ideal are those of the first.
    pub fn mix(weights: &[Number], choices: &[Self]) -> Result<Self> {
        let Some(first) = choices.first().filter(|_| weights.len() == choices.len()) else {
            let (weights, choices) =
                (count(weights.len(), "weight"), count(choices.len(), "circuit"));
            let message =
                format!("`mix` needs a weight for each circuit, but has {weights} and {choices}");
            return Err(Error::invalid(message));
        };
        check_row(weights)?;
        if choices.iter().any(Self::is_sequential) {
            return Err(Error::invalid("`mix` takes only combinational circuits"));
        }
        if let Some(odd) = choices.iter().find(|choice| choice.shape() != first.shape()) {
            return Err(Error::invalid("the circuits of a `mix` must have the same ports")
                .hint(format!("the first is a {first}; another is a {odd}")));
        }
        let mut builder = Builder::new("mix");
        let pins = builder.nets(first.shape().0);
        pins.iter().zip(first.inputs()).try_for_each(|(&pin, name)| builder.input(name, pin))?;
        let (ports, width) = first.shape();
        let mut candidates = pins.clone();
        for choice in choices {
            let part = builder.attach(choice, &pins)?;
            builder.hide(&part);
            candidates.extend(part.outputs());
        }
        let function = Function::new(candidates.len(), |_, pins| pins[ports..][..width].to_vec());
        let gate =
            Gate { name: "mix".into(), function, behavior: Behavior::Mix(weights.to_vec()), ports };
        for (net, name) in
            builder.apply(&Arc::new(gate), &candidates)?.into_iter().zip(first.outputs())
        {
            builder.output(name, net);
        }
        builder.finish()
    }

    fn copies(&self, copies: usize) -> Result<Vec<&Self>> {
        let own_wires = self.netlist.wires().len().max(1);
        Builder::check_size(copies as f64 * own_wires as f64)?;
        Ok(vec![self; copies])
    }

    pub(crate) fn series(stages: &[&Self]) -> Result<Self> {
        let mut builder = Builder::new("");
        builder.reserve(stages);
        let mut parts = Vec::with_capacity(stages.len());
        parts.push(builder.part(stages[0]));
        builder.expose(&parts[0], stages[0].netlist.inputs.iter().copied())?;
        builder.fill(&parts[0])?;
        for (index, stage) in stages[1..].iter().enumerate() {
            let wires = parts[index].outputs();
            if wires.len() != stage.shape().0 {
                let (left, right) = (count(wires.len(), "output"), count(stage.shape().0, "input"));
                return Err(Error::invalid(format!("cannot connect {left} to {right}")));
            }
            parts.push(builder.attach(stage, &wires)?);
        }
        builder.expose_outputs(&parts[stages.len() - 1]);
        let mut before = None;
        for part in parts {
            match before.replace(part.circuit).is_some_and(|before| ptr::eq(before, part.circuit)) {
                // All its names are taken, so only those that a wire must have need a claim.
                true => builder.keep_own_names(&part),
                false => builder.keep_names(&part),
            }
        }
        builder.finish()
    }

    pub(crate) fn parallel(rows: &[&Self]) -> Result<Self> {
        let mut builder = Builder::new("");
        builder.reserve(rows);
        for row in rows {
            let part = builder.part(row);
            builder.expose(&part, row.netlist.inputs.iter().copied())?;
            builder.fill(&part)?;
            builder.expose_outputs(&part);
            builder.keep_names(&part);
        }
        builder.finish()
    }
}

/// Implements an operator between circuits, references to them, and a result on either side, so
/// that a whole formula needs few `?`s.
macro_rules! operator {
    ($trait:ident, $function:ident, $method:ident) => {
        operator!($trait, $function, $method, Circuit, Circuit);
        operator!($trait, $function, $method, Circuit, &Circuit);
        operator!($trait, $function, $method, &Circuit, Circuit);
        operator!($trait, $function, $method, &Circuit, &Circuit);
        operator!($trait, $function, $method, Circuit);
        operator!($trait, $function, $method, &Circuit);
    };
    ($trait:ident, $function:ident, $method:ident, $left:ty, $right:ty) => {
        impl $trait<$right> for $left {
            type Output = Result<Circuit>;

            fn $function(self, other: $right) -> Result<Circuit> {
                self.$method(&other)
            }
        }
    };
    ($trait:ident, $function:ident, $method:ident, $circuit:ty) => {
        impl $trait<$circuit> for Result<Circuit> {
            type Output = Self;

            fn $function(self, other: $circuit) -> Self {
                self?.$method(&other)
            }
        }

        impl $trait<Result<Circuit>> for $circuit {
            type Output = Result<Circuit>;

            fn $function(self, other: Result<Circuit>) -> Result<Circuit> {
                self.$method(&other?)
            }
        }
    };
}

operator!(Mul, mul, then);
operator!(BitOr, bitor, beside);
