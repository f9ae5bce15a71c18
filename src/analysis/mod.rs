//! The queries: each lowers its question, runs the plan, and gives the answer its shape.

mod chain;
mod diagram;
mod reliability;
mod sequential;
mod shares;
mod soft_errors;
mod state_graph;
mod table;
mod timing;
mod transfer;

pub use chain::save_chain;
pub(crate) use diagram::{Decision, Diagram};
pub use reliability::{bit_fidelity, error, error_rate, fidelity, importance, mttf, sensitivity};
pub use sequential::{latency, persistence, steady, susceptibility};
pub(crate) use shares::Shares;
pub(crate) use soft_errors::rates_by_row;
pub use soft_errors::{Ser, ser, testability};
pub(crate) use state_graph::{Arrow, StateGraph};
pub use table::{Column, Table};
pub use timing::{CriticalPath, critical_path, paths, windows};
pub use transfer::{distribution, matrix, same_matrix, signals};

use crate::{
    circuit::Circuit,
    diag::Result,
    engine::Answer,
    lower::{self, Explanation, Options, Query},
    num::Number,
};

/// The plan for a query, without running it.
pub fn explain(circuit: &Circuit, query: Query, options: &Options) -> Result<Explanation> {
    lower::planned(circuit, query, options, |plan| Ok(plan.explain()))
}

fn answer(circuit: &Circuit, query: Query, options: &Options) -> Result<Answer> {
    let mut answer = lower::planned(circuit, query, options, |plan| plan.run(&options.budget))?;
    if let Some(degree) = options.degree {
        options.budget.note(&format!(
            "any terms above degree {degree} are left out, so the result holds only where its symbols are small"
        ));
        for value in &mut answer.values {
            if let Some(polynomial) = value.as_polynomial() {
                *value = polynomial.truncated(degree).into();
            }
        }
    }
    Ok(answer)
}

/// The columns of a table whose cells are given row by row.
fn columns<const N: usize>(cells: Vec<Number>) -> [Column; N] {
    let mut columns = [(); N].map(|()| Vec::with_capacity(cells.len() / N));
    cells.into_iter().enumerate().for_each(|(index, cell)| columns[index % N].push(cell));
    columns.map(Column::Numbers)
}

/// A table that has a row per wire: a column of their names, and one of the query's values.
fn per_wire(
    circuit: &Circuit,
    query: Query,
    options: &Options,
    titles: [&'static str; 2],
) -> Result<Table> {
    let mut values = answer(circuit, query, options)?.values;
    let wires = lower::watched_wires(circuit, query, options)?;
    values.truncate(wires.len());
    let names = Column::Text(wires.into_iter().map(|(name, _)| name).collect());
    Ok(Table::new(vec![(titles[0], names), (titles[1], Column::Numbers(values))]))
}
