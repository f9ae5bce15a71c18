//! A circuit as Boolean logic: its ideal twin, its actual twin, or both side by side.

use std::sync::Arc;

use super::noise::Dice;
use crate::{
    circuit::{Behavior, Builder, Cause, Cell, Circuit, Kind, Netlist, Strike, Wire},
    diag::{Error, Result},
    engine::{Latch, Law, Model, Role},
    logic::Lit,
    num::Number,
};

/// The ideal value of each wire, with a tap on each wire that is `tapped`.
pub(super) fn ideal(
    model: &mut Model,
    netlist: &Netlist,
    inputs: &[Lit],
    tapped: impl Fn(Wire) -> bool,
) -> Result<Vec<Lit>> {
    let state: Vec<Lit> = netlist.flops.iter().map(|_| model.logic.input()).collect();
    let values = ideal_frame(model, netlist, [inputs, &state], tapped)?;
    latch(model, netlist, &state, &values);
    Ok(values)
}

/// As [`ideal`], for one cycle that starts in a given state.
pub(super) fn ideal_frame(
    model: &mut Model,
    netlist: &Netlist,
    [inputs, state]: [&[Lit]; 2],
    tapped: impl Fn(Wire) -> bool,
) -> Result<Vec<Lit>> {
    let mut dice = Dice::new(Role::Stimulus);
    let mut values = vec![Lit::FALSE; netlist.wires().len()];
    let drive = |model: &mut Model, values: &mut [Lit], wire: Wire, value: Lit| {
        values[wire.index()] = if tapped(wire) { model.logic.tap(value) } else { value };
    };
    for (wire, &value) in netlist.sources().zip(inputs.iter().chain(state)) {
        drive(model, &mut values, wire, value);
    }
    let mut nodes = Vec::new();
    for cell in &netlist.cells {
        if let Behavior::Random(p) = &cell.gate.behavior {
            let value = dice.coin(model, p)?;
            drive(model, &mut values, cell.outputs[0], value);
            continue;
        }
        nodes.clear();
        nodes.extend(cell.inputs.iter().map(|wire| values[wire.index()]));
        cell.gate.function.build(&mut model.logic, &mut nodes);
        for (&wire, output) in cell.outputs.iter().zip(cell.gate.function.outputs()) {
            drive(model, &mut values, wire, output.through(&nodes));
        }
    }
    Ok(values)
}

/// The actual value of each wire. The circuit's noise plays `role` in the model.
pub(super) fn actual(
    model: &mut Model,
    circuit: &Circuit,
    inputs: &[Lit],
    role: Role,
) -> Result<Vec<Lit>> {
    Actual::new(model, circuit, None, role)?.build(inputs)
}

/// For some wires, a tap that is 1 when the wire's last `tmsa` fault strikes; or if it has none,
/// when its gate errs.
pub(super) type Taps = hashbrown::HashMap<Wire, Option<Lit>>;

/// The ideal and the actual value of each wire. Fills in the `taps`.
pub(super) fn both(
    model: &mut Model,
    circuit: &Circuit,
    inputs: &[Lit],
    taps: &mut Taps,
) -> Result<[Vec<Lit>; 2]> {
    let ideal = ideal(model, &circuit.netlist, inputs, |_| false)?;
    let mut twin = Actual::new(model, circuit, Some(&ideal), Role::Noise)?;
    if !taps.is_empty() && twin.layers.len() > 1 {
        return Err(Error::unsupported("there are no derivatives for a circuit with glitches")
            .hint("give a fault a `symbol` for its probability, and take the `derivative` of the `error`"));
    }
    twin.taps = std::mem::take(taps);
    let actual = twin.build(inputs)?;
    *taps = twin.taps;
    Ok([ideal, actual])
}

fn latch(model: &mut Model, netlist: &Netlist, state: &[Lit], values: &[Lit]) {
    for (flop, &now) in netlist.flops.iter().zip(state) {
        model.latches.push(Latch { now, next: values[flop.next.index()], reset: flop.reset });
    }
}

/// The actual twin, in the making.
///
/// Weak pulses make it several layers deep. Layer 0 has none; each further layer adds those with
/// the next lower chance to propagate; the last is what outputs and flip-flops see.
struct Actual<'a> {
    model: &'a mut Model,
    netlist: &'a Netlist,
    ideal: Option<&'a [Lit]>,
    layers: Vec<Vec<Lit>>,
    /// For each layer after the first, the chance that its pulses pass a gate.
    propagation: Vec<&'a Number>,
    /// How many layers' pulses pass a gate: bit `k` says `k + 1`.
    passing: Arc<Law>,
    /// Sorted by wire, and otherwise in the order attached.
    strikes: Vec<&'a Strike>,
    events: Vec<Lit>,
    taps: Taps,
    noise: Dice,
    stimulus: Dice,
}

impl<'a> Actual<'a> {
    fn new(
        model: &'a mut Model,
        circuit: &'a Circuit,
        ideal: Option<&'a [Lit]>,
        role: Role,
    ) -> Result<Self> {
        let mut strikes: Vec<_> = circuit.faults.strikes.iter().collect();
        strikes.sort_by_key(|strike| strike.wire.index());
        let propagation = propagation_chances(&strikes)?;
        let wires = circuit.netlist.wires().len();
        Builder::check_size(wires as f64 * (propagation.len() + 1) as f64)?;
        let bounds: Vec<_> = propagation.iter().copied().cloned().chain([Number::ZERO]).collect();
        let exactly = bounds.windows(2).map(|pair| pair[0].minus(&pair[1]));
        let none = bounds[0].complement()?;
        let noise = Dice::new(role);
        Ok(Self {
            passing: Arc::new(Law::one_of(none, exactly.collect::<Result<Vec<_>>>()?)),
            events: noise.events(model, &circuit.faults.events)?,
            layers: vec![vec![Lit::FALSE; wires]; propagation.len() + 1],
            netlist: &circuit.netlist,
            taps: Taps::new(),
            stimulus: Dice::new(Role::Stimulus),
            model,
            ideal,
            propagation,
            strikes,
            noise,
        })
    }

    fn build(&mut self, inputs: &[Lit]) -> Result<Vec<Lit>> {
        let netlist = self.netlist;
        let state: Vec<Lit> = netlist.flops.iter().map(|_| self.model.logic.input()).collect();
        for (wire, &value) in netlist.sources().zip(inputs.iter().chain(&state)) {
            self.layers.iter_mut().for_each(|layer| layer[wire.index()] = value);
            self.strike(wire)?;
        }
        for cell in &netlist.cells {
            self.cell(cell)?;
            cell.outputs.iter().try_for_each(|&wire| self.strike(wire))?;
        }
        let visible = self.layers.pop().unwrap_or_default();
        latch(self.model, netlist, &state, &visible);
        Ok(visible)
    }

    fn cell(&mut self, cell: &Cell) -> Result<()> {
        let function = &cell.gate.function;
        if let Behavior::Random(p) = &cell.gate.behavior {
            let wire = cell.outputs[0].index();
            let value = match self.ideal {
                Some(ideal) => ideal[wire],
                None => self.stimulus.coin(self.model, p)?,
            };
            self.layers.iter_mut().for_each(|layer| layer[wire] = value);
            return Ok(());
        }
        let pins_in = |values: &[Lit]| -> Vec<Lit> {
            cell.inputs.iter().map(|wire| values[wire.index()]).collect()
        };
        let mut ideal_nodes = Vec::new();
        if let Some(ideal) = self.ideal {
            ideal_nodes = pins_in(ideal);
            function.build(&mut self.model.logic, &mut ideal_nodes);
        }
        let noise = self.noise.gate(self.model, &cell.gate);
        for layer in &mut self.layers {
            let pins = pins_in(layer);
            let mut nodes = pins.clone();
            function.build(&mut self.model.logic, &mut nodes);
            let inner = nodes.iter().zip(&ideal_nodes).skip(1 + pins.len());
            self.model.twins.extend(inner.map(|(&a, &b)| (a, b)).filter(|(a, b)| a != b));
            let mut outputs: Vec<Lit> =
                function.outputs().iter().map(|o| o.through(&nodes)).collect();
            noise.apply(&mut self.model.logic, &pins, &mut outputs);
            cell.outputs.iter().zip(outputs).for_each(|(wire, value)| layer[wire.index()] = value);
        }
        self.attenuate(cell);
        for wire in cell.outputs.iter().filter(|&&wire| self.netlist.kind_of(wire) == Kind::Held) {
            let latched = self.layers[self.layers.len() - 1][wire.index()];
            self.layers.iter_mut().for_each(|layer| layer[wire.index()] = latched);
        }
        for (output, &wire) in cell.outputs.iter().enumerate() {
            if self.taps.contains_key(&wire) && self.last_chance(wire).is_none() {
                let meant =
                    function.apply(&mut self.model.logic, &pins_in(&self.layers[0]))[output];
                self.tap_error(wire, meant);
            }
        }
        Ok(())
    }

    /// Lets each weak pulse that has changed the outputs of a gate survive or die.
    fn attenuate(&mut self, cell: &Cell) {
        let has_pulse = |&wire: &Wire| {
            self.layers[1..].iter().any(|layer| layer[wire.index()] != self.layers[0][wire.index()])
                && matches!(self.netlist.kind_of(wire), Kind::Gate | Kind::Inner)
        };
        if cell.gate.is_choice() || !cell.outputs.iter().any(has_pulse) {
            return;
        }
        cell.outputs.iter().for_each(|&wire| self.pair(wire));
        // Dying out is no fault, so this draw is not noise.
        let mut survives = self.stimulus.roll(self.model, &self.passing);
        for layer in (1..survives.len()).rev() {
            survives[layer - 1] = self.model.logic.or(survives[layer - 1], survives[layer]);
        }
        for (below, survives) in survives.into_iter().enumerate() {
            for wire in cell.outputs.iter().map(|wire| wire.index()) {
                let (with, without) = (self.layers[below + 1][wire], self.layers[below][wire]);
                self.layers[below + 1][wire] = self.model.logic.mux(survives, with, without);
            }
        }
    }

    /// The positions of a wire's strikes.
    fn strikes_on(&self, wire: Wire) -> std::ops::Range<usize> {
        let before =
            |index: usize| self.strikes.partition_point(|strike| strike.wire.index() < index);
        before(wire.index())..before(wire.index() + 1)
    }

    fn last_chance(&self, wire: Wire) -> Option<usize> {
        self.strikes_on(wire).rfind(|&index| matches!(self.strikes[index].cause, Cause::Chance(_)))
    }

    /// Taps the difference between a wire and the value that it was `meant` to have.
    fn tap_error(&mut self, wire: Wire, meant: Lit) {
        let (logic, value) = (&mut self.model.logic, &mut self.layers[0][wire.index()]);
        let error = logic.xor(*value, meant);
        let tap = logic.tap(error);
        *value = logic.xor(meant, tap);
        self.taps.insert(wire, Some(tap));
    }

    /// Applies the faults of a wire.
    fn strike(&mut self, wire: Wire) -> Result<()> {
        if self.taps.get(&wire) == Some(&None) && self.last_chance(wire).is_none() {
            self.tap_error(wire, self.layers[0][wire.index()]);
        }
        self.pair(wire);
        for index in self.strikes_on(wire) {
            let Strike { cause, stuck, .. } = self.strikes[index];
            // Layers from `weak_from` on feel the second trigger, the others the first.
            let (triggers, weak_from) = match cause {
                Cause::Event(event) => ([self.events[*event]; 2], 0),
                Cause::Chance(p) => {
                    let mut coin = self.noise.coin(self.model, p)?;
                    if self.taps.contains_key(&wire) && self.last_chance(wire) == Some(index) {
                        coin = self.model.logic.tap(coin);
                        self.taps.insert(wire, Some(coin));
                    }
                    ([coin; 2], 0)
                }
                Cause::Glitch(glitch) => {
                    let [strong, weak] = self.noise.glitch(self.model, glitch)?;
                    let layer = self.propagation.iter().position(|p| p.equals(&glitch.propagate));
                    ([strong, self.model.logic.or(strong, weak)], layer.map_or(0, |at| at + 1))
                }
            };
            for (depth, layer) in self.layers.iter_mut().enumerate() {
                let (trigger, value) =
                    (triggers[usize::from(depth >= weak_from)], layer[wire.index()]);
                let struck = stuck.map_or(!value, Lit::constant);
                layer[wire.index()] = self.model.logic.mux(trigger, struck, value);
            }
            self.pair(wire);
        }
        Ok(())
    }

    /// Records that the wire, as it stands, mostly has its ideal value.
    fn pair(&mut self, wire: Wire) {
        let Some(ideal) = self.ideal.map(|values| values[wire.index()]) else { return };
        for pair in self.layers.iter().map(|layer| (layer[wire.index()], ideal)) {
            if pair.0 != ideal && self.model.twins.last() != Some(&pair) {
                self.model.twins.push(pair);
            }
        }
    }
}

/// The distinct values of `propagate`, highest first.
fn propagation_chances<'a>(strikes: &[&'a Strike]) -> Result<Vec<&'a Number>> {
    let chance = |strike: &&'a Strike| match &strike.cause {
        Cause::Glitch(glitch) => Some(&glitch.propagate),
        _ => None,
    };
    let distinct: indexmap::IndexSet<_> = strikes.iter().filter_map(chance).collect();
    let mut chances = Vec::from_iter(distinct);
    if chances.len() > 1 && chances.iter().any(|chance| chance.as_polynomial().is_some()) {
        return Err(Error::invalid("a symbolic `propagate` must be the same for every glitch"));
    }
    chances.sort_by(|a, b| b.value().total_cmp(&a.value()));
    chances.dedup_by(|a, b| a.equals(b));
    Ok(chances)
}
