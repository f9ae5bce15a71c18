//! State machines, from their states and transitions.

use bitvec::vec::BitVec;

use super::{Builder, Circuit, Gate, Name, Net};
use crate::{
    diag::{Error, Result},
    logic::{Function, Lit, Logic},
};

/// How states are held in flip-flops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Binary,
    Gray,
    /// State `k` sets flip-flop `k` alone.
    OneHot,
}

impl Encoding {
    /// The codes of so many states. The first bit of a code is the most significant.
    pub fn codes(self, states: usize) -> Vec<BitVec> {
        let width = states.next_power_of_two().ilog2().max(1);
        let binary = |value: usize| (0..width).rev().map(|bit| value >> bit & 1 == 1).collect();
        let code = |state: usize| match self {
            Self::Binary => binary(state),
            Self::Gray => binary(state ^ state >> 1),
            Self::OneHot => (0..states).map(|bit| bit == state).collect(),
        };
        (0..states).map(code).collect()
    }
}

/// A Mealy machine that starts in its first state. The first matching transition fires; with none,
/// or in a code that is no state, the state stays and the outputs are 0.
pub(crate) struct Machine {
    pub name: String,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// The name and the code of each state.
    pub states: Vec<(Name, BitVec)>,
    pub transitions: Vec<Transition>,
}

pub(crate) struct Transition {
    pub from: usize,
    /// `None` leaves the next state to a later transition.
    pub to: Option<usize>,
    /// A function of all the machine's inputs, with one output.
    pub guard: Function,
    /// The outputs that are 1 while it fires.
    pub emit: Vec<usize>,
    /// The outputs that it leaves to later transitions.
    pub open: Vec<usize>,
}

impl Machine {
    /// A circuit with flip-flops `state[k]`, and one gate for each `next[k]` and each output.
    pub fn to_circuit(&self) -> Result<Circuit> {
        let reset = self.check_codes()?;
        let mut builder = Builder::new(&self.name);
        let nets = builder.nets(self.inputs.len() + reset.len());
        let (inputs, state) = nets.split_at(self.inputs.len());
        self.inputs.iter().zip(inputs).try_for_each(|(name, &net)| builder.input(&**name, net))?;

        let mut logic = Logic::default();
        let pins: Vec<Lit> = nets.iter().map(|_| logic.input()).collect();
        let (next, outputs) = self.step(&mut logic, &pins);
        let gate = |builder: &mut Builder, value: Lit| -> Result<Net> {
            let needed = logic.cone([value]);
            let read = pins.iter().zip(&nets).filter(|(pin, _)| needed[pin.node()]);
            let (pins, nets): (Vec<Lit>, Vec<Net>) = read.unzip();
            let gate = Gate::ideal("logic", Function::extract(&logic, &pins, &[value]));
            Ok(builder.apply(&gate, &nets)?[0])
        };
        let next = next.into_iter().map(|value| gate(&mut builder, value));
        let next = next.collect::<Result<Vec<_>>>()?;
        for (name, value) in self.outputs.iter().zip(outputs) {
            let net = gate(&mut builder, value)?;
            builder.output(&**name, net);
        }
        for (bit, (&value, next)) in state.iter().zip(next).enumerate() {
            builder.name(format!("state[{bit}]"), value);
            builder.name(format!("next[{bit}]"), next);
            builder.flop(value, next, reset[bit])?;
        }
        builder.name_states(self.states.clone().into());
        builder.finish()
    }

    /// Outputs that nothing emits, and states that nothing leads to.
    pub fn oversights(&self) -> Vec<String> {
        let (mut is_emitted, mut is_entered) =
            (vec![false; self.outputs.len()], vec![false; self.states.len()]);
        let mut is_decided = is_entered.clone();
        for Transition { from, to, guard, emit, .. } in &self.transitions {
            if !is_decided[*from] {
                emit.iter().for_each(|&output| is_emitted[output] = true);
                to.iter().filter(|&to| to != from).for_each(|&to| is_entered[to] = true);
                is_decided[*from] = guard.outputs() == [Lit::TRUE];
            }
        }
        let silent = self
            .outputs
            .iter()
            .zip(is_emitted)
            .filter(|own| !own.1)
            .map(|own| format!("emits `{}`", own.0));
        let lost = self
            .states
            .iter()
            .zip(is_entered)
            .skip(1)
            .filter(|own| !own.1)
            .map(|own| format!("leads to `{}`", own.0.0));
        silent
            .chain(lost)
            .map(|what| format!("in `{}`, no transition that can fire {what}", self.name))
            .collect()
    }

    /// Returns the code of the first state.
    fn check_codes(&self) -> Result<&BitVec> {
        let Some((first, reset)) = self.states.first() else {
            return Err(Error::invalid("a state machine needs at least one state"));
        };
        let mut owners = hashbrown::HashMap::new();
        for (name, code) in &self.states {
            if code.len() != reset.len() {
                let message = format!("the codes of `{first}` and `{name}` differ in length");
                return Err(Error::invalid(message));
            }
            if let Some(other) = owners.insert(code, name) {
                return Err(Error::invalid(format!("`{other}` and `{name}` have the same code")));
            }
        }
        Ok(reset)
    }

    /// The next state and the outputs, from the inputs followed by the state.
    fn step(&self, logic: &mut Logic, pins: &[Lit]) -> (Vec<Lit>, Vec<Lit>) {
        let (inputs, state) = pins.split_at(self.inputs.len());
        let decode = |(_, code): &(Name, BitVec)| {
            logic.all(state.iter().zip(code).map(|(&bit, set)| bit.invert_if(!*set)))
        };
        // For each state, and for each output and then the next state: the machine is in that state,
        // and no earlier transition has decided.
        let decoded: Vec<Lit> = self.states.iter().map(decode).collect();
        let mut waiting: Vec<_> =
            decoded.into_iter().map(|is| vec![is; self.outputs.len() + 1]).collect();
        let mut toggles = vec![Lit::FALSE; state.len()];
        let mut outputs = vec![Lit::FALSE; self.outputs.len()];
        for Transition { from, to, guard, emit, open } in &self.transitions {
            let guard = guard.apply(logic, inputs)[0];
            let mut decide = |logic: &mut Logic, what: usize| {
                let waiting = &mut waiting[*from][what];
                let fires = logic.and(*waiting, guard);
                *waiting = logic.and(*waiting, !guard);
                fires
            };
            for output in (0..outputs.len()).filter(|output| !open.contains(output)) {
                let fires = decide(logic, output);
                if emit.contains(&output) {
                    outputs[output] = logic.or(outputs[output], fires);
                }
            }
            if let Some(to) = to {
                let fires = decide(logic, outputs.len());
                for bit in (self.states[*from].1.clone() ^ &self.states[*to].1).iter_ones() {
                    toggles[bit] = logic.or(toggles[bit], fires);
                }
            }
        }
        (state.iter().zip(toggles).map(|(&bit, toggle)| logic.xor(bit, toggle)).collect(), outputs)
    }
}
