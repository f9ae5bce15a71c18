//! A circuit with its delays and its strikes, as the network that pulses run through.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Attenuation, Masking};
use crate::{
    circuit::{Kind, Wire},
    diag::Result,
    engine::{Catcher, Effect, Exposure, Hit, Model, Stage, Strike, Upset, Watch},
    logic::Lit,
    lower::{Options, event_rows},
    timing::{End, Widths},
};

/// The default of [`Options::threshold`].
const THRESHOLD: f64 = 0.02;

impl Masking {
    /// `rows` are the upsets of the circuit's event rows, and `values` those of its wires.
    pub(in crate::lower) fn expose(
        &self,
        rows: &[Vec<Upset>],
        (model, values): (&Model, &[Lit]),
        watch: Watch,
        options: &Options,
    ) -> Result<Exposure> {
        let netlist = &self.circuit.netlist;
        let (mut stages, mut places) = (Vec::new(), vec![0; values.len()]);
        let (mut functions, mut numbers) = (Vec::new(), HashMap::new());
        let source = |wire: Wire| Stage {
            value: values[wire.index()],
            function: 0,
            pins: Default::default(),
            inertia: 0,
            is_asynchronous: false,
        };
        for wire in netlist.sources() {
            places[wire.index()] = stages.len() as u32;
            stages.push(source(wire));
        }
        for (cell, delay) in netlist.cells.iter().zip(&self.delays.cells) {
            for (output, &wire) in cell.outputs.iter().enumerate() {
                let function =
                    *numbers.entry((Arc::as_ptr(&cell.gate), output)).or_insert_with(|| {
                        functions.push(cell.gate.function.only(output));
                        functions.len() as u32 - 1
                    });
                let pins = cell.inputs.iter().zip(&delay.pins);
                let pins =
                    pins.map(|(pin, passage)| (places[pin.index()], passage.mean())).collect();
                places[wire.index()] = stages.len() as u32;
                stages.push(Stage { function, pins, inertia: delay.inertia, ..source(wire) });
            }
        }
        netlist
            .asynchronous
            .iter()
            .for_each(|wire| stages[places[wire.index()] as usize].is_asynchronous = true);

        // A source of inputs may have latches too, which come before the circuit's own.
        let latches = &model.latches[model.latches.len() - netlist.flops.len()..];
        let catcher = |(at, end): (usize, &End)| Catcher {
            stage: places[end.wire.index()],
            window: end.window(),
            latch: latches.get(at).map(|latch| latch.now),
        };
        let unused = Widths::new(&[(0.0, 1.0)])?;
        let widths = |wire: &Wire| match &self.attenuation {
            Attenuation::Widths(widths) => widths.get(wire),
            _ => None,
        };
        let row = |(wires, row): (&Vec<Wire>, &Vec<Upset>)| {
            let hit = |(wire, &(_, effect)): (&Wire, &(Lit, Effect))| Hit {
                stage: places[wire.index()],
                is_held: netlist.kind_of(*wire) == Kind::Flop,
                effect,
            };
            let strike = |upset: &Upset| Strike {
                rate: upset.rate.value(),
                hits: wires.iter().zip(&upset.hits).map(hit).collect(),
                widths: wires.iter().find_map(widths).unwrap_or(&unused).clone(),
            };
            row.iter().map(strike).collect()
        };
        Ok(Exposure {
            catchers: self.delays.ends.iter().enumerate().map(catcher).collect(),
            rows: event_rows(&self.circuit).keys().zip(rows).map(row).collect(),
            period: self.delays.clock.period,
            capture: options.capture.unwrap_or_default(),
            threshold: options.threshold.unwrap_or(THRESHOLD),
            stages,
            functions,
            watch,
        })
    }
}
