//! The rate of a placement, and the best move of one gate in it.

use itertools::Itertools;

use super::vacancies::Vacancies;
use crate::{
    circuit::{Circuit, Kind, Wire},
    design::rates::{self, Rates},
    diag::Result,
    formats::{Placement, Point},
    logic::Random,
    lower::{self, Options, Windows},
    timing::{Delays, Span, Ticks, Timing},
};

const PLACES_TRIED: usize = 48;

/// A placement, timed.
pub(super) struct Timed {
    pub timing: Timing,
    delays: Delays,
    windows: Vec<Vec<Span>>,
    /// When each wire settles, by the mean of rise and fall; and the longest such path.
    arrivals: Vec<Ticks>,
    longest: Ticks,
    pub critical: Ticks,
    pub rate: f64,
}

pub(super) struct Mover<'a> {
    circuit: &'a Circuit,
    pub options: Options,
    /// For each wire: its rate of strikes that logic does not mask; that and the like of the gates
    /// that lead only to it; and the cells and pins that read it.
    rates: Vec<f64>,
    weights: Vec<f64>,
    readers: Vec<Vec<(usize, usize)>>,
    ends: Vec<Vec<usize>>,
    /// For each wire, the component that drives it.
    components: Vec<Option<usize>>,
}

impl<'a> Mover<'a> {
    pub fn new(circuit: &'a Circuit, placement: &Placement, options: &Options) -> Result<Self> {
        let (netlist, origins, faults) =
            (&circuit.netlist, circuit.netlist.origins(), Rates::of(circuit)?);
        let seen = rates::observability(circuit, options)?;
        let rate = |wire: Wire| {
            if netlist.kind_of(wire) == Kind::Flop {
                0.0
            } else {
                faults.flips(wire) * seen[wire.index()]
            }
        };
        let rates = netlist.wires().map(rate).collect_vec();
        let (mut readers, mut ends) =
            (vec![Vec::new(); rates.len()], vec![Vec::new(); rates.len()]);
        for (index, cell) in netlist.cells.iter().enumerate() {
            cell.inputs
                .iter()
                .enumerate()
                .for_each(|(pin, wire)| readers[wire.index()].push((index, pin)));
        }
        let shown =
            options.counted_outputs(circuit)?.into_iter().map(|at| netlist.outputs[at].wire);
        netlist
            .flops
            .iter()
            .map(|flop| flop.next)
            .chain(shown)
            .enumerate()
            .for_each(|(end, wire)| ends[wire.index()].push(end));
        let mut weights = rates.clone();
        for cell in &netlist.cells {
            let behind: f64 = cell
                .inputs
                .iter()
                .map(|pin| weights[pin.index()] / readers[pin.index()].len() as f64)
                .sum();
            cell.outputs.iter().for_each(|wire| weights[wire.index()] += behind / 2.0);
        }
        let path = |wire: Wire| {
            origins[wire.index()]
                .map(|own| &own.path)
                .filter(|own| !own.is_empty())
                .unwrap_or(netlist.name_of(wire))
        };
        let components = netlist.wires().map(|wire| placement.number_of(path(wire))).collect();
        let options = Options { exact: false, ..options.clone() };
        Ok(Self { circuit, options, rates, weights, readers, ends, components })
    }

    pub fn time(&self, timing: Timing) -> Result<Timed> {
        let (netlist, delays) =
            (&self.circuit.netlist, lower::delays(self.circuit, &timing, &self.options)?);
        let found = Windows::unmasked(netlist, &delays, timing.intervals, &self.options.budget)?;
        let windows = found
            .of_wire
            .iter()
            .map(|own| own.iter().map(|window| window.span).collect_vec())
            .collect_vec();
        let mut arrivals = vec![0; windows.len()];
        netlist
            .flops
            .iter()
            .zip(&delays.launches)
            .for_each(|(flop, own)| arrivals[flop.value.index()] = (own[0] + own[1]) / 2);
        for (cell, delay) in netlist.cells.iter().zip(&delays.cells) {
            let latest = cell
                .inputs
                .iter()
                .zip(&delay.pins)
                .map(|(wire, pin)| arrivals[wire.index()] + pin.mean())
                .max();
            cell.outputs.iter().for_each(|wire| arrivals[wire.index()] = latest.unwrap_or(0));
        }
        let longest = windows
            .iter()
            .zip(&arrivals)
            .filter_map(|(own, arrival)| Some(arrival - own.first()?[0]))
            .max()
            .unwrap_or(0);
        let rate =
            windows.iter().zip(&self.rates).map(|(own, rate)| rate * length(own) as f64).sum();
        Ok(Timed {
            critical: delays.critical(netlist).needs,
            timing,
            delays,
            windows,
            arrivals,
            longest,
            rate,
        })
    }

    /// The component of a gate, where it is, and a better place for it.
    pub fn best_move(
        &self,
        index: usize,
        (timed, placement): (&Timed, &Placement),
        vacancies: &Vacancies,
        random: &mut Random,
    ) -> Option<(usize, Point, Point)> {
        let (netlist, cell) = (&self.circuit.netlist, &self.circuit.netlist.cells[index]);
        let (output, number) = (cell.outputs[0], self.components[cell.outputs[0].index()]?);
        let home = placement.components().nth(number).filter(|own| !own.is_fixed)?.point;
        let point = |wire: Wire| {
            let component =
                self.components[wire.index()].and_then(|at| placement.components().nth(at));
            component.map(|own| own.point).or_else(|| placement.of_port(netlist.name_of(wire)))
        };
        let of_reader = |reader: usize| point(*netlist.cells[reader].outputs.first()?);
        let of_end = |end: usize| {
            netlist.flops.get(end).map_or_else(
                || placement.of_port(netlist.name_of(output)),
                |flop| point(flop.value),
            )
        };
        let per_metre = timed.timing.wire_delay.as_ref()?.value() * timed.delays.clock.rate();
        let cost = |place: Point| {
            let extra = |other: Option<Point>| {
                other.map_or(0, |other| {
                    (per_metre
                        * (placement.distance(place, other) - placement.distance(home, other)))
                        as Ticks
                })
            };
            let windows = |wire: Wire, own: &[Span]| {
                let mut spans = Vec::new();
                for &(reader, pin) in &self.readers[wire.index()] {
                    let moved = if reader == index {
                        point(wire)
                    } else {
                        of_reader(reader).filter(|_| wire == output)
                    };
                    let shift = timed.delays.cells[reader].pins[pin].mean() + extra(moved);
                    let later = netlist.cells[reader].outputs.iter().flat_map(|&next| {
                        if next == output { own } else { &timed.windows[next.index()] }
                    });
                    spans.extend(later.map(|span| span.map(|time| time - shift)));
                }
                let captured = |&end: &usize| {
                    timed.delays.ends[end]
                        .window()
                        .map(|time| time - extra(of_end(end).filter(|_| wire == output)))
                };
                spans.extend(self.ends[wire.index()].iter().map(captured));
                spans.sort_unstable();
                spans
            };
            let own = windows(output, &[]);
            let inputs =
                cell.inputs.iter().unique().map(|&wire| (wire, windows(wire, &own))).collect_vec();
            let is_late = inputs.iter().any(|(wire, spans)| {
                spans
                    .first()
                    .is_some_and(|first| timed.arrivals[wire.index()] - first[0] > timed.longest)
            });
            let before: f64 = inputs
                .iter()
                .map(|(wire, spans)| self.weights[wire.index()] * length(spans) as f64)
                .sum();
            (!is_late).then_some(before + self.rates[output.index()] * length(&own) as f64)
        };
        let neighbours = cell
            .inputs
            .iter()
            .map(|&wire| point(wire))
            .chain(self.readers[output.index()].iter().map(|own| of_reader(own.0)));
        let neighbours = neighbours
            .chain(self.ends[output.index()].iter().map(|&end| of_end(end)))
            .flatten()
            .chain([home])
            .collect_vec();
        let ranges = [0, 1].map(|axis| {
            neighbours.iter().map(|own| own[axis]).minmax().into_option().unwrap_or_default()
        });
        let places = (0..PLACES_TRIED).filter_map(|_| {
            vacancies.near(
                number,
                ranges.map(|(low, high)| low + random.below((high - low + 1) as usize) as i64),
            )
        });
        let (least, best) = places
            .filter_map(|place| Some((cost(place)?, place)))
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        (least < cost(home)? * (1.0 - 1e-4)).then_some((number, home, best))
    }
}

/// Of the union of spans that are sorted by their starts.
fn length(spans: &[Span]) -> Ticks {
    let add = |(sum, reached): (Ticks, Ticks), &[start, end]: &Span| {
        (sum + (end - start.max(reached)).max(0), reached.max(end))
    };
    spans.iter().fold((0, Ticks::MIN / 2), add).0
}
