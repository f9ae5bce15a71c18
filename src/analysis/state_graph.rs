//! The states that a machine reaches from reset, and the inputs that lead from one to the next.

use indexmap::{IndexMap, IndexSet};

use crate::{
    budget::Budget,
    circuit::Circuit,
    diag::{Error, Result},
    logic::{Function, bit_string},
    lower::Options,
    num::Number,
};

const MOST_STATES: usize = 64;
const MOST_INPUTS: usize = 16;

pub(crate) struct StateGraph {
    /// The name of each, with its share of the long run. The first is the reset state.
    pub states: Vec<(String, Number)>,
    pub arrows: Vec<Arrow>,
}

pub(crate) struct Arrow {
    pub from: usize,
    pub to: usize,
    /// Such as `1-0/01`: the inputs, of which `-` is either value, and the outputs.
    pub cases: Vec<String>,
}

impl StateGraph {
    /// Of the ideal circuit.
    pub fn of(circuit: &Circuit, options: &Options) -> Result<Self> {
        let (netlist, (inputs, outputs)) = (&circuit.netlist, circuit.shape());
        if !circuit.is_sequential() {
            return Err(Error::invalid("a circuit without flip-flops has no states to draw"));
        } else if inputs > MOST_INPUTS {
            return Err(too_large(format!("{MOST_INPUTS} inputs, not {inputs}")));
        }
        let step = circuit.ideal().scan().netlist.function();
        let step = step.ok_or_else(|| {
            Error::invalid("a machine with random sources has no graph of states")
        })?;
        let mut codes = IndexSet::from([bit_string(netlist.flops.iter().map(|flop| flop.reset))]);
        let mut cases = IndexMap::<_, Vec<_>>::new();
        // Depth first, so that states which follow each other are neighbours in the order.
        let (mut pending, mut order) = (vec![0], IndexSet::new());
        while let Some(from) = pending.pop() {
            if !order.insert(from) {
                continue;
            }
            let (results, table) = tabulate(&step, inputs, &codes[from], &options.budget)?;
            let mut successors = IndexSet::new();
            for (cube, result) in cubes(&table) {
                let (emitted, next) = results[result].split_at(outputs);
                let to = codes.insert_full(next.to_owned()).0;
                cases.entry((from, to)).or_default().push(format!("{cube}/{emitted}"));
                successors.insert(to);
            }
            if codes.len() > MOST_STATES {
                return Err(too_large(format!(
                    "{MOST_STATES} states, and this machine reaches more"
                )));
            }
            pending.extend(successors.into_iter().rev());
        }
        // Unsampled, so that a state which it does not list has a share of exactly 0.
        let precision = (!options.exact).then_some(0.0);
        let steady = super::steady(circuit, &Options { precision, ..options.clone() })?;
        let (names, shares) = (
            steady.text("state").unwrap_or_default(),
            steady.numbers("probability").unwrap_or_default(),
        );
        let state = |&index: &usize| {
            let named = netlist
                .states
                .iter()
                .find(|(_, code)| bit_string(code.iter().by_vals()) == codes[index]);
            let name = named.map_or(&*codes[index], |(name, _)| name);
            let share =
                names.iter().position(|known| **known == *name).map(|row| shares[row].clone());
            (name.to_owned(), share.unwrap_or(Number::ZERO))
        };
        let place = |index: usize| order.get_index_of(&index).unwrap_or_default();
        let arrows = cases.into_iter().map(|((from, to), cases)| Arrow {
            from: place(from),
            to: place(to),
            cases,
        });
        Ok(Self { states: order.iter().map(state).collect(), arrows: arrows.collect() })
    }
}

fn too_large(limit: String) -> Error {
    Error::limit(format!("a graph of states is drawn for up to {limit}")).hint(
        "`view: \"schematic\"` or `view: \"depth\"` shows its logic, and `steady` lists its states",
    )
}

/// The distinct results of a `step` from `state`, and which of them each input vector gives.
fn tabulate(
    step: &Function,
    inputs: usize,
    state: &str,
    budget: &Budget,
) -> Result<(IndexSet<String>, Vec<usize>)> {
    let (mut results, mut table) = (IndexSet::new(), Vec::new());
    let vectors = 1usize << inputs;
    for first in (0..vectors).step_by(64) {
        budget.poll()?;
        let lanes = 0..vectors.min(64);
        let input = |bit: usize| {
            lanes.clone().map(|lane| (((first + lane) >> bit & 1) as u64) << lane).sum()
        };
        let held = state.chars().map(|bit| if bit == '1' { u64::MAX } else { 0 });
        let mut words: Vec<u64> =
            [0].into_iter().chain((0..inputs).rev().map(input)).chain(held).collect();
        step.simulate(&mut words);
        let outputs: Vec<u64> = step.outputs().iter().map(|output| output.word(&words)).collect();
        let result = |lane: usize| bit_string(outputs.iter().map(|word| word >> lane & 1 == 1));
        table.extend(lanes.map(|lane| results.insert_full(result(lane)).0));
    }
    Ok((results, table))
}

/// Disjoint cubes that cover a truth table, each with its one value.
fn cubes(table: &[usize]) -> Vec<(String, usize)> {
    let (mut cubes, mut pending) = (Vec::new(), vec![(String::new(), table)]);
    while let Some((cube, part)) = pending.pop() {
        match part.split_at(part.len() / 2) {
            ([], _) => cubes.push((cube, part[0])),
            (low, high) if low == high => pending.push((cube + "-", low)),
            (low, high) => pending.extend([(cube.clone() + "1", high), (cube + "0", low)]),
        }
    }
    cubes
}
