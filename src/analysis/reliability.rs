//! How often the outputs are right.

use super::{Table, answer, per_wire};
use crate::{
    circuit::Circuit,
    diag::{Error, Result},
    lower::{Inputs, Options, Query},
    num::Number,
};

/// The probability that all outputs are right. A sequential circuit needs [`Options::cycles`].
pub fn fidelity(circuit: &Circuit, options: &Options) -> Result<Number> {
    Ok(answer(circuit, Query::Fidelity, options)?.values.swap_remove(0))
}

/// The probability that some output is wrong. It keeps its digits however small it is.
pub fn error(circuit: &Circuit, options: &Options) -> Result<Number> {
    Ok(answer(circuit, Query::Error, options)?.values.swap_remove(1))
}

/// The long-run share of cycles with a wrong output, with no repair.
pub fn error_rate(circuit: &Circuit, options: &Options) -> Result<Number> {
    Ok(answer(circuit, Query::ErrorRate, options)?.values.pop().unwrap_or(Number::ZERO))
}

/// The expected number of cycles from reset, up to and including the first with a wrong output.
/// It is infinite if the circuit may never fail.
pub fn mttf(circuit: &Circuit, options: &Options) -> Result<Number> {
    let mut values = answer(circuit, Query::Mttf, options)?.values;
    match &values[..] {
        [_, error] if error.as_polynomial().is_some() => {
            Err(Error::unsupported("with symbols, the `mttf` is no polynomial")
                .hint("it is 1 over the `error`, which is one"))
        }
        // Without state, the answer is the fidelity and the error of any one cycle.
        [_, error] => error.reciprocal(),
        _ => Ok(values.swap_remove(0)),
    }
}

/// The [`error`] for one input vector, a string of `0` and `1`.
pub fn sensitivity(circuit: &Circuit, vector: &str, options: &Options) -> Result<Number> {
    if options.inputs.is_some() {
        return Err(Error::invalid("`sensitivity` has no option `inputs`: its vector gives them"));
    }
    error(circuit, &Options { inputs: Some(Inputs::Vector(vector.into())), ..options.clone() })
}

/// The table `wire, fidelity`: the probability that each output is right.
pub fn bit_fidelity(circuit: &Circuit, options: &Options) -> Result<Table> {
    per_wire(circuit, Query::BitFidelity, options, ["wire", "fidelity"])
}

/// The table `wire, importance`, a row for each gate or each of [`Options::wires`]: the derivative
/// of the [`error`] by the probability of the wire's last `tmsa` fault, or without one, by the
/// probability that its gate errs.
pub fn importance(circuit: &Circuit, options: &Options) -> Result<Table> {
    per_wire(circuit, Query::Importance, options, ["wire", "importance"])
}
