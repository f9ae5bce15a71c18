//! The input distribution, as random bits of a model.

use std::sync::Arc;

use super::{Inputs, noise::Dice, twins};
use crate::{
    circuit::{Circuit, Port, check_row},
    diag::{Error, Result, count},
    engine::{Law, Model, Role},
    logic::Lit,
    num::Number,
};

/// The value of each input of `circuit`.
pub(super) fn draw(
    model: &mut Model,
    circuit: &Circuit,
    inputs: Option<&Inputs>,
) -> Result<Vec<Lit>> {
    let width = circuit.shape().0;
    let mismatch = |what: String| {
        Error::invalid(format!("the circuit has {}, but {what}", count(width, "input")))
    };
    match inputs {
        None => independent(model, &vec![&Number::half(); width]),
        Some(Inputs::Biased(p)) => independent(model, &vec![p; width]),
        Some(Inputs::Named(biases)) => {
            let (names, half) = (circuit.inputs(), Number::half());
            let mut chances = vec![&half; width];
            // A bit's own entry outranks that of its bus, in whichever order they are given.
            let (bits, buses): (Vec<_>, Vec<_>) =
                biases.iter().partition(|(name, _)| name.ends_with(']'));
            for (name, p) in buses.into_iter().chain(bits) {
                Port::from(&**name)
                    .find(&names, "input")?
                    .into_iter()
                    .for_each(|at| chances[at] = p);
            }
            independent(model, &chances)
        }
        Some(Inputs::Vector(text)) => {
            let bits = vector(text)?;
            match bits.len() == width {
                true => Ok(bits),
                false => Err(mismatch(format!("the vector has {}", count(bits.len(), "bit")))),
            }
        }
        Some(Inputs::Joint(weights)) => {
            if 1usize.checked_shl(width as u32) != Some(weights.len()) {
                return Err(mismatch(format!(
                    "the distribution has {}",
                    count(weights.len(), "number")
                ))
                .hint(format!("a list gives the probability of each of the 2^{width} vectors"))
                .hint("for one probability per input, use a record such as {a: 0.9}"));
            }
            check_row(weights)?;
            Ok(Dice::new(Role::Stimulus).roll(model, &Arc::new(Law::from_table(weights))))
        }
        Some(Inputs::Source(source)) => match source.shape() {
            (0, outputs) if outputs == width => {
                let wires = twins::actual(model, source, &[], Role::Stimulus)?;
                Ok(source.netlist.outputs.iter().map(|output| wires[output.wire.index()]).collect())
            }
            (0, outputs) => Err(mismatch(format!("its source has {}", count(outputs, "output")))),
            _ => Err(Error::invalid("a circuit that supplies inputs can have none of its own")
                .hint("draw them at random with `average(source, inputs)`")),
        },
    }
}

fn independent(model: &mut Model, chances: &[&Number]) -> Result<Vec<Lit>> {
    let mut dice = Dice::new(Role::Stimulus);
    let coin = |p: &&Number| {
        p.check_probability("the probability of an input")?;
        dice.coin(model, p)
    };
    chances.iter().map(coin).collect()
}

fn vector(text: &str) -> Result<Vec<Lit>> {
    let bit = |symbol| match symbol {
        '0' | '1' => Ok(Lit::constant(symbol == '1')),
        _ => Err(Error::invalid(format!(
            "a vector is made of 0 and 1, but \"{text}\" holds `{symbol}`"
        ))),
    };
    text.chars().filter(|symbol| !matches!(symbol, '_' | ' ')).map(bit).collect()
}
