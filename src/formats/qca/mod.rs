//! QCADesigner layouts, as circuits with a site for each cell.
//!
//! Each cell becomes a threshold function of the neighbours that switch before it, and must agree
//! with a simulation of the whole layout.

mod bistable;
mod coupling;
mod flow;
mod group;
mod layout;
mod rules;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use bistable::Vectors;
use coupling::Couplings;
use layout::{Layout, Role};
use rules::Rule;

use super::{Format, LoadOptions, cells::Library, text};
use crate::{
    budget::Budget,
    circuit::{Builder, Circuit, Gate, Origin, Primitive},
    diag::{Result, Source, listed},
};

pub(super) const FORMAT: Format = Format {
    extensions: &["qca"],
    recognize: |line| line == "[VERSION]",
    read,
    hierarchical: false,
};

fn read<'a>(
    source: &'a Arc<Source>,
    _: &mut Library<'a>,
    options: &LoadOptions,
) -> Result<Circuit> {
    let budget = &options.budget;
    let layout = Layout::parse(source, budget)?;
    let couplings = Couplings::of(&layout, budget)?;
    let earlier = flow::earlier_neighbours(&layout, &couplings, budget)?;
    let expected = rules::expect(&layout, &earlier)?;
    let vectors = Vectors::new(layout.ports.len());
    let simulated = bistable::simulate(&layout, &couplings, &vectors, budget)?;
    let rules = rules::confirm(&layout, &couplings, expected, &simulated, budget)?;
    if !vectors.are_all() {
        budget.note(&format!(
            "{} agrees with its simulation on {} random input vectors; the others were not tried",
            source.name(),
            vectors.count
        ));
    }
    let circuit = build(&layout, &rules)?;
    note_dead_inputs(&circuit, source.name(), budget);
    Ok(circuit)
}

/// Such an input is seldom meant: a gate has lost a race, or a wire has a gap.
fn note_dead_inputs(circuit: &Circuit, file: &str, budget: &Budget) {
    const MOST_INPUTS: usize = 12;
    let (inputs, outputs) = circuit.shape();
    let is_small = inputs <= MOST_INPUTS && outputs <= usize::BITS as usize;
    let Some(function) = is_small.then(|| circuit.netlist.function()).flatten() else { return };
    let rows: Vec<usize> = (0..1 << inputs).map(|row| function.row(row)).collect();
    let is_dead =
        |at: usize| (0..rows.len()).all(|row| rows[row] == rows[row ^ 1 << (inputs - 1 - at)]);
    let names = circuit.inputs();
    let dead: Vec<&str> = (0..inputs).filter(|&at| is_dead(at)).map(|at| names[at]).collect();
    if !dead.is_empty() {
        budget.note(&format!("in {file}, no output depends on {}", listed(&dead, 4)));
    }
}

fn build(layout: &Layout, rules: &[Rule]) -> Result<Circuit> {
    let mut builder = Builder::new(text::file_stem(layout.source.name()));
    let nets = builder.nets(layout.cells.len());
    for (index, (cell, rule)) in layout.cells.iter().zip(rules).enumerate() {
        let net = nets[index];
        builder.name_inner(cell.place(), net);
        let (gate, reads) = match cell.role {
            Role::Input(port) if layout.ports[port] == index => {
                builder.input(cell.name(), net)?;
                continue;
            }
            Role::Input(port) => (Gate::primitive(Primitive::Buf, 1), vec![layout.ports[port]]),
            Role::Fixed(polarization) => (Gate::constant(polarization > 0.0), Vec::new()),
            Role::Normal | Role::Output => (rule.gate(), rule.reads.clone()),
        };
        builder.gate(&gate, &reads.iter().map(|&read| nets[read]).collect::<Vec<_>>(), &[net])?;
        let path = if cell.is_clocked() { format!("clock{}", cell.clock) } else { "held".into() };
        builder.origin(net, Origin { path: path.into(), cell: None, area: None });
        match cell.role {
            Role::Output => builder.output(cell.name(), net),
            Role::Normal => builder.name(cell.name(), net),
            Role::Input(_) | Role::Fixed(_) => {}
        }
    }
    builder.finish()
}
