//! The delays of wires, and the loads on them.

use super::{Timing, units::Units};
use crate::{
    budget::Budget,
    circuit::{Kind, Netlist, Wire},
    diag::{Error, Result, listed},
    formats::{Placement, Point},
    num::Number,
};

pub(super) struct Wires<'a> {
    timing: &'a Timing,
    units: &'a Units<'a>,
    /// With a placement: where each unit lies, and where each wire starts.
    places: Vec<Option<Point>>,
    starts: Vec<Option<Point>>,
    /// The farads on each wire, for a rising and a falling edge.
    pub loads: Vec<[f64; 2]>,
}

impl<'a> Wires<'a> {
    pub fn new(
        netlist: &Netlist,
        timing: &'a Timing,
        units: &'a Units<'a>,
        budget: &Budget,
    ) -> Result<Self> {
        let loads = vec![[0.0; 2]; netlist.wires().len()];
        let mut wires = Self { timing, units, places: Vec::new(), starts: Vec::new(), loads };
        if let Some(placement) = &timing.placement {
            wires.place(netlist, placement, budget)?;
        }
        match timing.placement.as_ref().zip(timing.wire_capacitance.as_ref()) {
            Some((placement, farads)) => {
                wires.load_by_length(netlist, placement, farads.value())?
            }
            None => wires.load_by_fanout(netlist),
        }
        for unit in &units.all {
            let known = unit.datasheet.into_iter().flatten().flat_map(|sheet| &sheet.capacitances);
            for (name, farads) in known {
                for (_, wire) in unit.inputs.iter().filter(|pin| *pin.0 == **name) {
                    (0..2).for_each(|edge| wires.loads[wire.index()][edge] += farads[edge]);
                }
            }
        }
        Ok(wires)
    }

    fn place(&mut self, netlist: &Netlist, placement: &Placement, budget: &Budget) -> Result<()> {
        let units = &self.units.all;
        self.places = units.iter().map(|unit| placement.of_component(unit.path)).collect();
        let start = |wire: Wire| match netlist.kind_of(wire) {
            Kind::Input => placement.of_port(netlist.name_of(wire)),
            _ => self.places[self.units.owner(wire)?.0],
        };
        self.starts = netlist.wires().map(start).collect();
        let is_lost = |&at: &usize| self.places[at].is_none() && !units[at].inputs.is_empty();
        let lost: Vec<&str> = (0..units.len()).filter(is_lost).map(|at| units[at].path).collect();
        let message = format!("`{}` does not place {}", placement.file(), listed(&lost, 4));
        if 2 * lost.len() > units.len() {
            return Err(Error::invalid(message).hint("is it the placement of this netlist?"));
        } else if !lost.is_empty() {
            budget.note(&format!("{message}; wires to them are taken to have no length"));
        }
        let inputs = netlist.inputs.iter().map(|&wire| netlist.name_of(wire));
        let ports = inputs.chain(netlist.outputs.iter().map(|port| &port.name));
        let (lost, placed): (Vec<_>, Vec<_>) =
            ports.partition(|name| placement.of_port(name).is_none());
        if !lost.is_empty() && !placed.is_empty() {
            let (file, lost) = (placement.file(), listed(&lost, 4));
            budget.note(&format!(
                "`{file}` has no pin for {lost}; their wires are taken to have no length"
            ));
        }
        Ok(())
    }

    /// A wire is as long as half the way round the box of its ends.
    fn load_by_length(&mut self, netlist: &Netlist, layout: &Placement, farads: f64) -> Result<()> {
        if self.units.all.iter().all(|unit| unit.datasheet.is_none()) {
            return Err(Error::invalid("`wire_capacitance` needs the delays of a Liberty library")
                .hint("load the netlist with its `library:`, or give `wire_delay`"));
        }
        let mut boxes: Vec<_> = self.starts.iter().map(|start| start.map(|at| [at; 2])).collect();
        let pins = self.units.all.iter().zip(&self.places);
        let pins =
            pins.flat_map(|(unit, &place)| unit.inputs.iter().map(move |pin| (pin.1, place)));
        let ports = netlist.outputs.iter().map(|port| (port.wire, layout.of_port(&port.name)));
        for (wire, point) in pins.chain(ports).filter_map(|(wire, point)| Some((wire, point?))) {
            let [low, high] = boxes[wire.index()].get_or_insert([point; 2]);
            *low = [0, 1].map(|axis| low[axis].min(point[axis]));
            *high = [0, 1].map(|axis| high[axis].max(point[axis]));
        }
        for (load, corners) in self.loads.iter_mut().zip(boxes) {
            *load = [corners.map_or(0.0, |[low, high]| layout.distance(low, high) * farads); 2];
        }
        Ok(())
    }

    /// By the wire-load model of the library, if it names one.
    fn load_by_fanout(&mut self, netlist: &Netlist) {
        let mut fanouts = vec![0.0; self.loads.len()];
        let pins = self.units.all.iter().flat_map(|unit| &unit.inputs).map(|pin| pin.1);
        let ports = netlist.outputs.iter().map(|port| port.wire);
        pins.chain(ports).for_each(|wire| fanouts[wire.index()] += 1.0);
        for unit in &self.units.all {
            let models = unit.datasheet.into_iter().flatten().flat_map(|sheet| &sheet.wire_load);
            for (model, (_, wire)) in
                itertools::iproduct!(models.collect::<Vec<_>>(), &unit.outputs)
            {
                self.loads[wire.index()] = [model.at(fanouts[wire.index()], 0.0).max(0.0); 2];
            }
        }
    }

    /// The seconds to an input pin of a unit, for each edge.
    pub fn to_pin(&self, index: usize, pin: usize) -> [f64; 2] {
        let unit = &self.units.all[index];
        let (name, wire) = unit.inputs[pin];
        self.delay(wire, || format!("{}/{name}", unit.path), |_| self.places[index])
    }

    /// The seconds to an output port, for each edge.
    pub fn to_port(&self, name: &str, wire: Wire) -> [f64; 2] {
        self.delay(wire, || name.into(), |placement| placement.of_port(name))
    }

    fn delay(
        &self,
        wire: Wire,
        end: impl FnOnce() -> String,
        point: impl FnOnce(&Placement) -> Option<Point>,
    ) -> [f64; 2] {
        let Timing { sdf, placement, wire_delay, .. } = self.timing;
        if let Some([rise, fall]) = sdf.as_ref().and_then(|sdf| sdf.of_wire(&end())) {
            return [rise.or(fall), fall.or(rise)].map(Option::unwrap_or_default);
        }
        let length = placement.as_ref().and_then(|placement| {
            Some(placement.distance(self.starts[wire.index()]?, point(placement)?))
        });
        [length.unwrap_or(0.0) * wire_delay.as_ref().map_or(0.0, Number::value); 2]
    }
}
