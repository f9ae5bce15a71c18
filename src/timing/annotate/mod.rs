//! Gives each pin of a circuit its delay, and each flip-flop and output its window.

mod ends;
mod gates;

use hashbrown::{HashMap, HashSet};

use super::{
    CellDelay, Clock, Delays, Ticks, Timing,
    units::{Unit, Units},
    wires::Wires,
};
use crate::{
    budget::Budget,
    circuit::{Gate, Netlist, PerSite, Sense, Sites, TimingArc, Wire, by_name_or_type},
    diag::{Error, Result, listed},
    formats::{Annotation, ByEdge, Sdf, lengthen},
    num::Number,
};

/// The delay of a gate and the transition time of its output, by the edge of its input.
#[derive(Default)]
struct Response {
    delays: [ByEdge; 2],
    transition: ByEdge,
}

struct Annotator<'a> {
    netlist: &'a Netlist,
    timing: &'a Timing,
    clock: &'a Clock,
    units: &'a Units<'a>,
    wires: Wires<'a>,
    /// What the option `delay` says of each wire.
    given: Vec<Option<f64>>,
    /// The longest transition time on each wire, for each edge.
    transitions: Vec<[f64; 2]>,
    asynchronous: HashSet<Wire>,
    senses: HashMap<(*const Gate, usize), Sense>,
}

impl Delays {
    /// `outputs` are the positions of those that count.
    pub fn new(
        netlist: &Netlist,
        timing: &Timing,
        clock: Clock,
        outputs: &[usize],
        budget: &Budget,
    ) -> Result<Self> {
        timing.check()?;
        if timing.sdf.is_some() || timing.placement.is_some() {
            clock.allow_floats("the delays come from a file")?;
        }
        let units = Units::of(netlist);
        let mut annotator = Annotator {
            wires: Wires::new(netlist, timing, &units, budget)?,
            given: given(netlist, timing, &clock)?,
            transitions: vec![[0.0; 2]; netlist.wires().len()],
            asynchronous: netlist.asynchronous.iter().copied().collect(),
            senses: HashMap::new(),
            units: &units,
            clock: &clock,
            netlist,
            timing,
        };
        timing.sdf.iter().try_for_each(|sdf| annotator.check_match(sdf, budget))?;
        let launches = netlist.flops.iter().map(|flop| annotator.launch(flop));
        let launches = launches.collect::<Result<_>>()?;
        let cells =
            netlist.cells.iter().map(|cell| budget.poll().and_then(|()| annotator.cell(cell)));
        let cells = cells.collect::<Result<Vec<_>>>()?;
        check_range(netlist, &cells)?;
        let ends = annotator.ends(outputs)?;
        Ok(Self { clock, cells, launches, ends })
    }
}

/// Fails if sums of delays along a path could overflow.
fn check_range(netlist: &Netlist, cells: &[CellDelay]) -> Result<()> {
    let mut lengths = vec![0; netlist.wires().len()];
    for (cell, delay) in netlist.cells.iter().zip(cells) {
        let pins = cell.inputs.iter().zip(&delay.pins);
        let length = pins.map(|(wire, pin)| lengths[wire.index()] + pin.longest()).max();
        if length > Some(Ticks::MAX / 16) {
            return Err(Error::limit("a path is over 50,000 times as long as the period"));
        }
        cell.outputs.iter().for_each(|wire| lengths[wire.index()] = length.unwrap_or(0));
    }
    Ok(())
}

fn given(netlist: &Netlist, timing: &Timing, clock: &Clock) -> Result<Vec<Option<f64>>> {
    let mut sites = Sites::Gates.resolve(netlist)?;
    let delays = match &timing.delay {
        None => Vec::new(),
        Some(PerSite::Named(delays)) => {
            sites.extend(Sites::Flops.resolve(netlist)?);
            by_name_or_type(delays, "delay", &sites, netlist)?
        }
        Some(all) => {
            all.resolve("delay", &sites, netlist, |_| Ok(()))?.into_iter().map(Some).collect()
        }
    };
    let mut given = vec![None; netlist.wires().len()];
    let mut last: Option<(&Number, f64)> = None;
    for (wire, delay) in sites.into_iter().zip(delays).filter_map(|(w, delay)| Some((w, delay?))) {
        // Rationals are slow to convert, and neighbours mostly have the same one.
        if last.is_none_or(|last| !std::ptr::eq(last.0, delay)) {
            last = Some((delay, clock.given(delay, "a `delay`")?));
        }
        given[wire.index()] = last.map(|last| last.1);
    }
    match given.iter().flatten().any(|&delay| delay < 0.0) {
        true => Err(Error::invalid("a `delay` must be at least 0")),
        false => Ok(given),
    }
}

/// What an SDF file and a library say of a unit.
impl<'a> Annotator<'a> {
    fn annotation(&self, unit: &Unit) -> Option<&'a Annotation> {
        self.timing.sdf.as_ref()?.of_instance(unit.path, unit.cell)
    }

    /// Other delays stand in for those that the file lacks, which must not go unnoticed.
    fn check_match(&self, sdf: &Sdf, budget: &Budget) -> Result<()> {
        let units = || self.units.all.iter().filter(|unit| !unit.inputs.is_empty());
        let has_delay = |unit: &&Unit| {
            let starts = |from: &str| {
                unit.is_sequential || unit.inputs.iter().any(|pin| ["", from].contains(&pin.0))
            };
            unit.outputs.iter().any(|(to, _)| self.annotated(unit, starts, to).is_some())
        };
        let is_named = |unit: &Unit| {
            let has_wire =
                |pin: &(&str, _)| sdf.of_wire(&format!("{}/{}", unit.path, pin.0)).is_some();
            has_delay(&unit)
                || self.annotation(unit).is_some_and(|own| !own.setups.is_empty())
                || unit.inputs.iter().any(has_wire)
        };
        let lacking: Vec<_> =
            units().filter(|unit| !has_delay(unit)).map(|unit| unit.path).collect();
        let message = format!("`{}` has no delay for {}", sdf.file(), listed(&lacking, 4));
        if lacking.is_empty() {
            return Ok(());
        } else if !units().any(is_named) {
            return Err(Error::invalid(message)
                .hint("is it for this netlist? It must name instances from the top module down"));
        }
        budget.note(&message);
        Ok(())
    }

    /// The longest of the SDF file's paths that lead from a pin that `starts` to the pin `to`.
    fn annotated(&self, unit: &Unit, starts: impl Fn(&str) -> bool, to: &str) -> Option<ByEdge> {
        let mut longest = [None; 2];
        for ([from, end], times) in &self.annotation(unit)?.paths {
            if (from.is_empty() || starts(from)) && (end.is_empty() || to.is_empty() || end == to) {
                lengthen(&mut longest, *times);
            }
        }
        let [rise, fall] = longest;
        rise.or(fall).map(|_| [rise.or(fall), fall.or(rise)])
    }

    /// What the library's arcs that are `wanted` say, from an input with these `transitions`.
    fn tabulated(
        &self,
        unit: &Unit,
        wanted: impl Fn(&TimingArc) -> bool,
        transitions: [f64; 2],
        output: Wire,
    ) -> Result<Response> {
        let mut response = Response::default();
        for arc in unit.sheet()?.into_iter().flat_map(|sheet| &sheet.arcs).filter(|a| wanted(a)) {
            self.clock.allow_floats("the delays come from a library")?;
            let sense = if arc.is_clocked { Sense::Either } else { arc.sense };
            for (from, delays) in response.delays.iter_mut().enumerate() {
                let [delay, transition] = [&arc.delays, &arc.transitions].map(|tables| {
                    [0, 1].map(|to| {
                        let table = tables[to].as_ref().filter(|_| sense.joins(from, to))?;
                        Some(table.at(transitions[from], self.wires.loads[output.index()][to]))
                    })
                });
                lengthen(delays, delay);
                lengthen(&mut response.transition, transition);
            }
        }
        Ok(response)
    }
}
