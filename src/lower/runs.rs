//! Runs of one-input gates, such as the cells of a QCA wire, multiplied out into one gate each.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::{
    circuit::{Behavior, Cause, Cell, Circuit, Faults, Gate, Wire},
    logic::Function,
    num::{Matrix, Number},
};

/// With fewer gates than this to save, the circuit is left as it is.
const WORTHWHILE: usize = 16;
/// A product of smaller probabilities might vanish in a float.
const SMALLEST: f64 = 1e-100;

/// What some gates in a row do to one bit, and are meant to do.
#[derive(Clone, Copy)]
struct Channel {
    ptm: [[f64; 2]; 2],
    ideal: [usize; 2],
}

struct Run {
    from: Wire,
    channel: Channel,
}

/// A circuit in which the `kept` wires behave as they do in `circuit`, in floats. Wires inside a
/// run lose their drivers, so it is fit only for lowering.
pub(super) fn shorten(circuit: &Circuit, kept: &[Wire]) -> Option<Circuit> {
    let (netlist, faults) = (&circuit.netlist, &circuit.faults);
    let is_link = |cell: &&Cell| cell.inputs.len() == 1 && cell.outputs.len() == 1;
    let has_glitch = faults.strikes.iter().any(|strike| matches!(strike.cause, Cause::Glitch(_)));
    if has_glitch
        || netlist.cells.iter().filter(is_link).nth(WORTHWHILE).is_none()
        || circuit.has_symbols()
    {
        return None;
    }
    let channels = Channels::of(circuit);
    // For each wire, how often it is read; anything but a link counts twice.
    let mut reads = vec![0u8; netlist.wires().len()];
    let mut read =
        |wire: &Wire, times| reads[wire.index()] = reads[wire.index()].saturating_add(times);
    kept.iter().chain(netlist.flops.iter().map(|flop| &flop.next)).for_each(|wire| read(wire, 2));
    for cell in &netlist.cells {
        let times = if channels.is_plain(cell) { 1 } else { 2 };
        cell.inputs.iter().for_each(|wire| read(wire, times));
    }
    let is_saved = |cell: &&Cell| channels.is_plain(cell) && reads[cell.outputs[0].index()] == 1;
    if netlist.cells.iter().filter(is_saved).take(WORTHWHILE).count() < WORTHWHILE {
        return None;
    }

    let (mut cells, mut open) = (Vec::new(), HashMap::<Wire, Run>::new());
    let mut absorbed = vec![false; reads.len()];
    for cell in &netlist.cells {
        if !channels.is_plain(cell) {
            cells.push(cell.clone());
            continue;
        }
        let (input, output) = (cell.inputs[0], cell.outputs[0]);
        let run = match (open.remove(&input), reads[output.index()]) {
            (None, 0 | 2..) => {
                cells.push(cell.clone());
                continue;
            }
            (None, 1) => Run { from: input, channel: channels.of_cell(cell) },
            (Some(run), _) => Run { channel: run.channel.then(channels.of_cell(cell)), ..run },
        };
        absorbed[output.index()] = true;
        if reads[output.index()] == 1 {
            open.insert(output, run);
        } else {
            let (inputs, outputs) = ([run.from][..].into(), cell.outputs.clone());
            cells.push(Cell { gate: run.channel.to_gate(), inputs, outputs });
        }
    }
    let strikes = faults.strikes.iter().filter(|strike| !absorbed[strike.wire.index()]);
    let faults = Faults {
        strikes: strikes.cloned().collect(),
        events: faults.events.clone(),
        frequencies: Vec::new(),
    };
    Some(Circuit { netlist: Arc::new(netlist.with_cells(cells)), faults: Arc::new(faults) })
}

/// The channel of each one-input gate, and of the faults on each wire.
struct Channels {
    gates: HashMap<*const Gate, Option<Channel>>,
    /// For each wire, the position of its faults' PTM; `None` if floats cannot stand for them.
    of_wire: Vec<Option<u32>>,
    ptms: Vec<Channel>,
}

impl Channels {
    fn of(circuit: &Circuit) -> Self {
        let mut gates = HashMap::new();
        for Cell { gate, .. } in circuit.netlist.cells.iter().filter(|cell| cell.inputs.len() == 1)
        {
            gates.entry(Arc::as_ptr(gate)).or_insert_with(|| Channel::of_gate(gate));
        }
        let (mut of_wire, mut ptms) =
            (vec![Some(0); circuit.netlist.wires().len()], vec![Channel::WIRE]);
        // Neighbouring strikes are mostly alike, and a rational is slow to convert.
        let mut last = None;
        for strike in &circuit.faults.strikes {
            let slot = &mut of_wire[strike.wire.index()];
            let (Some(before), Cause::Chance(p)) = (*slot, &strike.cause) else {
                *slot = None;
                continue;
            };
            let key = (before, p, strike.stuck);
            *slot = match last {
                Some((known, after)) if known == key => after,
                _ => Channel::of_strike(p, strike.stuck).map(|own| {
                    ptms.push(ptms[before as usize].then(own));
                    ptms.len() as u32 - 1
                }),
            };
            last = Some((key, *slot));
        }
        Self { gates, of_wire, ptms }
    }

    fn is_plain(&self, cell: &Cell) -> bool {
        cell.inputs.len() == 1 && self.parts(cell).is_some()
    }

    fn of_cell(&self, cell: &Cell) -> Channel {
        self.parts(cell).map_or(Channel::WIRE, |(gate, faults)| gate.then(*faults))
    }

    fn parts(&self, cell: &Cell) -> Option<(&Channel, &Channel)> {
        let gate = self.gates[&Arc::as_ptr(&cell.gate)].as_ref()?;
        Some((gate, &self.ptms[self.of_wire[cell.outputs[0].index()]? as usize]))
    }
}

impl Channel {
    const WIRE: Self = Self { ptm: [[1.0, 0.0], [0.0, 1.0]], ideal: [0, 1] };

    fn of_gate(gate: &Gate) -> Option<Self> {
        let ideal =
            (gate.function.width() == 1).then(|| [0, 1].map(|row| gate.function.row(row)))?;
        let ptm = match &gate.behavior {
            Behavior::Ideal => ideal.map(|value| Self::WIRE.ptm[value]),
            Behavior::Noisy(matrix) => {
                let entry = |at: usize| float(&matrix.entries()[at]);
                [[entry(0)?, entry(1)?], [entry(2)?, entry(3)?]]
            }
            Behavior::Mix(_) | Behavior::Random(_) => return None,
        };
        Some(Self { ptm, ideal })
    }

    fn of_strike(p: &Number, stuck: Option<bool>) -> Option<Self> {
        let (hit, spared) = (float(p)?, float(&p.complement().ok()?)?);
        let ptm = match stuck {
            None => [[spared, hit], [hit, spared]],
            Some(false) => [[1.0, 0.0], [hit, spared]],
            Some(true) => [[spared, hit], [0.0, 1.0]],
        };
        Some(Self { ptm, ..Self::WIRE })
    }

    fn then(self, next: Self) -> Self {
        let row =
            |[zero, one]: [f64; 2]| [0, 1].map(|to| zero * next.ptm[0][to] + one * next.ptm[1][to]);
        Self { ptm: self.ptm.map(row), ideal: self.ideal.map(|value| next.ideal[value]) }
    }

    /// Scaling the rows takes out the rounding that builds up over a long run.
    fn to_gate(self) -> Arc<Gate> {
        let rows = self.ptm.map(|row| row.map(|entry| Number::from(entry / (row[0] + row[1]))));
        let is_ideal = (0..2).all(|row| self.ptm[row][1 - self.ideal[row]] == 0.0);
        let behavior = match is_ideal {
            true => Behavior::Ideal,
            false => Behavior::Noisy(Matrix::from_entries(2, rows.concat())),
        };
        let function = Function::from_table(&self.ideal, 1);
        Arc::new(Gate { name: "run".into(), function, behavior, ports: 1 })
    }
}

fn float(p: &Number) -> Option<f64> {
    Some(p.value()).filter(|&value| value >= SMALLEST || p.is_zero())
}
