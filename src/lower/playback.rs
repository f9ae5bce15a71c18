//! A workload as part of a model.

use std::sync::Arc;

use bitvec::{field::BitField, vec::BitVec};
use hashbrown::HashMap;
use indexmap::IndexMap;

use super::{noise::Dice, twins};
use crate::{
    budget::Budget,
    circuit::{Builder, Circuit},
    diag::{Result, listed},
    engine::{Latch, Law, Model, Outcome, Recording, Role},
    formats::{Wave, Workload},
    logic::Lit,
    num::Number,
};

/// After three passes, the most operations that go into finding where a run starts to repeat.
const LONGEST_SEARCH: usize = 2_000_000_000;

/// The values that a workload gives to the inputs of one circuit.
pub(super) struct Playback {
    inputs: usize,
    /// For each cycle: whether each input is 1, and then whether each of `drawn` is drawn.
    rows: Vec<BitVec>,
    /// The inputs that are random in some cycles, each with its chance of a 1.
    drawn: Vec<(usize, Number)>,
}

impl Playback {
    pub fn new(workload: &Workload, circuit: &Circuit, budget: &Budget) -> Result<Self> {
        let (names, cycles) = (circuit.inputs(), workload.cycles());
        budget.fit(cycles as f64 * (names.len() as f64 / 4.0 + 64.0), "this workload")?;
        let waves =
            workload.waves(&names, |name| circuit.netlist.find_exactly(name).is_some(), budget)?;
        note_timing(workload, circuit, &waves, budget);
        let such = |test: &dyn Fn(Option<&Wave>) -> bool| {
            (0..names.len()).filter(|&at| test(waves[at])).collect::<Vec<_>>()
        };
        let absent = such(&|wave| wave.is_none());
        let unknown = such(&|wave| {
            wave.is_some_and(|wave| wave.levels().take(cycles).any(|level| level.is_none()))
        });
        let named = |inputs: &[usize]| listed(inputs.iter().map(|&at| names[at]), 4);
        if !absent.is_empty() {
            budget.note(&format!(
                "the workload has no values for {}, taken as 1 half the time",
                named(&absent)
            ));
        }
        if !unknown.is_empty() && workload.unknown.is_none() {
            budget.note(&format!(
                "the workload has x or z on {}, taken as 0; `unknown: 0.5` draws them at random",
                named(&unknown)
            ));
        }
        let chance = workload.unknown.clone().unwrap_or(Number::ZERO);
        let is_certain = chance.equals(&Number::ONE);
        let unknown = unknown
            .into_iter()
            .filter(|_| !is_certain && !chance.is_zero())
            .map(|at| (at, chance.clone()));
        let drawn: Vec<_> =
            absent.into_iter().map(|at| (at, Number::half())).chain(unknown).collect();
        let mut rows = vec![BitVec::repeat(false, names.len() + drawn.len()); cycles];
        let columns =
            (0..names.len()).map(|at| (at, false)).chain(drawn.iter().map(|&(at, _)| (at, true)));
        for (column, (at, is_mask)) in columns.enumerate() {
            budget.poll()?;
            let levels =
                waves[at].into_iter().flat_map(Wave::levels).chain(std::iter::repeat(None));
            for (row, level) in rows.iter_mut().zip(levels) {
                row.set(
                    column,
                    if is_mask {
                        level.is_none()
                    } else {
                        level.unwrap_or(is_certain && waves[at].is_some())
                    },
                );
            }
        }
        Ok(Self { inputs: names.len(), rows, drawn })
    }

    /// The inputs of any one cycle, or of this one.
    pub fn any_cycle(
        &self,
        model: &mut Model,
        cycle: Option<u64>,
        budget: &Budget,
    ) -> Result<Vec<Lit>> {
        let rows = cycle.map_or(&self.rows[..], |cycle| {
            std::slice::from_ref(&self.rows[(cycle % self.rows.len() as u64) as usize])
        });
        let columns = pick(model, rows, budget)?;
        self.complete(model, columns)
    }

    /// The inputs of each cycle in turn, from a counter that starts again at the end. It need not
    /// count past the `horizon`.
    pub fn in_turn(
        &self,
        model: &mut Model,
        horizon: Option<u64>,
        budget: &Budget,
    ) -> Result<Vec<Lit>> {
        let rows = &self.rows[..horizon
            .map_or(self.rows.len(), |cycles| cycles.clamp(1, self.rows.len() as u64) as usize)];
        Builder::check_size((rows.len() * self.inputs / 4) as f64)?;
        let (logic, span) = (&mut model.logic, rows.len().next_power_of_two());
        let counter: Vec<Lit> = (0..span.ilog2()).map(|_| logic.input()).collect();
        let at_end = logic.all(
            counter
                .iter()
                .rev()
                .zip(0..)
                .map(|(&bit, place)| bit.invert_if((rows.len() - 1) >> place & 1 == 0)),
        );
        let mut carry = Lit::TRUE;
        for &now in counter.iter().rev() {
            let sum = logic.xor(now, carry);
            carry = logic.and(now, carry);
            model.latches.push(Latch { now, next: logic.and(sum, !at_end), reset: false });
        }
        let mut column = |at: usize| {
            let cells = (0..span).map(|row| Lit::constant(rows[row.min(rows.len() - 1)][at]));
            budget.poll().map(|()| logic.select(&counter, cells.collect()))
        };
        let columns: Vec<Lit> = (0..rows[0].len()).map(&mut column).collect::<Result<_>>()?;
        let group = |first: usize| {
            rows.iter().map(|row| row[first..row.len().min(first + 64)].load_le()).collect()
        };
        model.period = rows.len() as u64;
        model.recording = Some(Recording {
            counter: counter.into_iter().rev().collect(),
            columns: columns.clone(),
            groups: (0..columns.len()).step_by(64).map(group).collect(),
        });
        self.complete(model, columns)
    }

    fn complete(&self, model: &mut Model, mut columns: Vec<Lit>) -> Result<Vec<Lit>> {
        let mut dice = Dice::new(Role::Stimulus);
        for (is_drawn, (at, chance)) in columns.split_off(self.inputs).into_iter().zip(&self.drawn)
        {
            let coin = dice.coin(model, chance)?;
            columns[*at] = model.logic.mux(is_drawn, coin, columns[*at]);
        }
        Ok(columns)
    }

    /// Any one moment of the long run of the ideal circuit: its state, and then the inputs of so
    /// many `frames`. `None` unless the run is certain, and soon repeats.
    pub fn any_moment(
        &self,
        model: &mut Model,
        circuit: &Circuit,
        frames: usize,
        budget: &Budget,
    ) -> Result<Option<Vec<Lit>>> {
        let Some(states) = self.recurring_states(circuit, budget)? else { return Ok(None) };
        budget
            .fit(states.len() as f64 * frames as f64 * self.inputs as f64 / 8.0, "this workload")?;
        let moment = |(mut state, time): (BitVec, usize)| {
            (time..time + frames)
                .for_each(|time| state.extend_from_bitslice(&self.rows[time % self.rows.len()]));
            state
        };
        pick(model, &states.into_iter().zip(0..).map(moment).collect::<Vec<_>>(), budget).map(Some)
    }

    /// The states of the passes through the workload that come again and again.
    fn recurring_states(&self, circuit: &Circuit, budget: &Budget) -> Result<Option<Vec<BitVec>>> {
        let mut machine = Model::default();
        let inputs: Vec<Lit> = (0..self.inputs).map(|_| machine.logic.input()).collect();
        twins::ideal(&mut machine, &circuit.netlist, &inputs, |_| false)?;
        let (nodes, latches) = (machine.logic.nodes(), &machine.latches);
        let first_gate = 1 + inputs.len() + latches.len();
        let (mut states, mut starts, mut values) =
            (Vec::new(), HashMap::new(), vec![0; nodes.len()]);
        let mut state: BitVec = latches.iter().map(|latch| latch.reset).collect();
        while self.drawn.is_empty()
            && machine.draws.is_empty()
            && (starts.len() < 3 || states.len() * (nodes.len() + 1000) < LONGEST_SEARCH)
        {
            if let Some(start) = starts.insert(state.clone(), states.len()) {
                return Ok(Some(states.split_off(start)));
            }
            budget.fit(
                ((states.len() + self.rows.len()) * (latches.len() / 8 + 64)) as f64,
                "this workload",
            )?;
            for row in &self.rows {
                budget.poll()?;
                values[1..]
                    .iter_mut()
                    .zip(row.iter().chain(&state))
                    .for_each(|(value, bit)| *value = u64::from(*bit));
                for at in first_gate..nodes.len() {
                    values[at] = nodes[at].evaluate(|operand| operand.word(&values));
                }
                let next = latches.iter().map(|latch| latch.next.word(&values) & 1 == 1).collect();
                states.push(std::mem::replace(&mut state, next));
            }
        }
        Ok(None)
    }
}

/// Says what the values before each edge miss of how the circuit was driven.
fn note_timing(workload: &Workload, circuit: &Circuit, waves: &[Option<&Wave>], budget: &Budget) {
    let netlist = &circuit.netlist;
    if netlist.falls && workload.is_read_at_rising_edges() {
        budget.note("the circuit acts on the falling edge of its clock, but the workload is read before each rising edge; give it `edge: \"falling\"`");
    }
    let resets = netlist.reset_inputs();
    for (wire, wave) in netlist.inputs.iter().zip(waves).filter(|(wire, _)| resets.contains(wire)) {
        if let Some(cycle) = wave.and_then(Wave::missed_pulse) {
            let name = netlist.name_of(*wire);
            budget.note(&format!("the workload pulses `{name}` between two clock edges in cycle {cycle}, so that set or reset is missed; hold it across an edge"));
        }
    }
}

/// The bits of one of `rows`, each as likely as the others.
fn pick(model: &mut Model, rows: &[BitVec], budget: &Budget) -> Result<Vec<Lit>> {
    let mut counts = IndexMap::<&BitVec, i64>::new();
    rows.iter().for_each(|row| *counts.entry(row).or_default() += 1);
    budget.fit(counts.keys().map(|row| 16.0 * row.count_ones() as f64).sum(), "this workload")?;
    let mut law = Law { width: rows[0].len(), quiet: Number::ZERO, outcomes: Vec::new() };
    for (row, count) in counts {
        let weight = Number::from(count).over(&(rows.len() as i64).into())?;
        match row.any() {
            true => law.outcomes.push(Outcome { weight, ones: row.iter_ones().collect() }),
            false => law.quiet = weight,
        }
    }
    Ok(Dice::new(Role::Stimulus).roll(model, &Arc::new(law)))
}
