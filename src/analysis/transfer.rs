//! What a circuit puts out.

use super::{Table, answer, per_wire};
use crate::{
    budget::Budget,
    circuit::Circuit,
    diag::{Error, ErrorKind, Result},
    lower::{self, Options, Plan, Query},
    num::{Matrix, Number},
};

/// The probabilistic transfer matrix of a combinational circuit.
pub fn matrix(circuit: &Circuit, options: &Options) -> Result<Matrix> {
    let entries = answer(circuit, Query::Matrix, options)?.values;
    Ok(Matrix::from_entries(entries.len() >> circuit.shape().0, entries))
}

/// The probability of each of the `2^m` output vectors. With flip-flops it is the long-run average,
/// or that of [`Options::cycle`].
pub fn distribution(circuit: &Circuit, options: &Options) -> Result<Vec<Number>> {
    Ok(answer(circuit, Query::Distribution, options)?.values)
}

/// The table `wire, p1`: the probability that each output, or each of [`Options::wires`], is 1.
/// With flip-flops it is the long-run average, or that of [`Options::cycle`].
pub fn signals(circuit: &Circuit, options: &Options) -> Result<Table> {
    per_wire(circuit, Query::Signals, options, ["wire", "p1"])
}

/// Whether two combinational circuits have exactly the same matrix. Neither matrix is built.
pub fn same_matrix(a: &Circuit, b: &Circuit, budget: &Budget) -> Result<bool> {
    if a.is_sequential() || b.is_sequential() {
        return Err(Error::invalid("a circuit with flip-flops has no matrix to compare")
            .hint("compare one step, `scan(c)`, or several, `unroll(c, n)`"));
    }
    if a.shape() != b.shape() {
        return Ok(false);
    }
    // The chance that two instances agree is the inner product of their matrices, up to a common
    // factor; and A = B exactly when |A − B|² = ⟨A, A⟩ − 2⟨A, B⟩ + ⟨B, B⟩ is 0.
    let options = Options { exact: true, budget: budget.clone(), ..Options::default() };
    let inner_product = |pair| -> Result<Number> {
        let problem = lower::agreement(pair, &options).map_err(|error| match error.kind() {
            ErrorKind::Invalid => error.hint("to compare floats, write `matrix(a) ≈ matrix(b)`"),
            _ => error,
        })?;
        Ok(Plan::choose(&problem, &options)?.run(budget)?.values.swap_remove(0))
    };
    let across = inner_product([a, b])?;
    Ok(inner_product([a, a])? == across && inner_product([b, b])? == across)
}
