//! Moving registers to where a flip of them is least often seen (Krishnaswamy et al. §6.2 and 6.3).
//!
//! A retiming gives each gate a *lag*: the registers that move from its outputs to its inputs.

mod build;
mod convex;
mod costs;
mod exhaustive;
mod graph;
mod initial;

use self::{
    build::Style,
    convex::Constraint,
    costs::Costs,
    graph::{Graph, HOST},
};
use super::{area_limit, guiding, heredity::Areas, judging, rates, require_plain_gates};
use crate::{
    analysis,
    circuit::{Circuit, Kind},
    diag::{Error, ErrorKind, Result},
    lower::{self, Options},
    num::Number,
};

/// After so many retimings with no initial state, registers are moved only forwards, which has one.
const MOST_SETBACKS: usize = 24;
/// The price of a register at which it only breaks ties, and at which nothing else counts.
const PRICES: [f64; 2] = [1e-6, 1e3];
const BISECTIONS: usize = 10;

/// The limits on a retiming. Start from [`Retiming::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Retiming {
    /// The most gates between two registers. With [`Options::timing`], its period is the limit.
    pub depth: Option<u64>,
    /// The share by which the area may grow.
    pub area: Option<f64>,
    /// Whether each fan-out branch gets registers of its own, as in the book's first program.
    pub unshared: bool,
}

/// What a retiming has to meet, besides being legal.
struct Limits<'a> {
    graph: &'a Graph<'a>,
    /// The delay of each cell, and the most along a path with no register.
    period: Option<(Vec<i64>, i64)>,
    registers: f64,
    unshared: bool,
    options: &'a Options,
}

/// Moves the registers so that their summed [`susceptibility`](crate::susceptibility) is least. The
/// result behaves alike from reset. Without limits, its paths may be longer and its registers more.
pub fn retime(circuit: &Circuit, retiming: &Retiming, options: &Options) -> Result<Circuit> {
    options.allow_only("retime", &["inputs", "outputs", "frames", "warmup", "timing"])?;
    let graph = graph_of("retime", circuit)?;
    let spare = retiming.area.map_or(Ok(f64::INFINITY), |share| {
        Ok::<_, Error>(area_limit(circuit, share)? - super::area(circuit))
    })?;
    let (resting, unshared) = (vec![0; graph.vertices], retiming.unshared);
    let registers =
        graph.registers(&resting, unshared) as f64 + spare / Areas::of(circuit).added[1].max(1e-9);
    let limits = Limits {
        graph: &graph,
        period: period(circuit, retiming, options)?,
        registers,
        unshared,
        options,
    };
    let costs = Costs::measure(&graph, unshared, &guiding(options))?;
    let bare = Options { budget: options.budget.clone(), ..Options::default() };
    let start = if unshared { unshare(circuit, &bare)? } else { circuit.clone() };
    let was_too_slow = match &options.timing {
        Some(timing) => {
            let delays = lower::delays(circuit, timing, options)?;
            delays.critical(&circuit.netlist).needs > delays.clock.period
        }
        None => !limits.too_slow(&resting).is_empty(),
    };
    // The limit on delay is stricter than a timing analysis, which the circuit may pass as it is.
    let mut lags = match limits.best_convex(&costs) {
        Err(error) if !was_too_slow && error.kind() == ErrorKind::Invalid => {
            return Ok(rates::unchanged(&start, options));
        }
        lags => lags?,
    };
    if graph.is_small() {
        lags = exhaustive::improve(&limits, &costs, lags)?;
    }
    let style = if unshared { Style::Unshared } else { Style::Shared };
    let retimed = limits.build(&lags, style)?;
    let total = |circuit: &Circuit| match circuit.is_sequential() {
        true => Ok::<_, Error>(
            analysis::susceptibility(circuit, &judging(options))?
                .numbers("susceptibility")
                .unwrap_or_default()
                .iter()
                .map(Number::value)
                .sum(),
        ),
        false => Ok(0.0),
    };
    let has_struck_flops =
        circuit.faults.strikes.iter().any(|own| circuit.netlist.kind_of(own.wire) == Kind::Flop);
    let is_moved = lags != resting || retimed.flops().len() != start.flops().len();
    match was_too_slow || is_moved && total(&retimed)? < total(&start)? * (1.0 - 1e-9) {
        true if was_too_slow || !has_struck_flops => Ok(retimed),
        true => rates::best_of(&start, vec![retimed], options),
        false => Ok(rates::unchanged(&start, options)),
    }
}

/// The same circuit with registers of its own on each fan-out branch.
pub fn unshare(circuit: &Circuit, options: &Options) -> Result<Circuit> {
    options.allow_only("unshare", &[])?;
    let graph = graph_of("unshare", circuit)?;
    let limits =
        Limits { graph: &graph, period: None, registers: f64::INFINITY, unshared: true, options };
    limits.build(&vec![0; graph.vertices], Style::Unshared)
}

fn graph_of<'a>(name: &str, circuit: &'a Circuit) -> Result<Graph<'a>> {
    require_plain_gates(circuit, name)?;
    match circuit.is_sequential() {
        true => Ok(Graph::of(circuit)),
        false => Err(Error::invalid(format!("`{name}` needs a circuit with flip-flops"))),
    }
}

fn period(
    circuit: &Circuit,
    retiming: &Retiming,
    options: &Options,
) -> Result<Option<(Vec<i64>, i64)>> {
    let netlist = &circuit.netlist;
    Ok(match (retiming.depth, &options.timing) {
        (Some(_), Some(_)) => return Err(Error::invalid("give `depth` or `timing`, not both")),
        (Some(depth), None) => {
            let is_gate = |cell: &crate::circuit::Cell| {
                cell.outputs.iter().any(|&wire| netlist.kind_of(wire).is_node())
            };
            Some((
                netlist.cells.iter().map(|cell| is_gate(cell).into()).collect(),
                depth.min(1 << 40) as i64,
            ))
        }
        (None, Some(timing)) => {
            let delays =
                lower::delays(circuit, timing, &Options { exact: false, ..options.clone() })?;
            let launch = delays.launches.as_flattened().iter().max().unwrap_or(&0);
            let setup = delays
                .ends
                .iter()
                .flat_map(|end| end.setup.map(|own| own + end.lead))
                .max()
                .unwrap_or(0);
            let slowest = delays
                .cells
                .iter()
                .map(|cell| cell.pins.iter().map(|pin| pin.longest()).max().unwrap_or(0));
            Some((slowest.collect(), delays.clock.period - launch - setup))
        }
        (None, None) => None,
    })
}

impl Limits<'_> {
    /// Registers get the lowest price at which they are few enough.
    fn best_convex(&self, costs: &Costs) -> Result<Vec<i64>> {
        let mut learnt = Vec::new();
        let mut best = self.at_price(costs, PRICES[0], &mut learnt)?;
        if self.fits(&best) {
            return Ok(best);
        }
        let [mut low, mut high] = PRICES;
        best = self.at_price(costs, high, &mut learnt)?;
        if !self.fits(&best) {
            return Err(Error::invalid("no retiming meets both the period and the area"));
        }
        for _ in 0..BISECTIONS {
            let price = (low * high).sqrt();
            match self.at_price(costs, price, &mut learnt)? {
                lags if self.fits(&lags) => (best, high) = (lags, price),
                _ => low = price,
            }
        }
        Ok(best)
    }

    /// Paths that are too slow, and moves that leave no initial state, are barred as they turn up.
    fn at_price(
        &self,
        costs: &Costs,
        price: f64,
        learnt: &mut Vec<Constraint>,
    ) -> Result<Vec<i64>> {
        let (budget, mut setbacks) = (&self.options.budget, 0);
        let mut program = costs.program(self.graph, price);
        program.constraints.extend(learnt.iter().copied());
        loop {
            let Some(lags) = program.solve(budget)? else {
                return Err(Error::invalid(
                    "no retiming with a right initial state was found that meets the period",
                ));
            };
            let mut barred = self.too_slow(lags);
            if barred.is_empty() {
                let Err(blamed) = initial::state(self.graph, lags, budget)? else {
                    return Ok(lags[..self.graph.vertices].to_vec());
                };
                setbacks += 1;
                barred = match setbacks < MOST_SETBACKS {
                    true => blamed,
                    false => (1..self.graph.vertices).map(|vertex| (vertex, HOST, 0)).collect(),
                };
            }
            program.constraints.extend(&barred);
            learnt.extend(barred);
        }
    }

    fn fits(&self, lags: &[i64]) -> bool {
        self.graph.registers(lags, self.unshared) as f64 <= self.registers
    }

    /// For each path that is just too slow, the constraint that puts a register on it.
    fn too_slow(&self, lags: &[i64]) -> Vec<Constraint> {
        self.period
            .as_ref()
            .map_or_else(Vec::new, |(delays, most)| self.graph.too_slow(lags, delays, *most))
    }

    fn build(&self, lags: &[i64], style: Style) -> Result<Circuit> {
        let state = initial::state(self.graph, lags, &self.options.budget)?;
        let state =
            state.map_err(|_| Error::invalid("the retimed circuit has no initial state"))?;
        build::retimed(self.graph, lags, &state, style)
    }
}
