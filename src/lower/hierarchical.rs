//! Fidelity a section at a time (Krishnaswamy et al. §3.2.2). Each section is solved exactly, and
//! hands on only how often each of its outputs is 1, and how often it is wrong.

use std::sync::Arc;

use hashbrown::HashSet;

use super::{Options, Plan, Query, noise::Dice, reduce, twins};
use crate::{
    budget::Budget,
    circuit::{Cause, Circuit, Kind, Section, Sites, Strike, Wire},
    diag::{Error, ErrorKind, Result},
    engine::{Answer, Model, Moment, Offer, Problem, Role, Task},
    logic::Lit,
    num::Number,
};

/// The gates of a section, unless `size` says, and the operations for each.
const SIZE: usize = 32;
const GATE_COST: f64 = 1e5;

/// How often a wire is 1 in the ideal circuit, and how often it is wrong.
type Marginals = [f64; 2];

pub(super) fn offer<'a>(
    circuit: &'a Circuit,
    query: Query,
    options: &'a Options,
) -> Result<Offer<'a>> {
    query.check(options)?;
    let refusals = [
        (
            !matches!(query, Query::Fidelity | Query::Error | Query::BitFidelity),
            "it answers only `fidelity`, `error` and `bit_fidelity`",
        ),
        (
            circuit.is_sequential() || options.cycles.is_some(),
            "it takes one cycle; `unroll(c, n)` makes one of several",
        ),
        (
            options.exact || circuit.has_symbols() || options.degree.is_some(),
            "a heuristic gives no exact result",
        ),
        (options.alarm.is_some(), "it has no joint distributions, which `alarm` needs"),
    ];
    if let Some((_, reason)) = refusals.into_iter().find(|refusal| refusal.0) {
        return Err(Error::unsupported(reason));
    }
    let steering = steering(options, &options.budget);
    if inputs(circuit, options, &steering)?.exact {
        return Err(Error::unsupported("a heuristic gives no exact result"));
    }
    let counted = options.counted_outputs(circuit)?.into_iter();
    let roots: Vec<Wire> = counted.map(|at| circuit.netlist.outputs[at].wire).collect();
    let sections = circuit.sections(&roots, options.size.unwrap_or(SIZE));
    let widest = sections.iter().map(|section| section.inputs.len()).max().unwrap_or(0);
    Ok(Offer {
        method: "solve each section exactly, for independent inputs".into(),
        cost: Some(circuit.netlist.cells.len() as f64 * GATE_COST),
        sizes: vec![("sections", sections.len() as f64), ("most inputs", widest as f64)],
        run: Box::new(move |budget| {
            let (wires, log_fidelity) = solve(circuit, &sections, &roots, options, budget)?;
            let values = match query {
                Query::BitFidelity => {
                    roots.iter().map(|root| 1.0 - wires[root.index()][1]).collect()
                }
                _ => vec![log_fidelity.exp(), 0.0 - log_fidelity.exp_m1()],
            };
            Ok(Answer::from(Vec::from_iter(
                values.into_iter().map(|x| Number::from(x).into_heuristic()),
            )))
        }),
    })
}

/// The options for one section.
fn steering(options: &Options, budget: &Budget) -> Options {
    let (operations, budget) = (options.operations, budget.without_progress());
    Options { precision: Some(0.0), operations, budget, ..Options::default() }
}

/// How often each input is 1.
fn inputs(circuit: &Circuit, options: &Options, steering: &Options) -> Result<Problem> {
    let (inputs, wires) = (options.inputs.clone(), Some(Sites::Inputs));
    reduce(&circuit.ideal(), Query::Signals, &Options { inputs, wires, ..steering.clone() })
}

/// The marginals of the wires between sections, and the logarithm of the probability that all
/// `roots` are right if the sections err independently.
fn solve(
    circuit: &Circuit,
    sections: &[Section],
    roots: &[Wire],
    options: &Options,
    budget: &Budget,
) -> Result<(Vec<Marginals>, f64)> {
    let netlist = &circuit.netlist;
    let steering = steering(options, budget);
    let exactly = |problem: Problem| -> Result<Vec<f64>> {
        let answer = Plan::choose(&problem, &steering).and_then(|plan| plan.run(&steering.budget));
        let answer = answer.map_err(|cause| match cause.kind() {
            ErrorKind::Limit => Error::limit("a section is too large to solve; lower `size:`"),
            _ => cause,
        })?;
        Ok(answer.values.iter().map(|value| value.value().clamp(0.0, 1.0)).collect())
    };
    let mut wires = vec![Marginals::default(); netlist.wires().len()];
    for (wire, one) in netlist.inputs.iter().zip(exactly(inputs(circuit, options, &steering)?)?) {
        wires[wire.index()][0] = one;
    }
    let (roots, mut log_fidelity) = (HashSet::<_>::from_iter(roots), 0.0);
    for (done, section) in sections.iter().enumerate() {
        budget.progress("solving sections", done as f64 / sections.len() as f64);
        // The faults of an input are the section's own.
        let entering = |wire: &Wire| match netlist.kind_of(*wire) {
            Kind::Input => [wires[wire.index()][0], 0.0],
            _ => wires[wire.index()],
        };
        let counts = section.outputs.iter().map(|wire| roots.contains(wire));
        let values = exactly(problem(section, section.inputs.iter().map(entering), counts)?);
        let values = values.inspect_err(|_| budget.progress("solving sections", 1.0))?;
        section
            .outputs
            .iter()
            .zip(values[1..].as_chunks().0)
            .for_each(|(wire, &own)| wires[wire.index()] = own);
        log_fidelity += (-values[0]).ln_1p();
    }
    budget.progress("solving sections", 1.0);
    Ok((wires, log_fidelity))
}

/// Whether an output that `counts` is wrong; and then the marginals of each output.
fn problem(
    section: &Section,
    inputs: impl Iterator<Item = Marginals>,
    counts: impl Iterator<Item = bool>,
) -> Result<Problem> {
    let (mut model, mut dice, mut circuit) =
        (Model::default(), Dice::new(Role::Stimulus), section.circuit.clone());
    let mut drawn = Vec::new();
    for (&wire, [one, wrong]) in section.circuit.netlist.inputs.iter().zip(inputs) {
        drawn.push(dice.coin(&mut model, &one.into())?);
        let strike = Strike { wire, cause: Cause::Chance(wrong.into()), stuck: None };
        Arc::make_mut(&mut circuit.faults).strikes.push(strike);
    }
    let [ideal, actual] = twins::both(&mut model, &circuit, &drawn, &mut twins::Taps::new())?;
    let mut bits = vec![Lit::FALSE];
    for (output, counts) in circuit.netlist.outputs.iter().zip(counts) {
        let wrong = model.logic.xor(ideal[output.wire.index()], actual[output.wire.index()]);
        bits.extend([ideal[output.wire.index()], wrong]);
        if counts {
            bits[0] = model.logic.or(bits[0], wrong);
        }
    }
    Ok(Problem { model, task: Task::Each { bits, at: Moment::Cycle(0) }, exact: false })
}
