//! The input distribution, as random bits of a model.

use std::sync::Arc;

use super::{Frames, Inputs, Latching, Options, Query, noise::Dice, playback::Playback, twins};
use crate::{
    circuit::{Builder, Circuit, Port, bus_bit, check_row},
    diag::{Error, Result, count, listed},
    engine::{Law, Model, Role},
    formats::Workload,
    logic::Lit,
    num::Number,
};

/// The random bits that a query starts from.
pub(super) struct Stimulus {
    pub inputs: Vec<Lit>,
    /// Where a workload leaves no doubt about the long run: the state at any one moment of it, and
    /// the inputs of the cycles that follow. The model then needs no latches.
    pub moment: Option<(Vec<Lit>, Vec<Vec<Lit>>)>,
}

impl Stimulus {
    pub fn new(
        model: &mut Model,
        circuit: &Circuit,
        query: Query,
        options: &Options,
    ) -> Result<Self> {
        let inputs = match (query, &options.inputs) {
            (Query::Matrix, _) => {
                circuit.netlist.inputs.iter().map(|_| model.logic.input()).collect()
            }
            (_, Some(Inputs::Workload(workload))) => {
                return Self::played(model, workload, circuit, query, options);
            }
            (_, inputs) => {
                note_random_resets(circuit, options);
                draw(model, circuit, inputs.as_ref())?
            }
        };
        Ok(Self { inputs, moment: None })
    }

    fn played(
        model: &mut Model,
        workload: &Workload,
        circuit: &Circuit,
        query: Query,
        options: &Options,
    ) -> Result<Self> {
        let (budget, width) = (&options.budget, circuit.shape().0);
        let playback = Playback::new(workload, circuit, budget)?;
        if let Some(frames) = frames_of_moment(circuit, query, options)
            && let Some(mut state) = playback.any_moment(model, circuit, frames, budget)?
        {
            let inputs = state.split_off(circuit.netlist.flops.len());
            let later =
                (1..frames).map(|frame| inputs[frame * width..][..width].to_vec()).collect();
            return Ok(Self { inputs: inputs[..width].to_vec(), moment: Some((state, later)) });
        }
        let horizon = options.cycles.or(options.cycle.map(|cycle| cycle.saturating_add(1)));
        let inputs =
            match circuit.is_sequential() || options.cycles.is_some() || query == Query::Mttf {
                true => playback.in_turn(model, horizon, budget)?,
                false => playback.any_cycle(model, options.cycle, budget)?,
            };
        Ok(Self { inputs, moment: None })
    }
}

/// How many cycles the query looks at, if it asks about one moment in the long run of an ideal machine.
fn frames_of_moment(circuit: &Circuit, query: Query, options: &Options) -> Option<usize> {
    let frames = match query {
        _ if !circuit.is_sequential()
            || options.engine.entry().needs_latches
            || options.latching_in_force() == Latching::Pulses
            || options.warmup.is_some() =>
        {
            None
        }
        Query::Signals | Query::Distribution => {
            (options.cycle.is_none() && !circuit.is_noisy()).then_some(1)
        }
        Query::Testability | Query::Ser => options.frames_or(Frames::USUAL),
        Query::Susceptibility => options.frames_or(Frames::Unlimited),
        _ => None,
    }?;
    Builder::check_size(frames as f64 * circuit.netlist.wires().len() as f64)
        .ok()
        .map(|()| frames as usize)
}

/// Says which of the inputs that the user has left random reach an asynchronous set or reset.
fn note_random_resets(circuit: &Circuit, options: &Options) {
    let netlist = &circuit.netlist;
    let named: &[(String, Number)] = match &options.inputs {
        _ if netlist.asynchronous.is_empty() => return,
        None => &[],
        Some(Inputs::Biased(p)) if 0.0 < p.value() && p.value() < 1.0 => &[],
        Some(Inputs::Named(named)) => named,
        Some(_) => return,
    };
    let is_named = |name: &str| {
        named.iter().any(|(key, _)| key == name || bus_bit(name).is_some_and(|(bus, _)| bus == key))
    };
    let inputs = netlist.reset_inputs().into_iter().map(|wire| &**netlist.name_of(wire));
    let random: Vec<&str> = inputs.filter(|name| !is_named(name)).collect();
    if let Some(first) = random.first() {
        let names = listed(&random, 4);
        options.budget.note(&format!("an asynchronous set or reset is left random: {names}; hold it at its idle level, with `inputs: {{{first:?}: 1}}` or 0"));
    }
}

/// The value of each input of `circuit`, drawn afresh in each cycle.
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
        Some(Inputs::Workload(_)) => unreachable!("a workload is played, not drawn"),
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
